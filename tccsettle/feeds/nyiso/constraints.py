"""Day-Ahead limiting constraints."""

from dataclasses import replace

import polars as pl

from tccsettle.core.branch_ends import compared, refuse_untold
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.schema import HOUR, SOURCE_NAMES, Table, number, text
from tccsettle.feeds.naming import leave_out, matched, report_unmatched, with_one_name_per_branch
from tccsettle.feeds.nyiso.posting import Posting, titled
from tccsettle.tables.feeds.day_ahead import DAM_BINDING
from tccsettle.tables.feeds.loose import CONSTRAINT_COSTS
from tccsettle.tables.results.by_constraint import BASE_CASE

_PAIR = ["monitored", "contingency"]
_COST, _UNIT = pl.col("cost"), "of constraint cost a MW"


def _redrawn(tables: MonthTables, monitored: pl.Series) -> pl.Expr:
    """-1 where the month's model draws a facility against reference/facilities, which postings and aliases follow."""
    own = with_one_name_per_branch(tables).get("dam_facilities", tables["dam_facilities"])
    pairs = compared(own.filter(pl.col("facility").is_in(monitored.unique().implode())), tables["facilities"])
    refuse_untold(pairs, tables.findings)
    return pl.when(pl.col("monitored").is_in(pairs.filter(turn=-1)["facility"].implode())).then(-1).otherwise(1)


def is_base_case(lost: pl.Expr) -> pl.Expr:
    return lost.str.to_uppercase().str.replace_all(" ", "").fill_null("BASECASE") == "BASECASE"


def posted_pair() -> pl.Expr:
    """A constraint's name as it is posted, with any contingency."""
    lost = pl.when(~is_base_case(pl.col("lost"))).then("lost")
    return pl.concat_str("limiting_facility", lost, separator=" after ", ignore_nulls=True)


