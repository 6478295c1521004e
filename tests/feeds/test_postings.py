import csv
import io
import shutil
import zipfile

import polars as pl
import pytest

from tccsettle.core.findings import Findings
from tccsettle.feeds.month import read_month
from tests.conftest import cli, shared
from tests.toy import ROUNDS, Toy, figures, only

POSTED = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)"
LIMITING = "Time Stamp,Time Zone,Limiting Facility,Facility PTID,Contingency,Constraint Cost($)"
SCHEDULED = "Timestamp,PTID,Equipment Name,Scheduled Out Date/Time,Scheduled In Date/Time"
ALIASES = "kind,posted,name,direction"


def post_prices(toy, header, *rows):
    """Energy is $30, and at B losses are $1 and congestion raises the price by $2."""
    toy.path(f"{toy.dam}/prices").unlink(missing_ok=True)
    hours = toy.month.hours()["hour"]
    toy.write(f"{toy.dam}/20240601damlbmp_zone", header, *(row.format(hour) for hour in hours for row in rows))


def congestion(toy):
    return set(toy.settle()["dam_prices"].select("location", "congestion").rows())


def test_the_older_quoted_header_and_a_match_by_ptid(toy):
    toy.write("reference/locations", "location,bus,weight,zone,ptid", "A,a,1,A,", "B,b,1,G,7")
    header = ",".join(f'"{title}"' for title in POSTED[:-2].split(","))
    stamp = '"{0:%m/%d/%Y %H:%M}"'
    post_prices(toy, header, stamp + ',"A",1,30,0,0', stamp + ',"Renamed",7,33,1,-2', stamp + ',"Other",8,31,0,-1')
    assert congestion(toy) == {("A", 0), ("B", 2)}
    assert "value 'Other': matches nothing in the model (720 rows, $720.00 of congestion a MW)" in toy.warnings


def test_a_posted_file_with_the_wrong_sign_is_refused(toy):
    post_prices(toy, POSTED, "{0:%m/%d/%Y %H:%M},A,1,30,0,0", "{0:%m/%d/%Y %H:%M},B,2,33,1,2")
    assert "the sign is the reverse" in toy.refusal()


@pytest.mark.parametrize("exported", [2, -2])
def test_a_gridstatus_export_has_its_sign_checked(toy, exported):
    header = "Time,Interval Start,Market,Location,LMP,Energy,Congestion,Loss"
    post_prices(
        toy, header, "{0},{0},DAY_AHEAD_HOURLY,A,30,30,0,0", f"{{0}},{{0}},DAY_AHEAD_HOURLY,B,33,30,{exported},1"
    )
    assert congestion(toy) == {("A", 0), ("B", 2)}
    assert ("so it is reversed" in toy.warnings) == (exported < 0)


def test_limiting_constraints_need_known_names_and_cost_is_positive_by_default(tmp_path):
    toy = Toy(tmp_path, "2024-11")
    toy.write("reference/contingencies", "contingency,facility,maintenance", "two,L2,false")
    toy.add("reference/constraints", "D,L1,two,45")
    rows = ("11/03/2024 01:00,EST,LINE   1 345,25,BASE CASE,6", "11/03/2024 01:00,EDT,LINE   1 345,25,SCB:TWO,4")
    toy.write(f"{toy.dam}/binding", LIMITING, *rows)
    report = toy.refusal()
    assert (
        "'LINE 1 345': matches nothing in the model (2 rows, $10.00 of constraint cost a MW); the nearest is 'L1'"
        in report
    )

    toy.write("reference/aliases", ALIASES, "facility,25,L1,", "contingency,SCB:TWO,two,")
    binding = toy.settle()["dam_binding"].with_columns(pl.col("hour").dt.to_string("%H%z"))
    assert figures(binding, "shadow_price", "hour", "constraint_id") == {("01-0400", "D"): -4, ("01-0500", "C"): -6}


@pytest.mark.parametrize(
    ("stated", "direction", "reversed_"), [("positive", 1, False), ("negative", 1, True), ("negative", -1, False)]
)
def test_the_prices_say_if_the_stated_sign_looks_reversed(toy, stated, direction, reversed_):
    toy.add("settings.toml", f'constraint_cost_sign = "{stated}"')
    toy.write("reference/aliases", ALIASES, f"facility,ONE,L1,{direction}")
    toy.write(
        f"{toy.dam}/binding",
        LIMITING,
        *(f"{hour:%m/%d/%Y %H:%M},EDT,ONE,25,Base Case,6" for hour in toy.month.hours()["hour"]),
    )
    toy.settle()
    assert ("LOOKS REVERSED" in toy.warnings) == reversed_


