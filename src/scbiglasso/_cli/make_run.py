"""`make run`: the `snakemake` command with forked jobs, and as quiet as `scbiglasso run`.

Snakemake's log goes to a file. If no job starts, as with --dry-run or --unlock, it is shown after all.
"""

import os
import sys
import time
from argparse import ArgumentParser
from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

from .._jobs.watching import LISTENERS, WatchedRun
from .driving import local_limits, snakemake
from .logs import failure, output_to
from .progress import Follower


def _new_log(arguments: list[str]) -> Path:
    parser = ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--directory", "-d", type=Path, default=Path())
    folder = parser.parse_known_args(arguments)[0].directory.absolute() / ".snakemake/log"
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"make-run-{time.strftime('%Y-%m-%dT%H%M%S')}-{os.getpid()}.log"


def _follower(run: WatchedRun, log: Path, terminal: TextIO, *, retrying: bool) -> Follower:
    folders = {analysis.name: run.results / analysis.folder / "logs" for analysis in run.analyses}
    others = [run.results / "logs", run.results / "paper/logs"]
    return Follower(folders, run.workdir / "resources/logs", others, log, terminal, retrying=retrying)


def _findings(run: WatchedRun) -> str:
    from . import findings

    if not run.all_analyses:
        return f"\nResults: {run.results}"
    folders = [run.results / analysis.folder for analysis in run.analyses]
    return findings.of_analyses(run.analyses, folders, run.workdir / "resources", run.results / "index.html")


def main(arguments: list[str]) -> int | str:
    flags = {word.partition("=")[0] for word in arguments}
    local = not (flags & {"--profile", "--executor", "-e"} or os.environ.get("SNAKEMAKE_PROFILE"))
    log, watched = _new_log(arguments), []
    with ExitStack() as stack:
        terminal = stack.enter_context(output_to(log, [sys.stderr.fileno()]))
        LISTENERS.append(
            lambda run: watched.append(
                (run, stack.enter_context(_follower(run, log, terminal, retrying=not local)))
            )
        )
        status = snakemake([*(local_limits() if local else ["--cores", "all"]), *arguments], local=local)
    text = log.read_text("utf-8", errors="replace")
    if isinstance(status, str):
        return status
    if not watched or not (watched[0][0].started or "Nothing to be done" in text):
        sys.stderr.write(text)
        log.unlink()
        return status
    run, follower = watched[0]
    if status:
        return f"Error: {failure(follower, log)}\nSnakemake's log: {log}"
    if not flags & {"--immediate-submit", "--is"}:  # Those jobs have yet to run.
        print(_findings(run))
    print(f"Snakemake's log: {log}")
    return 0


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    sys.exit(main(sys.argv[1:]))
