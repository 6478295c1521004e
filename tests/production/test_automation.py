import os
import shutil
from datetime import datetime
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from pipelines import arrivals, automation
from pipelines.alerts import ALERT_URL
from pipelines.arrivals import settled_down
from pipelines.definitions import ANY_RULES_JOB
from pipelines.location import defs
from resources import Inputs, ParquetStore
from resources.work import WorkFolder
from tccsettle import read_table
from tccsettle.core.months import NEW_YORK, Month
from tccsettle.feeds.month import FolderSource, Listings
from tccsettle.store.provenance import hashed
from tccsettle.store.store import Store
from tests.conftest import bare_cli, cli, command
from tests.production.conftest import ODD_NAME, market, matches_a_clean_run, with_namesakes
from tests.savings import judge_beforehand

JUNE = Month(2024, 6)


@pytest.mark.servers
def test_the_daemon_settles_a_dropped_month_then_a_correction_and_alerts_on_a_bad_one(tmp_path, processes, webhook):
    toy, store = market(tmp_path / "inputs", str(JUNE)), Store(tmp_path / ODD_NAME, create=True)
    with_namesakes(store.root / "dagster")
    for price in (-9, -6):  # the last run's feeds are not judged beforehand
        toy.binding(f"C,{price},30")
        judge_beforehand(toy.folder, store, JUNE)
    waiting = shutil.move(toy.folder / toy.dam, tmp_path / "waiting")
    settings = {"TCCSETTLE_POLL_SECONDS": "3", "TCCSETTLE_QUIET_SECONDS": "1", ALERT_URL: webhook.url}
    processes.start(command("daemon", "--inputs", toy.folder, "--store", store.root), env=os.environ | settings)
    shutil.move(waiting, toy.folder / toy.dam)
    processes.until(lambda: store.numbers(JUNE) == [1])
    assert matches_a_clean_run(toy.folder, store.root, str(JUNE))

    toy.binding("C,-9,30")
    processes.until(lambda: store.numbers(JUNE) == [1, 2])
    assert matches_a_clean_run(toy.folder, store.root, str(JUNE))

    toy.binding("C,oops,30")
    (alert,) = processes.until(lambda: webhook.posts)
    assert (alert["month"], alert["stages"]) == (str(JUNE), "feeds") and store.numbers(JUNE) == [1, 2]

    toy.folder.rename(tmp_path / "unmounted")
    processes.until(lambda: webhook.posts[1:])
    assert "the sensor new_or_corrected_files failed" in webhook.posts[1]["text"]


def due(inputs, store, seen, quiet=0):
    """Two looks, since a month must be seen not to change."""
    months = {str(month) for month in Month(2024, 5).through(Month(2025, 4))}
    looks = (settled_down(FolderSource(inputs), Store(store, create=True), seen, quiet, months) for _ in range(2))
    return [str(month) for look in looks for month, _ in look]


def test_a_correction_resettles_exactly_the_months_that_it_touches(sample, sample_store):
    def after(file):
        original = (sample / file).read_bytes()
        (sample / file).write_bytes(original + b"\n")
        months = due(sample, sample_store, {})
        (sample / file).write_bytes(original)
        return [month for month in months if month <= "2024-12"]

    def only_in(month, other):
        files = (set(Store(sample_store).version(Month.parse(each)).manifest["sources"]) for each in (month, other))
        return min(name for name in next(files) - next(files) if name.startswith("auctions/"))

    assert after("dam/2025-03/binding.csv") == []
    assert after("dam/2024-11/binding.csv") == ["2024-11"]
    assert after(only_in("2024-11", "2024-12")) == ["2024-11"]
    assert after("reference/ownership.csv") == ["2024-11", "2024-12"]


def test_a_month_waits_until_its_files_are_complete_and_still(toy, tmp_path):
    store, seen, prices = tmp_path / "store", {}, toy.path(f"{toy.dam}/prices")
    whole = prices.read_text()
    prices.unlink()
    assert due(toy.folder, store, seen) == []
    prices.write_text("".join(whole.splitlines(keepends=True)[:97]))  # two days so far
    assert due(toy.folder, store, seen) == []
    prices.write_text(whole)
    assert due(toy.folder, store, seen, quiet=3600) == []
    assert due(toy.folder, store, seen) == ["2024-06"]
    assert due(toy.folder, store, seen) == []  # it is asked for once


