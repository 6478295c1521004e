"""The lines of a statement: which rows make each, and how they are rounded to cents that sum to zero."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from tccsettle.core.money import as_decimal, cents, split_cents
from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.noise import NOISE_DOLLARS, exceeds
from tccsettle.core.rounds import of_rounds
from tccsettle.core.scope import Scope
from tccsettle.core.settings import RULES_2000, RULES_2003
from tccsettle.tables.feeds.feed import ISO, RELEASABLE
from tccsettle.tariff.zeroing import owners_only

ROUNDING, COLLECTED = "rounding", "surcharge_collected"


FIXED_PRICES = "fixed_prices"  # no table, but what `fixed_prices` finds


class Rows(NamedTuple):
    """Some rows of a table, with the column that names their party and what they are worth to it."""

    table: str
    party: str | None  # None for the ISO
    value: pl.Expr
    where: pl.Expr = pl.lit(True)


class Line(NamedTuple):
    name: str
    formula: str
    meaning: str
    source: Rows
    split: bool = False  # its parts must sum to their rounded total

    def among(self, frame: pl.DataFrame, calendar: MonthCalendar) -> pl.DataFrame:
        """The line's rows of its table, with `party` and a signed `value`."""
        _, party, value, where = self.source
        frame = of_rounds(frame, calendar.booked) if "round_id" in frame.columns else frame
        named = frame.filter(where).with_columns(party=pl.col(party) if party else pl.lit(ISO), value=value)
        return owners_only(named) if party else named

    def rows(self, tables: MonthTables) -> pl.DataFrame:
        """The same, in a settled month."""
        table = self.source.table
        return self.among(tables.call(fixed_prices) if table == FIXED_PRICES else tables[table], tables.calendar)


def fixed_prices(scope: Scope, hfptcc_allocations: pl.DataFrame) -> pl.DataFrame:
    """The Historic Fixed Price TCCs whose price is billed in the month."""
    rights = scope.fixed_price.filter(capability_period=scope.calendar.month.first_day)
    return rights.join(hfptcc_allocations, ["capability_period", "poi", "pow"], "semi", maintain_order="left")


def _owed(dollars: pl.Expr) -> pl.Expr:
    return exceeds(dollars, 0, NOISE_DOLLARS)


def _allocation_lines(market: str, outage: str, rating: str) -> list[Line]:
    settled, where = pl.col("settled"), "Day-Ahead" if market == "dam" else "auction"
    return [
        Line(
            f"{market}_{kind}_{name}",
            formulas,
            f"{name.capitalize()} for {where} {cause}.",
            Rows(f"{market}_allocations", "party", settled, (pl.col("kind") == kind) & side),
        )
        for kind, formulas, cause in (
            ("outage", outage, "outages and returns"),
            ("rating", rating, "deratings and upratings"),
        )
        for name, side in (("charges", _owed(-settled)), ("payments", _owed(settled)))
    ]


