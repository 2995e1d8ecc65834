"""R's vectors, lists, data frames and matrices, from the tree that `rdata` parses a file into.

Only what is asked for is converted. A Seurat object also holds functions, graphs and images, which
`rdata`'s own conversion would spend time on or fail at.
"""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._base.errors import InputError
from ..files.text import open_binary
from ..matrices.frames import frame
from ..matrices.source import Matrix, compact

# How an .rda file begins, and then an .rds file, in each of R's encodings.
R_MARKS = (
    *(b"RD%c%d\n" % (form, version) for form in b"XAB" for version in (2, 3)),
    *(b"X\n\0\0\0", b"B\n\2\0", b"B\n\3\0", b"A\n2\n", b"A\n3\n"),
)
_LATIN_1 = 1 << 2


@dataclass(frozen=True)
class RValue:
    """A node of the tree. It is false for NULL, which is also what any missing part is."""

    node: Any = None

    def __post_init__(self) -> None:
        while self.node is not None and self.node.referenced_object is not None:
            object.__setattr__(self, "node", self.node.referenced_object)

    @property
    def type(self) -> str:
        return "NILVALUE" if self.node is None else self.node.info.type.name

    def __bool__(self) -> bool:
        return self.type not in ("NILVALUE", "NIL", "SYM")  # An empty slot holds a symbol.

    def _pairs(self) -> dict[str, "RValue"]:
        found, link = {}, self
        while link.type == "LIST":
            if (tag := RValue(link.node.tag)).type == "SYM":
                found[_text(tag.node.value) or ""] = RValue(link.node.value[0])
            link = RValue(link.node.value[1])
        return found

    def __getitem__(self, name: str) -> "RValue":
        """An attribute, or a slot."""
        return RValue(self.node.attributes)._pairs().get(name, RValue()) if self else RValue()

    def items(self) -> dict[str, "RValue"]:
        """The members of a list or an environment, numbered where they have no name."""
        if self.type == "ENV":
            chains = [RValue(self.node.value.frame), *RValue(self.node.value.hash_table).items().values()]
            return {name: item for chain in chains for name, item in chain._pairs().items()}
        if self.type != "VEC":
            return self._pairs()
        found: dict[str, RValue] = {}
        for at, (name, item) in enumerate(
            zip(self["names"].texts() or [""] * len(self.node.value), self.node.value, strict=True)
        ):
            found[name if name and name not in found else f"{name or ''}{at + 1}"] = RValue(item)
        return found

    def texts(self) -> list[Any]:
        return [_text(item) for item in self.node.value] if self.type == "STR" else []

    def numbers(self) -> np.ndarray:
        """With NaN for NA."""
        values = self.node.value
        return values.astype(np.float64).filled(np.nan) if np.ma.is_masked(values) else np.asarray(values)

    @property
    def classes(self) -> list[str]:
        return self["class"].texts()


def _text(node: Any) -> str | None:
    if node.value is None:
        return None
    return node.value.decode("cp1252" if node.info.gp & _LATIN_1 else "utf-8", errors="replace")


def _tree(content: bytes) -> Any:
    from rdata import parser

    wrappers = {b"wrap_list": parser.DEFAULT_ALTREP_MAP[b"wrap_real"], **parser.DEFAULT_ALTREP_MAP}
    try:
        return parser.parse_data(content, altrep_constructor_dict=wrappers)
    except (NotImplementedError, ValueError) as error:
        refusal = error.with_traceback(None)  # which would keep all that was parsed in memory
    if mark := re.match(rb"(RDX\d\n)?X\n", content):
        with suppress(ImportError, TypeError):
            from .r_lenient import parse_leniently

            return parse_leniently(memoryview(content)[mark.end() :], wrappers)
    raise refusal


def parse(path: Path) -> RValue:
    """The object of an .rds file, or the list of those in an .rda file."""
    with open_binary(path) as stream:
        content = stream.read()
    try:
        with warnings.catch_warnings(action="ignore"):  # about the suffix, and tags on compiled code
            return RValue(_tree(content).object)
    except (NotImplementedError, KeyError, RecursionError, ValueError) as error:
        if isinstance(error, ValueError) and not re.match(r"(247|248|250|252) is not", str(error)):
            raise  # Those four are R's own types, and any other number is damage.
        raise InputError(
            f"{path} holds a kind of R value that cannot be read without R ({error}). In R, save only the "
            "counts, as in saveRDS(GetAssayData(x, layer = 'counts'), 'counts.rds') or saveRDS(counts(x), "
            "'counts.rds'), and give the cells' metadata as `labels`."
        ) from error
    except (AssertionError, IndexError) as error:
        raise ValueError("it does not end where its R object does") from error


def column(value: RValue) -> Any:
    """A vector or a factor as pandas would hold it, or None for anything else."""
    if value.classes == ["Rle"]:
        runs = column(value["values"])
        return None if runs is None else pd.Series(runs).repeat(value["lengths"].numbers()).array
    if value.type == "STR":
        return np.array(value.texts(), dtype=object)
    if value.type not in ("INT", "REAL", "LGL"):
        return None
    if "factor" not in value.classes:
        return value.numbers()
    categories = np.array([None, *value["levels"].texts()], dtype=object)
    labels = categories[np.nan_to_num(value.numbers()).astype(int)]
    return pd.Categorical(labels, [name for name in dict.fromkeys(categories) if name is not None])


def table(value: RValue, names: list[str]) -> pd.DataFrame:
    """A data frame's or a DataFrame's plain columns, if it has a row for each name."""
    columns = {key: column(item) for key, item in (value["listData"] or value).items().items()}
    return frame(
        names, {key: own for key, own in columns.items() if own is not None and len(own) == len(names)}
    )


def row_names(value: RValue) -> list[str]:
    return (value["rownames"] or value["row.names"]).texts()


def is_matrix(value: RValue) -> bool:
    dense = value.type in ("INT", "REAL") and bool(value["dim"]) and len(value["dim"].numbers()) == 2
    return dense or bool(value["Dim"]) or bool(value["seed"])


def shape_of(value: RValue) -> tuple[int, ...]:
    size = value["Dim"] or value["dim"]
    return tuple(map(int, size.numbers())) if size else ()


def dimnames(value: RValue) -> list[list[str]]:
    if value["seed"] and not value["Dimnames"]:
        return dimnames(value["seed"])
    return [names.texts() for names in (value["Dimnames"] or value["dimnames"]).items().values()] or [[], []]


def transposed(value: RValue, path: Path) -> Matrix:
    """A matrix as CSR with its columns for rows, which is how R stores it already."""
    if value["seed"] and is_matrix(value["seed"]):  # a DelayedArray around a matrix in memory
        return transposed(value["seed"], path)
    if not is_matrix(value) or value["seed"] or not shape_of(value):
        raise InputError(
            f"{path} does not hold its matrix, only a {(value.classes or ['reference'])[0]} that points to "
            "other files. Give those, or in R convert it with as(x, 'dgCMatrix') and save it again."
        )
    shape = shape_of(value)[::-1]
    if not (value["i"] or value["j"]):
        return compact((value["x"] or value).numbers().reshape(shape))
    indices = (value["i"] or value["j"]).numbers()
    data = value["x"].numbers() if value["x"] else np.ones(len(indices))
    if not value["p"]:
        return compact(sparse.coo_matrix((data, (value["j"].numbers(), indices)), shape=shape))
    matrix = (sparse.csr_matrix if value["i"] else sparse.csc_matrix)(
        (data, indices, value["p"].numbers()), shape
    )
    matrix.check_format()
    return compact(matrix)
