"""Each patch works on the installed Snakemake, and leaves alone one that is not as expected."""

import asyncio
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
import snakemake.script
from snakemake.settings.types import DeploymentMethod, DeploymentSettings
from snakemake_interface_executor_plugins.executors import real, remote

from scbiglasso._base.machine import CLUSTER_JOB
from scbiglasso._jobs import conda, patches, slurm

RULES = """
rule job:
    input: lambda wildcards: "large.out" if wildcards.name == "small" else []
    output: "{name}.out"
    benchmark: "{name}.tsv"
    script: "job.py"
"""
JOB = """
import pathlib, sys, time
if snakemake.wildcards.name == "large":
    filled = b"x" * 400 * 2**20  # Too briefly for sampling to be sure of it.
    del filled
    time.sleep(0.3)
pathlib.Path(snakemake.output[0]).write_text(" ".join(sys.orig_argv))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked only on Linux")
def test_a_forked_job_benchmarks_itself_alone(fresh, tmp_path):
    (tmp_path / "Snakefile").write_text(RULES)
    (tmp_path / "job.py").write_text(JOB)
    fresh.make_run("small.out", cwd=tmp_path)
    assert "scbiglasso._cli.preload" in (tmp_path / "small.out").read_text()
    large, small = (pd.read_csv(tmp_path / f"{name}.tsv", sep="\t").iloc[0] for name in ("large", "small"))
    assert large["max_rss"] > 400 > small["max_rss"] > 0
    assert large["s"] >= 0.3
    assert large["cpu_time"] > small["cpu_time"]


def test_scripts_start_as_usual_in_an_environment_or_without_the_server(monkeypatch):
    started = []
    script = snakemake.script.PythonScript
    monkeypatch.setattr(script, "execute_script", lambda self, fname, edit=False: started.append(fname))
    plain = {"conda_env": None, "container_img": None, "env_modules": None, "bench_record": None}
    with patches.scripts_started_by(lambda name: None if name == "no server" else {}):
        for name, job in {
            "forked": plain,
            "no server": plain,
            "conda": plain | {"conda_env": "x"},
            "new": {},
        }.items():
            script.execute_script(SimpleNamespace(**job), name)
    assert started == ["no server", "conda", "new"]


@pytest.mark.parametrize("executor", ["local", "cluster-generic"])
def test_jobs_run_from_a_python_with_a_space_in_its_path(tmp_path, executor):
    (python := tmp_path / "My Documents").symlink_to(sys.prefix)
    quote = "from scbiglasso._jobs import patches\npatches.quote_interpreter()\n"
    still_a_path = "import subprocess, sys\nsubprocess.run([sys.executable, '-V'], check=True)\n"
    (tmp_path / "Snakefile").write_text(quote + still_a_path + RULES)
    (tmp_path / "job.py").write_text(JOB)
    command = [python / "bin/python", "-m", "snakemake", "a.out", "-j1", "-c1", "--executor", executor]
    command += ["--cluster-generic-submit-cmd", "sh", "--seconds-between-status-checks", "1"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert "My Documents" in (tmp_path / "a.out").read_text()


def test_a_snakemake_that_quotes_the_interpreter_itself_is_left_to(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/my python")
    monkeypatch.setattr(snakemake.script.PythonScript, "_execute_cmd", lambda self, cmd: cmd)
    monkeypatch.setattr(real.RealExecutor, "format_job_exec", lambda self, job: "'/my python' -m snakemake")
    patches.quote_interpreter()
    assert snakemake.script.PythonScript._execute_cmd(None, "{py_exec:q} a") == "{py_exec:q} a"
    assert real.RealExecutor.format_job_exec(None, None) == "'/my python' -m snakemake"


def test_the_conda_environment_is_shared_unless_the_user_names_a_folder():
    def prefix(**given):
        workflow = SimpleNamespace(deployment_settings=DeploymentSettings(**given))
        patches.share_conda_environment(workflow)
        return workflow.deployment_settings.conda_prefix

    with_conda = {"deployment_method": {DeploymentMethod.CONDA}}
    assert prefix(**with_conda) == conda.shared_folder()
    assert str(prefix(**with_conda, conda_prefix=Path("/mine"))) == "/mine"
    assert prefix() is None


def test_a_parameter_can_change_without_a_rerun(snakemake, tmp_path):
    (tmp_path / "Snakefile").write_text(
        "from scbiglasso._jobs.patches import without_rerun\n"
        "rule job:\n    output: 'out'\n    params: without_rerun(lambda wildcards: config['word'])\n"
        "    shell: 'echo {params} > {output}'\n"
    )
    for word in ("first", "second"):
        snakemake("--cores", 1, "--config", f"word={word}", cwd=tmp_path)
    assert (tmp_path / "out").read_text() == "first\n"


def test_an_unknown_workflow_object_gives_snakemakes_own_config(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    config = {"analyses": [{"name": 7}]}
    assert patches.config_as_written(object(), config) == config
    assert not any(ask(object()) for ask in (patches.is_main, patches.is_dry_run, patches.starts_the_jobs))
    patches.mark_cluster_job(object())
    assert CLUSTER_JOB not in os.environ


def test_a_profile_is_found_with_or_without_snakemakes_search(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/profile.yaml").touch()
    assert patches.locate_profile("mine") == str(tmp_path / "mine/profile.yaml")
    assert patches.locate_profile("other") is None
    monkeypatch.delattr("snakemake.cli.get_profile_dir")
    assert patches.locate_profile("mine") == str(tmp_path / "mine")
    assert patches.locate_profile("other") == "other"


def test_timers_are_cancelled():
    timer = threading.Timer(60, print)
    timer.start()
    patches.cancel_timers()
    timer.join(10)
    assert not timer.is_alive()


@pytest.fixture
def executor(monkeypatch):
    """Snakemake's own base class, under a plugin whose queries fail as the Slurm plugin's do."""

    def start(self):
        self.lock, self.active_jobs, self.cancelled = threading.Lock(), [], []
        self.workflow = SimpleNamespace(
            scheduler=SimpleNamespace(submit_callback=id, finish_callback=id),
            remote_execution_settings=SimpleNamespace(immediate_submit=False),
        )

    class Plugin(remote.RemoteExecutor):
        def run_job(self, job): ...

        def run_jobs(self, jobs):
            for job in jobs:
                if job == "interrupted":
                    signal.raise_signal(signal.SIGINT)
                self.report_job_submission(SimpleNamespace(job=job), register_job=False)

        async def check_active_jobs(self, active_jobs):
            for info in active_jobs:
                if info.job == "done":
                    self.report_job_success(info)
                elif info.job != "unanswered":
                    yield info

        def cancel_jobs(self, active_jobs):
            self.cancelled += [info.job for info in active_jobs]

        def shutdown(self): ...

    monkeypatch.setattr(remote.RemoteExecutor, "__init__", start)
    patches.keep_track_of_cluster_jobs()
    return Plugin()


def test_a_failed_query_loses_no_job(executor):
    async def still_active():
        return [info.job async for info in executor.check_active_jobs(executor.active_jobs)]

    executor.run_jobs(["done", "running", "unanswered"])
    assert asyncio.run(still_active()) == ["running", "unanswered"]


@pytest.mark.parametrize("ending", ["cancel", "shutdown"])
def test_jobs_are_cancelled_in_the_middle_of_a_query(executor, ending):
    executor.run_jobs(["a", "b"])
    executor.active_jobs.clear()  # As Snakemake does before it asks.
    getattr(executor, ending)()
    assert executor.cancelled == ["a", "b"]


def test_ctrl_c_waits_for_the_id_of_a_job_being_submitted(executor):
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            executor.run_jobs(["interrupted"])
    finally:
        signal.signal(signal.SIGINT, usual)
    executor.cancel()
    assert executor.cancelled == ["interrupted"]


def test_an_executor_that_has_changed_is_left_alone(monkeypatch):
    monkeypatch.delattr(remote.RemoteExecutor, "sleep")
    usual = remote.RemoteExecutor.__init__
    patches.keep_track_of_cluster_jobs()
    assert remote.RemoteExecutor.__init__ is usual


def test_a_slurm_job_is_forgotten_only_after_three_answers_in_a_row_without_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    squeue, queue = tmp_path / "squeue", slurm.SlurmQueue("run")
    squeue.touch(0o755)
    found = []
    for answer in ("echo 1", "echo 1", "echo 1 2", "echo 1", "exit 1", "exit 1", "echo 1", "echo 1"):
        squeue.write_text(f"#!/bin/sh\n{answer}\n")
        found.append(queue.forgotten(["1", "2"]))
    assert found == [set()] * 7 + [{"2"}]
