"""From a matrix as read to the cells and genes that are analysed."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .run import select

__all__ = ["select"]


def __getattr__(name: str) -> Any:
    # The Snakefile imports `genes` from this package, and importing anndata would slow it.
    if name == "select":
        from .run import select

        return select
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
