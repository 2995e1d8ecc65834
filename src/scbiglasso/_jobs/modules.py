"""The jobs of `networks_by`, from file to file."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._base.files import StrPath, write_text
from .._settings import Settings
from .loading import Flat, load_fit, read_h5ad

if TYPE_CHECKING:
    from .._analysis.networks_by import NetworksWithin

_VALUES = ("X", "layers", "obsm")


def divide(
    selected: StrPath, fits: StrPath, choice: StrPath, settings: Flat, out: StrPath, parts_out: StrPath
) -> None:
    """Reads `networks_by` and LabelSettings. `parts_out` lists the clusters that get a job."""
    from .._analysis import networks_by
    from .work import save

    obs = read_h5ad(selected, without=_VALUES).obs
    division = networks_by.divide(obs, *load_fit(fits, choice), Settings.of_job(settings))
    save(division, out)
    write_text(parts_out, json.dumps(division.large))


def cluster_network(
    loaded: StrPath, selected: StrPath, division: StrPath, settings: Flat, cluster: int, out: StrPath
) -> None:
    """Reads SelectSettings, CovarianceSettings, GridSettings and EdgeSettings."""
    from .._analysis import networks_by
    from .work import load, save

    adata, parts = read_h5ad(selected, without=_VALUES), load(division, networks_by.Division)
    save(networks_by.cluster_network(loaded, adata, parts, Settings.of_job(settings), cluster), out)


def load_networks(files: Sequence[StrPath]) -> "NetworksWithin | None":
    """From the division's file and then each job's. There are none without `networks_by`."""
    if not files:
        return None
    from .._analysis.networks_by import Division, NetworksWithin
    from .._modules.records import ClusterNetwork
    from .work import load

    return NetworksWithin.of(load(files[0], Division), [load(path, ClusterNetwork) for path in files[1:]])
