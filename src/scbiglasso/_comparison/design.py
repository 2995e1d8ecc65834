"""Which cells are in which group and replicate, and what can be tested with them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from .._base.errors import InputError, suggest
from .._reading.matrices.source import listed, plural
from .._selection.columns import known, named_column
from .._settings import ComparisonSettings

FEWEST_CELLS = 20  # for a correlation, in a group or in one replicate of it
FEWEST_REPLICATES = 3  # With two, a variance rests on one number.
MEASURES = ("level", "spread")  # what is compared of each module
REST = "rest"  # the mean of the other groups, as a reference
_MOST_GROUPS = 40
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True)
class GroupDesign:
    settings: ComparisonSettings
    names: list[str]
    groups: np.ndarray  # each cell's, or −1
    replicates: np.ndarray  # likewise
    replicate_names: list[str]
    reference: int | None  # the group that `reference` names
    ignored: list[str]  # the values of `group_by` that were taken to mean "missing"

    @classmethod
    def of(cls, obs: pd.DataFrame, settings: ComparisonSettings) -> Self | None:
        if settings.group_by is None:
            return None
        column = named_column(obs, settings.group_by, "group_by")
        groups = known(column)
        subject, names = f"`group_by` is {settings.group_by!r}", list(groups.categories)
        if len(names) < 2:
            raise InputError(
                f"{subject}, which has {f'only the value {names[0]!r}' if names else 'no value'} among the "
                "analysed cells. Name a column with two groups or more, or widen `subset`."
            )
        if len(names) > _MOST_GROUPS:
            raise InputError(
                f"{subject}, which has {len(names):,} values. Name a column of at most {_MOST_GROUPS} "
                "conditions, or keep fewer with `subset`."
            )
        sizes = np.bincount(groups.codes[groups.codes >= 0])
        if (small := np.flatnonzero(sizes < FEWEST_CELLS)).size:
            others = f", and {listed(names[at] for at in small[1:])} too few as well" * (len(small) > 1)
            raise InputError(
                f"{subject}, whose group {names[small[0]]!r} has {plural(sizes[small[0]], 'cell')}{others}. "
                f"A group needs at least {FEWEST_CELLS}. Keep the larger groups with `subset`, or join small "
                "ones."
            )
        replicates = pd.Categorical([None] * len(obs))
        if settings.replicate is not None:
            replicates = known(named_column(obs, settings.replicate, "replicate"))
        return cls(
            settings,
            names,
            groups.codes.astype(np.int64),
            replicates.codes.astype(np.int64),
            list(replicates.categories),
            _reference(settings, names),
            [name for name in column.categories if name not in names],
        )

    @cached_property
    def usable(self) -> list[np.ndarray]:
        """Each group's replicates that have enough of its cells."""
        own = (self.replicates[(self.groups == g) & (self.replicates >= 0)] for g in range(len(self.names)))
        return [np.flatnonzero(np.bincount(each) >= FEWEST_CELLS) for each in own]

    @cached_property
    def tested(self) -> list[int]:
        """The groups that take part in a test."""
        enough = [group for group, each in enumerate(self.usable) if len(each) >= FEWEST_REPLICATES]
        return enough if len(enough) > 1 and self.reference in (None, *enough) else []

    def contrasts(self) -> dict[int, list[int]]:
        """Each group that is compared, and the groups that it is compared with."""
        everyone = list(range(len(self.names)))
        if self.reference is not None:
            return {group: [self.reference] for group in everyone if group != self.reference}
        return {
            group: [each for each in (self.tested if group in self.tested else everyone) if each != group]
            for group in (everyone if len(everyone) > 2 else [1])
        }

    def contrast_names(self) -> list[tuple[str, str]]:
        """The `group` and the `reference` of each contrast, as the tables give them."""
        return [
            (self.names[group], self.names[others[0]] if len(others) == 1 else REST)
            for group, others in self.contrasts().items()
        ]

    @property
    def kind(self) -> str:
        if not self.tested:
            return "untested"
        seen = np.bincount(np.concatenate([self.usable[group] for group in self.tested]))
        if seen.max() == 1:
            return "unpaired"
        return "paired" if (seen[seen > 0] == len(self.tested)).all() else "partly paired"

    def message(self) -> str:
        """How changes were tested, or why they were not."""
        column = self.settings.replicate
        if column is None:
            return (
                "There are no p-values, since the cells of one sample are not independent evidence. Name the "
                "column of donors or samples as `replicate` to test the changes."
            )
        need = f"{FEWEST_REPLICATES} replicates of {FEWEST_CELLS} cells or more in “{column}”"
        few = [f"{name} has {len(each)}" for name, each in zip(self.names, self.usable, strict=True)
               if len(each) < FEWEST_REPLICATES]  # fmt: skip
        if not self.tested:
            who = "two groups" if self.reference is None else "the reference and another group, each"
            return f"There are no p-values, since a test needs {who} with {need}: {', '.join(few)}."
        count = len(np.unique(np.concatenate([self.usable[group] for group in self.tested])))
        sentences = [f"The test is {self.kind}, over {count} replicates in “{column}”."]
        unused = sum(
            np.count_nonzero(~np.isin(self.replicates[self.groups == group], self.usable[group]))
            for group in self.tested
        )
        if unused:
            sentences.append(
                f"It leaves out {plural(int(unused), 'cell')} whose replicate is unknown, or has under "
                f"{FEWEST_CELLS} cells in that group."
            )
        if few:
            sentences.append(f"Groups with fewer than {need} take no part in the tests: {', '.join(few)}.")
        return " ".join(sentences)


def _reference(settings: ComparisonSettings, names: list[str]) -> int | None:
    """The group of that very name, or else the only one that is the same number or truth value."""
    if settings.reference is None:
        return None
    if (wanted := str(settings.reference)) in names:
        return names.index(wanted)
    alike = [at for at, name in enumerate(names) if _value_of(name) == _value_of(wanted)]
    if len(alike) != 1:
        raise InputError(
            f"`reference` is {wanted!r}, which is not a group of {settings.group_by!r} among the analysed "
            f"cells. {suggest(wanted, names)}"
        )
    return alike[0]


def _value_of(name: str) -> str | float:
    try:
        return _TRUTHS[name.lower()] if name.lower() in _TRUTHS else float(name)
    except ValueError:
        return name
