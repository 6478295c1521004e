import io
import os
import re
import zipfile

import polars as pl
import pytest
from playwright.sync_api import sync_playwright

from tests.conftest import bare_cli, cli, program, run_process
from tests.toy import Toy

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
