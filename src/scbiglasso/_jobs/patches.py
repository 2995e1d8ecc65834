"""Everything that leans on Snakemake's internals.

Each function says why the documented interface does not serve. Where an internal is not as expected,
it leaves Snakemake as it is.
"""

import asyncio
import inspect
import os
import shlex
import signal
import subprocess
import sys
import threading
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from shutil import which
from typing import Any

from .._base.machine import CLUSTER_JOB
from . import conda, slurm
from .config.reading import gathered

# Runs a script and returns its use of resources by Snakemake's names for them, or None if it cannot.
Launcher = Callable[[str], Mapping[str, float] | None]


def _internal(module: str, name: str) -> Any:
    try:
        return attrgetter(name)(import_module(module))
    except (ImportError, AttributeError):
        return None


def is_main(workflow: Any) -> bool:
    """Whether the rules are the workflow itself. A Snakefile is not told when it is another's module."""
    try:
        return bool(workflow.modifier.is_main_snakefile())
    except AttributeError:
        return False


def starts_the_jobs(workflow: Any) -> bool:
    """Each job on a cluster reads the Snakefile again, and `onstart` does not run in a module."""
    return bool(getattr(workflow, "is_main_process", False))


def is_dry_run(workflow: Any) -> bool:
    """Input functions are not told, and the choice of targets asks the network."""
    return bool(getattr(workflow, "dryrun", False))


def config_as_written(workflow: Any, parsed: dict[str, Any]) -> dict[str, Any]:
    """The config, read again from its files. In `parsed`, the sample 007 is 7 and the gene NO is false."""
    try:
        if not workflow.modifier.is_main_snakefile():
            return parsed  # A module has only the config that it is given.
        files, overrides = workflow.overwrite_configfiles, workflow.config_settings.config
    except AttributeError:
        files, overrides = [], parsed
    return gathered(files, overrides)


def locate_profile(name: str) -> str | None:
    """The profile as Snakemake can find it from another folder. No option asks it where one is."""
    with suppress(TypeError, AttributeError):
        found = _internal("snakemake.cli", "get_profile_dir")(name)
        return str(found[1].absolute()) if found else None
    return str(Path(name).absolute()) if Path(name).exists() else name


def mark_cluster_job(workflow: Any) -> None:
    """A script is not told whether it was submitted, and so whether its allocation is the whole run's."""
    if getattr(workflow, "remote_exec", False):
        os.environ[CLUSTER_JOB] = "1"


def quote_interpreter() -> None:
    """Snakemake puts `sys.executable` in shell commands unquoted, which fails under "My Documents".

    Only those commands are changed, since other code takes `sys.executable` for a path.
    """
    python, quoted = sys.executable, shlex.quote(sys.executable)
    if quoted == python or os.name != "posix":
        return
    script = _internal("snakemake.script", "PythonScript")
    if (execute := getattr(script, "_execute_cmd", None)) and execute.__module__ != __name__:

        def execute_quoted(self: Any, cmd: str, **options: Any) -> Any:
            return execute(self, cmd.replace("{py_exec} ", "{py_exec:q} "), **options)

        script._execute_cmd = execute_quoted
    executor = _internal("snakemake_interface_executor_plugins.executors.real", "RealExecutor")
    if (command := getattr(executor, "format_job_exec", None)) and command.__module__ != __name__:

        def command_quoted(self: Any, job: Any) -> str:
            return command(self, job).replace(f"{python} -m snakemake", f"{quoted} -m snakemake")

        executor.format_job_exec = command_quoted


def share_conda_environment(workflow: Any) -> None:
    """A Snakefile has no way to give `--conda-prefix` a default. One that the user gave is kept."""
    with suppress(AttributeError):
        settings = workflow.deployment_settings
        if settings.conda_prefix is None and any(way.name == "CONDA" for way in settings.deployment_method):
            settings.conda_prefix = conda.shared_folder()


def without_rerun(parameter: Callable[[Any], Any]) -> Callable[[Any, Any], Any]:
    """A rule's parameter whose change does not rerun the rule. No flag asks for that.

    Snakemake leaves out of its records any parameter whose function takes `input`.
    """
    return lambda wildcards, input: parameter(wildcards)


