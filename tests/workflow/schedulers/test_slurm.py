"""The workflow on a real single-node Slurm, on loopback, from Debian's packages.

Slurm's configuration has to be at its default place, because SLURM_CONF does not reach the jobs. So
this needs root, and a machine that has no configuration yet. SCBIGLASSO_TEST_EXISTING_SLURM=1 uses
the cluster that is already there instead.
"""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest

from scbiglasso._base import bundle

pytestmark = pytest.mark.slurm

CONFIGURATION = Path("/etc/slurm/slurm.conf")
QUICK_CHECKS = "slurm-init-seconds-before-status-checks: 2\nseconds-between-status-checks: 1"

TEMPLATE = """\
# Written by scbiglasso's tests, which remove it when they end.
ClusterName=scbiglasso
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={state}/munge.socket
StateSaveLocation={state}/controller
SlurmdSpoolDir={state}/node
SlurmctldPidFile={state}/slurmctld.pid
SlurmdPidFile={state}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
EnforcePartLimits=ALL
MinJobAge={min_job_age}
KillWait=2
MessageTimeout=3
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory={memory_mb}
PartitionName=test Nodes=ALL Default=YES State=UP
"""


def free_ports(count):
    with ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in servers]


def output(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout.strip()


@contextmanager
def own_cluster(daemons, min_job_age=600):
    host = socket.gethostname().split(".")[0]
    if missing := [name for name in ("munged", "slurmctld", "slurmd", "sbatch") if not shutil.which(name)]:
        pytest.fail(f"{', '.join(missing)} not found. Install slurmctld, slurmd, slurm-client and munge.")
    if CONFIGURATION.exists():
        pytest.fail(f"{CONFIGURATION} exists, and is left alone. SCBIGLASSO_TEST_EXISTING_SLURM=1 uses it.")
    if os.geteuid() != 0:
        pytest.fail(f"Starting Slurm needs root, to write {CONFIGURATION}.")
    # The daemons listen at the address of the machine's name.
    if not socket.gethostbyname(socket.gethostname()).startswith("127."):
        pytest.fail(f"Slurm would listen beyond loopback. Add `127.0.0.1 {host}` to /etc/hosts.")

    with ExitStack() as stack:
        state = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        state.chmod(0o755)  # munged insists on a socket that everyone can reach.
        key = state / "munge.key"
        key.touch(0o600)
        key.write_bytes(os.urandom(128))
        controller_port, node_port = free_ports(2)
        with CONFIGURATION.open("x") as file:
            stack.callback(CONFIGURATION.unlink)
            memory_mb = psutil.virtual_memory().total // 2**20
            file.write(
                TEMPLATE.format(
                    host=host,
                    state=state,
                    controller_port=controller_port,
                    node_port=node_port,
                    memory_mb=memory_mb,
                    min_job_age=min_job_age,
                )
            )
        files = [f"--{name}-file={state}/munge.{name}" for name in ("key", "pid", "seed")]
        cluster = stack.enter_context(daemons(state))
        cluster.start("munged", "--foreground", f"--socket={state}/munge.socket", *files)
        cluster.wait_for((state / "munge.socket").exists)
        cluster.start("slurmctld", "-D")
        cluster.start("slurmd", "-D", "-N", host)
        cluster.wait_for(lambda: output("sinfo", "--noheader", "--format=%t") == "idle")
        try:
            yield cluster
        finally:
            output("scancel", "--partition=test")
            cluster.wait_for(lambda: not output("squeue", "--noheader"))


@pytest.fixture
def slurm(daemons, monkeypatch, site_slurm_conf):
    """The cluster's daemons, or None if they are the site's."""
    monkeypatch.delenv("SLURM_CONF")
    if os.environ.get("SCBIGLASSO_TEST_EXISTING_SLURM") == "1":
        if site_slurm_conf:
            monkeypatch.setenv("SLURM_CONF", site_slurm_conf)
        yield None
        return
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}:/usr/sbin")
    with own_cluster(daemons) as cluster:
        yield cluster


def queue(folder, states="all"):
    """The jobs submitted from this folder, oldest first, as (ID, memory in MB, Snakemake's comment)."""
    command = [
        "squeue",
        "--me",
        "--noheader",
        "--noconvert",
        "--sort=i",
        f"--states={states}",
        "--format=%i|%m|%k|%Z",
    ]
    rows = [line.split("|") for line in subprocess.check_output(command, text=True).splitlines()]
    return [
        (job, int(memory.rstrip("M")), comment)
        for job, memory, comment, at in rows
        if at == str(folder / "work")
    ]


