"""Runs the commands under test in forks of one process that has already imported their libraries.

On the tests' small data, a command spends most of its time on imports. A fork gets the caller's arguments,
folder, environment and output. Tests of how processes start and stop run the real programs instead.

    python warm_start.py serve SOCKET                    until its input is closed
    python warm_start.py call SOCKET PROGRAM ARGUMENT…   where PROGRAM is a script, or -m and a module
"""

import json
import os
import select
import socket
import sys
from pathlib import Path


def call(address, *words):
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as line:
        line.connect(address)
        socket.send_fds(line, [json.dumps([words, str(Path.cwd()), dict(os.environ)]).encode()], [0, 1, 2])
        sys.exit(int(line.recv(16)))


def serve(address):
    import gc

    gc.disable()
    listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    listener.bind(address)
    listener.listen()
    load_libraries()
    gc.freeze()
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as line:
            if os.fork():
                continue
            listener.close()
            request, streams, _, _ = socket.recv_fds(line, 2**18, 3)
            if command := os.fork():
                line.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(command, 0)[1]))
                os._exit(0)
        gc.enable()
        sys.executable = str(Path(address).with_name("job_python"))  # Snakemake starts its jobs with this.
        run(*json.loads(request), streams)
        return


def load_libraries():
    from importlib import import_module
    from types import SimpleNamespace

    from scbiglasso._cli import forking, preload

    preload.limit_threads(1)
    list(preload._loading())
    for module in ("scbiglasso._cli.execution", "snakemake.persistence.file"):
        import_module(module)
    import_module("snakemake.cli").get_argument_parser()  # This imports the plugins.
    load_kernels_and_fonts()
    forking.subprocess = SimpleNamespace(**vars(forking.subprocess) | {"Popen": ForkedJobServer})


def load_kernels_and_fonts():
    """These load when they are first used."""
    from io import BytesIO

    import numpy as np
    from anndata import AnnData
    from matplotlib.figure import Figure

    import scbiglasso as sb

    rng = np.random.default_rng(0)
    adata = AnnData(rng.poisson(rng.gamma(2, 4, (2, 70))[np.arange(80) % 2]))
    sb.tl.biglasso(adata)
    figure = Figure()
    sb.pl.network(adata, ax=figure.subplots())
    for kind in ("png", "pdf"):
        figure.savefig(BytesIO(), format=kind)


def run(words, folder, environment, streams):
    import runpy

    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment, NUMBA_NUM_THREADS="1")  # Once loaded, numba refuses another value.
    if words[0] == "-m":
        sys.argv = words[1:]
        runpy.run_module(words[1], run_name="__main__", alter_sys=True)
    else:
        sys.argv = words
        runpy.run_path(words[0], run_name="__main__")


class ForkedJobServer:
    """In place of the new interpreter from which a run forks its jobs."""

    def __init__(self, command, stdin, pass_fds):
        from scbiglasso._cli import preload

        (requests,) = pass_fds
        self.pid = os.fork()
        if not self.pid:
            try:
                os.closerange(3, requests)
                os.closerange(requests + 1, 1024)
                preload.serve(socket.socket(fileno=requests))
            finally:
                os._exit(0)

    def kill(self):
        os.kill(self.pid, 9)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.waitpid(self.pid, 0)


if __name__ == "__main__":
    {"serve": serve, "call": call}[sys.argv[1]](*sys.argv[2:])