def cancel_timers() -> None:
    """The scheduler leaves a timer running, which delays the exit by a second. No option turns it off."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


@contextmanager
def scripts_started_by(launch: Launcher) -> Iterator[None]:
    """Snakemake starts an interpreter for each `script:`. Executor plugins start a whole Snakemake."""
    script = _internal("snakemake.script", "PythonScript")
    usual: Any = getattr(script, "execute_script", None)
    if not usual or list(inspect.signature(usual).parameters) != ["self", "fname", "edit"]:
        yield
        return

    def execute_script(self: Any, fname: str, edit: bool = False) -> None:
        elsewhere = any(getattr(self, name, True) for name in ("conda_env", "container_img", "env_modules"))
        if elsewhere or not hasattr(self, "bench_record") or (used := launch(str(fname))) is None:
            usual(self, fname, edit)
        elif self.bench_record is not None:
            vars(self.bench_record).update(used, data_collected=True)

    script.execute_script = execute_script
    try:
        yield
    finally:
        script.execute_script = usual


_EXECUTOR_METHODS = (
    "cancel",
    "cancel_jobs",
    "check_active_jobs",
    "report_job_error",
    "report_job_submission",
    "report_job_success",
    "run_jobs",
    "shutdown",
    "sleep",
)


def keep_track_of_cluster_jobs() -> None:
    """Snakemake takes jobs off its list while it asks for their status, and no option changes that.

    So Ctrl-C at that moment leaves them in the queue. If the query fails, the Slurm plugin never puts
    them back, and the run waits for ever.
    """
    base = _internal("snakemake_interface_executor_plugins.executors.remote", "RemoteExecutor")
    if not all(hasattr(base, name) for name in _EXECUTOR_METHODS) or base.__init__.__module__ == __name__:
        return
    usual = base.__init__

    def start(executor: Any, *arguments: Any, **options: Any) -> None:
        if inspect.isasyncgenfunction(executor.check_active_jobs):
            tracker = _JobTracker(executor)
            vars(executor).update({name: getattr(tracker, name) for name in _EXECUTOR_METHODS})
        usual(executor, *arguments, **options)

    base.__init__ = start


class _JobTracker:
    """Stands in for an executor's methods, and lists each job from its submission to its end."""

    def __init__(self, executor: Any) -> None:
        self._executor = executor
        self._usual = {name: getattr(executor, name) for name in _EXECUTOR_METHODS}
        self._live: dict[int, Any] = {}
        self._closing = False
        self._queue: slurm.SlurmQueue | None = None

    def run_jobs(self, *arguments: Any, **options: Any) -> None:
        with _interrupt_deferred():  # Until the scheduler has given the ID by which to cancel.
            self._usual["run_jobs"](*arguments, **options)

    def report_job_submission(self, job_info: Any, *arguments: Any, **options: Any) -> None:
        self._live[id(job_info.job)] = job_info
        self._usual["report_job_submission"](job_info, *arguments, **options)

    def report_job_success(self, job_info: Any, *arguments: Any, **options: Any) -> None:
        self._live.pop(id(job_info.job), None)
        self._usual["report_job_success"](job_info, *arguments, **options)

    def report_job_error(self, job_info: Any, *arguments: Any, **options: Any) -> None:
        self._live.pop(id(job_info.job), None)
        self._usual["report_job_error"](job_info, *arguments, **options)

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        async for _ in self._usual["check_active_jobs"](active_jobs):
            if self._closing:
                return
        if self._is_slurm():
            await self._end_forgotten(self._unfinished(active_jobs))
        for job_info in self._unfinished(active_jobs):
            yield job_info

    def _unfinished(self, jobs: list[Any]) -> list[Any]:
        return [job_info for job_info in jobs if self._live.get(id(job_info.job)) is job_info]

    async def _end_forgotten(self, jobs: list[Any]) -> None:
        """Outputs are removed as a job starts and written atomically, so they show whether it finished."""
        if not jobs or self._closing or not (name := getattr(self._executor, "run_uuid", None)):
            return
        self._queue = self._queue or slurm.SlurmQueue(name)
        by_id = {str(job_info.external_jobid): job_info for job_info in jobs}
        for job_id in await asyncio.to_thread(self._queue.forgotten, by_id):
            job_info = by_id[job_id]
            members = job_info.job.jobs if job_info.job.is_group() else [job_info.job]
            outputs = [Path(path) for member in members for path in member.output]
            if outputs and all(path.exists() for path in outputs):
                self.report_job_success(job_info)
            else:
                # A group job would drop a message given with the error.
                self._executor.logger.error(slurm.forgotten_message(job_id))
                self.report_job_error(job_info)

    async def sleep(self) -> None:
        """The exit waits for this pause between queries, which grows to three minutes."""
        pause = asyncio.ensure_future(self._usual["sleep"]())
        while not (pause.done() or self._closing):
            await asyncio.wait([pause], timeout=0.1)
        pause.cancel()

    def cancel_jobs(self, _listed: object = None) -> None:
        live, self._live = self._live, {}
        if live:
            self._usual["cancel_jobs"](list(live.values()))

    def cancel(self) -> None:
        try:
            self._usual["cancel"]()
        finally:
            # The Slurm plugin submits from other threads, where Ctrl-C can end sbatch before it answers.
            if (name := getattr(self._executor, "run_uuid", None)) and self._is_slurm():
                subprocess.run(["scancel", f"--name={name}"], check=False)

    def shutdown(self) -> None:
        self._closing = True
        self._usual["shutdown"]()
        settings = getattr(self._executor.workflow, "remote_execution_settings", None)
        if not getattr(settings, "immediate_submit", True):
            self.cancel_jobs()  # Nothing follows these any more.

    def _is_slurm(self) -> bool:
        return type(self._executor).__module__ == "snakemake_executor_plugin_slurm" and bool(which("scancel"))


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received = []
    usual = signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if received:
            signal.raise_signal(signal.SIGINT)
