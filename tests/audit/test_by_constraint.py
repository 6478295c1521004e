"""How the tables by constraint are shown. In the toy market, C pays 90 MW x $6 x 1/2 while L2 is out."""

import html
import re

import polars as pl
import pytest

from tccsettle.core.months import Month
from tccsettle.ledger import by_constraint
from tccsettle.store.store import Store
from tests.conftest import cli
from tests.production.test_store_formats import unpacked
from tests.studies.conftest import Studies


def words(path):
    return html.unescape(" ".join(re.sub(r"<[^>]*>", " ", path.read_text()).split()))


def test_explain_and_both_reports_show_them(june, tmp_path):
    shown = june.ask("explain", "--owner", "Trader", "--constraint", "C").stdout
    assert "    L1: $270.00" in shown and "in 1 of the hours held, at a mean shift factor of 0.5" in shown
    assert f"unexplained: ${90 * 2 * 720 - 270:,.2f}" in shown
    assert "L1: rents of $270.00 less TCC payments of $270.00" in june.ask("explain", "--owner", "ISO").stdout
    for name in ("r.html", "r.xlsx"):
        june.ask("report", "--out", tmp_path / name)
    assert "L1 BASE CASE 1 270.00 270.00 0.00" in words(tmp_path / "r.html")
    assert "A B L1 BASE CASE 270.00 1 0.5000" in words(tmp_path / "r.html")
    assert pl.read_excel(tmp_path / "r.xlsx", sheet_name="Paths by constraint")["payment"].sum() == 90 * 2 * 720


def test_a_list_that_is_cut_keeps_its_sum_and_its_unexplained_row(sample_store):
    whole = Store(sample_store).version(Month(2024, 11))["payments_by_constraint"]
    cut = by_constraint.payments(whole, 2)
    others = whole["constraint_id"].drop_nulls().n_unique() - 2
    assert cut["limiting_facility"][2:].to_list() == [f"{others} more", "unexplained"]
    assert cut["payment"].sum() == whole["payment"].sum() and abs(cut["payment"][0]) >= abs(cut["payment"][1])


def test_a_version_from_an_earlier_release_says_that_it_lacks_them(tmp_path):
    store = ("--store", unpacked(2, tmp_path))
    where, why = (*store, "--month", "2024-06"), "has no payments_by_constraint, because an earlier release sealed it"
    assert why in cli("explain", *where, "--owner", "Trader").stdout
    assert why in cli("export", "payments_by_constraint", *where, status=1).stderr
    assert "Earlier releases" in cli("sql", "FROM constraint_funding", *store, status=1).stderr
    for name in ("r.html", "r.xlsx"):
        cli("report", *where, "--out", tmp_path / name)
    assert why in words(tmp_path / "r.html") and "limiting facility" not in words(tmp_path / "r.html")
    assert why in pl.read_excel(tmp_path / "r.xlsx", sheet_name="Summary").write_csv()


@pytest.mark.parametrize("totals", [False, True])
def test_a_study_without_schedules_has_the_payments_and_no_funding(toy, tmp_path, totals):
    toy.path(f"{toy.dam}/schedules").unlink()
    if totals:
        toy.write(f"{toy.dam}/rents", "hour,congestion_rents", *(f"{hour},180" for hour in toy.hours))
    (studies := Studies(toy.folder, tmp_path / "store", toy.month)).run()
    assert studies["payments_by_constraint"]["payment"][1] == 90 * 6 / 3
    studies.ask("report", "--out", tmp_path / "r.html")
    page = words(tmp_path / "r.html")
    assert "has no constraint_funding, which needs dam/2024-06/schedules" in page and "L1 BASE CASE 180.00" in page