def test_the_last_outage_posting_before_each_market_day_wins(toy):
    toy.write(
        f"{toy.dam}/outages",
        SCHEDULED,
        "05/31/2024 08:00:00,2,L2,06/01/2024 20:00:00,06/05/2024 00:00:00",
        "05/31/2024 17:00:00,2,L2,06/01/2024 22:00:00,06/05/2024 00:00:00",  # governs 1 June
        "06/02/2024 00:00:00,2,L2,06/01/2024 05:00:00,06/02/2024 03:00:00",  # governs 2 June, too late for the 1st
        "06/02/2024 00:00:00,9,CAP BANK,06/01/2024 05:00:00,06/02/2024 03:00:00",
    )
    toy.add(f"{toy.dam}/binding", f"{toy.hours[24]},C,-6,30")
    assert "'CAP BANK': matches nothing in the model (1 rows, $180.00 of congestion rent" in toy.refusal()
    toy.write("reference/aliases", ALIASES, "facility,CAP BANK,,")
    out = toy.settle()["dam_status_changes"]["hour"]
    assert [(hour.day, hour.hour) for hour in out] == [(1, 22), (1, 23), (2, 0), (2, 1), (2, 2)]


def test_a_day_before_the_first_outage_posting_is_refused(toy):
    toy.write(f"{toy.dam}/outages", SCHEDULED, "06/02/2024 00:00:00,2,L2,06/01/2024 05:00:00,06/02/2024 03:00:00")
    assert "no posting comes before 2024-06-01" in toy.refusal()


def test_an_outage_posting_with_no_readable_time_is_refused(toy):
    toy.write(f"{toy.dam}/outages", SCHEDULED, "06/01/2024 00:00:00,2,L2,soon,06/02/2024 03:00:00")
    assert "row 2, column start_time, value 'soon'" in toy.refusal()


def test_a_report_of_several_periods_gives_each_round_its_own(toy):
    header = "Period ID,Start Date,End Date,PTID,PTID Name,Nodal Price ($/TCC-Period Duration)"
    rows = ("1,06/01/2024,06/30/2024,1,A,0", "1,06/01/2024,06/30/2024,2,B,4", "2,07/01/2024,07/31/2024,2,B,99")
    toy.monthly(0, "Trader,sell,A,B,10")
    toy.write(
        "auctions/monthly/prices",
        "Nodal Price",
        "",
        header,
        *rows,
        "",
        "Report Created:,10/08/2026 01:44:22".replace(",", " "),
    )
    assert only(toy.settle()["net_auction_revenue"].filter(round_id="monthly"), "sales") == (40,)
    shutil.copy(toy.path("auctions/monthly/prices"), toy.path("auctions/six/prices"))
    assert "but round six sells 2024-05 to 2024-10" in toy.refusal()


def real_round(tmp_path, month, terms, ptids):
    toy = Toy(tmp_path, month)
    toy.write("reference/rounds", ROUNDS)
    toy.round("real", terms, 60, "Trader,buy,A,B,90")
    toy.write(
        "reference/locations",
        "location,bus,weight,zone,ptid",
        "A,a,1,A,",
        "B,b,1,G,",
        *(f"P{n},a,1,A,{n}" for n in ptids),
    )
    return toy


def read(toy, table):
    from tccsettle.core.findings import Findings
    from tccsettle.feeds.month import read_month

    findings = Findings()
    tables = read_month(toy.folder, toy.month, findings)
    assert not findings.blocked, findings.report()
    return tables[table]


def test_the_real_award_report_keeps_identical_rows(tmp_path):
    toy = real_round(
        tmp_path,
        "2026-11",
        "x,centralized,2026-10-01,2026-11,6,1,50",
        [23760, 24008, 24065, 61752, 61754, 61757, 61758],
    )
    shutil.copyfile(shared("real/tcc/tcc_awards_20261001.csv"), toy.path("auctions/real/awards"))
    awards = read(toy, "round_awards")
    assert figures(awards.group_by("side").agg(pl.col("mw").sum()), "mw", "side") == {"sell": 634, "buy": 405}
    assert awards.filter(poi="P24065", pow="P61758")["mw"].to_list() == [75, 75, 75]


@pytest.mark.parametrize(
    ("name", "month", "terms", "prices"),
    [
        ("20060920", "2006-10", "x,reconfiguration,2006-09-20,2006-10,1,1,100", {"P23512": 6693.51, "P23514": -39.54}),
        ("20260827", "2026-11", "x,centralized,2026-08-27,2026-11,12,1,50", {"P23512": 24978.59, "P23514": 20068.8}),
    ],
)
def test_the_real_nodal_price_reports(tmp_path, name, month, terms, prices):
    toy = real_round(tmp_path, month, terms, [23512, 23514])
    shutil.copyfile(shared(f"real/tcc/tcc_nodal_prices_{name}.csv"), toy.path("auctions/real/prices"))
    assert figures(read(toy, "round_prices"), "price", "location") == prices


