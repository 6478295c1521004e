"""What an earlier run or month has read, judged or worked out is used again, but only under its hash."""

import shutil

import pytest

from assets.chain import stages_for
from assets.current_rules import GROUPS
from assets.stage import Stage
from checks import suites
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month
from tccsettle.core.settings import CURRENT
from tccsettle.core.terms import Cut
from tccsettle.feeds.parser import Parser
from tccsettle.store.store import Store
from tccsettle.tariff.shares import facility_value
from tests.conftest import bare_cli, cli
from tests.production.conftest import market, matches_a_clean_run
from tests.toy import RIGHTS, Toy


class Runs:
    """Runs the toy market, and notes what was parsed, judged by Great Expectations and worked out."""

    def __init__(self, folder, patch):
        self.toy, self.store = market(folder / "inputs", "2024-07", "2024-06"), folder / "store"
        for owner, name, kind, what in (
            (Parser, "rows", "parsed", lambda parser, *_: parser._feed.table),
            (suites, "judged_by_great_expectations", "judged", lambda feed, *_: feed.table),
            (MonthTables, "call", "steps", lambda _, function, **__: function.__name__),
        ):
            patch.setattr(owner, name, self._noting(getattr(owner, name), kind, what))
        self.run()

    def _noting(self, function, kind, what):
        def noted(*arguments, **named):
            self.seen[kind].add(what(*arguments, **named))
            return function(*arguments, **named)

        return noted

    def run(self, month="2024-06"):
        self.seen = {"parsed": set(), "judged": set(), "steps": set()}
        self.said = bare_cli("run", "--inputs", self.toy.folder, "--store", self.store, "--month", month).stderr
        seen, self.seen = self.seen, {kind: set() for kind in self.seen}
        assert matches_a_clean_run(self.toy.folder, self.store, month)
        return seen


@pytest.fixture
def runs(tmp_path, monkeypatch):
    return Runs(tmp_path, monkeypatch)


def test_a_corrected_day_ahead_file_repeats_no_auction_work_and_another_month_no_reference_work(runs):
    runs.toy.binding("C,-9,30")
    seen = runs.run()
    assert seen["parsed"] == seen["judged"] == {"dam_binding"}
    auctions = {stage.step.name for group in ("auctions", "NAR") for stage in GROUPS[group] if isinstance(stage, Stage)}
    assert "dam_flows" in seen["steps"] and seen["steps"].isdisjoint({*auctions, "congestion_rents"})
    first, second = (Store(runs.store).version(Month(2024, 6), number) for number in (1, 2))
    assert first["gate_results"]["step", "check"].equals(second["gate_results"]["step", "check"])
    assert "Zone J" in runs.said and first["input_account"].equals(second["input_account"])

    seen = runs.run("2024-07")
    assert seen["parsed"] == seen["judged"] == {"dam_prices", "dam_schedules", "dam_binding", "dam_outages"}
    by_term = {stage.step.name for stage in stages_for(CURRENT, False) if stage.step.by_term}
    assert "facility_values" in by_term and seen["steps"].isdisjoint(by_term)  # June has settled the round


def test_a_new_round_settles_no_earlier_one_again(runs, monkeypatch):
    settled, usual, value = [], Cut.__call__, facility_value()
    monkeypatch.setattr(Cut, "__call__", lambda cut, frames: settled.append(cut.term) or usual(cut, frames))
    monkeypatch.setattr("tccsettle.tariff.shares.facility_value", lambda: worked.append(settled[-1]) or value)
    july = Toy(runs.store.parent / "scratch", "2024-07")
    july.folder = runs.toy.folder
    july.monthly(10, "Trader,sell,A,B,5")
    runs.toy.write("reference/rights", RIGHTS, "R,fixed_price,Muni,A,B,5,2025-01-01,2031-12-31,,")
    worked = []
    bare_cli("run", "--inputs", runs.toy.folder, "--store", runs.store, "--month", "2024-07")
    assert [[round_.round_id for round_ in term.rounds] for term in worked] == [["monthly"]]


def test_nothing_is_reused_without_its_hash(runs):
    entries = sorted(path for path in (runs.store / "cache").iterdir() if not path.suffix)
    contents = [path.read_bytes() for path in entries]
    for path, content in zip(entries, contents[1:] + contents[:1], strict=True):  # each is whole, but another's
        path.write_bytes(content)
    work = runs.store / "work/2024-06"
    shutil.copy(work / "path_payments.parquet", work / "award_amounts.parquet")
    (work / "path_payments.json").write_text((work / "path_payments.json").read_text().replace("Zone J", "Zone X"))
    runs.toy.binding("C,-9,30")
    seen = runs.run()
    assert {"rounds", "dam_prices"} <= seen["parsed"] & seen["judged"] and "Zone X" not in runs.said
    assert {"award_amounts", "path_payments"} <= seen["steps"]


def test_a_feed_whose_reading_depends_on_another_is_parsed_again(runs):
    # Once a column that is not read holds owners' names, it may be `responsible`.
    runs.toy.write(
        f"{runs.toy.dam}/outages",
        "start_time,end_time,facility,cause,crew",
        f"{runs.toy.hours[0]},{runs.toy.hours[1]},L2,owner,East",
    )
    runs.run()
    runs.toy.add("reference/ownership", "L1,East,0,,")
    refused = bare_cli("run", "--inputs", runs.toy.folder, "--store", runs.store, "--month", "2024-06", status=1)
    assert "'crew' is not read" in refused.stderr


def test_verify_reuses_nothing(runs):
    runs.seen["steps"].clear()
    cli("verify", "--store", runs.store, "--month", "2024-06")
    assert runs.seen["steps"] >= {stage.step.name for stage in stages_for(CURRENT, False)}
