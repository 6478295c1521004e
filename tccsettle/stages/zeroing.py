"""Some allocations are set to zero."""

import polars as pl

from tccsettle.core.findings import Findings, some, usd
from tccsettle.core.money import sign_of
from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.rounds import of_rounds
from tccsettle.core.settings import CURRENT, RULES_2003, Settings
from tccsettle.core.steps import step
from tccsettle.earlier import draft_2003
from tccsettle.tables.results.auctions import AUCTION_ALLOCATIONS
from tccsettle.tables.results.day_ahead import DAM_ALLOCATIONS
from tccsettle.tariff import zeroing


def _zeroed(
    raw: pl.DataFrame,
    changes: pl.DataFrame,
    ratings: pl.DataFrame,
    zeroings: pl.DataFrame,
    key: str,
    formula: str,
    findings: Findings,
) -> pl.DataFrame:
    settled = zeroing.zero_failures(zeroing.zero_perverse(raw, changes, ratings, key, formula), zeroings, key)
    if (perverse := settled.filter(zeroed_by=formula)).height:
        size = usd(float(perverse["amount"].abs().sum()))
        findings.note(
            f"{formula} zeroed {perverse.height:,} of the owners' charges and payments, {size} in all, "
            "where an owner with only outages would have gained overall, or one with only returns would have lost"
        )
    on = [key, "constraint_id"]
    idle = pl.concat(
        zeroing.stating(zeroings, stated).join(raw, [*on, *stated], "anti") for stated in zeroing.ZEROING_SCOPES
    )
    for file, rows in idle.group_by("source_file").agg(pl.col("source_row").sort()).iter_rows():
        findings.notice(f"no allocation to zero at rows {some(rows)}", file)
    return settled


def failure_notice(settled: pl.DataFrame, section: str, settings: Settings, findings: Findings) -> None:
    size, limit = zeroing.formula_failures(settled), settings.failure_notice_month
    if sign_of(size - limit) > 0:
        findings.notice(
            f"formula failures zeroed {usd(size)} this month, over {usd(limit)}: the owners must be told ({section})"
        )


@step(DAM_ALLOCATIONS)
def dam_allocations(
    dam_raw_allocations: pl.DataFrame,
    dam_status_changes: pl.DataFrame,
    dam_rating_changes: pl.DataFrame,
    dam_contributions: pl.DataFrame,
    dam_zeroings: pl.DataFrame,
    settings: Settings,
    findings: Findings,
) -> pl.DataFrame:
    """B-14 zeroes an owner's hour where outages earn or returns cost. 17.5.2.4.5.2 then zeroes formula failures."""
    changes, ratings = dam_status_changes, dam_rating_changes
    if settings.zeroing_reading == "contributing":
        changes = zeroing.contributing(changes, dam_contributions, "hour", "outage")
        ratings = zeroing.contributing(ratings, dam_contributions, "hour", "rating")
    settled = _zeroed(dam_raw_allocations, changes, ratings, dam_zeroings, "hour", "B-14", findings)
    failure_notice(settled, "17.5.2.4.5.2", settings, findings)
    return settled


@step(AUCTION_ALLOCATIONS, by_term=True)
def auction_allocations(
    auction_raw_allocations: pl.DataFrame,
    auction_status_changes: pl.DataFrame,
    auction_rating_changes: pl.DataFrame,
    auction_contributions: pl.DataFrame,
    round_zeroings: pl.DataFrame,
    calendar: MonthCalendar,
    findings: Findings,
) -> pl.DataFrame:
    """B-27 zeroes an owner's round where outages earn or returns cost. 17.5.3.6.5.2 then zeroes formula failures.

    The 2003 draft zeroes nothing.
    """
    raw, zeroings = (
        of_rounds(rows, calendar.rounds_under(CURRENT)) for rows in (auction_raw_allocations, round_zeroings)
    )
    changes, ratings = auction_status_changes, auction_rating_changes
    if strict := calendar.rounds_reading("zeroing_reading", "contributing"):
        changes, ratings = (
            pl.concat(
                [
                    rows.join(own := of_rounds(rows, strict), "round_id", "anti"),
                    zeroing.contributing(own, auction_contributions, "round_id", kind),
                ]
            )
            for rows, kind in ((changes, "outage"), (ratings, "rating"))
        )
    settled = _zeroed(raw, changes, ratings, zeroings, "round_id", "B-27", findings)
    drafted = of_rounds(auction_raw_allocations, calendar.rounds_under(RULES_2003))
    return AUCTION_ALLOCATIONS.concat([settled, draft_2003.unzeroed(drafted, "round_id")])
