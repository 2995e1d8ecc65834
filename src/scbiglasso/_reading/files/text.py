"""Opening files whatever their compression, encoding and line ends. Imports only the standard library."""

import bz2
import codecs
import errno
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from ..._base.errors import InputError, suggest
from ..._base.files import StrPath

_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"\xfd7zXZ\x00": lzma}
_COMPRESSIONS.update({b"BZh%d1AY&SY" % level: bz2 for level in range(1, 10)})
_MARKS = {  # UTF-32 first, as its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SCRIPTS = {
    "cp1251": "[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+",
    "cp932": "[\u3000-\u30ff\u4e00-\u9fff]+",
    "euc_kr": "[\uac00-\ud7a3]+",
    "gbk": "[\xb0-\xfc\u3000-\u303f\u4e00-\u9fff\uff01-\uff5e]+",
}
_SAMPLE_BYTES = 1 << 20
_DAMAGE = (OSError, EOFError, UnicodeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def _as_windows_text(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


# A large file's first accent may come long after the sample that chose its encoding.
codecs.register_error("scbiglasso.cp1252", _as_windows_text)


def existing(path: StrPath) -> Path:
    """The path, with `~` expanded, or an error that suggests a neighbour."""
    found = Path(path).expanduser()
    with refusing_damage(found):
        if found.exists():
            return found
        nearest = (
            suggest(found.name, [p.name for p in found.parent.iterdir()]) if found.parent.is_dir() else ""
        )
    raise InputError(f"{found} does not exist. {nearest if nearest.endswith('?') else 'Check the path.'}")


@contextmanager
def refusing_damage(path: StrPath, *also: type[Exception]) -> Iterator[None]:
    """Turn what libraries raise for a broken file into one paragraph."""
    try:
        yield
    except InputError:
        raise
    except (PermissionError, IsADirectoryError) as error:
        raise InputError(
            f"{path} cannot be opened: {error.strerror}. Give a file that you can read."
        ) from error
    except _DAMAGE + also as error:
        raise InputError(f"{path} {_trouble(error)}") from error


def _trouble(error: Exception) -> str:
    """What is wrong and what to do. Much that stops a file from being read is no fault of the file's."""
    cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
    number = getattr(error, "errno", None)
    if isinstance(error, BlockingIOError) or "already open" in cause:
        return "is in use: another program has it open for writing. Close it there, or give a copy."
    if "unable to lock" in cause:
        return "is on a disk that cannot lock files. Set HDF5_USE_FILE_LOCKING=FALSE in the environment."
    if number in (errno.ENOSPC, errno.EDQUOT):
        return "could not be unpacked, as the temporary folder is full. Set TMPDIR to a larger one."
    if number in (errno.EMFILE, errno.ENFILE):
        return "could not be opened, as too many files are open. Raise the limit with `ulimit -n`."
    if "password required" in cause or "compression method" in cause:
        return "is encrypted, or packed in a way that is not read here. Unpack it first."
    if isinstance(error, TypeError | AttributeError | NotImplementedError):
        return f"is not laid out as its format usually is ({cause}). Save it again as h5ad or a 10x folder."
    return f"is truncated or damaged ({cause}). Copy or export it again."


@contextmanager
def open_binary(path: StrPath) -> Iterator[IO[bytes]]:
    """The file's bytes, decompressed. The content tells the compression, since suffixes often lie."""
    with refusing_damage(path), ExitStack() as stack:
        stream: Any = stack.enter_context(existing(path).open("rb"))
        while module := next(
            (m for magic, m in _COMPRESSIONS.items() if stream.peek(10).startswith(magic)), None
        ):
            stream = stack.enter_context(module.open(stream))
        yield stream


def first_bytes(path: StrPath, size: int = 1024) -> bytes:
    with open_binary(path) as stream:
        return stream.read(size)


def encoding_of(path: StrPath) -> str:
    sample = first_bytes(path, _SAMPLE_BYTES)
    for mark, name in _MARKS.items():
        if sample.startswith(mark):
            return name
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    if even or odd:
        raise InputError(f"{path} is not a text file, or is damaged. Save it again as CSV or plain text.")
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(
        sample, len(sample) < _SAMPLE_BYTES
    )
    invalid = len(re.findall("[\udc80-\udcff]", text))
    valid = len(re.findall("[^\x00-\x7f]", text)) - invalid
    return "utf-8" if invalid <= valid else _other_script(sample) or _western_code_page(sample)


def encoding_notes(path: StrPath) -> list[str]:
    """A caution, if the encoding had to be guessed."""
    if (name := encoding_of(path)).startswith("utf"):
        return []
    return [
        f"{Path(path).name} is not UTF-8, and was read as {name}. Check any names that are not plain ASCII."
    ]


def _other_script(sample: bytes) -> str | None:
    """Accents come singly, so runs of high bytes are another script: the first that spells words of them."""
    if re.search(rb"[\x80-\xff]{3}|([\x81-\x9f].){3}", sample):
        for name, letters in _SCRIPTS.items():
            runs = re.findall("[^\x00-\x7f]+", sample.decode(name, errors="replace"))
            if all(re.fullmatch(letters, run) for run in runs):
                return name
    return None


def _western_code_page(sample: bytes) -> str:
    """Of the code pages that Western spreadsheets write, the one whose accents read most like words."""

    def oddities(name: str) -> int:
        text = sample.decode(name, errors="replace")
        return sum(
            letter.isupper() and text[at - 1].islower()
            if letter.isalpha() and letter <= "ÿ"
            else letter not in "°±×–—‘’“”€£®™…\xa0"
            or (text[at - 1].isalpha() and text[at + 1 : at + 2].islower())
            for at, letter in enumerate(text)
            if not letter.isascii()
        )

    return min(("cp1252", "mac_roman", "cp850"), key=oddities)


@contextmanager
def open_text(path: StrPath) -> Iterator[IO[str]]:
    """The file's text, with every line ending in a line feed."""
    encoding = encoding_of(path)
    errors = "strict" if encoding.startswith(("utf-16", "utf-32")) else "scbiglasso.cp1252"
    with open_binary(path) as stream, io.TextIOWrapper(stream, encoding, errors) as text:
        yield text


def read_text(path: StrPath) -> str:
    with open_text(path) as text:
        return text.read().lstrip("\ufeff").rstrip("\x1a")  # a second byte-order mark; DOS's end of file
