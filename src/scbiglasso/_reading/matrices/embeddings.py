"""The embeddings of the cells that an input carries, such as scVI's or Harmony's."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from ..._base.errors import InputError
from .source import Matrix, Source, dense, listed

Embeddings = Mapping[str, Callable[[], Matrix]]


def loaders(obsm: Mapping[str, Matrix]) -> dict[str, Callable[[], Matrix]]:
    return {key: partial(obsm.__getitem__, key) for key in obsm}


def named_embedding(embeddings: Embeddings, use_rep: str | None) -> dict[str, Matrix]:
    """An `obsm` that holds only the embedding that `use_rep` names."""
    if use_rep is None:
        return {}
    if not isinstance(use_rep, str):
        raise InputError(f"`use_rep` is a {type(use_rep).__name__}. Give the name of a key of `obsm`.")
    if use_rep not in embeddings:
        fix = (
            f"Choose from {listed(embeddings, 20)}."
            if embeddings
            else "The data has no embeddings: add yours to `obsm`, or leave `use_rep` unset."
        )
        raise InputError(f"`use_rep` is {use_rep!r}, which is not a key of the data's `obsm`. {fix}")
    return {use_rep: _plain(embeddings[use_rep](), use_rep)}


def readable_embeddings(embeddings: Embeddings, n_cells: int) -> dict[str, Matrix]:
    """Every embedding that can be read. A faulty one must not keep the counts from being read."""
    found = {}
    for key, load in embeddings.items():
        with suppress(Exception):  # anndata has no one error for an element that it does not know.
            if (values := _plain(load(), key)).shape[0] == n_cells:
                found[key] = values
    return found


def _plain(values: Matrix, key: str) -> Matrix:
    """An array or a CSR matrix, whose rows need no names."""
    if sparse.issparse(values):
        return sparse.csr_matrix(values)
    if isinstance(values, pd.DataFrame) and all(map(pd.api.types.is_numeric_dtype, values.dtypes)):
        return values.to_numpy(np.float64, na_value=np.nan)
    if (array := np.asarray(values)).dtype.kind not in "biuf" or not array.ndim:
        raise InputError(f"`obsm[{key!r}]` does not hold only numbers, so it cannot be `use_rep`.")
    return array


def at_rows(load: Callable[[], Matrix], rows: np.ndarray, key: str) -> Matrix:
    """The given rows of an embedding, with NaN for row −1."""
    values = _plain(load(), key)
    if (rows >= 0).all():
        return values[rows]
    values = dense(values)[rows].astype(np.float64)
    values[rows < 0] = np.nan
    return values


def stacked_embeddings(sources: Sequence[Source]) -> dict[str, Callable[[], Matrix]]:
    """The embeddings that every sample has, one sample below the other."""
    loaders = [source.embeddings for source in sources]

    def stack(key: str) -> Matrix:
        parts = [dense(_plain(own[key](), key)) for own in loaders]
        if len({part.shape[1:] for part in parts}) > 1:
            raise InputError(
                f"`obsm[{key!r}]` has different numbers of columns in the files, so it is not one "
                "embedding. Compute it on the joined samples, and give them as one file."
            )
        return np.concatenate(parts)

    return {key: partial(stack, key) for key in loaders[0] if all(key in own for own in loaders)}