def test_slurm_gives_the_local_result_through_kills_and_a_restart(
    slurm, tmp_path, scbiglasso, blockwise, wait_until, log_times
):
    out = tmp_path / "on $lurm {x}"
    (tmp_path / "quick.yaml").write_text(QUICK_CHECKS)
    command = [*blockwise.command, "--out", out, "--profile", "slurm", "--profile", tmp_path / "quick.yaml"]

    def jobs(rule, states="all"):
        return [job for job in queue(out, states) if job[2].startswith(f"rule_{rule}_")]

    # The plugin asks for MinJobAge just before each query, so this shows that one has met the outage.
    queried = tmp_path / "bin/queried"
    queried.parent.mkdir()
    spy = queried.with_name("scontrol")
    spy.write_text(f'#!/bin/sh\n{shutil.which("scontrol")} "$@" || {{ touch "{queried}"; exit 1; }}\n')
    spy.chmod(0o755)
    env = {"PATH": f"{spy.parent}:{os.environ['PATH']}"}

    with scbiglasso.started(*command, env=env) as process:
        wait_until((out / "logs/covariances.log").exists, process)
        if slurm:
            with slurm.stopped("slurmctld"):
                wait_until(queried.exists, process)
                wait_until(lambda: not psutil.Process(process.pid).children(), process)
            slurm.wait_for(lambda: "UP" in output("scontrol", "ping"))
        killed, memory, comment = wait_until(lambda: jobs("fit", "running"), process)[0]
        subprocess.run(["scancel", killed], check=True)
        wait_until(lambda: jobs("assemble", "pending,running"), process)
        os.killpg(process.pid, signal.SIGINT)
        assert "The run was stopped" in process.communicate(timeout=120)[1]
    assert len(jobs("covariances")) == 1
    assert not queue(out, "pending,running")
    assert jobs("assemble", "cancelled,completing")
    assert [mb for _, mb, name in jobs("fit") if name == comment] == [
        memory,
        pytest.approx(2 * memory, abs=1),
    ]
    assert not (out / "summary.json").exists()
    finished = {step: time for step, time in log_times(out).items() if step in blockwise.fits}

    with scbiglasso.started(*command) as process:  # This one is killed outright.
        again = wait_until(lambda: jobs("assemble", "pending,running"), process)
    subprocess.run(["scancel", again[0][0]], check=True)

    scbiglasso(*command)
    assert finished.items() <= log_times(out).items()
    assert len(jobs("fit")) == len(blockwise.fits) + 1
    blockwise.assert_same(out)


QUICK_JOB = """
from scbiglasso._jobs import patches
patches.keep_track_of_cluster_jobs()
rule quick:
    output: "made"
    resources: mem_mb=100, runtime=5
    shell: "touch {output}"
"""


@pytest.mark.skipif(os.environ.get("SCBIGLASSO_TEST_EXISTING_SLURM") == "1", reason="changes MinJobAge")
def test_a_job_that_slurm_has_forgotten_is_judged_by_its_outputs(
    daemons, monkeypatch, tmp_path, scbiglasso, snakemake, write_counts, wait_until
):
    monkeypatch.delenv("SLURM_CONF")
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}:/usr/sbin")
    write_counts(tmp_path / "counts.csv")
    (tmp_path / "Snakefile").write_text(QUICK_JOB)
    (tmp_path / "quick.yaml").write_text(f"{QUICK_CHECKS}\nretries: 0")
    site = ["--profile", bundle.root() / "workflow/profiles/slurm", "--profile", "quick.yaml"]

    with own_cluster(daemons, min_job_age=2) as cluster:
        output("scontrol", "update", "partition=test", "state=down")  # Jobs wait until the runs are paused.
        with (
            scbiglasso.started("run", "counts.csv", "--out", "out", *site, cwd=tmp_path) as failing,
            snakemake.started(*site, cwd=tmp_path) as finishing,
        ):
            wait_until(lambda: len(output("squeue", "--noheader").splitlines()) == 2, failing)
            for process in (failing, finishing):
                process.send_signal(signal.SIGSTOP)
            ((cancelled, _, _),) = queue(tmp_path / "out")
            output("scancel", cancelled)
            output("scontrol", "update", "partition=test", "state=up")
            cluster.wait_for(lambda: not output("squeue", "--noheader", "--states=all"))
            for process in (failing, finishing):
                process.send_signal(signal.SIGCONT)
            assert f"Error: Slurm has forgotten job {cancelled}" in failing.communicate(timeout=60)[1]
            assert "forgotten" not in finishing.communicate(timeout=60)[1]
    assert (failing.returncode, finishing.returncode) == (1, 0)
