"""The gates on results. Each works its figure out by another route than the stage did."""

from collections.abc import Sequence

import polars as pl

from tccsettle.core.books import Books
from tccsettle.core.findings import usd
from tccsettle.core.money import HALF_CENT, cents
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


def fail(books: Books, table: str, rows: pl.DataFrame, message: str) -> None:
    named = [
        pl.col(name).dt.to_string(ISO_8601) if name == "hour" else pl.col(name)
        for name in _NAMING
        if name in rows.columns
    ]
    where = pl.concat_str([pl.lit(table), *named], separator=" ", ignore_nulls=True)
    books.findings.block(rows.select(pl.all(), where=where), None, pl.col("where") + f": {message}")


def differ(one: pl.Expr, other: pl.Expr | float, within: float = 1e-3) -> pl.Expr:
    """True too where either is missing."""
    return ~((one - other).abs() <= within + 1e-11 * one.abs()).fill_null(False)


def _equal(books: Books, what: str, one: float, other: float) -> None:
    if not abs(one - other) <= 1e-3 + 1e-11 * abs(one):
        books.findings.problem(f"{what}: {usd(one)} against {usd(other)}")


def _sum(frame: pl.DataFrame, column: str) -> float:
    return float(frame[column].sum())


def _covers(books: Books, table: str, wanted: pl.DataFrame, on: Sequence[str]) -> None:
    fail(books, table, wanted.join(books[table], on, "anti", nulls_equal=True), "this row is missing")


def well_formed(books: Books, name: str) -> None:
    """No key is repeated, and no figure is missing or infinite. Every result table passes through this."""
    table, rows = RESULTS[name], books[name]
    required = [column.name for column in table.columns if not column.optional]
    broken = pl.any_horizontal(pl.col(required).is_null(), ~pl.col(pl.Float64).is_finite().fill_null(True))
    fail(books, name, rows.filter(broken), "a figure is missing or not finite")
    if table.key:  # rows are sorted by key, so repeats are neighbours
        repeated = pl.all_horizontal(pl.col(key).eq_missing(pl.col(key).shift()) for key in table.key)
        fail(books, name, rows.filter(repeated), "the key is repeated")


def every_award_is_held(books: Books) -> None:
    """The TCC set holds every award of the month's rounds."""
    awarded, held = of_rounds(books["round_awards"], books.rounds), books["tcc_set"].filter(kind="award")
    fail(books, "tcc_set", awarded.join(held, ["source_file", "source_row"], "anti"), "this award is missing")


def hours_and_holders_agree(books: Books) -> None:
    """All hours are present, and TCC payments sum to the same by hour as by holder."""
    _covers(books, "congestion_rents", books.hours, ["hour"])
    by_hour, by_holder = _sum(books["congestion_rents"], "tcc_payments"), _sum(books["holder_payments"], "payment")
    _equal(books, "TCC payments by hour and by holder differ", by_hour, by_holder)


def responsibility_is_whole(books: Books) -> None:
    """The parties' shares of each status change sum to 1. Of a deemed one, as much is taken on as is given up."""
    share, deemed = pl.col("share"), pl.col("deemed")
    signed = pl.when(deemed & (pl.col("change") == RETURN)).then(-share).otherwise(share)
    for market, key in _KEYS.items():
        if (table := f"{market}_status_changes") in books.tables:
            shares = books[table].group_by(key, "facility", "deemed").agg(share=signed.sum())
            wrong = shares.filter(differ(share, (~deemed).cast(pl.Float64), 1e-4))
            fail(books, table, wrong, "its shares do not sum to 1, or its deemed ones to each other")


def every_constraint_has_flows(books: Books) -> None:
    """Each binding constraint has its flows."""
    if "dam_flows" in books.tables:
        _covers(books, "dam_flows", books["dam_binding"], ["hour", "constraint_id"])
    else:
        binding = of_rounds(books["round_binding"], measured_rounds(books))
        _covers(books, "auction_flows", binding, ["round_id", "constraint_id"])


