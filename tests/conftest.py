import gc
import os
import shlex
import subprocess
import sys
import tempfile
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from hypothesis import settings
from numba.core import event

os.environ["SCBIGLASSO_OFFLINE"] = "1"
if os.environ.get("SCBIGLASSO_DATA"):  # Tests change directory.
    os.environ["SCBIGLASSO_DATA"] = str(Path(os.environ["SCBIGLASSO_DATA"]).resolve())

# Snakemake's Slurm plugin calls scontrol as it loads, which searches DNS if it has no configuration.
SITE_SLURM_CONF = os.environ.get("SLURM_CONF")
os.environ["SLURM_CONF"] = os.devnull

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

_SLOW_FILES = ("test_docs", "test_install", "test_questions", "test_run", "test_snakemake", "test_target")


def pytest_collection_modifyitems(items):
    """The files that run the whole workflow go first. At the end, they would leave one worker idle."""
    items.sort(key=lambda item: item.path.stem not in _SLOW_FILES)
    gc.freeze()  # The libraries are loaded by now, and need not be searched for garbage again.


class _UntracedCompiler(event.Listener):
    """Coverage doubles the time that numba takes to compile, and none of our code runs meanwhile."""

    def __init__(self):
        self.paused = threading.local()

    def on_start(self, _):
        vars(self.paused).setdefault("tracers", []).append(sys.gettrace())
        sys.settrace(None)

    def on_end(self, _):
        sys.settrace(self.paused.tracers.pop())


event.register("numba:compile", _UntracedCompiler())


@pytest.fixture(scope="session")
def warm_programs():
    """A folder of programs, such as `scbiglasso` and `snakemake`, that start as `warm_start.py` describes."""
    installed, script = Path(sys.executable).parent, Path(__file__).with_name("warm_start.py")
    programs = {name: [installed / name] for name in ("scbiglasso", "snakemake")}
    programs |= {"make_run": ["-m", "scbiglasso._cli.make_run"], "job_python": []}
    with tempfile.TemporaryDirectory() as name:  # pytest's folders are too deep for a socket's address.
        folder, forks = Path(name), sys.platform == "linux"
        start = [sys.executable, *(["-IS", script, "call", folder / "socket"] if forks else ["-P"])]
        for program, words in programs.items():
            (folder / program).write_text(f'#!/bin/sh\nexec {shlex.join(map(str, start + words))} "$@"\n')
            (folder / program).chmod(0o755)
        if not forks:
            yield folder
            return
        command = [sys.executable, "-P", script, "serve", folder / "socket"]
        # Its forks write to pipes, so Python must not have set up its streams for a file.
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        with subprocess.Popen(command, **pipes) as server:
            while not (folder / "socket").exists():
                assert server.poll() is None, server.stderr.read()
                time.sleep(0.05)
            yield folder


@pytest.fixture(scope="session")
def site_slurm_conf():
    return SITE_SLURM_CONF


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("SCBIGLASSO_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public datasets: set SCBIGLASSO_DATA to their folder")
    return Path(folder)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.command)
        status, headers = self.server.faults.pop(0) if self.server.faults else (200, {})
        if status:
            self.send_response(status)
            for name, value in ({"Content-Length": len(self.server.content)} | headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(self.server.content)

    def do_CONNECT(self):
        self.server.requests.append(self.command)
        self.send_error(403)

    def log_message(self, *_):
        pass


class _Server(HTTPServer):
    """Answers with each of `faults`, a status (None hangs up) and headers, and then with `content`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.content, self.faults, self.requests = b"", [], []
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


@pytest.fixture
def server(monkeypatch):
    """A web server on loopback, with downloads allowed."""
    monkeypatch.setenv("SCBIGLASSO_OFFLINE", "0")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield (running := _Server())
    running.close()
