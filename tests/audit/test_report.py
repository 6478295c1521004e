import io
import os
import re
import zipfile

import polars as pl
import pytest
from playwright.sync_api import sync_playwright

from tccsettle.core.months import Month
from tccsettle.ledger.explain import whole_statement
from tccsettle.ledger.report.page import html_report
from tccsettle.ledger.report.timeline import timeline
from tccsettle.store.store import Store
from tests.audit.test_explain import leaves
from tests.conftest import bare_cli, cli, lines, program, run_process
from tests.toy import OUTAGES, Toy

SCRIPT, FORMULA, QUOTED, FACILITY = (
    "<script>alert(1)</script>",
    "=1+1",
    'O\'Néil Ω "$x$"; --',
    "<img src=//127.0.0.1:9>",
)


@pytest.fixture(scope="module")
def odd_names(tmp_path_factory):
    """A store, in an oddly named folder, whose owners and outage have names that look like code."""
    folder = tmp_path_factory.mktemp("it's [odd]")
    toy = Toy(folder / "inputs")
    owners = pl.DataFrame({"facility": ["L1", FACILITY, "L3"], "owner": [SCRIPT, FORMULA, QUOTED], "share": 1})
    toy.write("reference/ownership", owners.write_csv())
    toy.replace("reference/facilities", "L2", FACILITY)
    toy.out(f"{FACILITY},owner,,")
    shown = bare_cli("run", "--inputs", toy.folder, "--store", folder / "store", "--month", "2024-06").stdout
    assert all(name in shown for name in (SCRIPT, FORMULA, QUOTED))
    return ("--store", folder / "store", "--month", "2024-06")


def test_the_page_opens_with_no_error_no_request_and_no_sideways_scroll(sample_store, odd_names, tmp_path):
    november = ("--store", sample_store, "--month", "2024-11")
    pages = {
        "month": (november, ["$75,654.20", "From rents to NCR_m", "its cap", "at or below the threshold", "passed"]),
        "range": ((*november, "--to", "2024-12"), ["2024-11 to 2024-12", "The costliest facilities"]),
        "names": (odd_names, [SCRIPT, FORMULA, QUOTED, FACILITY]),
    }
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        for name, (where, expected) in pages.items():
            cli("report", *where, "--out", path := tmp_path / f"{name}.html")
            page, events = browser.new_page(viewport={"width": 375, "height": 800}), []
            for event in ("console", "pageerror", "dialog", "request"):
                page.on(event, lambda seen, events=events: events.append(getattr(seen, "url", seen)))
            page.goto(path.as_uri())
            assert events == [path.as_uri()]
            assert all(words in page.locator("body").text_content() for words in expected)
            assert page.locator("script, img").count() == 0 and page.locator("svg").count() >= 4
            assert page.evaluate("document.documentElement.scrollWidth") <= 375
        browser.close()


def test_a_line_opens_to_its_hours_formulas_and_rows_with_scripts_off(sample_store):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        page = browser.new_page(viewport={"width": 375, "height": 800}, java_script_enabled=False)
        page.goto((sample_store / "reports/2024-11.html").as_uri())
        node = page.locator("body")
        for title in ("Metro", "dam outage charges", "G3-J1_1", "2024-11-15", "T17:00"):
            node = node.locator("details").filter(has=page.locator("> summary", has_text=title)).first
            node.locator("> summary").click()
        for words in ("-$278.56", "B-5: DCR = -85.12 x", "outage of J4-J2_1", "dam/2024-11/binding.csv row 988"):
            assert words in node.inner_text()
        assert node.bounding_box()["width"] > 250 and page.locator("body").bounding_box()["width"] <= 375
        browser.close()


