"""Congestion is $2 in the city in every hour, and the surcharge there is 2.5%."""

import io

import polars as pl
import pytest

from tccsettle.core.months import ISO_8601, Month
from tccsettle.holders.costs import settled_paths
from tccsettle.ledger.explain import explain
from tccsettle.store.store import Store
from tests.conftest import bare_cli, cli
from tests.toy import RIGHTS, Toy

OWN = "poi,pow,mw,side,kind,valid_from,valid_to,price"


@pytest.fixture
def payments(tmp_path):
    def ask(*rows, header=OWN, hours=None, costs=True, status=0):
        times = Month(2024, 5).hours(3).head(hours or 10**4)["hour"].dt.to_string(ISO_8601)
        priced = (f"{hour},{zone}" for hour in times for zone in ("WEST,61752,0", "N.Y.C.,61761,2"))
        (tmp_path / "prices.csv").write_text("\n".join(["hour,location,ptid,congestion", *priced]))
        (tmp_path / "tccs.csv").write_text("\n".join([header, *rows]))
        files = ("--prices", tmp_path / "prices.csv", "--tccs", tmp_path / "tccs.csv")
        done = cli("payments", *files, *["--costs"] * costs, status=status)
        return (pl.read_csv(io.StringIO(done.stdout)) if done.stdout else None), done.stderr

    return ask


def test_a_terms_price_is_spread_over_its_months_to_the_cent_and_a_sale_is_taken_off(payments):
    rows, _ = payments("WEST,N.Y.C.,10,,,2024-05-01,2024-07-31,100", "WEST,N.Y.C.,4,sell,,2024-06-01,2024-06-30,50")
    assert rows["cost"].to_list() == [333.33, pytest.approx(333.34 - 200), 333.33]
    paid = [10 * 2 * 744, 6 * 2 * 720, 10 * 2 * 744]
    assert rows["payment"].to_list() == paid and rows["cost_to_date"][-1] == 1000 - 200
    assert rows["net"][0] == pytest.approx(paid[0] * 0.975 - 333.33)
    assert rows["net_to_date"][-1] == pytest.approx(sum(paid) * 0.975 - 800)


def test_the_cost_covers_only_the_days_that_the_prices_do(payments):
    rows, said = payments("WEST,N.Y.C.,1,,,2024-04-01,2024-05-31,620", hours=10 * 24)
    assert rows["cost"].to_list() == [310 * 10 / 31] and "leave out the payments and the cost from 2024-04-01" in said
    assert "from 2024-03-01" in payments("WEST,N.Y.C.,1,,,2024-03-01,2024-03-31,620")[1]


def test_a_missing_price_is_never_a_cost_of_zero(payments):
    rows, said = payments(
        "WEST,N.Y.C.,1,,,2024-05-01,2024-07-31,30",
        "WEST,N.Y.C.,1,,,2024-06-01,2024-06-30,",
        "N.Y.C.,WEST,5,,grandfathered_tcc,2024-05-01,2024-05-31,",
    )
    assert rows["cost", "cost_to_date", "unpriced_mw"].rows() == [
        (None, None, 5),
        (10, 10, 0),
        (None, None, 0),  # the grandfathered TCC has lapsed
        (None, None, 1),
        (None, None, 0),
        (10, None, 0),
    ]
    assert said.count("column price") == 1 and "row 3, column price" in said
    assert "a price is for a term" in payments("WEST,N.Y.C.,1,,,2024-05-01,,30", status=1)[1]


def test_nyisos_award_report_gives_the_price_and_without_costs_nothing_changes(payments):
    header = "Start Date,End Date,POI,POI Name,POW,POW Name,Award Type,TCCs Awarded,MCP ($/TCC-Period Duration)"
    award = "05/01/2024,10/31/2024,61752,WEST,61761,N.Y.C.,Bid,3,-60"
    assert payments(award, header=header)[0]["cost"].to_list() == [-30] * 3
    rows, said = payments(award, header=header, costs=False)
    assert rows.columns == ["month", "holder", "poi", "pow", "payment", "surcharge"] and "--costs" in said


