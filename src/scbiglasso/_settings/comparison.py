"""The settings that compare groups of cells."""

from collections.abc import Collection
from dataclasses import dataclass

from .._base.errors import InputError
from .declare import Section, as_text, setting


@dataclass(frozen=True, kw_only=True)
class ComparisonSettings(Section):
    """Comparing conditions"""

    group_by: str | None = setting(
        None,
        "The column of conditions. Modules, cluster sizes and gene edges are compared between its groups, "
        "and each group gets its own gene network.",
    )
    replicate: str | None = setting(
        None,
        "The column of donors or samples. Changes are tested over them, and differences between their "
        "means make no gene edges. Unset gives changes without p-values.",
    )
    reference: str | float | bool | None = setting(
        None,
        "The control group of `group_by`, which each other group is compared with. Unset takes the first "
        "of two groups, and compares each of three or more with the rest.",
    )

    def __post_init__(self) -> None:
        for key in ("group_by", "replicate"):
            if not isinstance(value := getattr(self, key), str | None):
                raise InputError(f"`{key}` is a {type(value).__name__}. Give the name of one column.")
        if self.replicate is not None and self.replicate == self.group_by:
            raise InputError(
                f"`group_by` and `replicate` are both {self.group_by!r}. Give the column of conditions as "
                "`group_by`, and that of donors or samples as `replicate`."
            )
        if self.reference is None:
            return
        if isinstance(self.reference, Collection) and not isinstance(self.reference, str):
            raise InputError(f"`reference` is a {type(self.reference).__name__}. Give the name of one group.")
        object.__setattr__(self, "reference", as_text(self.reference))
        if self.group_by is None:
            raise InputError(
                f"`reference` is {self.reference!r}, but no groups are compared. Name the column that holds "
                "it as `group_by`, or leave out `reference`."
            )
