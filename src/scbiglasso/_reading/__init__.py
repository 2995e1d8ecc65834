"""From users' files to a matrix of cells × genes.

`formats` picks a reader, each reader gives a `Source`, and `api` joins, checks and returns them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import describe, load, read

__all__ = ["describe", "load", "read"]


def __getattr__(name: str) -> Any:
    # The Snakefile imports parts of this package, and importing anndata would slow it.
    if name in __all__:
        return getattr(import_module(".api", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
