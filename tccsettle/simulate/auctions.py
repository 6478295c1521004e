"""The simulated market's rights and auctions. Every round is cleared from its bids."""

import numpy as np
import polars as pl

from tccsettle.auction.clearing import round_security
from tccsettle.auction.offers import beyond_holdings
from tccsettle.auction.security import HAIR
from tccsettle.auction.sequence import clear_in_turn, with_rows
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import ALL_HOURS, Month
from tccsettle.core.rounds import Round, of_rounds
from tccsettle.market.positions import Holdings
from tccsettle.simulate.system import OWNERS, World
from tccsettle.tables.feeds.auctions import BIDS, LIMITS, PAR_SCHEDULES, ROUND_OUTAGES, UPRATE_DERATE
from tccsettle.tables.feeds.feed import Feed
from tccsettle.tables.feeds.reference import RIGHTS, ROUNDS

OUTAGE = ["facility", "cause", "responsible"]
_SUB_AUCTIONS = ((12, 25.0), (6, 30.0), (6, 35.0))  # months and capacity_pct: a tenth is left for Reconfiguration


def calendar(world: World, months: list[Month]) -> dict[Feed, pl.DataFrame]:
    """A Centralized TCC Auction before each Capability Period, Reconfiguration Auctions, and rights.

    One is held for each even month. It is a Balance-of-Period Auction, with a round for each of up to three months.
    """
    rounds: list[tuple[object, ...]] = []
    for period in sorted({month.capability_period for month in months}):
        for at, (term, pct) in enumerate(_SUB_AUCTIONS, 1):
            held = (period + -2).first_day.replace(day=7 * at)
            rounds.append((f"{period}-r{at}", f"{period}-centralized", "centralized", held, str(period), term, 1, pct))
    for month in months:
        for opens in (
            opens for opens in max(month + -2, month.capability_period).through(month) if opens.number % 2 == 0
        ):
            auction, held = f"{opens}-reconfiguration", (opens + -1).first_day.replace(day=12)
            name = auction if opens == month else f"{auction}-for-{month}"
            rounds.append((name, auction, "reconfiguration", held, str(month), 1, 1, 100.0))
    held_rounds = pl.DataFrame(rounds, [column.name for column in ROUNDS.columns if not column.optional], orient="row")

    by_forecast = world.points.with_columns(forecast=world.forecast).sort("forecast", "location")
    source, sink = by_forecast.filter("injects")["location"][0], by_forecast.filter(~pl.col("injects"))["location"][-1]
    start, end = months[0].capability_period.first_day, (months[-1].capability_period + 11).last_day
    rights = [
        ("G1", "grandfathered_tcc", "Muni One", 4.0, OWNERS[0]),
        ("G2", "grandfathered_right", "Muni Two", 2.0, OWNERS[0]),
        ("E1", "etcnl", OWNERS[0], 40.0, None),
        ("O1", "original_residual", OWNERS[0], 5.0, None),
    ]
    held_rights = pl.DataFrame(rights, ["right_id", "kind", "holder", "mw", "seller"], orient="row")
    return {
        ROUNDS: held_rounds.with_columns(pl.col("first_month").str.to_date("%Y-%m")),
        RIGHTS: held_rights.with_columns(poi=pl.lit(source), pow=pl.lit(sink), valid_from=start, valid_to=end),
    }


