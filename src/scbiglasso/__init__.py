"""Sparse cell and gene networks from single-cell counts, by the Scalable Bigraphical Lasso."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._base.errors import ConvergenceWarning, InputError
from ._base.version import __version__ as __version__

if TYPE_CHECKING:
    from . import pl, simulate, tl
    from ._covariances.api import covariances
    from ._covariances.axes import axis_covariances
    from ._reading import read
    from ._result.graphs import to_networkx
    from ._solvers.api import solve, solve_axes, solve_path
    from ._solvers.fit import AxesFit, Fit

__all__ = [
    "AxesFit",
    "ConvergenceWarning",
    "Fit",
    "InputError",
    "axis_covariances",
    "covariances",
    "pl",
    "read",
    "simulate",
    "solve",
    "solve_axes",
    "solve_path",
    "tl",
    "to_networkx",
]

# Names load on first use, because every workflow job pays for this import.
_HOMES = {
    "AxesFit": "._solvers.fit",
    "Fit": "._solvers.fit",
    "axis_covariances": "._covariances.axes",
    "covariances": "._covariances.api",
    "read": "._reading",
    "solve": "._solvers.api",
    "solve_axes": "._solvers.api",
    "solve_path": "._solvers.api",
    "to_networkx": "._result.graphs",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    if name in __all__:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
