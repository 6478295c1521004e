"""Labels, the history, and the ownership known at initial settlement."""

import json

import pytest
from filelock import FileLock

from tccsettle.ledger import marks
from tests.audit.conftest import JUNE, Billed
from tests.conftest import cli
from tests.toy import OUTAGES, figures

OWNERSHIP = "reference/ownership"


def sell_l2(billed):
    """South turns out to have sold L2 to West before the month. It stays on the list of owners."""
    billed.toy.replace(OWNERSHIP, "L2,South,1,,", "L2,South,1,,2023-12-31\nL2,West,1,2024-01-01,")


def test_labels_keep_their_order_and_only_move_with_a_reason(june):
    june.run(-8)
    june.run(-9)
    june.ask("mark", "initial", "--version", 2)
    assert "nothing was recorded" in june.ask("mark", "initial", "--version", 2).stdout
    assert "marked initial already" in june.ask("mark", "initial", status=1).stderr
    assert "since version 2 is marked initial" in june.ask("mark", "true-up", "--version", 1, status=1).stderr
    june.ask("mark", "initial", "--version", 1, "--move", status=2)
    june.ask("mark", "initial", "--version", 1, "--move", "--note", "a slip")
    june.ask("mark", "true-up", "--version", 2)
    assert "version 3 is later" in june.ask("mark", "close-out", "--version", "true-up").stderr
    assert "since version 2 is marked close-out" in june.ask("mark", "true-up", status=1).stderr
    assert [june.store.version(JUNE, n).labels for n in (1, 2, 3)] == [["initial"], ["true-up", "close-out"], []]
    assert "and later moved" in june.ask("history").stdout


def test_a_label_names_the_last_of_several_true_ups(june):
    assert "no version marked true-up" in june.ask("export", "statement", "--version", "true-up", status=1).stderr
    june.ask("export", "statement", "--version", "final", status=2)
    for price in (-8, -10):
        june.run(price)
        assert "no version marked initial" in june.ask("mark", "true-up").stderr
    june.run(-12)
    assert june.line("dam_outage_charges", "true-up") == {"South": -15 * 10}


def test_a_month_that_is_being_run_is_not_marked(june, monkeypatch):
    monkeypatch.setattr(marks, "_WAIT_SECONDS", 0)
    with FileLock(june.store.lock_path(JUNE)):
        assert "is being run" in june.ask("mark", "initial", status=1).stderr


def test_history_gives_each_adjustment_and_a_true_ups_since_the_last_label(june):
    # Each $2 more charges South $30, and the three owners share that: South is $20 down.
    june.ask("mark", "initial", "--note", "first\x1b[2J bill")
    june.run(-8)
    june.run(-10)
    june.ask("mark", "true-up")
    first, second, third = json.loads(june.ask("history", "--json", month=None).stdout)["versions"]
    assert (first["labels"], first["adjustments"], second["changed"]) == (["initial"], [], ["dam/2024-06/binding.csv"])
    assert [(each["from"], each["size"]) for each in third["adjustments"]] == [(2, "20.00"), (1, "40.00")]
    shown = june.ask("history").stdout
    assert "from version 1: $40.00 (South -40.00, North +20.00, West +20.00)" in shown and "\x1b" not in shown


def test_without_a_mark_responsibility_follows_todays_ownership(june):
    sell_l2(june)
    june.run()
    assert june.line("dam_outage_charges") == {"West": -90}


def test_after_the_initial_settlement_responsibility_stays_and_revenue_follows_todays_owner(june):
    june.ask("mark", "initial")
    assert "unchanged" in june.run().stderr
    sell_l2(june)
    shown = june.run(-8)
    assert "row 4, column facility, value 'L2': from 2024-06-01 this gives West 100%, but version 1" in shown.stderr
    assert june.line("dam_outage_charges") == {"South": -120}
    # B-28 gives each line a third of the round's revenue, so West now has two thirds of the $120.
    assert june.line("net_congestion_rents") == {"North": 40, "West": 80}
    for output in (shown, june.ask("explain", "--owner", "South"), june.ask("diff"), june.ask("history")):
        assert "L2 from 2024-06-01 (then South 100%, now West 100%)" in output.stdout
    assert "initial_ownership" not in june.ask("diff").stdout
    june.ask("verify")


def test_the_same_ownership_written_another_way_is_no_difference(june):
    june.ask("mark", "initial")
    june.toy.replace(OWNERSHIP, "L2,South,1,,", "L2,SOUTH,1,,2024-06-14\nL2,SOUTH,1,2024-06-15,2030-01-01")
    assert "initial settlement" not in june.run(-8).output
    assert june.line("dam_outage_charges") == {"SOUTH": -120}


def test_an_owner_that_is_no_longer_listed_still_answers_and_can_be_zeroed(june):
    june.ask("mark", "initial")
    june.toy.replace(OWNERSHIP, "L2,South", "L2,West")
    june.run()
    assert june.line("dam_outage_charges") == {"South": -90}
    june.toy.write(
        "dam/2024-06/zeroings", "hour,constraint_id,party,reason", f"{june.toy.hours[0]},C,South,missing_data"
    )
    june.run()
    assert june.line("dam_outage_charges") == {}