def test_the_report_counts_each_settled_month_of_the_term_and_names_those_that_it_lacks(tmp_path):
    # Trader bought 90 MW for six months at $60, which is $900 a month.
    store = tmp_path / "store"
    for month in ("2024-05", "2024-07"):
        toy = Toy(tmp_path / "inputs", month)
        toy.write("reference/rights", RIGHTS, "G,grandfathered_tcc,Trader,B,A,1,2000-01-01,2024-05-31,,")
        bare_cli("run", "--inputs", toy.folder, "--store", store, "--month", month)
    rows, counted, (lacking,) = settled_paths([Store(store).version(Month(2024, 7))])
    assert rows["poi", "cost", "cost_to_date", "payment_to_date", "unpriced_mw"].rows() == [
        ("A", 900, 1800, 2 * 90 * 2 * 744, 0),
        ("B", None, None, -2 * 744, 0),  # it ended in May, and still counts
    ]
    assert (
        "2024-05 version 1, 2024-07 version 1" in counted
        and "leaves out 2024-06, which had not been settled" in lacking
    )

    Store(store).version(Month(2024, 5)).path("path_payments").unlink()
    cli("report", "--store", store, "--month", "2024-07", "--out", tmp_path / "july.xlsx")
    note = pl.read_excel(tmp_path / "july.xlsx", sheet_name="Paths")["note"][0]
    assert "leaves out 2024-05, which could not be read" in note and "leaves out 2024-06" in note


def test_a_lapsed_path_counts_in_every_later_months_totals(payments):
    rows, _ = payments("WEST,N.Y.C.,1,,,2024-05-01,2024-05-31,9000", "N.Y.C.,WEST,1,,,2024-07-01,2024-07-31,0")
    lapsed = rows.filter(poi="WEST")
    assert lapsed["net_to_date"].to_list() == [pytest.approx(2 * 744 * 0.975 - 9000)] * 3
    assert lapsed["payment", "cost", "net"].rows()[1:] == [(0, 0, 0)] * 2
    assert rows.filter(poi="N.Y.C.")["month"].to_list() == ["2024-07"]


def settled(folder, months, *rights):
    """The toy market with these rights, and a one-year round in which Retail bought 1 MW at $120."""
    for month in months:
        toy = Toy(folder / "inputs", month)
        toy.replace("reference/rounds", "6,1,100", "6,1,90")
        toy.round("year", "spring,centralized,2024-02-20,2024-05,12,1,10", 120, "Retail,buy,A,B,1")
        toy.write("reference/rights", RIGHTS, *rights)
        bare_cli("run", "--inputs", toy.folder, "--store", folder / "store", "--month", month)
    return [Store(folder / "store").version(Month.parse(month)) for month in months]


def test_a_range_lists_a_lapsed_path_in_each_later_month(tmp_path):
    versions = settled(tmp_path, ["2024-05", "2024-06"], "G,grandfathered_tcc,Muni,A,B,1,2000-01-01,2024-05-31,,")
    rows = settled_paths(versions).rows.filter(holder="Muni")
    assert rows["month", "payment", "payment_to_date"].rows() == [("2024-05", 1488, 1488), ("2024-06", 0, 1488)]


def test_a_rights_fixed_price_is_a_cost_whatever_its_kind_and_term(tmp_path):
    (may,) = settled(
        tmp_path,
        ["2024-05"],
        "H1,historic_fixed_price,Retail,A,B,1,2024-05-01,2025-04-30,,1200",
        "H2,historic_fixed_price,Half,A,B,2,2024-05-01,2024-10-31,,1200",  # billed whole, for six months
        "H3,historic_fixed_price,Split,A,B,3,2024-05-01,2024-05-10,,2400",
        "H4,historic_fixed_price,Split,A,B,3,2024-05-11,2025-04-30,,0",
        "F1,fixed_price,Long,A,B,4,2022-05-01,2027-04-30,,3600",  # each year, for five
        "F2,fixed_price,Seller,B,A,5,2023-11-01,2024-04-30,,600",
        "F3,fixed_price,Buyer,B,A,5,2024-05-01,2024-10-31,,0",
        "D1,direct_sale_etcnl,Short,A,B,6,2024-05-01,2024-07-31,North,4800",
    )
    rows = settled_paths([may]).rows
    assert {holder: rest for holder, *rest in rows["holder", "cost", "unpriced_mw"].rows()} == {
        "Retail": [120 / 12 + 1200 / 12, 0],
        "Half": [1200 / 6, 0],
        "Split": [2400 / 12, 0],
        "Long": [3600 / 12, 0],
        "Buyer": [None, 5],
        "Short": [4800 / 12, 0],
        "Trader": [90 * 60 / 6, 0],
    }


def test_rights_that_follow_one_another_are_neither_averaged_nor_added(tmp_path):
    rights = (
        "R1,grandfathered_tcc,Muni,A,B,10,2024-05-01,2024-05-10,,",
        "R2,grandfathered_tcc,Muni,A,B,4,2024-05-11,2024-10-31,,",
    )
    (may,) = settled(tmp_path, ["2024-05"], *rights)
    assert f"B-4: 10 MW x {10 * 24 * 2} + 4 MW x {21 * 24 * 2:,}," in "".join(explain(may, "Muni", {}).lines())
    assert settled_paths([may]).rows.filter(holder="Muni")["unpriced_mw"].item() == 10
