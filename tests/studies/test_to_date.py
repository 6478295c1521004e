"""A month that is not over."""

import dagster as dg
import pytest

from pipelines import studies as automation
from pipelines.location import defs
from resources import Inputs, ParquetStore
from tccsettle import read_table
from tests.conftest import bare_cli
from tests.customers.conftest import Customers
from tests.toy import only


def only_so_far(toy, feed, rows):
    header, *all_rows = toy.path(f"{toy.dam}/{feed}").read_text().splitlines()
    toy.write(f"{toy.dam}/{feed}", header, *all_rows[:rows])


@pytest.mark.parametrize("later_rows", [True, False])
def test_it_settles_the_days_so_far_and_marks_the_threshold_provisional(toy, studies, later_rows):
    Customers(toy)
    toy.add(f"{toy.dam}/binding", f"{toy.hours[300]},C,-7,30")
    toy.add(f"{toy.dam}/outages", f"{toy.hours[300]},{toy.hours[301]},L3,owner,,")
    if not later_rows:
        only_so_far(toy, "prices", 2 * 250)
        only_so_far(toy, "schedules", 2 * 290)
    said = studies.run("--through", "2024-06-10" if later_rows else "latest")
    assert "only through 2024-06-10. The DCR Allocation Threshold is provisional." in said.stdout
    assert "for want of the whole month: customer_charges" in said.stdout and "does not exist" not in said.stderr
    assert only(studies["dcr_threshold"], "provisional") == (True,)
    assert studies.lines["Trader", "tcc_payments"] == 90 * 2 * 240 and studies["statement"]["amount"].sum() == 0
    assert only(studies["dam_allocations"], "party", "settled") == ("South", -90)
    studies.ask("verify")
    studies.ask("report", "--out", studies.store / "report.html")
    assert "only a part of the month" in studies.ask("diff", "--against", "settlement", status=1).stderr


def test_a_gap_in_the_days_so_far_is_refused_and_the_last_day_is_the_whole_month(toy, studies):
    assert "provisional" not in studies.run("--through", "2024-06-30").output
    only_so_far(toy, "prices", 2 * 239)
    assert "2024-06-10T23:00:00-04:00': this hour is missing" in studies.run("--through", "2024-06-10", status=1).stderr
    only_so_far(toy, "prices", 2 * 23)
    assert "does not have the whole of its first day" in studies.run("--through", "latest", status=1).stderr


def test_the_sensor_keeps_it_fresh_until_the_month_is_settled(toy, studies, monkeypatch):
    monkeypatch.setattr(automation, "QUIET_SECONDS", 0)
    resources = {"inputs": Inputs(folder=str(toy.folder)), "store": ParquetStore(folder=str(studies.store))}
    cursors = [None]

    def look():
        with dg.build_sensor_context(resources=resources, cursor=cursors[-1]) as context:
            yield from automation.month_to_date(context)
            cursors.append(context.cursor)

    def hours_studied():
        """Two looks, since the files must be seen not to change."""
        for request in [*look(), *look()]:
            assert (
                defs.resolve_job_def("run_a_study").execute_in_process(request.run_config, resources=resources).success
            )
            return read_table("congestion_rents", studies.store, "2024-06", study="month-to-date").height
        return None

    for days in (3, 4):
        toy.prices(2)
        only_so_far(toy, "prices", 2 * 24 * days + 6)
        assert [hours_studied(), hours_studied()] == [24 * days, None]
    toy.prices(2)
    bare_cli("run", "--inputs", toy.folder, "--store", studies.store, "--month", toy.month)
    assert hours_studied() is None


def test_latest_waits_for_daily_bilaterals_and_names_constraints_that_stop(toy, studies):
    toy.write(f"{toy.dam}/bilaterals", "hour,poi,pow,mwh", *(f"{hour},A,B,5" for hour in toy.hours[: 24 * 4 : 6]))
    said = studies.run("--through", "latest")
    assert "only through 2024-06-04" in said.stdout and "binding: it has no row after 2024-06-01" in said.stderr