def test_a_line_that_had_no_owner_keeps_none_and_one_that_was_unknown_takes_todays(tmp_path):
    june = Billed(tmp_path)
    june.toy.replace(OWNERSHIP, "L2,South,1,,\n", "")
    june.run()
    june.ask("mark", "initial")
    june.toy.add(OWNERSHIP, "L2,South,1,,")
    assert "had no owner" in june.run().stderr and june.line("dam_outage_charges") == {}
    for feed in ("reference/facilities", OWNERSHIP, "dam/2024-06/outages"):
        june.toy.replace(feed, "L2,", "Renamed,")
    assert "did not know this facility" in june.run().stderr and june.line("dam_outage_charges") == {"South": -90}


def test_marking_an_earlier_version_makes_the_current_one_due_again(june):
    sell_l2(june)
    cli("run", "--inputs", june.toy.folder, "--store", june.root, "--month", JUNE)
    wrong = "It differs for L2 from 2024-06-01 (then South 100%, here West 100%). Run the month again."
    assert wrong in june.ask("mark", "initial", "--version", 1).stderr
    assert wrong in june.ask("mark", "close-out", status=1).stderr
    assert all(wrong in june.ask(*asked).stdout for asked in (["history"], ["diff"], ["explain", "--owner", "West"]))
    assert "sealed 2024-06 version 3" in june.run().stderr and june.line("dam_outage_charges") == {"South": -90}
    assert "changed: responsibility, which now follows the ownership in version 1" in june.ask("history").stdout


@pytest.mark.parametrize("marked", [True, False])
def test_auction_outages_and_the_returns_from_them_stay_too(tmp_path, marked):
    # A monthly round is run without L2, which is back Day-Ahead.
    june = Billed(tmp_path)
    june.toy.out()
    june.toy.monthly(10, "Trader,sell,A,B,30", "Other,buy,A,B,0")
    june.toy.write("auctions/monthly/outages", OUTAGES, "L2,owner,")
    june.toy.write("auctions/monthly/binding", "constraint_id,shadow_price", "C,20")
    june.run()
    lines = ("auction_outage_charges", "dam_outage_payments")
    before = [june.line(line)["South"] for line in lines]
    if marked:
        june.ask("mark", "initial")
    sell_l2(june)
    june.run()
    assert [june.line(line) for line in lines] == [{"South" if marked else "West": amount} for amount in before]


def test_the_nerc_charge_stays_as_it_was_first_billed(june):
    def dues(cost, town):
        june.toy.write("customers/2024-06/costs", "cost,amount", f"nerc_npcc,{cost}")
        june.toy.write("customers/2024-06/true_up_units", "customer,kind,mwh", f"Town,load,{town}", "City,load,10")
        june.said = june.run().stderr
        return figures(june.store.version(JUNE)["customer_charges"].filter(line="nerc_npcc"), "amount", "customer")

    june.ask("mark", "initial")  # which has no such charge
    assert dues(80, 10) == {"Town": -40, "City": -40} and dues(100, 30) == {"Town": -75, "City": -25}
    june.ask("mark", "true-up", "--version", 2)
    assert "another NERC and NPCC charge than version 2" in june.ask("mark", "close-out", status=1).stderr
    assert dues(100, 30) == {"Town": -40, "City": -40} and "6.1.3.1 allows it no adjustment" in june.said
    assert "costs.csv of version 2" in june.ask("explain", "--owner", "Town").stdout
    june.ask("verify")


def test_a_mark_holds_the_ownership_of_the_last_run_though_it_moved_no_figure(tmp_path):
    # L2 has no outage yet, and the round's revenue goes by May's owners, so its sale moves nothing.
    june = Billed(tmp_path)
    june.toy.out()
    june.run()
    june.toy.replace(OWNERSHIP, "L2,South,1,,", "L2,South,1,,2024-05-31\nL2,East,1,2024-06-01,")
    june.run()
    june.ask("mark", "initial")
    june.toy.out("L2,owner,,")
    june.run()
    assert june.line("dam_outage_charges") == {"East": -90}


@pytest.mark.parametrize(("edit", "versions"), [("L3,West,1,,\nL3,North,0,,", 2), ("L3,West,0.5,,\nL3,North,0.5,,", 3)])
def test_a_month_that_is_marked_late_can_always_be_trued_up_after_one_run(june, edit, versions):
    june.toy.replace(OWNERSHIP, "L3,West,1,,", edit)  # L3 has no outage, so no charge depends on it
    june.run(-8)
    june.ask("mark", "initial", "--version", 1)
    june.run()
    assert f"version {versions} is now marked" in june.ask("mark", "true-up").stdout


def test_a_damaged_close_out_fails_its_own_month_of_a_backfill(june):
    june.ask("mark", "close-out")
    (june.store.version(JUNE).folder / "manifest.json").unlink()
    said = june.ask("run", "--inputs", june.toy.folder, "--to", JUNE, status=1).stderr
    assert "1 of 1 months failed" in said and "closed out at version 1, and is damaged" in said