def test_a_holders_payments_from_the_real_prices_around_the_23_hour_day(tmp_path):
    posted = [row for path in sorted(shared("real/prices").glob("*.csv")) for row in csv.reader(path.open())]
    total = {name: -sum(float(row[5]) for row in posted if row[1] == name) for name in ("WEST", "N.Y.C.", "CAPITL")}
    with zipfile.ZipFile(tmp_path / "prices.zip", "w") as archive:
        for path in shared("real/prices").glob("*.csv"):
            archive.write(path, path.name)
    (tmp_path / "tccs.csv").write_text("poi,pow,mw\nWEST,N.Y.C.,10\n61757.0,WEST,5\n")
    done = cli(
        "payments",
        "--prices",
        tmp_path / "prices.zip",
        "--tccs",
        tmp_path / "tccs.csv",
        "--hourly",
        tmp_path / "hourly.csv",
    )
    paths = pl.read_csv(io.StringIO(done.stdout))
    to_city, back = 10 * (total["N.Y.C."] - total["WEST"]), 5 * (total["WEST"] - total["CAPITL"])
    assert figures(paths, "payment", "pow") == pytest.approx({"N.Y.C.": to_city, "WEST": back}) and back < 0
    assert figures(paths, "surcharge", "pow") == pytest.approx({"N.Y.C.": to_city * 0.025, "WEST": 0}, abs=0.005)
    hourly = pl.read_csv(tmp_path / "hourly.csv")
    assert hourly.height == 2 * 71 and hourly["payment"].sum() == pytest.approx(to_city + back)
    assert "71 of 743 hours" in done.stderr


@pytest.mark.parametrize(("tcc", "message"), [("A,Nowhere,1,G", "no price in hour"), ("A,B,1,", "add a pow_zone")])
def test_a_holders_missing_price_or_zone_is_not_guessed(toy, tcc, message):
    toy.write("tccs", "poi,pow,mw,pow_zone", tcc)
    assert (
        message
        in cli("payments", "--prices", toy.path(f"{toy.dam}/prices"), "--tccs", toy.path("tccs"), status=1).stderr
    )


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text,
        lambda text: text.rstrip("\n"),
        lambda text: text + "\n\n",
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace(",B,", ',"B\nb",', 1),
        lambda text: text.replace(",B,", ',"B,', 1),
        lambda text: text.replace(",2\n", ",2,9\n", 1),
        lambda text: text.replace(",2\n", "\n", 1),
        lambda text: text.partition("\n")[0] + "\n",
    ],
)
def test_daily_files_read_together_give_what_they_give_one_by_one(toy, monkeypatch, spoil):
    header, *rows = toy.path(f"{toy.dam}/prices").read_text().splitlines()
    toy.path(f"{toy.dam}/prices").unlink()
    for day in range(3):
        toy.write(f"{toy.dam}/prices/{day}", header, *rows[48 * day : 48 * (day + 1)])
    middle = toy.path(f"{toy.dam}/prices/1")
    middle.write_bytes(spoil(middle.read_text()).encode())

    def read():
        tables = read_month(toy.folder, toy.month, findings := Findings())
        return tables["dam_prices"].rows(), tables["input_account"].rows(), findings.report(shown=None)

    together = read()
    monkeypatch.setattr("tccsettle.feeds.columns.batches.read_alike", lambda *_: None)
    assert together == read() and len(together[0]) >= 96


def post_daily_outages(toy, days, rows):
    """L2 is listed as out on 10 June, when C binds, from the posting of each day in `rows`."""
    toy.write(f"{toy.dam}/binding", "hour,constraint_id,shadow_price,limit_mw", f"{toy.hours[9 * 24]},C,-6,30")
    for day in days:
        listed = [f"06/{day:02}/2024 00:00:00,2,L2,06/10/2024 00:00:00,06/11/2024 00:00:00"] * (day in rows)
        toy.write(f"{toy.dam}/outages/202406{day:02}outSched", SCHEDULED, *listed)


def test_one_missing_day_of_outages_is_named(toy):
    post_daily_outages(toy, [day for day in range(1, 31) if day != 10], rows=[])
    toy.settle()
    assert "there is no file for 2024-06-10 of outSched" in toy.warnings
    post_daily_outages(toy, [10], rows=[10])
    assert only(toy.settle()["statement"].filter(line="dam_outage_charges"), "amount") == (-15 * 6,)
    assert "no file" not in toy.warnings


def test_a_posting_with_no_rows_cancels_the_outages_of_the_day_before(toy):
    post_daily_outages(toy, range(1, 31), rows=[9])
    assert toy.settle()["dam_allocations"].is_empty() and "no file" not in toy.warnings


def test_a_missing_day_is_found_whatever_the_files_are_named(toy):
    toy.path(f"{toy.dam}/binding").unlink()
    for day in (day for day in range(1, 31) if day != 7):
        toy.write(f"{toy.dam}/binding/day {day}", LIMITING, f"06/{day:02}/2024 00:00,EDT,L1,1,BASE CASE,6")
    toy.settle()
    assert "there is no file for 2024-06-07 of DAMLimitingConstraints" in toy.warnings


@pytest.mark.parametrize(("name", "stamps"), [("20240601SCLineOutages", 1), ("download", 24)])
def test_real_time_outages_are_refused(toy, name, stamps):
    rows = (f"06/01/2024 {at:02}:00:00,2,L2,06/01/2024 00:00:00,06/01/2024 {at:02}:59:00" for at in range(stamps))
    toy.write(f"{toy.dam}/outages/{name}", SCHEDULED, *rows)
    assert "this holds real-time outages; use the Day-Ahead file, outSched" in toy.refusal()
