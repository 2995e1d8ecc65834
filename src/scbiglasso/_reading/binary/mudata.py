"""The columns and embeddings that a MuData keeps for the cells of all its modalities."""

from collections.abc import Collection
from functools import partial

import numpy as np
import pandas as pd

from ..matrices.embeddings import Embeddings, at_rows
from ..matrices.frames import frame
from ..matrices.source import Source


def add_shared(
    source: Source, obs: pd.DataFrame, embeddings: Embeddings, modalities: Collection[str]
) -> None:
    """Add them to one modality. Its own columns win, and so do the embeddings of the whole."""
    prefix = f"{source.assay}:"
    source.embeddings |= {prefix + key: load for key, load in source.embeddings.items()}
    if obs.index.equals(source.obs.index):
        rows = np.arange(len(obs))
    elif obs.index.is_unique:
        rows = obs.index.get_indexer(source.obs.index)
    else:
        return
    columns = {
        key: obs[key].array.take(rows, allow_fill=True)
        for key in obs
        if str(key).removeprefix(prefix) not in source.obs
    }
    source.obs = frame(source.obs.index, dict(source.obs.items()) | columns)
    # Under each modality's name, `obsm` only marks the cells that it has.
    source.embeddings |= {
        key: partial(at_rows, load, rows, key) for key, load in embeddings.items() if key not in modalities
    }
