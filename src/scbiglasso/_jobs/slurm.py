"""Noticing the jobs that Slurm has forgotten.

Without an accounting database, Slurm drops a job `MinJobAge` seconds after it ends. Snakemake's plugin
takes a job that is not listed for one that is not listed yet, and would wait for it for ever.
"""

import subprocess
from collections import Counter
from collections.abc import Collection

FORGOTTEN = "Slurm has forgotten job"
_ABSENCES = 3  # In a row. This gives an accounting database, which lags, time to say how the job ended.


def forgotten_message(job_id: str) -> str:
    return (
        f"{FORGOTTEN} {job_id}, which ended without writing its results. It was probably cancelled, or ran "
        "out of memory or time."
    )


class SlurmQueue:
    """The jobs of one run, which share a name."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._absences: Counter[str] = Counter()

    def forgotten(self, job_ids: Collection[str]) -> set[str]:
        """Asks Slurm once. No answer, as during a restart, counts for nothing."""
        query = ["squeue", "--noheader", "--array", "--states=all", "--format=%i", f"--name={self._name}"]
        try:
            done = subprocess.run(query, capture_output=True, text=True, timeout=60, check=True)
        except (OSError, subprocess.SubprocessError):
            return set()
        listed = set(done.stdout.split())
        self._absences = Counter({job: self._absences[job] + 1 for job in job_ids if job not in listed})
        return {job for job, count in self._absences.items() if count >= _ABSENCES}
