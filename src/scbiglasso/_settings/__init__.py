"""The settings of an analysis, grouped by the first stage that reads them.

Each is declared once, as a field of its section, and `derived` writes all else from that. Field names are
the config keys and the keywords of `tl.biglasso`. A workflow rule receives only its
own section, so a changed setting reruns that stage and what follows it.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

from .._base.errors import InputError, suggest
from .comparison import ComparisonSettings
from .fit import ClusterSettings, EdgeSettings, GridSettings, StabilitySettings
from .inputs import LabelSettings, ReadSettings
from .method import CovarianceSettings
from .modules import GeneSetSettings, NetworksBySettings
from .selection import SelectSettings


@dataclass(frozen=True)
class Settings:
    read: ReadSettings
    select: SelectSettings
    covariance: CovarianceSettings
    grid: GridSettings
    edge: EdgeSettings
    cluster: ClusterSettings
    stability: StabilitySettings
    label: LabelSettings
    naming: GeneSetSettings
    within: NetworksBySettings
    comparison: ComparisonSettings

    def __post_init__(self) -> None:
        for key, value in (("use_rep", self.covariance.use_rep), ("modalities", self.read.modalities)):
            if value is not None and self.method not in ("auto", "counts"):
                raise InputError(
                    f"`{key}` works with `covariance` auto or counts, and this analysis uses {self.method}. "
                    "Leave out `covariance` and any fixed penalties, or set `covariance: counts`."
                )
        if self.covariance.solver != "paper":
            return
        if not (self.grid.beta or (self.grid.cell_betas and self.grid.gene_betas)):
            raise InputError(
                "The paper's solver has its own scale of β, so the grid cannot come from the data. Give "
                "`beta` (the paper used [0.014, 0.001]), or both `cell_betas` and `gene_betas`."
            )
        if self.stability.subsamples:
            raise InputError("Stability selection needs `solver: admm`. Use that, or set `subsamples: 0`.")
        if self.comparison.group_by is not None:
            raise InputError(
                "A network for each group needs `solver: admm`. Use that, or leave out `group_by`."
            )

    @property
    def method(self) -> str:
        """`covariance`, where penalties that are given as numbers keep the scale that they were chosen on."""
        fixed = self.grid.beta or self.grid.cell_betas or self.grid.gene_betas
        return (
            "normal_scores" if self.covariance.covariance == "auto" and fixed else self.covariance.covariance
        )

    @property
    def sample_columns(self) -> list[str]:
        """With `replicate`, the columns that together tell one sample from another."""
        if self.comparison.replicate is None:
            return []
        batch, (replicate, group) = (
            self.covariance.batch,
            (self.comparison.replicate, self.comparison.group_by),
        )
        named = [*([batch] if isinstance(batch, str) else batch or []), replicate, group]
        return list(dict.fromkeys(name for name in named if name is not None))

    @classmethod
    def from_flat(cls, flat: Mapping[str, Any]) -> Self:
        sections: list[Any] = [spec.type for spec in fields(cls)]
        known = [spec.name for section in sections for spec in fields(section)]
        for key in flat:
            if key not in known:
                raise InputError(f"There is no setting {key!r}. {suggest(key, known)}")
        return cls(*(section.pick(flat) for section in sections))

    @classmethod
    def of_job(cls, flat: Mapping[str, Any]) -> Self:
        """A job receives only some sections. The rules between sections were checked when the run began."""
        settings = object.__new__(cls)
        for spec in fields(cls):
            section: Any = spec.type
            object.__setattr__(settings, spec.name, section.pick(flat))
        return settings

    def flat(self) -> dict[str, Any]:
        return {key: value for section in asdict(self).values() for key, value in section.items()}
