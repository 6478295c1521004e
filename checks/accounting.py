"""The gates on results. Each works its figure out by another route than the stage did."""

from collections.abc import Sequence

import polars as pl

from tccsettle.core.findings import usd
from tccsettle.core.money import HALF_CENT, cents
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import ISO_8601
from tccsettle.core.noise import NOISE_DOLLARS
from tccsettle.core.rounds import of_rounds
from tccsettle.ledger.statement import COLLECTED, ROUNDING
from tccsettle.market.basecase import measured_rounds
from tccsettle.tables.feeds.feed import ISO
from tccsettle.tables.results import RESULTS
from tccsettle.tariff.status import RETURN
from tccsettle.tariff.zeroing import owners_only

_KEYS = {"dam": "hour", "auction": "round_id"}
_NAMING = ("round_id", "hour", "constraint_id", "facility", "poi", "pow", "party", "owner", "holder", "line")


def fail(tables: MonthTables, table: str, rows: pl.DataFrame, message: str) -> None:
    named = [
        pl.col(name).dt.to_string(ISO_8601) if name == "hour" else pl.col(name)
        for name in _NAMING
        if name in rows.columns
    ]
    where = pl.concat_str([pl.lit(table), *named], separator=" ", ignore_nulls=True)
    tables.findings.block(rows.select(pl.all(), where=where), None, pl.col("where") + f": {message}")


def differ(one: pl.Expr, other: pl.Expr | float, within: float = 1e-3) -> pl.Expr:
    """True too where either is missing."""
    return ~((one - other).abs() <= within + 1e-11 * one.abs()).fill_null(False)


def _equal(tables: MonthTables, what: str, one: float, other: float) -> None:
    if not abs(one - other) <= 1e-3 + 1e-11 * abs(one):
        tables.findings.problem(f"{what}: {usd(one)} against {usd(other)}")


def _sum(frame: pl.DataFrame, column: str) -> float:
    return float(frame[column].sum())


def _covers(tables: MonthTables, table: str, wanted: pl.DataFrame, on: Sequence[str]) -> None:
    fail(tables, table, wanted.join(tables[table], on, "anti", nulls_equal=True), "this row is missing")


def well_formed(tables: MonthTables, name: str) -> None:
    """No key is repeated, and no figure is missing or infinite. Every result table passes through this."""
    table, rows = RESULTS[name], tables[name]
    required = [column.name for column in table.columns if not column.optional]
    broken = pl.any_horizontal(pl.col(required).is_null(), ~pl.col(pl.Float64).is_finite().fill_null(True))
    fail(tables, name, rows.filter(broken), "a figure is missing or not finite")
    if table.key:  # rows are sorted by key, so repeats are neighbours
        repeated = pl.all_horizontal(pl.col(key).eq_missing(pl.col(key).shift()) for key in table.key)
        fail(tables, name, rows.filter(repeated), "the key is repeated")


def every_award_is_held(tables: MonthTables) -> None:
    """The TCC set holds every award of the month's rounds."""
    awarded, held = of_rounds(tables["round_awards"], tables.rounds), tables["tcc_set"].filter(kind="award")
    fail(tables, "tcc_set", awarded.join(held, ["source_file", "source_row"], "anti"), "this award is missing")


def hours_and_holders_agree(tables: MonthTables) -> None:
    """All hours are present, and TCC payments sum to the same by hour as by holder."""
    _covers(tables, "congestion_rents", tables.hours, ["hour"])
    by_hour, by_holder = _sum(tables["congestion_rents"], "tcc_payments"), _sum(tables["holder_payments"], "payment")
    _equal(tables, "TCC payments by hour and by holder differ", by_hour, by_holder)


def responsibility_is_whole(tables: MonthTables) -> None:
    """The parties' shares of each status change sum to 1. Of a deemed one, as much is taken on as is given up."""
    share, deemed = pl.col("share"), pl.col("deemed")
    signed = pl.when(deemed & (pl.col("change") == RETURN)).then(-share).otherwise(share)
    for market, key in _KEYS.items():
        if (table := f"{market}_status_changes") in tables.frames:
            shares = tables[table].group_by(key, "facility", "deemed").agg(share=signed.sum())
            wrong = shares.filter(differ(share, (~deemed).cast(pl.Float64), 1e-4))
            fail(tables, table, wrong, "its shares do not sum to 1, or its deemed ones to each other")


