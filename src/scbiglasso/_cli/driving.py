"""Calling Snakemake in this process, so that stopping one stops the other."""

import gc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from .._base.machine import cores_at_hand, memory_at_hand_mb
from .._jobs.patches import cancel_timers
from .forking import forked_jobs

# Snakemake's default scheduler starts a solver of integer programs to choose among the jobs.
_ALWAYS = ["--scheduler", "greedy", "--rerun-incomplete"]


def local_limits(cores: int | None = None) -> list[str]:
    return ["--resources", f"mem_mb={int(memory_at_hand_mb())}", "--cores", str(cores or cores_at_hand())]


@contextmanager
def _no_collections() -> Iterator[None]:
    """Imports make many objects and no garbage, so searching them only slows the start and the exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def snakemake(arguments: list[str], *, local: bool) -> int | str:
    """Returns the exit status, or the paragraph with which the workflow refused to run."""
    with ExitStack() as stack:
        with _no_collections():
            if local:
                stack.enter_context(forked_jobs())  # First, so that its server loads meanwhile.
            from snakemake.cli import main
        try:
            main([*_ALWAYS, *arguments])
        except SystemExit as stop:
            return stop.code or 0
        finally:
            cancel_timers()
            gc.freeze()
    return 0
