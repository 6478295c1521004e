import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from filelock import FileLock

from assets.chain import run_in_memory
from checks import suites
from tccsettle.cli import main
from tccsettle.cli.settling import unpack_sample
from tccsettle.core.cache import digest_of
from tccsettle.core.collector import spare_the_collector
from tccsettle.core.months import Month
from tccsettle.feeds.month import FolderSource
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


@pytest.fixture(autouse=True, scope="session")
def _each_suite_once():
    """Most tests share most feeds, and each has a store of its own. Equal rows get one verdict."""
    judge, verdicts = suites.judged_by_great_expectations, {}

    def remembered(feed, rows):
        key = (feed.table, digest_of(rows))
        if key not in verdicts:
            verdicts[key] = judge(feed, rows)
        return verdicts[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(suites, "judged_by_great_expectations", remembered)
        yield


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path / "inputs")


@pytest.fixture
def sample(tmp_path):
    """A copy of the bundled market, to edit."""
    unpack_sample(tmp_path / "sample")
    return tmp_path / "sample"


@pytest.fixture(scope="session")
def sample_store(tmp_path_factory):
    """November and December 2024 of the bundled market, settled once. Tests only read it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base) / "settled"
    with FileLock(folder.with_suffix(".lock")):
        if not folder.exists():
            unpack_sample(folder / "inputs")
            for month in ("2024-11", "2024-12"):
                cli("run", "--inputs", folder / "inputs", "--store", folder / "store", "--month", month)
    return folder / "store"


def pytest_collection_modifyitems(items):
    """The tests that wait on servers start first, so that the quick ones fill their idle time."""
    waiting = ("test_a_backfill_is_spread", "test_the_daemon", "test_the_readme")
    slow = [item for item in items if item.name.startswith(waiting)]
    for at, item in enumerate(slow):
        items.remove(item)
        items.insert(2 * at, item)  # each worker is first dealt two tests
