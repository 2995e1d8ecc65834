"""Where the analysed cells and features lie in a MuData, whose shared tables receive the result."""

import warnings
from typing import Any

import numpy as np
from anndata import AnnData

from .._reading.modalities.objects import rna_name


def shared_positions(mdata: Any, selected: AnnData, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`features` holds each feature's position in its own modality, or −1, which stays −1."""
    with warnings.catch_warnings(action="ignore"):  # of repeated names, and of changes to come in mudata
        mdata.update()  # A modality may have been filtered since the shared tables were made.
    rna, shared = rna_name(mdata), np.full(len(features), -1)
    homes = selected.var["modality"] if "modalities" in selected.uns["reading"] else np.full(len(shared), rna)
    for name in mdata.mod:
        own = np.asarray(homes == name) & (features >= 0)
        shared[own] = _inverse(mdata.varmap[name])[features[own]]
    return _inverse(mdata.obsmap[rna])[selected.uns["kept_cells"]], shared


def _inverse(places: np.ndarray) -> np.ndarray:
    """mudata maps each shared row to a modality's own, counting from 1, or to 0."""
    places = np.ravel(places)
    return np.argsort(places, kind="stable")[(places == 0).sum() :]
