"""Everything under the inputs is read, or left out for a reason, and what could move money is refused."""

import gzip
import re
import shutil
import zipfile

import polars as pl
import pytest

from tccsettle import read_table
from tccsettle.tables.feeds.auctions import AWARDS as AWARDS_FEED
from tccsettle.tables.feeds.loose import TCCS
from tests.conftest import bare_cli, cli, lines
from tests.feeds.loose import Read, paid, workbook, written
from tests.toy import AWARDS, OUTAGES, RIGHTS, only

DAM = "dam/2024-06"


def charged(toy):
    return only(toy.settle()["dam_allocations"], "party", "settled")


def zipped(path, **members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


@pytest.fixture
def out(toy):
    """South's line is out in the binding hour, which costs it 15 MW at $6."""
    toy.out("L2,owner,,")
    return toy.path(f"{DAM}/outages")


@pytest.mark.parametrize("name", ["outages.csv.gz", "outages.csv.csv", "outages.csv.zip", "Outages.CSV.txt"])
def test_a_run_of_endings_is_read(toy, out, name):
    data = out.read_bytes()
    out.unlink()
    if name.endswith(".zip"):
        zipped(out.with_name(name), **{"./outages.csv": data})
    else:
        out.with_name(name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    assert charged(toy) == ("South", -90)


@pytest.mark.parametrize(
    "name",
    [
        *(f"{DAM}/{name}" for name in ("outages (1).csv", "outage.csv", "outages_2024-05.csv", "outages_old.csv")),
        *(f"{DAM}/{name}" for name in ("outages", "outages.pdf", "export.csv", "export.dat", "new folder/x.csv")),
        *("dam/outages.csv", "outages.csv", "reference/outages.csv", "dam/2024_06/outages.csv"),
        *("dam/June 2024/outages.csv", "auctions/Six - Copy/outages.csv", "customers/2024_06/costs.csv"),
        *("2024-06/outages.csv", "dam/June/outages.csv", "dam/outages/2024-06.csv"),
        *("customer/2024-06/costs.csv", "setting.toml"),
    ],
)
def test_a_file_or_folder_that_holds_an_absent_feed_is_refused_until_it_is_declared_unused(toy, out, name):
    if name == "setting.toml":
        toy.path("settings.toml").rename(toy.folder / name)
        assert f"{name}: not read, but it may be meant for settings.toml" in toy.refusal()
        return
    (toy.folder / name).parent.mkdir(parents=True, exist_ok=True)
    out.rename(toy.folder / name)
    named = (refusal := toy.refusal()).split("\n")[1].strip().partition(": ")[0]
    assert name.startswith(named)
    toy.add("settings.toml", re.search(r"put (unused = .*?]) in settings.toml", refusal)[1])
    assert toy.settle()["input_account"].filter(file=named)["reason"].to_list() == ["declared unused"]


def test_what_is_plainly_harmless_is_listed_once_and_raises_no_warning(toy, out):
    toy.settle()
    before = toy.warnings
    for name in (f"{DAM}/~$outages.xlsx", f"{DAM}/outages notes.md", "README.md", "dam/2024-07/prices.csv"):
        toy.write(name, "x")
    toy.write("auctions/six/awards", "Our awards", f"{AWARDS},Notes", "Trader,buy,A,B,90,by phone", "", ",,,,,checked")
    account = toy.settle()["input_account"].filter(status="left_out")
    assert toy.warnings == before
    assert set(account.select("file", "name", "reason").rows()) == {
        ("README.md", None, "a document"),
        (f"{DAM}/outages notes.md", None, "a document"),
        (f"{DAM}/~$outages.xlsx", None, "hidden, or a lock file"),
        ("dam/2024-07", None, "not needed for this month"),
        ("auctions/six/awards.csv", "Notes", "no column of this feed"),
        ("auctions/six/awards.csv", "1 to 1", "above the header"),
        ("auctions/six/awards.csv", "4", "blank"),
        ("auctions/six/awards.csv", "5", "nothing in the columns that are read"),
    }
    shown = cli("check", "--inputs", toy.folder, "--month", toy.month).stderr
    assert shown.count("left out: the column 'Notes' of auctions/six/awards.csv") == 1


def test_check_shows_the_account_of_a_refused_month(toy):
    toy.write(f"{DAM}/outage", f"{OUTAGES},start_time")
    refused = cli("check", "--inputs", toy.folder, "--month", toy.month, "--all", status=1)
    assert "as congestion" in refused.stderr and not refused.stdout


def test_the_sealed_account_covers_every_file_and_row(sample_store):
    account, inputs = read_table("input_account", sample_store, "2024-11"), sample_store.parent / "inputs"
    for path in inputs.rglob("*.csv"):
        places = [place.relative_to(inputs).as_posix() for place in (path, path.parent)]
        assert account["file"].is_in(places).any(), path
    for feed, rows in account.filter(part="file", status="read").group_by("feed").agg(pl.sum("rows")).rows():
        assert feed == "settings" or read_table(feed, sample_store, "2024-11").height == rows


def test_a_backfill_does_not_skip_a_month_that_gains_a_stray(toy, tmp_path):
    run = ("run", "--inputs", toy.folder, "--store", tmp_path / "store", "--month", toy.month)
    bare_cli(*run)
    toy.write("reference/rights (1).csv", RIGHTS, "R,grandfathered_tcc,M,A,B,1,2020-01-01,2030-01-01,,")
    assert "rights (1).csv: not read" in cli(*run, "--to", toy.month, "--jobs", 1, status=1).stderr


@pytest.mark.parametrize("members", [{}, {"._outages.csv": "x", "read me.pdf": "x"}])
def test_an_archive_in_which_nothing_is_read_is_refused(toy, members):
    zipped(toy.path(f"{DAM}/outages.zip"), **members)
    assert "outages.zip: nothing in this zip is read" in toy.refusal()


@pytest.mark.parametrize("copy", ["awards - Copy.csv", "june.csv", "june.xlsx", "old/awards.csv", "more.csv"])
def test_a_copy_in_a_feeds_folder_is_refused_and_both_are_named(toy, copy):
    toy.path("auctions/six/awards").unlink()
    folder, rows = toy.folder / "auctions/six/awards", [AWARDS, "Trader,buy,A,B,45", "Other,buy,A,B,45"]
    written(folder / "awards.csv", *rows)
    before = lines(toy.settle()["statement"])
    if copy.endswith(".xlsx"):
        workbook(folder / copy, awards=[row.split(",") for row in rows])
    else:
        written(
            folder / copy,
            *{"more.csv": [*rows, "Third,buy,A,B,1"], "old/awards.csv": [AWARDS, "X,buy,A,B,2"]}.get(copy, rows),
        )
    assert f"awards/{copy}" in (refusal := toy.refusal()) and "awards/awards.csv" in refusal
    toy.add("settings.toml", f'unused = ["awards/{copy}"]')
    assert lines(toy.settle()["statement"]) == before


def test_a_sheet_that_nearly_fits_or_carries_on_is_refused(toy):
    toy.path("auctions/six/awards").unlink()
    first, row = [AWARDS.split(","), ["Trader", "buy", "A", "B", 90]], ["Other", "buy", "A", "B", 5]
    for second in ([["holder", "side", "poi", "pow", "MW awarded"], row], [row], first):
        workbook(toy.path("auctions/six/awards.xlsx"), About=[["Notes"]], One=first, Two=second)
        assert "the sheet 'Two' is not read" in toy.refusal()
    toy.add("settings.toml", 'unused = ["Two"]')
    sheets = toy.settle()["input_account"].filter(part="sheet").select("name", "reason").rows()
    assert sheets == [("About", "not this feed"), ("One", None), ("Two", "declared unused")]


def test_everyday_titles_are_read(toy, out, tmp_path):
    tccs = ("expired,WEST,N.Y.C.,10,Buy,11/1/2022,4/30/2023", "sold,WEST,N.Y.C.,10,Sale,5/1/2023,10/31/2023")
    assert paid(tmp_path, "holder,poi,pow,mw,Buy/Sell,Start Date,End Date", *tccs)[0] == {"sold": [-2400, 0]}
    out.write_text(out.read_text().replace("responsible", "Responsible Party").replace("owner,,", "owner,West,"))
    assert charged(toy) == ("West", -90)


@pytest.mark.parametrize(
    ("title", "cell", "column", "payment"),
    [("Deal", "Sell", "side", -2400), ("Lapses", "5/31/2023", "valid_to", None), ("When", "on peak", "period", 1600)],
)
def test_an_unread_column_that_may_be_an_optional_one_is_refused_until_it_is_settled(
    tmp_path, title, cell, column, payment
):
    tccs = (f"poi,pow,mw,{title}", f"WEST,N.Y.C.,10,{cell}")
    refusal = paid(tmp_path, *tccs, status=1)[1]
    assert f"the column '{title}' is not read" in refusal and column in refusal and "--unused" in refusal
    assert paid(tmp_path, *tccs, options=("--unused", title))[0]["holder"][0] == 2400
    assert paid(tmp_path, *tccs, options=("--column", f"{title}={column}"))[0].get("holder", [None])[0] == payment


def test_settings_map_a_title_in_some_files(toy, out):
    out.write_text(out.read_text().replace("responsible", "Who").replace("owner,,", "owner,West,"))
    assert "it holds known names, so it may be responsible" in toy.refusal()
    toy.add("settings.toml", "[columns]", '"dam/*/outages.csv:Who" = "responsible"')
    assert charged(toy) == ("West", -90)


def test_a_row_marked_as_cancelled_is_warned_of(tmp_path):
    found = Read(AWARDS_FEED, written(tmp_path / "a.csv", f"{AWARDS},State", "T,buy,A,B,1,Cancelled"))
    assert "row 2, column State, value 'Cancelled'" in found.warnings


@pytest.mark.parametrize(
    ("added", "message"),
    [
        (["[rules]", '"2006-01" = "current"', 'constraint_cost_sign = "negative"'], "is under [rules]"),
        (["[columns]", 'unused = ["x"]'], "unused is under [columns]"),
        (["apply_threshold = False"], "row 2: 'apply_threshold = False' is not valid TOML (Invalid value); write true"),
        (["surcharge_rate = .005"], "put a 0 before"),
        (["rules = \u201ccurrent\u201d"], "straight quotes"),
        (["rules = current"], "put the value in quotes"),
        (["threshold_cap = 250,000"], "write a plain number"),
        (['unused = "x"'], "write a list"),
        (["[columns]", 'Who = "responsable"'], "the nearest is 'responsible'"),
    ],
)
def test_a_slip_in_the_settings_is_named(toy, added, message):
    toy.add("settings.toml", *added)
    assert message in toy.refusal()


@pytest.mark.parametrize("twin", ["SOUTH", "South.", "S\u00f6uth"])
def test_a_near_twin_of_a_party_is_refused(toy, tmp_path, twin):
    toy.replace("reference/ownership", "West", twin)
    assert f"value '{twin}': nearly the name 'South'" in toy.refusal()
    tccs = (f"{holder},WEST,N.Y.C.,1" for holder in ("South", twin))
    assert "nearly the name 'South'" in paid(tmp_path, "holder,poi,pow,mw", *tccs, status=1)[1]


def test_a_party_a_slip_away_is_warned_of_and_a_numbered_one_is_not(toy):
    holders = ("Trader Inc.", "Trader 1", "Trader 2", "Generator A", "Generator B", "Westren", "Western", "Eastern")
    toy.add("auctions/six/awards", *(f"{holder},buy,A,B,0" for holder in holders))
    toy.settle()
    near = [line.split("'")[1] for line in toy.warnings.split("\n") if "near the name" in line]
    assert near == ["Trader Inc.", "Western"]


def test_a_customers_name_must_be_its_name_as_a_holder(toy):
    toy.write("customers/2024-06/pass_through", "customer,line,charge,Memo", "TRADER,bad_debt,5,x")
    assert "column customer, value 'TRADER': nearly the name 'Trader'" in toy.refusal()


def test_an_invoice_as_people_make_it(sample_store, tmp_path):
    ours = read_table("statement", sample_store, "2024-11").filter(party="Authority")
    rows, total = [f"Authority,{line},{amount}" for line, amount in ours["line", "amount"].rows()], ours["amount"].sum()

    def reconciled(*invoice, status=0):
        options = ("--store", sample_store, "--month", "2024-11", "--invoice", written(tmp_path / "i.csv", *invoice))
        return cli("reconcile", *options, status=status).stderr

    assert "(a total)" in reconciled("party,Line Item,amount", *rows, f"Authority,Total,{total}", f"Total,,{total}")
    assert "'What' is not read" in reconciled("party,What,amount", *rows, status=1)
    assert "nearly the name 'Authority'" in reconciled("party,amount", f"AUTHORITY,{total}", status=1)
    assert "no party of 2024-11 version 1" in reconciled("party,amount", f"Autority,{total}", status=1)
    shutil.copy(written(tmp_path / "all/a.csv", "party,line,amount", *rows), tmp_path / "all/b.csv")
    twice = cli("reconcile", "--store", sample_store, "--month", "2024-11", "--invoice", tmp_path / "all", status=1)
    assert "b.csv: it is a copy of" in twice.stderr


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        *(("Kind of deal", cell) for cell in ("Offer", "Short")),
        *(("Sold?", "Y"), ("Sign", "-1"), ("Month", "2023-07"), ("Shape", "5x16"), ("Winter MW", "5")),
        ("side,Buy/Sell", "buy,Sell"),
    ],
)
def test_other_columns_that_could_move_a_holders_money(tmp_path, titles, cells):
    found = Read(TCCS, written(tmp_path / "a.csv", f"poi,pow,mw,{titles}", f"WEST,N.Y.C.,10,{cells}"))
    assert f"the column {titles.split(',')[-1]!r} is not read" in found.problems