def every_constraint_has_flows(tables: MonthTables) -> None:
    """Each binding constraint has its flows."""
    if "dam_flows" in tables.frames:
        _covers(tables, "dam_flows", tables["dam_binding"], ["hour", "constraint_id"])
    else:
        binding = of_rounds(tables["round_binding"], measured_rounds(tables))
        _covers(tables, "auction_flows", binding, ["round_id", "constraint_id"])


def unsold_capacity_only_shrinks_a_shortfall(tables: MonthTables) -> None:
    """Every flow has its residual, and unsold capacity never turns a shortfall into a surplus."""
    _covers(tables, "dam_raw_residuals", tables["dam_flows"], ["hour", "constraint_id"])
    wrong = (pl.col("unsold_mw") < 0) | ((pl.col("unsold_mw") > 0) & (pl.col("dcr_raw") >= HALF_CENT))
    fail(tables, "dam_raw_residuals", tables["dam_raw_residuals"].filter(wrong), "unsold capacity is out of bounds")


def _parts_sum(tables: MonthTables, table: str, name: str) -> None:
    apart = differ(pl.col(name), pl.col(f"outage_{name}") + pl.col(f"rating_{name}"))
    fail(tables, table, tables[table].filter(apart), "the residual's parts do not sum to it")


def threshold_is_the_largest_within_its_cap(tables: MonthTables) -> None:
    """The threshold zeroes no more than the cap, no larger one would do, and each residual's parts sum to it."""
    _parts_sum(tables, "dam_residuals", "dcr")
    settings, rows = tables.settings, tables["dam_residuals"].with_columns(cents=cents(pl.col("dcr_raw")))
    threshold = round(tables["dcr_threshold"]["threshold"].item() * 100)
    size = pl.col("cents").abs()
    fail(tables, "dam_residuals", rows.filter((size <= threshold) != (pl.col("dcr") == 0)), "wrongly kept or zeroed")

    summed = pl.col("cents") if settings.threshold_reading == "signed" else size
    cap = min(settings.threshold_cap * 100, settings.threshold_cap_share * abs(rows.select(summed.sum()).item())) + 1e-6
    most = round(settings.dcr_threshold * 100) if settings.apply_threshold else 0
    running = rows.sort(size).select(size, fits=summed.cum_sum().abs() <= cap).unique("cents", keep="last")
    if abs(rows.select(summed.filter(size <= threshold).sum()).item()) > cap or threshold > most:
        tables.findings.problem(
            f"the threshold of {usd(threshold / 100)} is over its limit, or zeroes more than its cap"
        )
    larger = running.filter(pl.col("cents").is_between(threshold + 1, most))
    if threshold < most and (larger["fits"].any() or threshold + 1 not in larger["cents"]):
        tables.findings.problem(f"the threshold of {usd(threshold / 100)} is not the largest within its cap")


def residual_parts_sum(tables: MonthTables) -> None:
    """Every flow has its residual, and each residual's parts sum to it."""
    _covers(tables, "auction_residuals", tables["auction_flows"], ["round_id", "constraint_id"])
    _parts_sum(tables, "auction_residuals", "acr")


def allocations_stay_within_residuals(tables: MonthTables) -> None:
    """A pro rata or one-owner allocation sums to its residual. One at cost is no larger, and has its sign."""
    market, name = ("dam", "dcr") if "dam_residuals" in tables.frames else ("auction", "acr")
    on, amount = [_KEYS[market], "constraint_id"], pl.col("amount")
    residual = pl.when(pl.col("kind") == "outage").then(f"outage_{name}").otherwise(f"rating_{name}")
    # Under the 2003 draft a residual's charges and payments take different formulas, and sum to it together.
    formula = pl.col("formula").str.replace(r"^N-.*", "N")
    totals = tables[f"{market}_raw_allocations"].group_by(*on, "kind", formula).agg(amount.sum())
    at_cost = pl.col("formula").is_in(["B-10", "B-13", "B-23", "B-26"])
    beyond = (amount.abs() > residual.abs() + 1e-3) | (amount * residual.sign() < -2 * HALF_CENT)
    wrong = pl.when(at_cost).then(beyond.fill_null(True)).otherwise(differ(amount, residual))
    rows = totals.join(tables[f"{market}_residuals"].drop("formula", strict=False), on, "left").filter(wrong)
    fail(tables, f"{market}_raw_allocations", rows, "the allocations do not fit the residual")


