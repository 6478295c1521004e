import shutil
import signal
from pathlib import Path

import dagster as dg
import pytest

from assets.current_rules import GROUPS
from tccsettle import read_table
from tccsettle.core.months import Month
from tccsettle.ledger.verify import damage
from tccsettle.store.store import Store
from tests.conftest import bare_cli, cli, lines
from tests.production import faults
from tests.production.conftest import market, matches_a_clean_run

JUNE = "2024-06"


class Correction:
    """June has one version, and a corrected feed waits to be settled."""

    def __init__(self, folder, settled_store):
        self.toy, self.store = market(folder / "inputs", JUNE), shutil.copytree(settled_store, folder / "store")
        self.before = lines(read_table("statement", self.store, JUNE))
        self.toy.binding("C,-9,30")

    def start(self, fault=None, cue=None):
        return faults.start(self.toy.folder, self.store, JUNE, fault, cue)

    def run(self, fault=None, cue=None):
        return faults.finished(self.start(fault, cue))

    def still_has_the_old_version(self):
        version = Store(self.store).version(Month.parse(JUNE))
        return version.number == 1 and not list(damage(version)) and lines(version["statement"]) == self.before

    def recovers(self, run=bare_cli):
        run("run", "--inputs", self.toy.folder, "--store", self.store, "--month", JUNE)
        assert not [path for folder in ("months", "work") for path in (self.store / folder).rglob(".partial-*")]
        return matches_a_clean_run(self.toy.folder, self.store, JUNE)


def settled_june(folder):
    bare_cli("run", "--inputs", market(folder / "inputs", JUNE).folder, "--store", folder / "store", "--month", JUNE)


@pytest.fixture
def correction(tmp_path, made_once):
    return Correction(tmp_path, made_once(settled_june) / "store")


def test_sigkill_at_each_groups_boundary(correction):
    # Each run starts among the leftovers of all those killed before it.
    for stage in [*GROUPS, "seal"]:
        assert correction.run(faults.kill_at_stage, stage) == -signal.SIGKILL, stage
        assert correction.still_has_the_old_version()
    assert correction.recovers(cli)
    with dg.DagsterInstance.from_config(str(correction.store / "dagster")) as instance:
        assert all(run.is_finished for run in instance.get_runs())


def test_sigkill_during_a_write(correction):
    for file in ("work/*/dam_prices.parquet", "inputs/*", "months/*/*/statement.parquet", "manifest.json"):
        assert correction.run(faults.kill_in_write, file) == -signal.SIGKILL, file
        assert correction.still_has_the_old_version()
    assert correction.run(faults.kill_at_stage, "report") == -signal.SIGKILL
    assert matches_a_clean_run(correction.toy.folder, correction.store, JUNE) and correction.recovers()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
def test_a_full_disk(correction):
    for file in ("work/*/dam_flows.parquet", "months/*/*/statement.parquet"):
        assert correction.run(faults.fill_disk_at, file) == 1
        assert correction.still_has_the_old_version()
    assert correction.recovers()


def test_a_feed_that_changes_during_the_run(correction):
    path = correction.toy.path(f"dam/{JUNE}/binding")
    read = path.read_text()
    assert correction.run(faults.edit_while_reading, (path, read.replace("-9", "-11"))) == 1
    assert correction.still_has_the_old_version()

    # Once it is read, the run keeps to what it read, and the next run picks up the change.
    path.write_text(read)
    assert correction.run(faults.edit_at_stage, ("market", path, read.replace("-9", "-12"))) == 0
    assert read_table("dam_allocations", correction.store, JUNE)["settled"].item() == pytest.approx(-9 * 15)
    assert correction.recovers()


def test_two_runs_of_one_month_take_turns(correction, tmp_path):
    both = [correction.start(faults.meet_another_run, tmp_path) for _ in range(2)]
    assert [faults.finished(run) for run in both] == [0, 0]
    assert Store(correction.store).numbers(Month.parse(JUNE)) == [1, 2]
    assert matches_a_clean_run(correction.toy.folder, correction.store, JUNE)
