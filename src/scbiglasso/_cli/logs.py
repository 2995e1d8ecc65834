"""Sending Snakemake's output to a file, and finding in it why a run failed."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from .._jobs.slurm import FORGOTTEN
from .progress import Follower

_LAST_LINES = 15


@contextmanager
def output_to(path: Path, descriptors: Sequence[int] = (1, 2)) -> Iterator[TextIO]:
    """Send what Snakemake and its jobs print to a file. Yields the terminal."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = {number: os.dup(number) for number in descriptors}
    with path.open("w") as log, open(saved[2], "w", errors="backslashreplace", closefd=False) as terminal:
        for number in saved:
            os.dup2(log.fileno(), number)
        try:
            yield terminal
        finally:
            sys.stdout.flush()
            sys.stderr.flush()
            for number, original in saved.items():
                os.dup2(original, number)


def failure(follower: Follower, log: Path) -> str:
    text = log.read_text(errors="replace")
    again = "Run the same command again to carry on from the steps that finished."
    if errors := follower.errors():
        return "\n\nError: ".join(errors)
    if re.search("on user request|Will exit after finishing", text):
        return f"The run was stopped. {again}"
    if "LockException" in text:
        return f"Another run is using this folder. If none is, delete {log.parents[1]}/work/.snakemake/locks."
    if refused := re.search("sbatch: error: ([^.'\n]*)", text):
        return f"Slurm refused a job: {refused[1]}. Check the profile's partition and account."
    if refusals := re.findall("^scbiglasso: (.*)", text, re.MULTILINE):  # From the cluster-generic scripts.
        return f"{refusals[-1]} The details are in {log}."
    if forgotten := re.findall(f"{FORGOTTEN} .*?time[.]", text):
        return f"{forgotten[-1]} {again}"
    if steps := follower.unfinished():
        return f"The step {steps[0]!r} was killed, most often a sign of too little memory or time. {again}"
    return f"The workflow failed. From {log}:\n{_cause(text)}"


def _cause(text: str) -> str:
    """The first error with the lines after it, or else the end of the log."""
    lines = [line for line in text.splitlines() if line.strip()]
    first = next((at for at, line in enumerate(lines) if re.match(r"[\w.]*(Error|Exception)\b", line)), None)
    return "\n".join(lines[-_LAST_LINES:] if first is None else lines[first:][:_LAST_LINES])
