"""Every command in the README, docs/auditing.md and docs/billing.md, run as a reader would, in order."""

import io
import os
import re
import shlex
import subprocess
import threading
import urllib.request
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from tccsettle.core.months import Month
from tccsettle.feeds import fetch
from tests.conftest import ROOT, cli, command
from tests.production.conftest import Processes, free_port, listening
from tests.savings import settle_without_dagster


def commands(page):
    """Each line of the page's shell blocks, with the output that the page shows right after it."""
    text = (ROOT / page).read_text(encoding="utf-8")
    for block, shown in re.findall(r"```sh\n(.*?)```\n(?:\n```\n(.*?)```)?", text, re.DOTALL):
        lines = block.splitlines()
        yield from ((line, shown if line == lines[-1] else "") for line in lines)


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """Stands in for NYISO's server, with November's zonal prices: congestion is $2 in the city."""
    month, packed = Month(2024, 11), io.BytesIO()
    header = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)"
    with zipfile.ZipFile(packed, "w") as archive:
        for (day,), hours in month.hours().group_by("day"):
            stamps = hours["hour"].dt.to_string("%m/%d/%Y %H:%M")
            rows = (f"{at},{zone}" for at in stamps for zone in ("N.Y.C.,61761,32,0,-2", "WEST,61752,30,0,0"))
            archive.writestr(f"{day:%Y%m%d}damlbmp_zone.csv", "\n".join([header, *rows]))
    path = Path(fetch.url_of(str(tmp_path / "mirror"), "damlbmp_zone", month))
    path.parent.mkdir(parents=True)
    path.write_bytes(packed.getvalue())
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=path.parents[1])) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setattr(fetch, "PUBLIC", f"http://127.0.0.1:{server.server_port}")
        yield
        server.shutdown()


def serve(arguments, folder):
    servers, port = Processes(folder), free_port()
    process = servers.start(command(*arguments, "--port", port))
    try:
        servers.until(lambda: listening(port))
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/server_info", timeout=60) as answer:
            return answer.read().decode()
    finally:
        servers.kill(process)


def make(target, folder):
    """Installing is what CI did to get here, and `make test` is what is running, so those are only planned."""
    planned = ["--dry-run"] if target == "test" else []
    variables = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    arguments = ["make", "--old-file=install", *planned, target, f"BIN={Path(command()[0]).parent}"]
    arguments += ["--no-print-directory", f"DEMO_STORE={folder / 'demo-store'}"]
    return subprocess.check_output(arguments, cwd=ROOT, env=variables, stderr=subprocess.STDOUT, text=True)


def run(line, folder):
    words = shlex.split(line, comments=True)
    if words[0] == "make":
        return make(words[1], folder)
    if words[:2] == ["tccsettle", "ui"]:
        return serve(words[1:], folder)
    if words[0] == "tccsettle" and ">" not in words:
        return cli(*words[1:], status=int(words[1] == "reconcile")).stdout  # that example has gaps
    return subprocess.run(line, shell=True, check=True, capture_output=True, text=True).stdout


def squeezed(line):
    return " ".join(line.split())


def follow(page, folder):
    printed = {}
    for line, shown in commands(page):
        printed[line.split()[1]] = output = run(line, folder)
        assert [row.strip() for row in shown.splitlines() if row.strip() not in output] == [], line
    return printed


@pytest.mark.servers
def test_the_readme(tmp_path, monkeypatch, mirror):
    monkeypatch.chdir(tmp_path)
    printed = follow("README.md", tmp_path)
    assert "Net Congestion Rents $75,654.20" in printed["demo"]
    screen = printed["demo"].splitlines()
    assert len(screen) <= 24 and "warning" not in printed["demo"] and "Metro 20,182,527.73" in map(squeezed, screen)
    assert Path(screen[-6].strip()).is_file() and "verifies" in [run(line, tmp_path) for line in screen[-3:-1]][1]
    assert "pytest" in printed["test"] and "dagster" in printed["ui"]
    assert printed["payments"].endswith(f"WEST,N.Y.C.,{25 * 2 * 721:.2f},{25 * 2 * 721 * 0.025:.2f}\n")


def test_the_auditors_walk_through(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = follow("docs/auditing.md", tmp_path)
    assert "Voltage support 6.2.2.1 -561,258.85" in map(squeezed, printed["run"].splitlines())
    assert "shadow_price -85.12 -> -95.12" in printed["diff"] and "version 1 verifies" in printed["verify"]
    # Another thread count sums in another order.
    elsewhere = os.environ | {"POLARS_MAX_THREADS": "7"}
    subprocess.run(command("verify", "--store", "store", "--month", "2024-11"), env=elsewhere, check=True)


def test_the_billing_cycles_walk_through(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tccsettle.cli.settling._run_assets", settle_without_dagster)
    printed = follow("docs/billing.md", tmp_path)
    assert (
        "J4-J2_1 from 2024-11-01 (then Metro 100%, now Hudson 100%)" in printed["run"]
        and "2 verified" in printed["verify"]
    )
