"""The reduction of ETCNL and Grandfathered TCCs to a simultaneously feasible set: 19.8.2 and reading 26."""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse

from tccsettle.auction.clearing import fixed_sets
from tccsettle.auction.security import Security, path_matrix
from tccsettle.books import Books
from tccsettle.feeds.definitions import RELEASABLE
from tccsettle.market.basecase import auction_constraints
from tccsettle.market.states import auction_state
from tccsettle.months import overlaps
from tccsettle.results import gathered
from tccsettle.rounds import Round, of_rounds

_PATH = ["poi", "pow", "mw"]
_REDUCIBLE = (pl.col("kind") == "etcnl") | (
    (pl.col("kind") == "grandfathered_tcc") & pl.col("reducible").fill_null(False)
)


class Reduction(NamedTuple):
    reductions: pl.DataFrame
    causes: pl.DataFrame
    available: pl.DataFrame  # right_id, mw: the ETCNL and Original Residual TCCs left to release


def _less(rights: pl.DataFrame, used: pl.DataFrame) -> pl.DataFrame:
    totals = used.group_by("right_id").agg(used=pl.col("mw").sum())
    left = (pl.col("mw") - pl.col("used").fill_null(0)).clip(0)
    return rights.join(totals, "right_id", "left", maintain_order="left").with_columns(mw=left).drop("used")


def _reduce(what: str, blocks: pl.DataFrame, security: Security) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each MW bids a line from $1 down to nothing, so a block of M MW that keeps A of itself is worth M (A - A^2/2)."""
    model, blocks = security.state.model, blocks.filter(pl.col("mw") > 1e-9).sort("right_id", "bus")
    most, whole = blocks["mw"].to_numpy(), blocks["bus"].is_null().to_numpy()
    locations, ends = path_matrix(blocks["poi"], blocks["pow"], np.ones(len(most)))
    # A disaggregated block withdraws at its own bus in place of its location's.
    at_pow = model.at_locations(locations)[:, locations.search_sorted(blocks["pow"]).to_numpy()]
    at_bus = model.at_buses(blocks["bus"])
    paths = sparse.csr_array(
        model.at_locations(locations) @ ends + (at_pow - at_bus) @ sparse.diags_array((~whole).astype(float))
    )
    used = np.flatnonzero(abs(paths).sum(axis=1))
    points = model.at_buses(model.buses.gather(used))
    optimum = security.maximise(what, np.ones(len(most)), most, paths[used], points, fading=True)

    kept = blocks.with_columns(kept_mw=optimum.mw.round(9))
    binding = np.flatnonzero(optimum.shadow_prices)
    factors = security.shift_factors(binding, paths) * np.sign(optimum.shadow_prices[binding])[:, None]
    causes = (
        security.constraints[binding]
        .select("constraint_id")
        .join(kept, how="cross", maintain_order="left_right")
        .with_columns(
            shift_factor=factors.ravel(), pull=(factors * np.abs(optimum.shadow_prices[binding])[:, None]).ravel()
        )
        .filter(pl.col("mw") - pl.col("kept_mw") > 1e-6, pl.col("pull").abs() > 1e-9)
        .with_columns(
            cut_mw=(pl.col("mw") - pl.col("kept_mw")) * pl.col("pull") / pl.col("pull").sum().over("right_id", "bus")
        )
    )
    return kept, causes


def reduce_rights(books: Books, first: Round) -> Reduction:
    """Both passes, on the model of the auction's first round, for every month that the auction sells."""
    last = max(round_.last for round_ in books.calendar.rounds if round_.auction == first.auction)
    rights = books["rights"].filter(overlaps(first.first.first_day, last.last_day))
    spent = [other for other in books.calendar.before(first) if other.auction != first.auction]
    taken = rights.drop_nulls("converted_from").select(
        "kind", "valid_from", "mw", own="right_id", right_id="converted_from"
    )
    converted = taken.filter(pl.col("valid_from") >= first.first.first_day, kind="etcnl_tcc")
    unused = _less(_less(rights, of_rounds(books["round_releases"], spent)), taken.join(converted, "own", "anti"))

    reducible, residual = unused.filter(_REDUCIBLE), unused.filter(kind="original_residual")

    def security(*left_out: pl.Series) -> Security:
        sets = fixed_sets(books, first, first.first.through(last), pl.concat(left_out).to_list())
        fixed = [pl.concat([tccs.select(_PATH), residual.select(_PATH)]) for tccs in sets]
        return Security(auction_state(books, first), auction_constraints(books, first), fixed)

    what, no_bus = f"auction {first.auction}", pl.lit(None, pl.String)
    before = _reduce(what, reducible.with_columns(bus=no_bus), security(reducible["right_id"], converted["own"]))
    remaining = _less(before[0].with_columns(mw="kept_mw").drop("kept_mw", "bus"), converted)
    spreads = (pl.col("kind") == "etcnl") & pl.col("disaggregate").fill_null(False)
    buses = books["locations"].select(
        "bus", pow="location", weight=pl.col("weight") / pl.col("weight").sum().over("location")
    )
    spread = remaining.filter(spreads).join(buses, "pow").with_columns(mw=pl.col("mw") * pl.col("weight"))
    after = _reduce(
        what, pl.concat([remaining.filter(~spreads), spread], how="diagonal"), security(reducible["right_id"])
    )

    def both(name: str, part: int) -> pl.DataFrame:
        passes = enumerate((before, after), 1)
        return gathered(
            name, (found[part].with_columns(auction=pl.lit(first.auction), pass_number=n) for n, found in passes)
        )

    left = pl.concat([after[0].with_columns(mw="kept_mw"), residual], how="diagonal").filter(
        pl.col("kind").is_in(RELEASABLE)
    )
    available = left.group_by("right_id").agg(pl.col("mw").sum()).filter(pl.col("mw") > 0).sort("right_id")
    return Reduction(both("etcnl_reductions", 0), both("reduction_causes", 1), available)
