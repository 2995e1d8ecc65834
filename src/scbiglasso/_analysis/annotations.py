"""Labels and gene sets, which only describe a result. They are read before the fit, to fail early."""

from dataclasses import dataclass

import pandas as pd
from anndata import AnnData

from .._comparison.design import GroupDesign
from .._modules.enrichment import GeneSets
from .._reading.metadata.labels import find_labels
from .._settings import Settings
from .networks_by import check_networks_by


@dataclass(frozen=True)
class Annotations:
    labels: pd.Series | None
    notes: list[str]
    gene_sets: GeneSets | None


def read_annotations(selected: AnnData, settings: Settings) -> Annotations:
    """Also refuses a wrong `group_by`, `replicate` or `networks_by`. It needs no matrix."""
    labels, notes = find_labels(selected.obs, settings.label)
    GroupDesign.of(selected.obs, settings.comparison)
    check_networks_by(selected.obs, settings)
    given = settings.naming.gene_sets
    return Annotations(labels, notes, None if given is None else GeneSets.matched(given, selected.var))
