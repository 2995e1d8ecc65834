"""Progress on the terminal, read from the jobs' logs, which works wherever the jobs run."""

import re
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Self, TextIO

from .._jobs.running import FINISHED

_LINE = re.compile(r"^(\S+ \S+) (INFO|WARNING|ERROR) scbiglasso: (.*)\n", re.MULTILINE)
_SECONDS_BETWEEN_LOOKS = 0.25


class Follower:
    """Shows the lines that jobs log while it is open, and remembers how each job ended."""

    def __init__(
        self,
        analyses: Mapping[str, Path],
        downloads: Path,
        others: Sequence[Path],
        snakemake_log: Path,
        terminal: TextIO,
        *,
        retrying: bool,
    ) -> None:
        """`analyses` has each one's folder of logs, and `others` the folders of steps that belong to none."""
        self._retrying = retrying  # If so, a failure is shown at once, since the run may go on for long.
        self._prefixes = {
            folder: f"{name}: " if len(analyses) > 1 else "" for name, folder in analyses.items()
        } | dict.fromkeys([downloads, *others], "")
        self._snakemake_log = snakemake_log
        self._downloads = downloads
        self._told: set[str] = set()
        self._terminal = terminal
        self._started = time.monotonic()
        self._versions: dict[Path, tuple[int, int]] = {}
        self._lines: dict[tuple[str, Path], list[tuple[str, str, str]]] = {}
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._follow, daemon=True)
        list(self._changed())  # An earlier run's logs are not news.

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        self._look()

    def show(self, message: str) -> None:
        minutes, seconds = divmod(int(time.monotonic() - self._started), 60)
        print(f"[{minutes}:{seconds:02}] {message}", file=self._terminal, flush=True)

    def _show_once(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            self.show(message)

    def errors(self) -> list[str]:
        last = [(prefix, *lines[-1]) for (prefix, _), lines in self._lines.items()]
        return list(dict.fromkeys(prefix + message for prefix, _, level, message in last if level == "ERROR"))

    def unfinished(self) -> list[str]:
        """The titles of the jobs that started and never ended."""
        return [lines[0][2] for lines in self._lines.values() if not lines[-1][2].startswith(FINISHED)]

    def _changed(self) -> Iterator[tuple[str, Path, str]]:
        logs = {path: prefix for folder, prefix in self._prefixes.items() for path in folder.glob("**/*.log")}
        for path, prefix in (logs | {self._snakemake_log: ""}).items():
            try:
                status = path.stat()
                if self._versions.get(path) != (version := (status.st_mtime_ns, status.st_size)):
                    self._versions[path] = version
                    yield prefix, path, path.read_text("utf-8", errors="replace")
            except OSError:  # Snakemake removes a log as its job starts again.
                continue

    def _look(self) -> None:
        news = []
        for prefix, path, text in self._changed():
            if path == self._snakemake_log:
                if "Creating conda environment" in text:
                    self._show_once(
                        "Building the conda environment. This takes minutes, the first time only."
                    )
            elif lines := _LINE.findall(text):
                shown = set(self._lines.get((prefix, path), []))
                if self._downloads in path.parents:  # One line for them all, unless one fails.
                    self._show_once("Fetching public data")
                    shown |= {line for line in lines if line[1] == "INFO"}
                news += [(*line, prefix, line == lines[0]) for line in lines if line not in shown]
                self._lines[prefix, path] = lines
        for _, level, message, prefix, is_title in sorted(news, key=lambda line: line[0]):
            if level == "ERROR" and self._retrying:
                self.show(f"{prefix}  Failed: {message}")
            # The details of several analyses would interleave. They are in the logs.
            elif level == "INFO" and not message.startswith(FINISHED) and (is_title or not prefix):
                self.show(f"{prefix}{'' if is_title else '  '}{message}")

    def _follow(self) -> None:
        while not self._closing.wait(_SECONDS_BETWEEN_LOOKS):
            self._look()
