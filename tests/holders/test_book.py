"""A holder's whole book: its rates, its value, and the files and frames that hold it."""

from datetime import date
from decimal import Decimal

import fastexcel
import polars as pl
import pytest

import tccsettle
from tests.conftest import cli, shared
from tests.feeds.loose import day_of_prices, written

TCCS = "poi,pow,mw,valid_from,valid_to,price"
NODAL = "Start Date,End Date,PTID,PTID Name,Nodal Price ($/TCC-Period Duration)"


@pytest.fixture
def book(tmp_path):
    """On June 30, a MW from WEST to N.Y.C. earns $240."""
    prices = written(tmp_path / "prices.csv", *day_of_prices("06/30/2024"))

    def run(*tccs, more=(), out="book", status=0):
        given = ("--prices", prices, "--tccs", written(tmp_path / "tccs.csv", *tccs))
        done = cli("payments", *given, "--out", tmp_path / out, *more, status=status)
        return done.stderr if status else {path.stem: pl.read_parquet(path) for path in tmp_path.glob("book/*")}

    return run


def round_of(path, posted, *periods):
    rows = [f"{days},{node}" for days, price in periods for node in ("61752,WEST,5", f"61761,N.Y.C.,{price + 5}")]
    return "--nodal-prices", written(path, "Nodal Price", "Round 1", f'"Posted: {posted}"', NODAL, *rows)


def test_payout_and_cost_a_mw_month_and_a_mwh(book):
    """A day is 1/30 of June. The 5 MW that have no price are paid, but do not thin the cost."""
    tables = book(f"{TCCS},kind", "WEST,N.Y.C.,10,2024-05-01,2024-10-31,1800,", "WEST,N.Y.C.,5,,,,grandfathered_tcc")
    (row,) = tables["by_path"].rows(named=True)
    assert (row["payment"], row["cost"], row["net"], row["mwh"], row["mw_months"]) == (3600, 100, 3440, 360, 0.5)
    assert [row[f"{name}_per_mw_month"] for name in ("payment", "cost")] == [240 * 30, 1800 / 6]
    assert [row[f"{name}_per_mwh"] for name in ("payment", "cost")] == [10, round(100 / 240, 4)]
    assert tables["totals"]["net"].to_list() == tables["by_month"]["net"].to_list() == [3440]


def test_one_unknown_cost_leaves_the_total_cost_empty(book):
    tables = book(TCCS, "WEST,N.Y.C.,10,2024-05-01,2024-10-31,1800", "GEN,WEST,1,,,")
    assert tables["totals"]["payment", "cost", "net"].row(0) == (2160, None, None)


def test_what_is_left_takes_the_latest_round_month_by_month(book, tmp_path):
    """July is sold by itself at $400. August and September are 2/6 of an earlier $1,200. Nothing prices October."""
    later = round_of(tmp_path / "a.csv", "June 20, 2024", ("07/01/2024,07/31/2024", 400))
    earlier = round_of(tmp_path / "b.csv", "March 1, 2024", ("04/01/2024,09/30/2024", 1200))
    tables = book(TCCS, "A,61761,10,2024-05-01,2024-10-31,1800", more=(*later, *earlier))
    rows = tables["mark_to_market"]
    assert rows["valid_to", "value", "cost", "gain"].rows() == [
        (date(2024, 7, 31), 4000, 3000, 1000),
        (date(2024, 9, 30), 4000, 6000, -2000),
        (date(2024, 10, 31), None, 3000, None),
    ]
    assert rows["round"][0] == "Round 1, Posted: June 20, 2024 (a.csv)" and "even part" in rows["note"][1]
    assert "no round prices these days" in "".join(tables["warnings"]["warning"])
    assert "mark_to_market" not in book(TCCS, "WEST,N.Y.C.,1,,,")


def test_a_sale_that_has_not_begun_is_valued_and_two_equal_rounds_are_refused(book, tmp_path):
    one, two = (round_of(tmp_path / f"{n}.csv", "June 20, 2024", ("07/01/2024,07/31/2024", 100 * n)) for n in (1, 2))
    tccs = (f"{TCCS},side", "WEST,N.Y.C.,3,2024-07-01,2024-07-31,70,sell")
    assert book(*tccs, more=one)["mark_to_market"]["value", "gain"].row(0) == (-300, -90)
    assert "give only one" in book(*tccs, more=(*one, *two), status=1)