def test_every_line_of_every_party_is_on_the_page_and_its_parts_sum_to_it(sample_store):
    version = Store(sample_store).version(Month(2024, 11))
    trees, ncr = whole_statement(version)
    found = {(party, line.about["line"]): leaves(line) for party, own in trees.items() for line in own}
    billed = {(party, line): float(amount) for party, line, amount in lines(version["statement"])}
    assert found == pytest.approx(billed, abs=1e-5)
    assert len(ncr) == 721 and sum(map(leaves, ncr)) == pytest.approx(75_654.20, abs=0.005)


def test_the_picture_shows_the_hours_in_which_an_outage_lasted_and_was_charged(june):
    # L2 is out in hours 2 to 6, and C binds in hours 3, 4 and 6.
    hours = june.toy.hours
    june.toy.write("dam/2024-06/outages", f"start_time,end_time,{OUTAGES}", f"{hours[2]},{hours[7]},L2,owner,")
    june.toy.write(
        "dam/2024-06/binding", "hour,constraint_id,shadow_price,limit_mw", *(f"{hours[at]},C,-6,30" for at in (3, 4, 6))
    )
    june.run()
    (row,) = timeline(june.store.version(Month(2024, 6)))["rows"]
    assert (row["changed"], row["charged"], row["paid"]) == ("M2 0h5v1H2z", "M3 0h2v1H3zM6 0h1v1H6z", "")
    assert (row["parties"], row["charges"]) == ("South", pytest.approx(-3 * 90))


def test_a_runs_page_on_a_large_month_says_how_to_get_the_working(june, monkeypatch):
    monkeypatch.setattr("tccsettle.ledger.report.page._BRIEF", 0)
    brief, whole = (html_report([june.store.version(Month(2024, 6))], brief=brief) for brief in (True, False))
    assert b"tccsettle report" in brief and b"dam outage charges" in brief and b"B-5: DCR" not in brief
    assert b"B-5: DCR" in whole and b"cost to date" in whole
    assert (
        whole.count(b":00 EDT<span>$180.00</span>") == 720 and b"2024-06-30<span>$4,320.00" in whole
    )  # Trader's hours


def test_the_workbook_ties_out(sample_store, tmp_path):
    cli("report", "--store", sample_store, "--month", "2024-11", "--to", "2024-12", "--out", tmp_path / "r.xlsx")
    ties = pl.read_excel(tmp_path / "r.xlsx", sheet_name="Summary", read_options={"header_row": 2})
    assert ties["Difference"].to_list() == [0] * 7
    assert ties["One side"][5] == pytest.approx(pl.read_excel(tmp_path / "r.xlsx", sheet_name="Months")["ncr"].sum())


def test_names_stay_text_in_the_workbook(odd_names, tmp_path):
    cli("report", *odd_names, "--out", tmp_path / "r.xlsx")
    assert {SCRIPT, FORMULA, QUOTED} <= set(pl.read_excel(tmp_path / "r.xlsx", sheet_name="Statement")["party"])
    with zipfile.ZipFile(tmp_path / "r.xlsx") as book:
        with_formulas = [name for name in book.namelist() if re.search(rb"<f>|<hyperlink", book.read(name))]
    assert with_formulas == ["xl/worksheets/sheet1.xml"]


def test_names_stay_text_in_csv_sql_and_explain(odd_names):
    def owners(*arguments):
        return set(pl.read_csv(io.StringIO(cli(*arguments).stdout))["owner"])

    assert owners("export", "ncr_allocations", *odd_names) == {SCRIPT, "'=1+1", QUOTED}
    assert owners("export", "ncr_allocations", *odd_names, "--raw") == {SCRIPT, FORMULA, QUOTED}
    assert owners("sql", "SELECT owner FROM ncr_allocations", *odd_names[:2]) == {SCRIPT, "'=1+1", QUOTED}
    assert f"outage of {FACILITY}" in cli("explain", *odd_names, "--owner", FORMULA).stdout


def test_a_console_that_lacks_a_letter_gets_its_code(odd_names):
    done = run_process(
        "explain", *odd_names, "--owner", QUOTED, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, errors="replace"
    )
    assert done.returncode == 0 and "\\u03a9" in done.stdout
