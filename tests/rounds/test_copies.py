"""A round is billed in May, and every later month of its term must hold the same one."""

import json
import zipfile

import pytest

from tccsettle import read_table
from tccsettle.core.months import Month
from tccsettle.ledger import round_copies
from tccsettle.store.store import Store
from tests.conftest import bare_cli, cli
from tests.rounds.conftest import with_l2_out
from tests.toy import Toy, figures

MAY, JUNE, JULY = Month(2024, 5).through(Month(2024, 7))
SAID = "2024-06 version 1 holds another copy of round six"


class Term:
    def __init__(self, folder):
        self.toys = {month: Toy(folder / "inputs", str(month)) for month in (MAY, JUNE, JULY)}
        self.toy, self.root = self.toys[JUNE], folder / "store"

    def ask(self, *words, month=None, status=0):
        return bare_cli(*words, "--store", self.root, *(["--month", month] if month else []), status=status)

    def run(self, *months):
        return [self.ask("run", "--inputs", self.toy.folder, month=month).stderr for month in months][-1]

    def line(self, month, line):
        return figures(read_table("statement", self.root, str(month)).filter(line=line), "amount", "party")

    @property
    def copies(self):
        return [each.words for each in round_copies.other_copies(Store(self.root))]


@pytest.fixture
def term(tmp_path):
    return Term(tmp_path)


def test_every_command_names_a_month_that_a_correction_left_behind(term, tmp_path):
    term.run(MAY, JUNE)
    term.toy.replace("auctions/six/awards", "Trader", "Dealer")
    said = term.run(MAY)
    assert f"{SAID} (they differ in its awards) than 2024-05 version 2" in said and "run --month 2024-06`" in said
    assert SAID in term.ask("mark", "close-out", month=JUNE, status=1).stderr
    assert SAID in term.ask("mark", "initial", month=JUNE).stderr and SAID in term.ask("history").stdout
    assert SAID in term.ask("verify", "--all", status=3).stdout
    assert SAID in cli("run", "--inputs", term.toy.folder, "--store", term.root, "--month", MAY, "--to", MAY).stderr
    term.ask("report", "--to", JUNE, "--out", tmp_path / "range.html", month=MAY)
    term.ask("report", "--out", tmp_path / "june.xlsx", month=JUNE)
    with zipfile.ZipFile(tmp_path / "june.xlsx") as book:
        assert SAID in book.read("xl/sharedStrings.xml").decode() and SAID in (tmp_path / "range.html").read_text()

    assert "another copy" not in term.run(JUNE) and term.line(JUNE, "tcc_payments") == {"Dealer": 90 * 2 * 720}
    term.ask("verify", "--all")
    term.ask("report", "--out", tmp_path / "may.html", month=MAY)
    assert "another copy" not in (tmp_path / "may.html").read_text()
    assert SAID in term.ask("export", "notices", month=MAY).stdout  # the record stays


def test_a_forced_close_out_is_recorded_with_what_was_found(term):
    term.run(MAY, JUNE)
    term.toy.replace("auctions/six/prices", "b,60", "b,61")
    term.run(MAY)
    assert SAID in term.ask("mark", "close-out", "--force", month=JUNE).stderr
    (mark,) = json.loads(term.ask("history", "--json", month=JUNE).stdout)["versions"][0]["marks"]
    assert SAID in mark["found_then"][0]


def test_where_the_later_month_is_the_newer_the_first_is_to_be_run(term):
    term.run(MAY)
    term.toy.replace("reference/ownership", "L3,West", "L3,East")
    assert "(they differ in its shares of revenue)" in (said := term.run(JUNE)) and "run --month 2024-05`" in said


@pytest.mark.parametrize(("rerun", "lacking"), [(MAY, JUNE), (JUNE, MAY)])
def test_a_round_that_one_month_lacks(term, rerun, lacking):
    term.run(MAY, JUNE)
    term.toy.round("year", "earlier,centralized,2024-02-01,2024-05,12,1,10", 120)
    assert f"round year ({lacking} lacks it)" in term.run(rerun)


def test_without_the_first_month_the_others_are_compared_but_may_close(term):
    term.run(JUNE)
    term.toy.replace("auctions/six/awards", "Trader", "Dealer")
    assert "2024-07 version 1 holds another copy" in term.run(JULY)
    term.ask("mark", "close-out", month=JULY)