def allocations_are_kept_or_zeroed(tables: MonthTables) -> None:
    """Each allocation is settled in full or zeroed for a stated reason, and B-14 and B-27 spare the ISO."""
    market = "dam" if "dam_allocations" in tables.frames else "auction"
    table = f"{market}_allocations"
    _covers(tables, table, tables[f"{market}_raw_allocations"], RESULTS[table].key)
    kept = pl.col("amount") * pl.col("zeroed_by").is_null()
    wrong = (pl.col("settled") != kept) | ((pl.col("party") == ISO) & pl.col("zeroed_by").str.starts_with("B-"))
    fail(tables, table, tables[table].filter(wrong), "wrongly zeroed")


def day_ahead_money_balances(tables: MonthTables) -> None:
    """All hours are present, and rents equal TCC payments, owners' allocations and NCR_m together."""
    _covers(tables, "net_congestion_rents", tables.hours, ["hour"])
    rents, allocated = tables["congestion_rents"], _sum(owners_only(tables["dam_allocations"]), "settled")
    paid = _sum(rents, "tcc_payments") + allocated + _sum(tables["net_congestion_rents"], "ncr")
    _equal(tables, "Day-Ahead money in and out differ", _sum(rents, "congestion_rents"), paid)


def auction_money_balances(tables: MonthTables) -> None:
    """In each round, what buyers pay equals sales, releases, owners' allocations and NAR together."""
    paid = [
        tables["award_amounts"].select("round_id", "amount"),
        tables["release_payments"].select("round_id", "amount"),
        owners_only(tables["auction_allocations"]).select("round_id", amount="settled"),
        tables["net_auction_revenue"].select("round_id", amount="nar"),
    ]
    left = pl.concat(paid).group_by("round_id").agg(pl.col("amount").sum()).filter(differ(pl.col("amount"), 0))
    _covers(tables, "net_auction_revenue", of_rounds(tables["rounds"], tables.rounds), ["round_id"])
    fail(tables, "net_auction_revenue", left, "money in and out differ")


def _shared(tables: MonthTables, table: str, on: list[str], coefficient: str, pots: pl.DataFrame) -> None:
    sums = tables[table].group_by(on).agg(pl.col(coefficient, "amount").sum())
    fail(tables, table, sums.filter(differ(pl.col(coefficient), 1, 1e-9)), "the factors do not sum to 1")
    short = pots.join(sums, on, "left").filter(differ(pl.col("pot"), pl.col("amount").fill_null(0), HALF_CENT))
    fail(tables, table, short, "the shares do not sum to what is shared")


def nar_factors_sum_to_one(tables: MonthTables) -> None:
    """Each round's coefficients sum to 1, and its shares to its Net Auction Revenue."""
    _shared(
        tables, "nar_allocations", ["round_id"], "coefficient", tables["net_auction_revenue"].rename({"nar": "pot"})
    )


def hfptcc_factors_sum_to_one(tables: MonthTables) -> None:
    """Each Set's coefficients sum to 1 in each round, and its shares to its revenue."""
    on = ["round_id", "poi", "pow"]
    _shared(
        tables,
        "hfptcc_allocations",
        on,
        "coefficient",
        tables["hfptcc_allocations"].select(*on, pot="revenue").unique(),
    )


def ncr_factors_sum_to_one(tables: MonthTables) -> None:
    """The factors sum to 1, and the shares to NCR_m."""
    shares = tables["ncr_allocations"]
    if not abs(_sum(shares, "factor") - 1) <= 1e-9:
        tables.findings.problem("ncr_allocations: the factors do not sum to 1")
    _equal(tables, "NCR_m and its shares differ", _sum(tables["net_congestion_rents"], "ncr"), _sum(shares, "amount"))


def money_in_equals_money_out(tables: MonthTables) -> None:
    """The statement sums to zero in cents, it would without rounding, and rounding moves no line by over a cent."""
    lines = tables["statement"]
    if (total := lines["amount"].sum()) != 0:
        tables.findings.problem(f"statement: the lines sum to {total}, not zero")
    if not abs(unrounded := _sum(lines, "unrounded")) <= HALF_CENT:
        tables.findings.problem(f"statement: before rounding, money in and out differ by {usd(unrounded)}")
    own = lines.filter((pl.col("party") != ISO) | ~pl.col("line").is_in([ROUNDING, COLLECTED]))
    fail(
        tables,
        "statement",
        own.filter(differ(pl.col("amount").cast(pl.Float64), pl.col("unrounded"), 0.01 + 2 * NOISE_DOLLARS)),
        "wrongly rounded",
    )
