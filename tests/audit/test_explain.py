import json

import pytest

from tccsettle.core.months import Month
from tccsettle.ledger.explain import explain
from tccsettle.store.store import Store
from tests.conftest import bare_cli, cli
from tests.toy import OUTAGES


def leaves(node):
    """Their sum, which at every level is the node's own amount."""
    total = sum(map(leaves, node.children)) if node.children else node.amount
    assert total == pytest.approx(node.amount, abs=1e-5), node.title
    return total


def check_every_party(version):
    billed = [
        *version["statement"].select("party", "line", "amount").rows(),
        *version["customer_charges"].select("customer", "line", "amount").rows(),
    ]
    for party in {party for party, _, _ in billed}:
        lines = [line for line in explain(version, party, {}).children if line.about["line"] != "zeroed"]
        owed = {line: float(amount) for name, line, amount in billed if name == party}
        assert {line.about["line"]: leaves(line) for line in lines} == pytest.approx(owed, abs=1e-5)
        assert all(
            abs(part.amount) < 0.0101 for line in lines for part in line.children if part.title == "rounding to cents"
        )


@pytest.mark.parametrize("month", [Month(2024, 11), Month(2024, 12)], ids=str)
def test_the_leaves_sum_to_every_line_of_every_party(sample_store, month):
    check_every_party(Store(sample_store).version(month))


@pytest.mark.parametrize("rules", ["2003-draft", "2000"])
def test_they_do_under_earlier_rules_and_for_customers(tmp_path, rules):
    cli("init", tmp_path / "inputs")
    where = ("--store", tmp_path / "store", "--month", "2024-11")
    bare_cli("run", "--inputs", tmp_path / "inputs", *where, "--rules", rules)
    cli("report", *where, "--out", tmp_path / "report.html")
    check_every_party(Store(tmp_path / "store").version(Month(2024, 11)))
    cli("verify", *where)
    cli("report", *where, "--out", tmp_path / "report.xlsx")


def test_an_hour_shows_its_formulas_branches_outages_and_rows(toy, tmp_path):
    first, second, third, fourth = toy.hours[:4]
    toy.write("settings.toml", "dcr_threshold = 10")
    binding = (f"{first},C,-6,30", f"{second},C,-0.1,30", f"{third},C,6,30", f"{fourth},C,-6,30")
    toy.write(f"{toy.dam}/binding", "hour,constraint_id,shadow_price,limit_mw", *binding)
    toy.write(
        f"{toy.dam}/outages",
        f"start_time,end_time,{OUTAGES}",
        f"{first},{toy.hours[4]},L2,owner,",
        f"{fourth},{toy.hours[4]},L3,iso,",
    )
    where = ("--store", tmp_path / "store", "--month", "2024-06")
    bare_cli("run", "--inputs", toy.folder, *where)

    def shown(hour, *more, status=0):
        return cli(
            "explain", *where, "--owner", "South", "--hour", hour, "--constraint", "C", *more, status=status
        ).output

    for words in (
        "B-5: DCR = -6 x (45 - 30 + (0 rating + 0 unsold) x -1) = -$90.00",
        "one owner answers for every contributing change",
        "outage of L2: -$90.00",
        "BaseCaseFlow 30, One-OffFlow 45",
        "dam/2024-06/binding.csv row 2",
        "dam/2024-06/outages.csv row 2",
    ):
        assert words in shown(first)
    assert "at or below the threshold of $10.00, so it is zero" in shown("2024-06-01 01:00")
    assert "zeroed by B-14: -$90.00" in shown(third)
    assert "is within the residual of -$360.00, so B-10 applies" in shown(fourth)
    assert "has nothing for South" in shown(toy.hours[9], status=1)
    assert json.loads(shown(first, "--json"))["children"][0]["line"] == "dam_outage_charges"
    assert "the nearest is 'South'" in cli("explain", *where, "--owner", "Sout", status=1).stderr


def test_auction_lines_and_special_rules_are_explained(sample_store):
    version = Store(sample_store).version(Month(2024, 11))
    text = "\n".join(
        line for owner in version["ncr_allocations"]["owner"] for line in explain(version, owner, {}).lines()
    )
    for words in ("B-17: ACR =", "B-28: coefficient =", "B-32:", "special rule", "/awards.csv rows"):
        assert words in text


def test_a_sign_reset_is_explained(toy, tmp_path):
    # L2's return would relieve L1 by more than Far's outage loads it. Yet the residual is a shortfall, since
    # a new line that never qualifies draws flow onto the interface. So only the outage is charged.
    toy.add("reference/facilities", "Far,a,b,10,line,,,", "New,a,b,0.1,line,,2024-06-01,")
    toy.write("reference/interfaces", "interface,facility,direction", "I,L1,1", "I,New,1")
    toy.add("reference/constraints", "F,I,,30")
    toy.binding("F,-6,30")
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,")
    toy.out("Far,owner,West,")
    where = ("--store", tmp_path / "store", "--month", "2024-06")
    bare_cli("run", "--inputs", toy.folder, *where)
    asked = ("explain", *where, "--hour", toy.hours[0], "--constraint", "F", "--owner")
    assert "sign reset: the first B-8 ran against the residual" in cli(*asked, "West").stdout
    assert "sign reset" in cli(*asked, "South").stdout