def test_the_schedule_settles_last_month_in_new_york_time(toy):
    when = datetime(2024, 7, 5, 6, tzinfo=ZoneInfo(NEW_YORK))
    context = dg.build_schedule_context(
        scheduled_execution_time=when, resources={"inputs": Inputs(folder=str(toy.folder))}
    )
    assert automation.monthly(context).partition_key == "2024-06" and automation.monthly.execution_timezone == NEW_YORK


def test_an_overdue_month_fails_the_freshness_check_and_alerts(tmp_path, webhook, monkeypatch):
    assert automation.overdue([JUNE], datetime(2024, 8, 10), 10) is None
    assert automation.overdue([JUNE], datetime(2024, 8, 11), 10) == JUNE + 1
    monkeypatch.setenv(ALERT_URL, webhook.url)
    job = defs.resolve_job_def(automation.FRESHNESS_JOB)
    (check,) = job.execute_in_process(
        resources={"store": ParquetStore(folder=str(tmp_path))}
    ).get_asset_check_evaluations()
    assert not check.passed
    assert "is overdue" in webhook.posts[0]["text"]


def test_one_job_settles_a_month_under_whichever_rules_it_has(tmp_path):
    toy = market(tmp_path / "inputs", str(JUNE))
    toy.write("settings.toml", 'rules = "2003-draft"')
    resources = {"inputs": Inputs(folder=str(toy.folder)), "store": ParquetStore(folder=str(tmp_path / "store"))}
    assert defs.resolve_job_def(ANY_RULES_JOB).execute_in_process(partition_key=str(JUNE), resources=resources).success
    assert read_table("dam_allocations", tmp_path / "store", str(JUNE))["formula"].item() == "N-5"


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "store", create=True)


def seal(inputs, store, rules="current"):
    """A version that records the files as they are now, as a run's would."""
    sources = hashed(Listings(FolderSource(inputs))[JUNE].files)
    (store.root / "inputs").mkdir(exist_ok=True)
    store.publish(JUNE, {}, {}, {"sources": sources, "rules": rules})


def test_a_correction_that_is_reverted_during_its_run_does_not_stay_current(toy, store, tmp_path):
    seal(toy.folder, store)
    toy.binding("C,-9,30")
    assert due(toy.folder, store.root, seen := {}) == ["2024-06"]
    as_read = shutil.copytree(toy.folder, tmp_path / "as read")
    toy.binding("C,-6,30")
    assert due(toy.folder, store.root, seen) == []
    seal(as_read, store)
    assert due(toy.folder, store.root, seen) == ["2024-06"]
    seal(toy.folder, store)
    assert due(toy.folder, store.root, seen) == []


def test_a_month_whose_run_leaves_the_old_version_is_not_asked_for_again(toy, store, monkeypatch):
    seal(toy.folder, store)
    toy.binding("C,-9,30")
    monkeypatch.setattr(arrivals, "REHASH_SECONDS", 0)
    seen = {}
    assert [due(toy.folder, store.root, seen) for _ in range(3)] == [["2024-06"], [], []]


def test_a_version_under_rules_chosen_by_hand_stands_until_a_file_changes(toy, store):
    seal(toy.folder, store)
    assert due(toy.folder, store.root, seen := {}) == []
    sources = store.version(JUNE).manifest["sources"] | {"mw_mile/circuits.csv": "read only under these rules"}
    store.publish(JUNE, {}, {}, {"sources": sources, "rules": "2000"})
    assert due(toy.folder, store.root, seen) == []
    toy.binding("C,-9,30")
    assert due(toy.folder, store.root, seen) == ["2024-06"]