def bids(tables: MonthTables, rng: np.random.Generator, world: World, round_: Round) -> pl.DataFrame:
    """Traders bid around the forecast congestion. In a Reconfiguration Auction some offer what they hold."""
    locations, hours = world.points["location"], 730 * round_.months
    poi = rng.integers(len(locations), size=world.bids)
    pow_ = (poi + rng.integers(1, len(locations), size=world.bids)) % len(locations)
    typical = float(world.points["mw"].sum()) / world.bids / 3
    buys = pl.DataFrame(
        {
            "holder": [f"Trader {number}" for number in rng.integers(1, 9, world.bids)],
            "side": "buy",
            "poi": locations.gather(poi),
            "pow": locations.gather(pow_),
            "mw": np.ceil(rng.uniform(0.2, 2, world.bids) * typical),
            "price": ((world.forecast[pow_] - world.forecast[poi] + rng.normal(0, 2, world.bids)) * hours).round(2),
        }
    )
    held = of_rounds(tables["round_awards"], tables.calendar.before(round_) if round_.reconfiguration else []).filter(
        side="buy"
    )
    offers = held.filter(rng.random(held.height) < 0.1).select(
        "holder", side=pl.lit("sell"), poi="poi", pow="pow", mw="mw"
    )
    offers = offers.with_row_index("offer").with_columns(period=pl.lit(ALL_HOURS))
    offers = offers.join(
        beyond_holdings(tables.shared(Holdings), round_, offers), "offer", "anti", maintain_order="left"
    ).drop("offer", "period")
    value = dict(zip(locations, world.forecast * hours, strict=True))
    worth = pl.col("pow").replace_strict(value, return_dtype=pl.Float64) - pl.col("poi").replace_strict(
        value, return_dtype=pl.Float64
    )
    return pl.concat([buys, offers.with_columns(price=(worth + rng.normal(0, hours, offers.height)).round(2))])


def _model(tables: MonthTables, rng: np.random.Generator, world: World, round_: Round) -> dict[Feed, pl.DataFrame]:
    """A sub-auction's rounds share their outages. One-year rounds have none."""
    out = tables["round_outages"].select(OUTAGE).clear()
    first = tables.calendar.sub_auction(round_)[0]
    if first != round_:
        out = first.rows(tables["round_outages"]).select(out.columns)
    elif world.outages and round_.has_residuals:
        count = min(world.outages // 50 + 2, len(world.switchable) // 8)
        out = outage_rows(rng, tables, world.switchable.gather(rng.choice(len(world.switchable), count, replace=False)))
    derated = world.ratings.join(out, "facility", "semi").group_by("constraint_id").agg(pl.col("change_mw").sum())
    limits = (
        tables["constraints"]
        .join(derated, "constraint_id")
        .select("constraint_id", limit_mw=(pl.col("limit_mw") + pl.col("change_mw")).round(1))
    )
    schedules = pl.DataFrame({"facility": world.pars}, {"facility": pl.String}).with_columns(mw=5.0)
    return {
        ROUND_OUTAGES: out,
        LIMITS: limits,
        PAR_SCHEDULES: schedules,
        UPRATE_DERATE: world.ratings,
    }


def outage_rows(rng: np.random.Generator, tables: MonthTables, facilities: pl.Series) -> pl.DataFrame:
    """Most outages are the owner's own. Some are the ISO's, external, or caused by another owner."""
    cause = rng.choice(["owner", "iso", "external"], len(facilities), p=[0.8, 0.1, 0.1])
    other = rng.choice(tables["ownership"]["owner"].unique().sort().to_numpy(), len(facilities))
    blamed = (cause == "owner") & (rng.random(len(facilities)) < 0.1)
    rows = pl.DataFrame(
        {"facility": facilities, "cause": cause.tolist(), "responsible": other.tolist()},
        dict.fromkeys(OUTAGE, pl.String),
    )
    return rows.with_columns(responsible=pl.when(pl.Series(blamed)).then("responsible"))


def hold(tables: MonthTables, rng: np.random.Generator, world: World, round_: Round) -> dict[Feed, pl.DataFrame]:
    inputs = _model(tables, rng, world, round_) | {BIDS: bids(tables, rng, world, round_)}
    # The ISO honours what is already sold, whatever is out. Buying it back could cost more than all revenues.
    overloads = with_rows(tables, inputs, round_).call(round_security, round_=round_).overloads()
    raised = overloads.filter(pl.col("overload_mw") >= HAIR).select("constraint_id", limit_mw=pl.col("flow").ceil() + 1)
    limits = pl.concat([inputs[LIMITS], raised]).unique("constraint_id", keep="last")
    inputs[LIMITS] = limits.sort("constraint_id")
    return inputs | next(clear_in_turn(with_rows(tables, inputs, round_), [round_])).feeds
