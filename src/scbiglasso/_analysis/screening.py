"""With more genes than a fit takes, leaving out those that correlate with no other."""

from typing import TYPE_CHECKING

import numpy as np

from .._base.errors import InputError
from .._base.machine import memory_at_hand_mb
from .._base.progress import log
from .._base.threads import single_threaded_blas
from .._covariances.method import Method
from .._covariances.observed import Observed
from .._covariances.order import canonical_orders_of
from .._covariances.screening import correlated_genes
from .._fit.needs import of_screening
from .._fit.sizing import MAX_CORRELATED_GENES, MAX_GENES

if TYPE_CHECKING:
    from anndata import AnnData

# With fewer correlated genes, others are kept at random. Components are judged against the noise of unchosen
# genes, and a few that were picked for their chance correlations would pass for structure.
_FEWEST_KEPT = 1_000
_FIX = f"Set `genes: variable` with an `n_genes` of at most {MAX_GENES:,}, or give a shorter list."


def screened(selected: "AnnData", method: Method, observed: Observed) -> "AnnData":
    """`selected` as it is, or without its uncorrelated genes. `uns["screened_genes"]` then counts all."""
    n, p = selected.shape
    if not method.denoised:
        return selected
    if (needed := of_screening(n, p).expected_mb) > (free := memory_at_hand_mb()):
        raise InputError(
            f"Screening {p:,} genes in {n:,} cells needs about {needed:,.0f} MB, and this machine has "
            f"{free:,.0f} MB. {_FIX}"
        )
    cells, genes = canonical_orders_of(observed, method.needs_counts)
    with single_threaded_blas():
        for found in correlated_genes(method, observed.take(cells, genes)):
            if found.sum() > MAX_CORRELATED_GENES:
                raise InputError(
                    f"More than {MAX_CORRELATED_GENES:,} of the {p:,} genes correlate with another, and a "
                    f"fit takes no more than that. {_FIX}"
                )
    # The genes are in the order of their hashes, so the first are a random sample.
    kept = np.sort(genes[np.argsort(~found, kind="stable")[: max(found.sum(), _FEWEST_KEPT)]])
    note = (
        f"{p - len(kept):,} of those genes were left out of the fit. They correlate with no other gene "
        "beyond chance, so they could have no edge."
    )
    log.info(note)
    result = selected[:, kept].copy()
    result.uns["kept_genes"], result.uns["screened_genes"] = selected.uns["kept_genes"][kept], p
    result.uns["selection"]["uncorrelated_genes"] = p - len(kept)
    result.uns["selection"]["notes"] = [*selected.uns["selection"]["notes"], note]
    return result
