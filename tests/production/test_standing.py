"""A version depends only on the rows that its month uses."""

import shutil

import pytest

from pipelines.standing import repeated, standing_version
from tccsettle.core.months import Month
from tccsettle.feeds.month import FolderSource, Listings
from tccsettle.store.files import write_atomically
from tccsettle.store.store import Store
from tests.conftest import bare_cli, cli
from tests.production.conftest import market, matches_a_clean_run
from tests.toy import RIGHTS

JUNE = Month(2024, 6)
FUTURE = "later,autumn,centralized,2024-09-01,2024-11,6,1,100"


class Settled:
    def __init__(self, folder, store):
        self.toy, self.store = market(folder / "inputs", str(JUNE)), Store(store, create=True)

    def stands_without_a_run(self):
        return standing_version(self.store, JUNE, Listings(FolderSource(self.toy.folder))[JUNE]) is not None

    def run(self, *more, status=0):
        bare_cli("run", "--inputs", self.toy.folder, "--store", self.store.root, "--month", JUNE, *more, status=status)
        return self.store.numbers(JUNE)


def first_version(folder):
    Settled(folder, folder / "store").run()


@pytest.fixture
def june(tmp_path, made_once):
    return Settled(tmp_path, shutil.copytree(made_once(first_version) / "store", tmp_path / "store"))


def test_a_future_round_needs_no_run_and_a_run_adds_no_version(june):
    june.toy.replace("reference/rounds", "six,", f"{FUTURE}\nsix,")
    june.toy.write("auctions/later/awards", "holder,side,poi,pow,mw")
    assert june.stands_without_a_run() and june.run() == [1]


def test_other_rows_that_the_month_does_not_use_need_one_run_and_add_no_version(june):
    june.toy.write("reference/rights", RIGHTS, "R,grandfathered_tcc,North,A,B,5,2031-01-01,2031-12-31,,")
    june.toy.add("reference/facilities", "L9,a,b,1,line,,2031-01-01,")
    june.toy.replace("reference/ownership", "L1,", "L9,East,1,2031-01-01,\nL1,")
    june.toy.add("settings.toml", "[surcharge_rate]", '"2031-01" = 0.5')
    assert not june.stands_without_a_run()
    assert june.run() == [1] and june.stands_without_a_run()
    cli("verify", "--store", june.store.root, "--month", JUNE)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("reference/rounds", "2024-03-01", "2024-03-02"),  # a round that it uses, though no figure moves
        ("reference/ownership", "L2,South", "L2,North"),
        ("settings.toml", "= 0", "= 0\nfailure_notice_total = 7"),
        ("dam/2024-06/outages", "L2,owner,,", "L2,owner,South,"),  # its own feed, though no figure moves
    ],
)
def test_a_row_that_the_month_uses_makes_a_new_version(june, file, old, new):
    june.toy.replace(file, old, new)
    assert not june.stands_without_a_run() and june.run() == [1, 2]
    assert matches_a_clean_run(june.toy.folder, june.store.root, str(JUNE))


@pytest.mark.parametrize(
    "row",
    [
        "monthly,monthly,reconfiguration,2024-05-10,2024-06,1,1,100",  # valid in the month
        "later,spring,centralized,2024-09-01,2024-11,6,1,100",  # of the same auction
        "monthly,monthly,reconfiguration,2024-05-10,2024-06,1,,100",  # it cannot be placed
        "six,autumn,centralized,2024-09-01,2024-11,6,1,100",  # its name is taken
        "x,x,centralised,2029-12-01,2030-01-01,6,1,100",  # a run would refuse each of these
        "x,x,centralized,2029-12-01,2030-01-01,6,1,250",
        "x,x,reconfiguration,2029-12-01,2030-01-01,3,1,100",
    ],
)
def test_a_new_round_that_could_matter_is_never_passed_over(june, row):
    june.toy.add("reference/rounds", row)
    assert not june.stands_without_a_run()


def test_a_month_settled_under_other_rules_does_not_stand(june):
    assert june.run("--rules", "2003-draft") == [1, 2] and not june.stands_without_a_run()


def test_a_month_whose_correction_was_abandoned_is_run_again_once_its_files_are_put_back(june):
    june.toy.binding("C,oops,30")
    june.run(status=1)
    june.toy.binding("C,-6,30")
    assert not june.stands_without_a_run()
    assert june.run() == [1] and june.stands_without_a_run()


def test_a_warning_about_the_calendar_or_a_round_that_is_gone_is_never_passed_over(june):
    sealed = june.toy.path("reference/rounds").read_text()
    june.toy.write(
        "reference/rounds",
        *(f"{row},{cell}" for row, cell in zip(sealed.splitlines(), ("Status", "cancelled"), strict=True)),
    )
    assert not june.stands_without_a_run()
    june.toy.write("reference/rounds", sealed.replace("2024-03-01", "2024-03-02") + FUTURE)
    assert june.run() == [1, 2]
    june.toy.replace("reference/rounds", "later,", "renamed,")
    assert not june.stands_without_a_run()


class TestTheShortcutOfAnUnchangedRun:
    @pytest.fixture(autouse=True)
    def _after_a_run(self, june):
        self.june, self.source = june, FolderSource(june.toy.folder)

    def ran(self):
        """A run, and what Dagster's would leave beside it."""
        self.june.run()
        store, version = self.june.store, self.june.store.version(JUNE)
        write_atomically(store.report_path(JUNE), version.manifest["seal"].encode())
        return self.is_taken()

    def is_taken(self):
        return repeated(self.source, self.june.store, JUNE) is not None

    def test_it_needs_a_run_that_saw_the_same_files_and_passed_over_the_same(self, june):
        assert self.ran()
        june.toy.add("reference/ownership", "")
        assert not self.is_taken() and self.ran()
        june.toy.write("dam/2024-06/notes.txt", "call Operations")
        assert not self.is_taken() and self.ran()

    def test_it_needs_the_report(self, june):
        assert self.ran()
        june.store.report_path(JUNE).write_bytes(b"")
        assert not self.is_taken()

    def test_it_is_not_for_a_month_that_looks_at_other_months_models(self, june):
        june.toy.write("dam/2024-07/facilities", "facility,from_bus,to_bus,reactance,kind", "NEW,a,b,1,line")
        june.toy.add("reference/ownership", "NEW,West,1,,")
        assert not self.ran()


def test_a_cache_that_cannot_be_written_refuses_nothing(june):
    shutil.rmtree(june.store.root / "cache")
    (june.store.root / "cache").touch()
    june.toy.add("reference/ownership", "")
    assert june.run() == [1]
