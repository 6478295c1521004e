"""Day-Ahead limiting constraints."""

import polars as pl

from tccsettle.core.branch_ends import compared, refuse_untold
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.schema import HOUR, Table, number, text
from tccsettle.feeds.naming import matched, report_unmatched, with_one_name_per_branch
from tccsettle.feeds.nyiso.posting import Posting, titled

_PAIR = ["monitored", "contingency"]


def _redrawn(tables: MonthTables, monitored: pl.Series) -> pl.Expr:
    """-1 where the month's model draws a facility against reference/facilities, which postings and aliases follow."""
    own = with_one_name_per_branch(tables).get("dam_facilities", tables["dam_facilities"])
    pairs = compared(own.filter(pl.col("facility").is_in(monitored.unique().implode())), tables["facilities"])
    refuse_untold(pairs, tables.findings)
    return pl.when(pl.col("monitored").is_in(pairs.filter(turn=-1)["facility"].implode())).then(-1).otherwise(1)


def _binding(posted: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    findings, constraints = tables.findings, tables["constraints"]
    base_case = pl.col("lost").str.to_uppercase().str.replace_all(" ", "").fill_null("BASECASE") == "BASECASE"
    rows = matched(tables, posted, "facility", "limiting_facility", "facility_ptid").rename(
        {"name": "monitored", "direction": "turn"}
    )
    rows = matched(tables, rows, "contingency", "lost").rename({"name": "contingency"})
    dropped = (pl.col("turn").is_not_null() & pl.col("monitored").is_null()) | (
        pl.col("direction").is_not_null() & pl.col("contingency").is_null()
    )
    if (left_out := rows.filter(dropped)).height:
        cost = float(left_out["cost"].abs().sum())
        findings.notice(
            f"aliases leave out {left_out.height:,} posted constraint hours, costing ${cost:,.2f} a MW; "
            "their residuals stay in NCR"
        )
    rows = rows.filter(~dropped)
    findings.warn(
        rows.filter(~pl.col("told")).unique("limiting_facility", keep="first"),
        "limiting_facility",
        pl.format(
            "only its PTID matches {}, so it is taken to run as that is drawn; give its direction in reference/aliases",
            "monitored",
        ),
    )

    cost_, unit = pl.col("cost"), "of constraint cost a MW"
    report_unmatched(
        tables,
        rows.filter(pl.col("turn").is_null()),
        "facility",
        "limiting_facility",
        constraints["monitored"].drop_nulls(),
        cost_,
        unit,
    )
    unknown = pl.col("direction").is_null() & ~base_case
    report_unmatched(
        tables,
        rows.filter(unknown),
        "contingency",
        "lost",
        tables["contingencies"]["contingency"].drop_nulls(),
        cost_,
        unit,
    )
    pairs = (
        rows.filter(~unknown)
        .drop_nulls("monitored")
        .with_columns(constraint=pl.concat_str(_PAIR, separator=" after ", ignore_nulls=True))
    )
    defined = constraints.select("constraint_id", *_PAIR, "limit_mw", several=pl.len().over(_PAIR) > 1)
    found = pairs.join(defined, _PAIR, "left", nulls_equal=True)
    missing = found.filter(pl.col("constraint_id").is_null()).with_columns(
        stake=cost_.abs().sum().over("constraint").round(2)
    )
    message = pl.format("reference/constraints has no such pair (${} a MW); add it", "stake")
    findings.block(missing.unique("constraint", keep="first"), "constraint", message)
    findings.block(
        found.filter("several").unique("constraint", keep="first"),
        "constraint",
        "several rows of reference/constraints fit; keep one",
    )
    findings.notice("posted constraints give no hourly limit, so special rule 2 uses the full rating")
    sign = (
        pl.col("turn")
        * _redrawn(tables, found["monitored"])
        * (-1 if tables.settings.constraint_cost_sign == "positive" else 1)
    )
    return found.filter(~pl.col("several")).with_columns(shadow_price=cost_ * sign)


POSTINGS = (
    Posting(
        "dam_binding",
        Table(
            "DAMLimitingConstraints",
            "Day-Ahead limiting constraints, as posted or as gridstatus exports them.",
            (
                titled(HOUR, "Time Stamp", "Interval Start"),
                text("limiting_facility", "The monitored facility or interface."),
                text("facility_ptid", "Its PTID.", optional=True),
                titled(text("lost", "The contingency, or BASE CASE."), "Contingency"),
                titled(
                    number("cost", "The shadow price, in the sign of `constraint_cost_sign`."), "Constraint Cost($)"
                ),
            ),
            key=("hour", "limiting_facility", "lost"),
        ),
        _binding,
        "its name maps to nothing",
    ),
)
