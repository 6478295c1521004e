import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest
from click.testing import CliRunner
from filelock import FileLock

from assets.in_memory import run_in_memory
from tccsettle.cli import main
from tccsettle.cli.settling import unpack_sample
from tccsettle.core.collector import spare_the_collector
from tccsettle.core.months import Month
from tccsettle.feeds.month import FolderSource
from tests import savings
from tests.toy import Toy

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"


def shared(path):
    """Material that others published is not part of this repository."""
    if not (SHARED / path).exists():
        pytest.skip(f"../shared/{path} is not beside this checkout")
    return SHARED / path


def program(name):
    """A system program that some tests need. Where TCCSETTLE_REQUIRE_PROGRAMS is set, as in CI, none may be missing."""
    found = shutil.which(name) or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None)
    if not found:
        (pytest.fail if os.environ.get("TCCSETTLE_REQUIRE_PROGRAMS") else pytest.skip)(f"{name} is not installed")
    return str(found)


def cli(*arguments, status=0):
    """Run a command in this process. An exception would be a traceback for a user, so it fails the test."""
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def bare_cli(*arguments, status=0):
    """The same, where `run` settles one month without Dagster and writes no report."""
    with mock.patch("tccsettle.cli.settling._run_assets", savings.settle_without_dagster):
        return cli(*arguments, status=status)


def check_case(case, *arguments):
    """Run the shared checker, with the commands that it gives run in this process."""

    def run(words, **_):
        result = bare_cli(*words[1:])
        return subprocess.CompletedProcess(words, 0, result.stdout, result.stderr)

    words = [str(each) for each in (shared("check_case.py"), shared(f"cases/{case}"), *arguments)]
    with mock.patch("subprocess.run", run), mock.patch("sys.argv", words), pytest.raises(SystemExit) as ended:
        runpy.run_path(words[0], run_name="__main__")
    return ended.value.code


def settled(folder, month="2024-11", rules=None):
    """A month's tables, through every stage and gate but without Dagster or a store."""
    tables, findings = run_in_memory(Month.parse(month), FolderSource(folder, rules))
    assert not findings.blocked, findings.report()
    return tables


def lines(statement):
    return statement.select("party", "line", "amount").rows()


def command(*arguments):
    return [sys.executable, "-m", "tccsettle", *map(str, arguments)]


def run_process(*arguments, **options):
    return subprocess.run(command(*arguments), capture_output=True, text=True, check=False, **options)


@pytest.fixture(autouse=True, scope="session")
def _environment():
    spare_the_collector()
    for name in ("DAGSTER_HOME", "TCCSETTLE_POSTGRES_URL", "TCCSETTLE_REDIS_URL", "TCCSETTLE_ALERT_URL"):
        os.environ.pop(name, None)
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


@pytest.fixture(autouse=True)
def _savings(request):
    """A test that patches the code works every step out for itself."""
    with pytest.MonkeyPatch.context() as patch:
        savings.judge_equal_rows_once(patch)
        if "monkeypatch" not in request.fixturenames:
            savings.work_equal_steps_out_once(patch)
        yield


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """The folder that a function fills, once for all workers. Tests only read it."""
    base = tmp_path_factory.getbasetemp()

    def folder_of(make):
        folder = (base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base) / f"made-{make.__name__}"
        with FileLock(folder.with_suffix(".lock")):
            if not folder.exists():
                make(folder)
        return folder

    return folder_of


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path / "inputs")


@pytest.fixture
def sample(tmp_path):
    """A copy of the bundled market, to edit."""
    unpack_sample(tmp_path / "sample")
    return tmp_path / "sample"


@pytest.fixture(scope="session")
def sample_store(made_once):
    """November and December 2024 of the bundled market. Only November has gone through Dagster."""

    def settled_sample(folder):
        unpack_sample(folder / "inputs")
        for run, month in ((cli, "2024-11"), (bare_cli, "2024-12")):
            run("run", "--inputs", folder / "inputs", "--store", folder / "store", "--month", month)

    return made_once(settled_sample) / "store"


def pytest_collection_modifyitems(items):
    """The slow tests start first, so that the quick ones fill the workers' idle time at the end."""
    slow = ("production", "pipeline", "invariance")
    items.sort(key=lambda item: (not item.get_closest_marker("servers"), item.path.parent.name not in slow))
