"""Real processes and servers, all on loopback, and all stopped by the test that starts them."""

import itertools
import json
import logging
import os
import signal
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from shutil import chown
from types import SimpleNamespace
from unittest import mock

import pytest

from tccsettle import read_table
from tests.conftest import lines, program, settled
from tests.toy import Toy

PASSWORD = "s3cret-word"
ODD_NAME = """a?b=c #1 %41%s [x]* 'é" {y} $z"""


@pytest.fixture(autouse=True)
def _state_home(tmp_path):
    with mock.patch.dict(os.environ, XDG_STATE_HOME=str(tmp_path / "state")):
        yield


def market(folder, *months):
    """The toy market over some months of one Capability Period. Each has an outage with a cost of its own."""
    for month in months:
        toy = Toy(folder, month)
        toy.out("L2,owner,,")
        toy.binding(f"C,-{toy.month.number},30")
    return toy


def matches_a_clean_run(inputs, store, month):
    return lines(read_table("statement", store, month)) == lines(settled(inputs, month)["statement"])


@contextmanager
def at_step(number, act):
    """Act when a run in this process reports its nth step."""
    steps = itertools.count(1)

    def watch(record):
        if next(steps) == number:
            act()
        return True

    logging.getLogger("tccsettle").addFilter(watch)
    try:
        yield
    finally:
        logging.getLogger("tccsettle").removeFilter(watch)


def with_namesakes(home):
    """A DAGSTER_HOME that holds someone else's packages, under the names of ours."""
    for name in ("assets", "checks", "pipelines", "resources"):
        (home / name).mkdir(parents=True)
        (home / name / "__init__.py").touch()
    return home


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Processes:
    def __init__(self, folder):
        self.logs, self.started = folder / "logs", []
        self.logs.mkdir()

    def start(self, arguments, **options):
        with (self.logs / f"{len(self.started)}.log").open("wb") as log:
            self.started.append(subprocess.Popen(arguments, stdout=log, stderr=log, start_new_session=True, **options))
        return self.started[-1]

    def kill(self, process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def until(self, found, seconds=300):
        """The deadline only ends a hang."""
        deadline = time.monotonic() + seconds
        while not (result := found()):
            if time.monotonic() > deadline:
                pytest.fail("\n".join(path.read_text()[-3000:] for path in sorted(self.logs.iterdir())))
            time.sleep(0.5)
        return result


@pytest.fixture
def processes(tmp_path):
    running = Processes(tmp_path)
    yield running
    for process in running.started:
        running.kill(process)


@pytest.fixture
def postgres_url(processes):
    initdb, port = program("initdb"), free_port()
    user = "nobody" if os.geteuid() == 0 else None  # Postgres will not run as root
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD)
        if user:
            chown(folder, user)
        setup = [
            initdb,
            "data",
            "--username=settle",
            "--pwfile=password",
            "--auth=md5",
            "--no-sync",
            "-E",
            "UTF8",
        ]
        subprocess.run(setup, user=user, cwd=folder, check=True, capture_output=True)
        arguments = [program("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", str(port), "-k", folder, "-F"]
        server = processes.start(arguments, user=user, cwd=folder)
        ready = [program("pg_isready"), "--quiet", "-h", "127.0.0.1", "-p", str(port)]
        processes.until(lambda: subprocess.run(ready).returncode == 0)
        yield f"postgresql://settle:{PASSWORD}@127.0.0.1:{port}/postgres"
        server.send_signal(signal.SIGQUIT)
        server.wait()


@pytest.fixture
def redis_url(processes, tmp_path):
    port = free_port()
    settings = ["--bind", "127.0.0.1", "--port", str(port), "--save", "", "--requirepass", PASSWORD]
    processes.start([program("redis-server"), *settings], cwd=tmp_path)
    processes.until(lambda: listening(port))
    return f"redis://:{PASSWORD}@127.0.0.1:{port}/0"


@pytest.fixture
def webhook():
    """A local server: its URL, the status that it answers with, and the posts that it has accepted."""
    hook = SimpleNamespace(status=200, posts=[])

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body, status = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), hook.status
            hook.posts += [body] * (status == 200)
            self.send_response(status)
            self.send_header("Location", "/sign-in")
            self.end_headers()

        def do_GET(self):
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        hook.url = f"http://127.0.0.1:{server.server_port}/{PASSWORD}"
        yield hook
        server.shutdown()
