"""How the Snakefile tells `make run`, which runs Snakemake in its own process, what it is about to do.

Under plain `snakemake` no one listens.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .config.analyses import AnalysisEntry


@dataclass
class WatchedRun:
    """Paths are absolute, because Snakemake changes the working folder."""

    workdir: Path
    results: Path
    analyses: list[AnalysisEntry]
    all_analyses: bool = False  # False if the user named other targets, such as `paper`
    started: bool = False  # False if Snakemake only printed something, or found nothing to do


LISTENERS: list[Callable[[WatchedRun], None]] = []


def announced(run: WatchedRun) -> WatchedRun:
    for listener in LISTENERS:
        listener(run)
    return run