@pytest.mark.parametrize("name", ["tccs.csv", "prices.csv", "link.csv"])
def test_no_output_replaces_an_input(book, tmp_path, name):
    (tmp_path / "link.csv").symlink_to(tmp_path / "tccs.csv")
    assert "is one of the inputs" in book("poi,pow,mw", "WEST,N.Y.C.,1", more=("--hourly", tmp_path / name), status=1)
    assert "payment" not in (tmp_path / name).read_text() and not (tmp_path / "book").exists()


def test_names_stay_text_in_the_page_and_the_workbook(book, tmp_path):
    costs = written(
        tmp_path / "c.csv", "hour,limiting_facility,cost", *(f"6/30/2024 {h}:00,=<b>,20" for h in range(24))
    )
    for out in ("b.html", "b.xlsx"):
        book("holder,poi,pow,mw", "=<i>,WEST,N.Y.C.,10", "B,GEN,WEST,1", more=("--constraints", costs), out=out)
    page, sheets = (tmp_path / "b.html").read_text(), fastexcel.read_excel(tmp_path / "b.xlsx")
    assert "$2,160.00" in page and "=&lt;i&gt;" in page and "=<" not in page and "only on simulated months" in page
    rows = sheets.load_sheet("Constraints").to_polars()
    assert rows["holder", "limiting_facility", "payment"].row(0) == ("=<i>", "=<b>", 2400)


def test_the_api_takes_and_returns_frames(tmp_path):
    prices = written(tmp_path / "prices.csv", *day_of_prices("06/30/2024"))
    tables = tccsettle.payments(prices, pl.DataFrame({"poi": ["WEST"], "pow": ["N.Y.C."], "mw": [10]}), hourly=True)
    assert tables["payments"]["payment"].to_list() == [2400] and tables["hourly"]["payment"].to_list() == [100] * 24
    assert "partial" in "".join(tables["warnings"]["warning"])
    with pytest.raises(tccsettle.Refusal, match="tccs: there is nothing at nowhere"):
        tccsettle.payments(prices, "nowhere", outages=None)
    with pytest.raises(tccsettle.Refusal, match="no price in hour"):
        tccsettle.payments([prices], pl.DataFrame({"poi": ["ATLANTIS"], "pow": ["N.Y.C."], "mw": [10]}))


def test_an_outside_key(tmp_path):
    """The tests of thumbert/elec (95d56bf) value this path in January 2021 at this many dollars a MWh."""
    tccs = written(tmp_path / "tccs.csv", "poi,pow,mw", "WEST,HUD VL,1")
    cli("payments", "--prices", shared("real/prices-2021"), "--tccs", tccs, "--out", tmp_path / "book")
    (row,) = pl.read_parquet(tmp_path / "book/by_path.parquet").rows(named=True)
    assert row["payment"] == Decimal("6421.74")
    assert float(row["payment"]) / row["mwh"] == pytest.approx(8.631370967741937, abs=1e-12)


def test_a_book_that_has_lapsed_keeps_its_totals_in_the_last_month(tmp_path):
    prices = written(tmp_path / "p.csv", *day_of_prices("06/30/2024"), *day_of_prices("07/01/2024")[1:])
    tccs = written(tmp_path / "t.csv", TCCS, "WEST,N.Y.C.,1,2024-06-01,2024-06-30,900")
    tables = tccsettle.payments(prices, tccs)
    assert tables["payments"]["month", "net_to_date"].rows() == [("2024-06", 240 - 6 - 30), ("2024-07", 204)]
    assert tables["totals"]["net"].to_list() == [204] and tables["by_path"]["cost_per_mw_month"].to_list() == [900]


def test_a_renamed_node_is_named_and_a_row_that_cannot_be_checked_is_warned_of(tmp_path):
    first, second = day_of_prices("06/29/2024"), [row.replace(",GEN,", ",NEW,") for row in day_of_prices("06/30/2024")]
    prices = written(tmp_path / "p.csv", *first, *(row.replace(",31,1,", ",31,,") for row in second[1:]))

    def said(*tccs, status=0):
        listed = written(tmp_path / "t.csv", "poi,pow,mw,valid_from,valid_to", *tccs)
        return cli("payments", "--prices", prices, "--tccs", listed, status=status).stderr

    assert "post this PTID as GEN and NEW" in said("23500,WEST,1,,", status=1)
    assert "nothing checks such rows'" in said("GEN,WEST,1,,2024-06-29", "NEW,WEST,1,2024-06-30,")