def test_what_does_not_touch_a_round_makes_no_other_copy(term):
    term.run(JULY, MAY)
    term.toy.replace("auctions/six/prices", "a,0\n", "\na,0.0\n")
    term.toy.add("reference/locations", "N,a,1,A")
    term.toy.monthly(10, "Trader,sell,A,B,5")
    term.run(JUNE)
    assert term.copies == []


def test_b15_credits_the_owner_that_the_first_month_charged(term):
    # Sales are $3,600 and South is charged $1,800. B-15 counts that charge beside the $5,400 of revenue.
    with_l2_out(term.toy)
    term.run(MAY)
    term.ask("mark", "initial", month=MAY)
    term.toy.replace("reference/ownership", "L2,South", "L2,East")
    said = term.run(JUNE)
    term.run(MAY)
    assert term.line(MAY, "auction_outage_charges") == {"South": -1800} and term.copies == []
    assert "the round's initial settlement had South 100%" in said
    shares = figures(read_table("ncr_allocations", term.root, str(JUNE)), "factor", "owner")
    assert shares["South"] == 1800 / (5400 + 1800) and not shares.get("East")
    term.ask("verify", "--all")


@pytest.mark.parametrize(("may", "answers"), [("marked", "West"), ("settled", "East"), ("absent", "South")])
def test_whose_ownership_a_round_takes_in_a_later_month_that_is_marked(term, may, answers):
    with_l2_out(term.toy).replace("reference/ownership", "L2,South", "L2,West")
    if may != "absent":
        term.run(MAY)
    if may == "marked":
        term.ask("mark", "initial", month=MAY)
    term.toy.replace("reference/ownership", "L2,West", "L2,South")
    term.run(JUNE)
    term.ask("mark", "initial", month=JUNE)
    term.toy.replace("reference/ownership", "L2,South", "L2,East")
    term.run(JUNE)
    assert read_table("auction_allocations", term.root, str(JUNE))["party"].to_list() == [answers]


def test_a_month_cannot_close_on_a_version_that_goes_against_the_first_months_mark(term):
    with_l2_out(term.toy)
    term.run(MAY)
    term.toy.replace("reference/ownership", "L2,South", "L2,East")
    term.run(MAY, JUNE)
    assert SAID in term.ask("mark", "initial", "--version", 1, month=MAY).stderr
    assert SAID in term.ask("mark", "close-out", month=JUNE, status=1).stderr
    term.run(MAY, JUNE)
    term.ask("mark", "close-out", month=JUNE)


def test_close_outs_that_disagree_are_named_until_one_is_moved(term):
    term.run(MAY)
    term.ask("mark", "close-out", month=MAY)
    term.toy.replace("auctions/six/awards", "Trader", "Dealer")
    term.run(MAY, JUNE)
    assert "than 2024-05 version 1, which books it. Both are" in term.ask("mark", "close-out", month=JUNE).stderr
    assert (
        "Both are closed out" in term.ask("history").stdout and "Both" in term.ask("verify", "--all", status=3).stdout
    )
    assert "another copy" not in term.ask("mark", "close-out", "--move", "--note", "FERC", month=MAY).output


def test_the_earliest_month_that_is_there_stands_in_for_the_first(term):
    with_l2_out(term.toy)
    term.run(JUNE)
    term.ask("mark", "initial", month=JUNE)
    term.toy.replace("reference/ownership", "L2,South", "L2,East")
    term.run(JULY)
    term.ask("mark", "initial", month=JULY)
    term.run(JUNE, JULY)
    assert term.copies == [] and read_table("auction_allocations", term.root, str(JULY))["party"].item() == "South"


def test_other_rules_are_named_as_the_cause(term):
    with_l2_out(term.toy).replace("reference/ownership", "L2,South,1,,", "L2,South,0.5,,\nL2,West,0.5,,")
    term.toy.replace("auctions/six/awards", "B,60", "B,50")
    term.ask("run", "--inputs", term.toy.folder, "--rules", "2003-draft", month=MAY)
    assert "under the rules 2003-draft and current" in term.run(JUNE)