def unsold_capacity_only_shrinks_a_shortfall(books: Books) -> None:
    """Every flow has its residual, and unsold capacity never turns a shortfall into a surplus."""
    _covers(books, "dam_raw_residuals", books["dam_flows"], ["hour", "constraint_id"])
    wrong = (pl.col("unsold_mw") < 0) | ((pl.col("unsold_mw") > 0) & (pl.col("dcr_raw") >= HALF_CENT))
    fail(books, "dam_raw_residuals", books["dam_raw_residuals"].filter(wrong), "unsold capacity is out of bounds")


def _parts_sum(books: Books, table: str, name: str) -> None:
    apart = differ(pl.col(name), pl.col(f"outage_{name}") + pl.col(f"rating_{name}"))
    fail(books, table, books[table].filter(apart), "the residual's parts do not sum to it")


def threshold_is_the_largest_within_its_cap(books: Books) -> None:
    """The threshold zeroes no more than the cap, no larger one would do, and each residual's parts sum to it."""
    _parts_sum(books, "dam_residuals", "dcr")
    settings, rows = books.settings, books["dam_residuals"].with_columns(cents=cents(pl.col("dcr_raw")))
    threshold = round(books["dcr_threshold"]["threshold"].item() * 100)
    size = pl.col("cents").abs()
    fail(books, "dam_residuals", rows.filter((size <= threshold) != (pl.col("dcr") == 0)), "wrongly kept or zeroed")

    summed = pl.col("cents") if settings.threshold_reading == "signed" else size
    cap = min(settings.threshold_cap * 100, settings.threshold_cap_share * abs(rows.select(summed.sum()).item())) + 1e-6
    most = round(settings.dcr_threshold * 100) if settings.apply_threshold else 0
    running = rows.sort(size).select(size, fits=summed.cum_sum().abs() <= cap).unique("cents", keep="last")
    if abs(rows.select(summed.filter(size <= threshold).sum()).item()) > cap or threshold > most:
        books.findings.problem(
            f"the threshold of {usd(threshold / 100)} is over its limit, or zeroes more than its cap"
        )
    larger = running.filter(pl.col("cents").is_between(threshold + 1, most))
    if threshold < most and (larger["fits"].any() or threshold + 1 not in larger["cents"]):
        books.findings.problem(f"the threshold of {usd(threshold / 100)} is not the largest within its cap")


def residual_parts_sum(books: Books) -> None:
    """Every flow has its residual, and each residual's parts sum to it."""
    _covers(books, "auction_residuals", books["auction_flows"], ["round_id", "constraint_id"])
    _parts_sum(books, "auction_residuals", "acr")


def allocations_stay_within_residuals(books: Books) -> None:
    """A pro rata or one-owner allocation sums to its residual. One at cost is no larger, and has its sign."""
    market, name = ("dam", "dcr") if "dam_residuals" in books.tables else ("auction", "acr")
    on, amount = [_KEYS[market], "constraint_id"], pl.col("amount")
    residual = pl.when(pl.col("kind") == "outage").then(f"outage_{name}").otherwise(f"rating_{name}")
    # Under the 2003 draft a residual's charges and payments take different formulas, and sum to it together.
    formula = pl.col("formula").str.replace(r"^N-.*", "N")
    totals = books[f"{market}_raw_allocations"].group_by(*on, "kind", formula).agg(amount.sum())
    at_cost = pl.col("formula").is_in(["B-10", "B-13", "B-23", "B-26"])
    beyond = (amount.abs() > residual.abs() + 1e-3) | (amount * residual.sign() < -2 * HALF_CENT)
    wrong = pl.when(at_cost).then(beyond.fill_null(True)).otherwise(differ(amount, residual))
    rows = totals.join(books[f"{market}_residuals"].drop("formula", strict=False), on, "left").filter(wrong)
    fail(books, f"{market}_raw_allocations", rows, "the allocations do not fit the residual")


