"""Each gate catches a stage that has gone wrong."""

from dataclasses import replace

import polars as pl
import pytest

from assets.chain import stages_for
from tccsettle.core.findings import FAILED, Findings
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month
from tccsettle.core.settings import CURRENT
from tccsettle.store.store import Store

MONTH = Month(2024, 11)


def plus(column, amount=1):
    return lambda frame: frame.with_columns(pl.col(column) + amount)


def without_a_row(frame):
    return frame.slice(1)


def exchanged(column, *within):
    """The totals stay right, but the money is on other constraints."""
    return lambda frame: frame.with_columns(pl.col(column).reverse().over(*within, pl.col("constraint_id").is_null()))


def returning(step, *frames):
    return replace(step, function=lambda: frames, by_term=False)


FAULTS = [
    ("tcc_set", lambda frame: frame.filter(holder="Metro"), "award is missing"),
    ("congestion_rents", without_a_row, "row is missing"),
    ("congestion_rents", plus("energy_rents", float("nan")), "not finite"),
    ("holder_payments", plus("payment"), "by hour and by holder"),
    ("dam_status_changes", plus("share", 0.1), "do not sum to 1"),
    ("dam_flows", without_a_row, "row is missing"),
    ("dam_flows", lambda frame: pl.concat([frame, frame.head(1)]), "key is repeated"),
    ("dam_raw_residuals", plus("unsold_mw"), "out of bounds"),
    ("dam_residuals", plus("outage_dcr"), "parts do not sum"),
    ("dcr_threshold", plus("threshold", -0.01), "no larger threshold"),
    ("dcr_threshold", plus("threshold", 0.01), "its limit and its cap"),
    ("dam_raw_allocations", plus("amount"), "do not fit"),
    ("dam_allocations", plus("settled"), "wrongly zeroed"),
    ("net_congestion_rents", plus("ncr", 0.01), "money in and out"),
    ("payments_by_constraint", plus("payment"), "do not sum to its payment"),
    ("payments_by_constraint", exchanged("payment", "holder", "poi", "pow"), "not what the model's prices pay"),
    ("constraint_funding", without_a_row, "rows sum to the month"),
    ("constraint_funding", exchanged("congestion_rents"), "at the models prices"),
    ("constraint_funding", exchanged("tcc_payments"), "not those of its paths"),
    ("constraint_funding", plus("gap"), "not rents less payments"),
    ("auction_flows", without_a_row, "row is missing"),
    ("auction_residuals", plus("rating_acr"), "parts do not sum"),
    ("auction_raw_allocations", plus("amount"), "do not fit"),
    ("net_auction_revenue", plus("nar", 0.01), "money in and out"),
    ("hfptcc_allocations", plus("coefficient", 0.001), "do not sum to 1"),
    ("nar_allocations", plus("amount", 0.01), "what is shared"),
    ("ncr_allocations", plus("factor", 0.001), "factors sum to one"),
    ("statement", plus("amount"), "the lines sum to zero"),
    ("statement", plus("unrounded", 0.001), "before rounding"),
]


@pytest.mark.parametrize(("table", "fault", "message"), FAULTS)
def test_a_gate_catches_its_stages_fault(sample_store, table, fault, message):
    version = Store(sample_store).version(MONTH)
    faulty, findings = {**version, table: fault(version[table])}, Findings()
    for stage in stages_for(CURRENT, False):
        if table in (*stage.makes, *stage.gate_asks):
            step = returning(stage.step, *(faulty[name] for name in stage.makes))
            replace(stage, step=step).run(MonthTables(MONTH, faulty, findings))
    assert findings.blocked and message in findings.report(shown=None)
    assert FAILED in {check.verdict for check in findings.checks}
