"""Reading what earlier jobs wrote."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._base.files import StrPath

if TYPE_CHECKING:
    from anndata import AnnData

    from .._clusters.choice import Choice
    from .._covariances.method import Method
    from .._covariances.observed import Observed
    from .._fit.records import Grid
    from .._settings import Settings

Flat = Mapping[str, Any]


def load_fit(fits: StrPath, choice: StrPath) -> tuple["Grid", "Choice"]:
    from .._clusters.choice import Choice
    from .._fit.records import Grid
    from .work import load

    return load(fits, Grid), load(choice, Choice)


def load_observed(selected: StrPath, settings: "Settings") -> tuple["Method", "Observed"]:
    from .._analysis.preparation import observe
    from .._covariances.method import method_named

    needs_counts = method_named(read_h5ad(selected, without=("X", "layers")).uns["method"]).needs_counts
    return observe(read_h5ad(selected, without=("X" if needs_counts else "layers",)), settings)


def read_h5ad(path: StrPath, without: tuple[str, ...] = ()) -> "AnnData":
    """An h5ad, less the elements whose names end in any of `without`."""
    import h5py
    from anndata import AnnData
    from anndata.io import read_elem

    def wanted(group: h5py.Group) -> dict[str, Any]:
        return {
            name: wanted(element) if name in ("obsm", "obsp", "varp") else read_elem(element)
            for name, element in group.items()
            if not name.endswith(without)
        }

    with h5py.File(path) as file:
        return AnnData(**wanted(file))