def test_ordinary_columns_and_files_are_not_refused(toy, tmp_path):
    header = "holder,poi,pow,mw,Clearing Price,Deal,POW Name,Seller,Book"
    assert Read(TCCS, written(tmp_path / "a.csv", header, "T,1,2,3,40125.50,45123,N.Y.C.,NYISO,B"))["mw"] == [3]
    toy.path("auctions/six/awards").unlink()
    for holder in ("Trader", "Old Dominion"):
        toy.write(f"auctions/six/awards/{holder}", AWARDS, f"{holder},buy,A,B,45")
    toy.write("reference/price notes.txt", "See me.")
    toy.write("reference/owners", "owner,contact", "North,desk")
    assert toy.settle()["round_awards"].height == 2


@pytest.mark.parametrize("title", ["State", "In/Out", "Out of service"])
def test_a_facilitys_status_under_another_title_is_refused_with_no_mapping_offered(toy, title):
    toy.write("reference/facilities", f"facility,from_bus,to_bus,reactance,kind,{title}", "L1,a,b,1,line,Y")
    assert "may be in_service; if it is, write that column in its place" in toy.refusal()


def test_a_retitled_name_does_not_map_an_alias_to_nothing(toy):
    toy.write("reference/aliases", "kind,posted,maps_to", "facility,TWO,L2")
    assert "'maps_to' is not read" in toy.refusal()


