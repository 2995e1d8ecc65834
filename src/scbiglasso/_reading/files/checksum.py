"""Checksums of input files."""

import hashlib
from collections.abc import Sequence
from pathlib import Path


def sha256(paths: Sequence[Path]) -> str:
    """The SHA-256 of the files' bytes, one after another. A folder stands for its files, sorted by name."""
    digest = hashlib.sha256()
    for path in paths:
        for file in sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]:
            with file.open("rb") as stream:
                while block := stream.read(1 << 20):
                    digest.update(block)
    return digest.hexdigest()