def with_model_pair(posted: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    """Add the model's `monitored` and `contingency`, whether the latter is `unknown`, and if either is `dropped`."""
    rows = matched(tables, posted, "facility", "limiting_facility", "facility_ptid").rename(
        {"name": "monitored", "direction": "turn"}
    )
    rows = matched(tables, rows, "contingency", "lost").rename({"name": "contingency"})
    return rows.with_columns(
        dropped=(pl.col("turn").is_not_null() & pl.col("monitored").is_null())
        | (pl.col("direction").is_not_null() & pl.col("contingency").is_null()),
        unknown=pl.col("direction").is_null() & ~is_base_case(pl.col("lost")),
    )


def _modelled(posted: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    """The rows that are constraints of the model. Any other stops a settlement, unless an alias drops it."""
    findings, constraints, every = tables.findings, tables["constraints"], with_model_pair(posted, tables)
    if (left_out := every.filter("dropped")).height:
        cost = float(left_out["cost"].abs().sum())
        findings.notice(
            f"aliases leave out {left_out.height:,} posted constraint hours, costing ${cost:,.2f} a MW; "
            "their residuals stay in NCR"
        )
    renamed = every.filter(pl.col("lost") != pl.col("contingency"))["lost"].unique().implode()
    findings.warn(
        tables["contingencies"].filter(pl.col("contingency").is_in(renamed)),
        "contingency",
        "an alias gives this posted name another contingency, so this row is not used for it; delete one of them",
    )
    rows, strict = every.filter(~pl.col("dropped")), not findings.lenient
    for kind, column, unknown, known in (
        ("facility", "limiting_facility", pl.col("turn").is_null(), constraints["monitored"]),
        ("contingency", "lost", pl.col("unknown"), tables["contingencies"]["contingency"]),
    ):
        report_unmatched(tables, rows.filter(unknown), kind, column, known.drop_nulls(), _COST, _UNIT, blocks=strict)
    pairs = (
        rows.filter(~pl.col("unknown"))
        .drop_nulls("monitored")
        .with_columns(constraint=pl.concat_str(_PAIR, separator=" after ", ignore_nulls=True))
    )
    defined = constraints.select("constraint_id", *_PAIR, "limit_mw", several=pl.len().over(_PAIR) > 1)
    found = pairs.join(defined, _PAIR, "left", nulls_equal=True)
    missing = found.filter(pl.col("several").is_null()).with_columns(
        stake=_COST.abs().sum().over("constraint").round(2)
    )
    (findings.block if strict else findings.warn)(
        missing.unique("constraint", keep="first"),
        "constraint",
        pl.format("reference/constraints has no such pair (${} a MW); add it, or `tccsettle setup` will", "stake"),
    )
    found = found.drop_nulls("several")
    findings.block(every.filter(pl.col("limiting_facility").is_null()), "limiting_facility", "empty; give a value")
    leave_out(tables, every.join(found, SOURCE_NAMES, "anti"), "dam_binding", posted_pair(), _COST, _UNIT)
    return found


def _binding(posted: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    findings, found = tables.findings, _modelled(posted, tables)
    findings.warn(
        found.filter(~pl.col("told")).unique("limiting_facility", keep="first"),
        "limiting_facility",
        pl.format(
            "only its PTID matches {}, so it is taken to run as that is drawn; give its direction in reference/aliases",
            "monitored",
        ),
    )
    findings.block(
        found.filter("several").unique("constraint", keep="first"),
        "constraint",
        "several rows of reference/constraints fit; keep one",
    )
    findings.notice(
        "posted constraints give no hourly limit, so special rule 2 uses the full rating, and no rating is tested"
    )
    sign = (
        pl.col("turn")
        * _redrawn(tables, found["monitored"])
        * (-1 if tables.settings.constraint_cost_sign == "positive" else 1)
    )
    sound = pl.col("constraint_id").is_not_null() & (pl.col("limit_mw") >= 0)  # the gate names any other, once
    return found.filter(~pl.col("several"), sound).with_columns(shadow_price=_COST * sign)


def _as_posted(posted: pl.DataFrame, _: MonthTables) -> pl.DataFrame:
    """The names keep their padding, so that they can be looked up in the posting."""
    names = (pl.col(name) for name in ("limiting_facility", "lost"))
    rows = posted.with_columns(name.min().over(name.str.replace_all(" +", " ")) for name in names)
    return rows.with_columns(
        contingency=pl.when(is_base_case(pl.col("lost"))).then(pl.lit(BASE_CASE)).otherwise("lost")
    )


def _as_costs(binding: pl.DataFrame, _: MonthTables) -> pl.DataFrame:
    """A constraint's name stands for its contingency too."""
    return binding.with_columns(limiting_facility="constraint_id", contingency=pl.lit(""), cost=-pl.col("shadow_price"))


_POSTED = Table(
    "DAMLimitingConstraints",
    "Day-Ahead limiting constraints, as posted or as gridstatus exports them.",
    (
        titled(HOUR, "Time Stamp", "Interval Start"),
        text("limiting_facility", "The monitored facility or interface."),
        text("facility_ptid", "Its PTID.", optional=True),
        titled(text("lost", "The contingency, or BASE CASE."), "Contingency"),
        titled(number("cost", "The shadow price, in the sign of `constraint_cost_sign`."), "Constraint Cost($)"),
    ),
    key=("hour", "limiting_facility", "lost"),
)
_PADDED = replace(_POSTED, columns=tuple(replace(column, padded=True) for column in _POSTED.columns))
POSTINGS = (
    Posting("dam_binding", _POSTED, _binding, "the model lacks it, or its name maps to nothing"),
    Posting(CONSTRAINT_COSTS.table, _PADDED, _as_posted, ""),
    Posting(
        CONSTRAINT_COSTS.table,
        Table("binding", "A month's feed.", DAM_BINDING.columns[:3]),
        _as_costs,
        "",
        ("limit_mw",),
    ),
)
