"""The settings that compare groups of cells."""

from dataclasses import dataclass

from .._base.errors import InputError
from .declare import Section, setting


@dataclass(frozen=True, kw_only=True)
class ComparisonSettings(Section):
    """Comparing groups"""

    group_by: str | None = setting(
        None,
        "A column of the data. Each of its groups gets a gene network, and the gene edges are compared "
        "between them.",
    )
    replicate: str | None = setting(
        None, "The column of donors or samples over which changes are tested. Unset gives no p-values."
    )
    reference: str | None = setting(None, "The control group, which the others are compared with.")

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if not isinstance(value, str | None):
                raise InputError(f"`{key}` is a {type(value).__name__}. Give the name of one column.")
        if self.replicate is not None and self.group_by is None:
            raise InputError("`replicate` serves to test between groups. Name their column as `group_by`.")
        if self.replicate is not None and self.replicate == self.group_by:
            raise InputError(
                f"`group_by` and `replicate` are both {self.group_by!r}. Give the column of conditions as "
                "`group_by`, and that of donors or samples as `replicate`."
            )
