"""What a section of the report is given, and what it returns."""

from dataclasses import dataclass, field
from typing import Any

from .._figures.view import Network
from .findings import Findings


@dataclass(frozen=True)
class Context:
    """The result that a report describes."""

    cells: Network
    genes: Network
    levels: list[Findings]  # the coarse, default and fine clusters, or only the default

    @property
    def summary(self) -> dict[str, Any]:
        return self.cells.summary

    @property
    def record(self) -> dict[str, Any]:
        """The result's entry in `uns`. Results of earlier releases lack the newer tables."""
        return self.cells.result.record


@dataclass(frozen=True)
class PageSection:
    """A part of the page: `NAME.py` makes it and `NAME.html` shows it, with any `NAME.js` and `NAME.css`."""

    label: str  # its link in the navigation bar
    values: dict[str, Any] = field(default_factory=dict)  # the variables of its template
    data: Any = None  # for its script, as JSON without NaN
    charts: dict[str, dict[str, Any]] = field(default_factory=dict)  # by level of clusters, and then by name