def allocations_are_kept_or_zeroed(books: Books) -> None:
    """Each allocation is settled in full or zeroed for a stated reason, and B-14 and B-27 spare the ISO."""
    market = "dam" if "dam_allocations" in books.tables else "auction"
    table = f"{market}_allocations"
    _covers(books, table, books[f"{market}_raw_allocations"], RESULTS[table].key)
    kept = pl.col("amount") * pl.col("zeroed_by").is_null()
    wrong = (pl.col("settled") != kept) | ((pl.col("party") == ISO) & pl.col("zeroed_by").str.starts_with("B-"))
    fail(books, table, books[table].filter(wrong), "wrongly zeroed")


def day_ahead_money_balances(books: Books) -> None:
    """All hours are present, and rents equal TCC payments, owners' allocations and NCR_m together."""
    _covers(books, "net_congestion_rents", books.hours, ["hour"])
    rents, allocated = books["congestion_rents"], _sum(owners_only(books["dam_allocations"]), "settled")
    paid = _sum(rents, "tcc_payments") + allocated + _sum(books["net_congestion_rents"], "ncr")
    _equal(books, "Day-Ahead money in and out differ", _sum(rents, "congestion_rents"), paid)


def auction_money_balances(books: Books) -> None:
    """In each round, what buyers pay equals sales, releases, owners' allocations and NAR together."""
    paid = [
        books["award_amounts"].select("round_id", "amount"),
        books["release_payments"].select("round_id", "amount"),
        owners_only(books["auction_allocations"]).select("round_id", amount="settled"),
        books["net_auction_revenue"].select("round_id", amount="nar"),
    ]
    left = pl.concat(paid).group_by("round_id").agg(pl.col("amount").sum()).filter(differ(pl.col("amount"), 0))
    _covers(books, "net_auction_revenue", of_rounds(books["rounds"], books.rounds), ["round_id"])
    fail(books, "net_auction_revenue", left, "money in and out differ")


def _shared(books: Books, table: str, on: list[str], coefficient: str, pots: pl.DataFrame) -> None:
    sums = books[table].group_by(on).agg(pl.col(coefficient, "amount").sum())
    fail(books, table, sums.filter(differ(pl.col(coefficient), 1, 1e-9)), "the factors do not sum to 1")
    short = pots.join(sums, on, "left").filter(differ(pl.col("pot"), pl.col("amount").fill_null(0), HALF_CENT))
    fail(books, table, short, "the shares do not sum to what is shared")


def nar_factors_sum_to_one(books: Books) -> None:
    """Each round's coefficients sum to 1, and its shares to its Net Auction Revenue."""
    _shared(books, "nar_allocations", ["round_id"], "coefficient", books["net_auction_revenue"].rename({"nar": "pot"}))


def hfptcc_factors_sum_to_one(books: Books) -> None:
    """Each Set's coefficients sum to 1 in each round, and its shares to its revenue."""
    on = ["round_id", "poi", "pow"]
    _shared(
        books, "hfptcc_allocations", on, "coefficient", books["hfptcc_allocations"].select(*on, pot="revenue").unique()
    )


def ncr_factors_sum_to_one(books: Books) -> None:
    """The factors sum to 1, and the shares to NCR_m."""
    shares = books["ncr_allocations"]
    if not abs(_sum(shares, "factor") - 1) <= 1e-9:
        books.findings.problem("ncr_allocations: the factors do not sum to 1")
    _equal(books, "NCR_m and its shares differ", _sum(books["net_congestion_rents"], "ncr"), _sum(shares, "amount"))


def money_in_equals_money_out(books: Books) -> None:
    """The statement sums to zero in cents, it would without rounding, and rounding moves no line by over a cent."""
    lines = books["statement"]
    if (total := lines["amount"].sum()) != 0:
        books.findings.problem(f"statement: the lines sum to {total}, not zero")
    if not abs(unrounded := _sum(lines, "unrounded")) <= HALF_CENT:
        books.findings.problem(f"statement: before rounding, money in and out differ by {usd(unrounded)}")
    own = lines.filter((pl.col("party") != ISO) | ~pl.col("line").is_in([ROUNDING, COLLECTED]))
    fail(
        books,
        "statement",
        own.filter(differ(pl.col("amount").cast(pl.Float64), pl.col("unrounded"), 0.01 + 2 * NOISE_DOLLARS)),
        "wrongly rounded",
    )
