"""The `paper` target from file to file, one function for each rule."""

from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from .._base.files import StrPath, atomic
from .design import Design, Experiment

# A job imports only its own experiment. One that is not listed has a module of its own name.
_MODULES = {
    "convergence": "timing",
    "scaling": "timing",
    "tuned": "recovery",
    "counts": "recovery",
    "blocks": "recovery",
}


def experiment(
    name: str, config: Mapping[str, Any], table: StrPath, matrices: StrPath, files: Mapping[str, StrPath]
) -> None:
    """Run the function of this name. `files` are the public files that it takes, if any."""
    function = getattr(import_module(f".{_MODULES.get(name, name)}", __package__), name)
    with threadpool_limits(1):  # Times are those of one thread, and roundings are the same everywhere.
        outcome = function(Design.of(config), *([files] if files else []))
    _write(outcome.table, table)
    with atomic(matrices) as scratch:
        np.savez_compressed(scratch, **outcome.matrices)


def verdicts(tables: Iterable[StrPath], config: Mapping[str, Any], table1: StrPath, claims: StrPath) -> None:
    from .claims import judge
    from .table import table_one

    measured, plan = {Path(path).stem: pd.read_csv(path, sep="\t") for path in tables}, Design.of(config)
    _write(table_one(measured, plan), table1)
    _write(judge(measured, plan), claims)


def figures(tables: Iterable[StrPath], matrices: Iterable[StrPath], outputs: Iterable[StrPath]) -> None:
    """Draw each output, whose name says which figure it is. `matrices` are in the order of `tables`."""
    from .figures import save_figures

    outcomes = {}
    for table, arrays in zip(tables, matrices, strict=True):
        with np.load(arrays) as stored:
            outcomes[Path(table).stem] = Experiment(pd.read_csv(table, sep="\t"), dict(stored))
    save_figures(outcomes, [Path(path) for path in outputs])


def _write(table: pd.DataFrame, path: StrPath) -> None:
    with atomic(path) as scratch:
        table.to_csv(scratch, sep="\t", index=False, float_format="%.6g")