_AMOUNT = pl.col("amount")
LINES = (
    Line(
        "congestion_rents",
        "B-2, B-3",
        "What customers paid for congestion, through the ISO.",
        Rows("congestion_rents", None, -pl.col("congestion_rents")),
    ),
    Line("tcc_payments", "B-4", "Congestion payments on TCCs.", Rows("path_payments", "holder", pl.col("payment"))),
    Line(
        "surcharge",
        "17.5.2.3",
        "The Shortfall Reimbursement Surcharge.",
        Rows("path_payments", "holder", -pl.col("surcharge"), _owed(pl.col("surcharge"))),
    ),
    *_allocation_lines("dam", "B-8 to B-10", "B-11 to B-13"),
    Line(
        "net_congestion_rents",
        "B-1, B-15",
        "The owner's share of NCR_m.",
        Rows("ncr_allocations", "owner", _AMOUNT),
        split=True,
    ),
    Line(
        "auction_purchases",
        "17.5.3.2",
        "TCCs bought.",
        Rows("award_amounts", "holder", _AMOUNT, pl.col("side") == "buy"),
    ),
    Line("auction_sales", "17.5.3.4", "TCCs sold.", Rows("award_amounts", "holder", _AMOUNT, pl.col("side") == "sell")),
    *(
        Line(
            f"{kind}_releases",
            section,
            f"{name} released into auctions.",
            Rows("release_payments", "owner", _AMOUNT, pl.col("kind") == kind),
        )
        for kind, section, name in zip(
            RELEASABLE, ("17.5.3.3", "17.5.3.5"), ("ETCNL", "Original Residual TCCs"), strict=True
        )
    ),
    *_allocation_lines("auction", "B-21 to B-23", "B-24 to B-26"),
    Line(
        "net_auction_revenue",
        "B-16, B-28, B-29",
        "The owner's share of Net Auction Revenue.",
        Rows("nar_allocations", "owner", _AMOUNT),
        split=True,
    ),
    Line(
        "hfptcc_price",
        "B-30",
        "The fixed price of Historic Fixed Price TCCs.",
        Rows(FIXED_PRICES, "holder", -pl.col("payment")),
    ),
    Line(
        "hfptcc_revenue",
        "B-31, B-32",
        "The owner's share of those prices.",
        Rows("hfptcc_allocations", "owner", _AMOUNT),
        split=True,
    ),
)
ISO_LINES = {
    COLLECTED: ("17.5.2.3", "The surcharges, which are no part of NCR."),
    ROUNDING: ("reading 1", "What rounding each line to cents leaves over."),
}
_EARLIER = {
    RULES_2003: {
        "B-2, B-3": "N-2, N-3",
        "B-4": "2.4",
        "B-8 to B-10": "N-4 to N-12",
        "B-1, B-15": "N-1, 2.5",
        "B-21 to B-23": "N-14 to N-22",
        "B-16, B-28, B-29": "N-23, N-24",
    },
    RULES_2000: {"B-2, B-3": "1b", "B-4": "1a", "B-1, B-15": "IMWM", "B-16, B-28, B-29": "IMWM"},
}
ORDER = [*(line.name for line in LINES), *ISO_LINES]


def table_behind(line: Line) -> str:
    """The table without which a line cannot be worked out."""
    return "hfptcc_allocations" if line.source.table == FIXED_PRICES else line.source.table


def line_totals(calendar: MonthCalendar, sources: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Each party's `unrounded` total on each line whose table is among the `sources`."""
    renumbered = _EARLIER.get(calendar.settings.rules, {})
    return pl.concat(
        line.among(sources[line.source.table], calendar)
        .group_by("party")
        .agg(unrounded=pl.col("value").sum())
        .with_columns(line=pl.lit(line.name), formula=pl.lit(renumbered.get(line.formula, line.formula)))
        for line in LINES
        if line.source.table in sources
    )


def _balancing(lines: pl.DataFrame, name: str, unrounded: pl.Expr) -> pl.DataFrame:
    return lines.select(
        party=pl.lit(ISO),
        unrounded=unrounded,
        line=pl.lit(name),
        formula=pl.lit(ISO_LINES[name][0]),
        cents=-pl.col("cents").sum(),
    )


def in_cents(totals: pl.DataFrame) -> pl.DataFrame:
    """Round each party's `unrounded` lines, and add the ISO's that balance them."""
    unrounded, split = pl.col("unrounded"), pl.col("line").is_in([line.name for line in LINES if line.split])
    rounded = pl.when(split).then(split_cents(unrounded).over("line")).otherwise(cents(unrounded))
    lines = totals.sort("line", "party").select("party", "unrounded", "line", "formula", cents=rounded)
    lines = pl.concat([lines, _balancing(lines.filter(line="surcharge"), COLLECTED, -unrounded.sum())])
    lines = pl.concat([lines, _balancing(lines, ROUNDING, pl.lit(0.0))])
    return lines.with_columns(amount=as_decimal(pl.col("cents")))