@pytest.mark.parametrize("has_ctime", [True, False])
def test_a_file_replaced_with_the_same_size_and_time_is_noticed(toy, store, monkeypatch, has_ctime):
    if not has_ctime:
        monkeypatch.setattr(arrivals, "signature", lambda path: (path.stat().st_size, path.stat().st_mtime_ns))
    seal(toy.folder, store)
    assert due(toy.folder, store.root, seen := {}) == []
    before = (path := toy.path(f"{toy.dam}/binding")).stat()
    toy.binding("C,-9,30")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    if not has_ctime:
        assert due(toy.folder, store.root, seen) == []
        monkeypatch.setattr(arrivals, "REHASH_SECONDS", 0)
    assert due(toy.folder, store.root, seen) == ["2024-06"]


@pytest.mark.parametrize("waiting", [{}, {"since": 1.7e9}])
def test_a_cursor_of_the_first_release_loads(toy, store, waiting):
    seal(toy.folder, store)
    assert due(toy.folder, store.root, {"2024-06": {"state": "0123456789abcdef", **waiting}}) == []
    toy.binding("C,-9,30")
    assert due(toy.folder, store.root, {"2024-06": {"state": "0123456789abcdef", **waiting}}) == ["2024-06"]


def test_a_removed_file_ends_a_version_under_rules_chosen_by_hand(toy, store):
    toy.out("L2,owner,,")
    seal(toy.folder, store, rules="2003-draft")
    assert due(toy.folder, store.root, {}) == []
    toy.path(f"{toy.dam}/outages").unlink()
    assert due(toy.folder, store.root, {}) == ["2024-06"]


def test_a_month_is_asked_for_when_an_abandoned_correction_is_put_back(toy, store):
    seal(toy.folder, store)
    toy.binding("C,-9,30")
    assert due(toy.folder, store.root, seen := {}) == ["2024-06"]
    WorkFolder(store, JUNE).withdraw("feeds")
    toy.binding("C,-6,30")
    assert due(toy.folder, store.root, seen) == ["2024-06"]


def test_a_closed_out_month_alerts_once_and_is_settled_again_only_by_hand(toy, tmp_path, webhook, monkeypatch):
    monkeypatch.setenv(ALERT_URL, webhook.url)
    monkeypatch.setattr(automation, "QUIET_SECONDS", 0)
    store, where = tmp_path / "store", ("--store", tmp_path / "store", "--month", JUNE)
    resources = {"inputs": Inputs(folder=str(toy.folder)), "store": ParquetStore(folder=str(store))}

    def requests():
        with dg.build_sensor_context(resources=resources) as context:
            return [request for _ in range(4) for request in automation.new_or_corrected_files(context)]

    bare_cli("run", "--inputs", toy.folder, *where)
    cli("mark", "close-out", *where)
    assert requests() == webhook.posts == []
    toy.binding("C,-9,30")
    assert requests() == []
    (alert,) = webhook.posts
    assert alert["month"] == "2024-06" and "changed after close-out" in alert["text"]

    launched = defs.resolve_job_def(ANY_RULES_JOB).execute_in_process(
        partition_key=str(JUNE), resources=resources, raise_on_error=False
    )
    assert not launched.success and not Store(store).unsealed_mark(JUNE).exists()
    backfilled = cli("run", "--inputs", toy.folder, *where, "--to", JUNE)
    assert "closed out" in backfilled.stdout and "have changed since" in backfilled.stderr
    assert Store(store).numbers(JUNE) == [1]
    assert "Version 2 comes after that" in cli("run", "--inputs", toy.folder, *where, "--quiet").stderr


def test_a_month_is_due_when_an_earlier_version_is_marked_initial(toy, tmp_path):
    store, where = tmp_path / "store", ("--store", tmp_path / "store", "--month", JUNE)
    toy.out("L2,owner,,")
    bare_cli("run", "--inputs", toy.folder, *where)
    toy.replace("reference/ownership", "L2,South", "L2,West")
    bare_cli("run", "--inputs", toy.folder, *where)
    assert due(toy.folder, store, seen := {}) == []
    cli("mark", "initial", *where, "--version", 1)
    assert due(toy.folder, store, seen) == ["2024-06"]
    bare_cli("run", "--inputs", toy.folder, *where)
    assert due(toy.folder, store, seen) == []
