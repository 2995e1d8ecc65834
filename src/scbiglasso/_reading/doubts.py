"""Signs that a sound matrix is not the expression that the user meant to give."""

import re
from collections.abc import Sequence

import numpy as np

from .conventions.vocabulary import is_annotation
from .matrices.source import Source, listed
from .matrices.values import Survey
from .tables.orientation import is_known_gene

_COMPONENT = re.compile(
    r"(X_)?(PCA?|UMAP|t-?SNE|harmony|scvi|latent|factor|dim|comp(onent)?|LSI|DC)[-_. ]?\d+", re.I
)
_PLAIN_WORDS = re.compile(r"[A-Za-z][a-z]{4,}|[A-Za-z]+([ _.][A-Za-z%()]+)+")
_MOST_COLUMNS = 300  # of a table of metadata
_FEWEST_DETECTED = 10  # Cells with fewer genes can be identical by chance.


def doubts_about(source: Source, found: Survey) -> list[str]:
    genes = list(map(str, source.var.index)) if len(source.var) <= _MOST_COLUMNS else []
    fix = "Check that this is the matrix of counts."
    if (
        len(source.obs) > 2
        and source.obs.index.equals(source.var.index)
        and not source.obs.index[0].isdecimal()
    ):
        return [f"The rows and the columns have the same names, as distances or correlations do. {fix}"]
    if 2 * sum(map(bool, map(_COMPONENT.fullmatch, genes))) > len(genes):
        return [
            f"The genes are named like the axes of an embedding ({listed(genes, 3)}). {fix} An embedding "
            "belongs in `obsm`, for `use_rep`."
        ]
    worded = [name for name in genes if is_annotation(name) or _PLAIN_WORDS.fullmatch(name)]
    if 2 * sum(not is_known_gene(name) for name in worded) > len(genes):
        return [f"The genes are named like the columns of a table of metadata ({listed(worded, 3)}). {fix}"]
    if found.whole and found.largest == 1:
        return [f"Every value is 0 or 1, as if the counts had been binarised. {fix}"]
    return []


def repeated_cells(surveys: Sequence[Survey]) -> list[str]:
    """Whether cells occur twice, in one matrix or across several, whatever they are called."""
    marks = np.concatenate(
        [own.marks[(own.marks != 0) & (own.detected >= _FEWEST_DETECTED * own.whole)] for own in surveys]
    )
    repeats = len(marks) - len(np.unique(marks))
    if repeats < max(5, 0.01 * len(marks)):
        return []
    return [
        f"{repeats:,} cells have the same values as another cell, as if one matrix had been included twice. "
        "Identical cells distort the cell network, so remove the copies."
    ]