@pytest.mark.parametrize(
    ("titles", "zone", "mapped"),
    [
        ("UTC Start Time,UTC End Time", "", ['"UTC Start Time" = "start_time"', '"UTC End Time" = "end_time"']),
        ("start_time,end_time,Timezone Name", ",UTC", []),
    ],
)
def test_times_in_utc_stay_in_utc(toy, titles, zone, mapped):
    toy.write(f"{DAM}/outages", f"facility,cause,{titles}", f"L2,owner,2024-06-01 04:00,2024-06-01 05:00{zone}")
    if mapped:
        assert "rename" not in toy.refusal()
        toy.add("settings.toml", "[columns]", *mapped)
    assert charged(toy) == ("South", -90)


def test_a_mapped_hour_ending_is_still_moved_back(toy, out):
    toy.write(f"{DAM}/binding", "HE (EPT),constraint_id,shadow_price,limit_mw", "2024-06-01 01:00,C,-6,30")
    toy.add("settings.toml", "[columns]", '"HE (EPT)" = "hour"')
    assert charged(toy) == ("South", -90)


def test_a_revised_download_beside_the_original_is_refused(toy, out):
    rows = out.read_text()
    out.unlink()
    toy.write(f"{DAM}/outages/outages", rows)
    toy.write(f"{DAM}/outages/outages (1)", rows.replace("L2", "L3"))
    assert "outages (1).csv: by its name it is a copy or a revision of" in toy.refusal()
