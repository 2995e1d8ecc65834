"""The server of `forking`. It forks a job for each request, and loads libraries while it has none."""

import gc
import json
import os
import pkgutil
import resource
import runpy
import select
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from .._jobs.running import limit_threads

_FOR_EVERY_JOB = ("snakemake.iocontainers", "snakemake.logging", "snakemake.resources", "anndata")
# In the order in which the jobs come to need them.
_FOR_LATER_JOBS = (
    "scipy.linalg",
    "scipy.special",
    "scipy.fft",
    "scipy.spatial",
    "scipy.sparse.csgraph",
    "igraph",
    "networkx",
    "matplotlib.figure",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
    "jinja2",
)
_OUR_STEPS = (
    "_covariances",
    "_solvers",
    "_alignment",
    "_fit",
    "_clusters",
    "_layout",
    "_modules",
    "_comparison",
    "_analysis",
    "_result",
    "_jobs",
    "_figures",
)


def _load(module: str) -> None:
    with suppress(ImportError):  # The job that needs it will say so, in its log.
        import_module(module)


def _loading() -> Iterator[bool]:
    """Yields between libraries, where a job can be forked."""
    for module in _FOR_EVERY_JOB:
        _load(module)
    yield True
    # numba loads its implementations on a process's first call to a kernel.
    with suppress(ImportError, AttributeError):
        import_module("numba.core.registry").cpu_target.target_context.refresh()
    for module in _FOR_LATER_JOBS:
        yield True
        _load(module)
    for step in _OUR_STEPS:
        package = import_module(f"..{step}", __package__)
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            yield True
            _load(found.name)


def _stop_with_run(line: socket.socket) -> None:
    """A job that outlived a killed run could overwrite the next run's files."""
    with suppress(OSError):
        line.recv(1)
    os._exit(1)


def _run(script: str) -> int:
    try:
        runpy.run_path(script, run_name="__main__")
    except SystemExit as stop:
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr)
        return int(bool(stop.code))
    except KeyboardInterrupt:
        return 1
    except Exception:
        traceback.print_exc()
        return 1
    return 0


def _used(seconds: float) -> dict[str, float]:
    """For `benchmark:`. The kernel's counts start at the fork, and miss no peak, as sampling would."""
    usage = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    cpu_seconds = sum(part.ru_utime + part.ru_stime for part in usage)
    return {
        "running_time": seconds,
        "max_rss": max(part.ru_maxrss for part in usage) / 2**10,
        "io_in": sum(part.ru_inblock for part in usage) / 2**11,
        "io_out": sum(part.ru_oublock for part in usage) / 2**11,
        "cpu_time": cpu_seconds,
        "cpu_usage": 100 * cpu_seconds,
    }


def _job(line: socket.socket, folder: str, script: str) -> NoReturn:
    try:
        started = time.monotonic()
        line.sendall(b"started\n")
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=_stop_with_run, args=(line,), daemon=True).start()
        gc.enable()
        os.chdir(folder)
        status = _run(script)
        sys.stdout.flush()
        sys.stderr.flush()
        line.sendall(json.dumps([status, _used(time.monotonic() - started)]).encode() + b"\n")
    finally:
        os._exit(0)


def serve(requests: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The run ends this process.
    gc.disable()
    limit_threads(1)  # Each job raises this to its own share.
    loading = _loading()
    while True:
        while next(loading, False) and not select.select([requests], [], [], 0)[0]:
            pass
        message, descriptors, _, _ = socket.recv_fds(requests, 2**16, 1)
        if not message:
            return
        with suppress(ChildProcessError):  # Jobs that have ended.
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
        gc.freeze()  # A collection in a job would copy every page of the libraries.
        with socket.socket(fileno=descriptors[0]) as line:
            line.set_inheritable(False)
            if os.fork() == 0:
                requests.close()
                _job(line, *json.loads(message))


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
