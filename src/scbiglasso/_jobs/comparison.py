"""The jobs that compare groups, from file to file."""

import json
from typing import TYPE_CHECKING

from .._base.files import StrPath, write_text
from .._settings import ComparisonSettings, Settings
from .loading import Flat, load_fit, load_observed, read_h5ad

if TYPE_CHECKING:
    from anndata import AnnData

    from .._comparison.design import GroupDesign


def groups(selected: StrPath, settings: Flat, out: StrPath) -> None:
    """Reads `group_by`."""
    write_text(out, json.dumps(design_of(read_h5ad(selected, without=("X", "layers")), settings).names))


def group_network(
    selected: StrPath, fits: StrPath, choice: StrPath, settings: Flat, group: int, out: StrPath
) -> None:
    """Reads CovarianceSettings, GridSettings, EdgeSettings and `group_by`."""
    from .._comparison.groups import group_network
    from .work import save

    own, (grid, chosen) = Settings.of_job(settings), load_fit(fits, choice)
    members = design_of(read_h5ad(selected, without=("X", "layers")), settings).groups == group
    save(group_network(*load_observed(selected, own), members, grid, chosen.point, own), out)


def changes(selected: StrPath, fits: StrPath, choice: StrPath, settings: Flat, out: StrPath) -> None:
    """Reads `batch`, `random_state` and ComparisonSettings."""
    import h5py

    from .._comparison.groups import changed_edges
    from .work import save

    with h5py.File(selected) as file:
        counts_suffice = "layers/counts" in file and "uns/modalities" not in file
    adata, own = read_h5ad(selected, without=("X",) * counts_suffice), Settings.of_job(settings)
    save(changed_edges(adata, design_of(adata, settings), *load_fit(fits, choice), own), out)


def design_of(selected: "AnnData", settings: Flat) -> "GroupDesign":
    from .._comparison.design import GroupDesign

    design = GroupDesign.of(selected.obs, ComparisonSettings.pick(settings))
    assert design
    return design
