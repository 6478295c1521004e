"""`fetch`, against a server that the test starts on loopback."""

import io
import threading
import time
import zipfile
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tccsettle.feeds import fetch
from tests.conftest import cli

ZONE = "/damlbmp/20240601damlbmp_zone_csv.zip"
LIST = "/generator/generator.csv"
GENERATORS = (
    b'"Generator Name","Generator PTID","Aggregation PTID","Subzone","Zone","Latitude","Longitude","Active"\r\n'
    b'"MILL 1",1,,"WEST","WEST",43,-79,"Y"\r\n'
)


def archive(days=0):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as packed:
        for name in [f"202406{day + 1:02}damlbmp_zone.csv" for day in range(days)] or ["a.csv"]:
            packed.writestr(name, "x" * 100)
    return buffer.getvalue()


@pytest.fixture
def server(monkeypatch):
    """Each request takes the next fault in `server.faults`, and then all is well."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            fault = server.faults.pop(0) if server.faults else 200
            body = GENERATORS if self.path == LIST else archive(server.days)
            self.send_response(fault if isinstance(fault, int) else 200)
            self.send_header("Content-Length", str(len(body)))
            if fault != 200 and server.retry_after:
                self.send_header("Retry-After", server.retry_after)
            self.end_headers()
            self.wfile.write({"cut": body[:-9], "page": b"<html>".ljust(len(body))}.get(fault, body))

        def log_message(self, *arguments):
            pass

    monkeypatch.setattr(fetch.time, "sleep", lambda seconds: server.waits.append(seconds))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.faults, server.days = [], [], 0
        server.waits, server.retry_after = [], None
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def run(server, folder, *options, status=0):
    address = f"http://127.0.0.1:{server.server_port}"
    return cli("fetch", "--inputs", folder, "--month", "2024-06", "--base-url", address, *options, status=status)


def files(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def test_a_range_is_fetched_once_into_the_feeds_folders(server, tmp_path):
    run(server, tmp_path, "--to", "2024-07")
    run(server, tmp_path, "--to", "2024-07")
    assert len(server.asked) == 9 and server.asked[:4] == [
        ZONE,
        "/damlbmp/20240601damlbmp_gen_csv.zip",
        "/DAMLimitingConstraints/20240601DAMLimitingConstraints_csv.zip",
        "/outSched/20240601outSched_csv.zip",
    ]
    assert files(tmp_path)[0] == "dam/2024-06/binding/20240601DAMLimitingConstraints_csv.zip"


def test_passing_faults_are_retried(server, tmp_path):
    server.faults += [503, "cut", "page"]
    run(server, tmp_path, "--report", "zone")
    assert server.asked == [ZONE] * 4 and zipfile.is_zipfile(tmp_path / files(tmp_path)[0])


def test_a_failure_leaves_no_partial_file_and_does_not_stop_the_rest(server, tmp_path):
    server.faults += ["cut", "cut", 404]
    refused = run(server, tmp_path, "--report", "zone", "--to", "2024-08", "--attempts", 2, status=1)
    assert "2024-06 damlbmp_zone" in refused.stderr and "2024-07 damlbmp_zone: HTTP 404" in refused.stderr
    assert files(tmp_path) == ["dam/2024-08/prices/20240801damlbmp_zone_csv.zip"]


def days_on_disk(folder):
    with zipfile.ZipFile(folder / files(folder)[0]) as packed:
        return len(packed.namelist())


def test_part_of_a_month_is_fetched_again_until_it_is_whole(server, tmp_path):
    for server.days in (12, 29):
        assert f"part of the month, to 2024-06-{server.days}" in run(server, tmp_path, "--report", "zone").stderr
    server.days = 30
    assert "part of the month" not in run(server, tmp_path, "--report", "zone").stderr
    assert run(server, tmp_path, "--report", "zone").stderr.startswith("kept")
    assert len(server.asked) == 3 and days_on_disk(tmp_path) == 30


@pytest.mark.parametrize(("held", "offered", "options"), [(12, 11, []), (12, 0, []), (30, 29, ["--refresh"])])
def test_an_archive_never_loses_days(server, tmp_path, held, offered, options):
    for server.days in (held, offered):
        done = run(server, tmp_path, "--report", "zone", *options)
    assert "the server's copy lacks 2024-06-" in done.stderr and days_on_disk(tmp_path) == held


def test_a_damaged_archive_is_fetched_again(server, tmp_path):
    run(server, tmp_path, "--report", "zone")
    (tmp_path / files(tmp_path)[0]).write_bytes(archive()[:50])
    run(server, tmp_path, "--report", "zone")
    assert server.asked == [ZONE] * 2 and days_on_disk(tmp_path) == 1


@pytest.mark.parametrize(
    ("code", "asked", "waits"),
    [(429, "45", [45, 45]), (503, "0", [1, 2]), (503, "soon", [1, 2]), (500, "45", [1, 2])],
)
def test_a_busy_server_is_given_the_seconds_it_asks_for(server, tmp_path, code, asked, waits):
    server.faults, server.retry_after = [code, code], asked
    run(server, tmp_path, "--report", "zone")
    assert server.waits == waits


@pytest.mark.parametrize(("ahead", "least", "most"), [(100, 80, 100), (-100, 1, 1)])
def test_the_wait_may_be_given_as_a_date(server, tmp_path, ahead, least, most):
    server.faults, server.retry_after = [503], formatdate(time.time() + ahead, usegmt=True)
    run(server, tmp_path, "--report", "zone")
    assert least <= sum(server.waits) <= most


def test_a_long_wait_ends_the_fetch_and_says_when_to_return(server, tmp_path):
    server.faults, server.retry_after = [429], "3600"
    refused = run(server, tmp_path, "--to", "2024-07", status=1)
    assert "2024-07 outSched: HTTP 429, the server is busy; try again in 60 minutes" in refused.stderr
    assert server.asked == [ZONE] and not server.waits


def test_the_generator_list_is_fetched_once_and_kept_unless_refreshed(server, tmp_path):
    for options, times in [([], 1), ([], 1), (["--refresh"], 2)]:
        run(server, tmp_path, "--to", "2024-07", *options)
        assert server.asked.count(LIST) == times
    assert (tmp_path / "reference/generator.csv").read_bytes() == GENERATORS


@pytest.mark.parametrize(("fault", "reason"), [(404, "HTTP 404"), ("page", "'<html>"), ("cut", "cut short")])
def test_a_bad_generator_list_fails_only_if_asked_for_by_name(server, tmp_path, fault, reason):
    server.faults += [200] * 4 + [fault] * 2
    warned = run(server, tmp_path, "--attempts", 1).stderr
    assert "warning: the generator list was not fetched" in warned and reason in warned
    assert reason in run(server, tmp_path, "--report", "zones", "--attempts", 1, status=1).stderr
    assert server.asked[4:] == [LIST] * 2 and not (tmp_path / "reference").exists()
