"""The reduction of ETCNL and Grandfathered TCCs to a simultaneously feasible set: 19.8.2 and reading 26."""

from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse

from tccsettle.auction.least_cut import least_cut
from tccsettle.auction.security import Security, path_matrix
from tccsettle.auction.spent import less, sold_on, spent, warn_of_new_holders
from tccsettle.core.findings import Findings
from tccsettle.core.months import overlaps
from tccsettle.core.rounds import Round
from tccsettle.market import positions
from tccsettle.market.limits import ConstraintLimits
from tccsettle.market.model import State
from tccsettle.market.networks import NetworkModels
from tccsettle.market.periods import in_each, periods_of, sets_of
from tccsettle.market.positions import Holdings
from tccsettle.market.states import auction_state
from tccsettle.tables.feeds.feed import RELEASABLE
from tccsettle.tables.results.reductions import ETCNL_REDUCTIONS, REDUCTION_CAUSES

_PATH = ["poi", "pow", "mw"]
REDUCIBLE = (pl.col("kind") == "etcnl") | (
    (pl.col("kind") == "grandfathered_tcc") & pl.col("reducible").fill_null(False)
)


class Reduction(NamedTuple):
    reductions: pl.DataFrame
    causes: pl.DataFrame
    periods: pl.DataFrame
    left: pl.DataFrame  # the reducible rights and Original Residual TCCs in each period, with the `mw` that remain


def _cut(what: str, blocks: pl.DataFrame, security: Security, slot: int) -> tuple[pl.Series, pl.DataFrame]:
    """One period's kept MW, and each constraint's part in each cut, by the block's place `at`."""
    model, most, whole = security.state.model, blocks["mw"].to_numpy(), blocks["bus"].is_null().to_numpy()
    locations, ends = path_matrix(blocks["poi"], blocks["pow"], np.ones(len(most)))
    # A disaggregated block withdraws at its own bus in place of its location's.
    at_pow = model.at_locations(locations)[:, locations.search_sorted(blocks["pow"]).to_numpy()]
    at_bus = model.at_buses(blocks["bus"])
    paths = sparse.csr_array(
        model.at_locations(locations) @ ends + (at_pow - at_bus) @ sparse.diags_array((~whole).astype(float))
    )
    with security.explaining(what, [slot]):
        kept, prices = least_cut(most, sparse.eye_array(len(most), format="csr"), security.limits(paths, [slot]))
    binding = np.flatnonzero(prices)
    factors = security.shift_factors(binding, paths) if len(binding) else np.empty((0, len(most)))
    pulls = factors * prices[binding, None]
    constraint, at = np.nonzero((most - kept > 1e-6) & (np.abs(pulls) > 1e-9))
    causes = {
        "at": pl.Series(at, dtype=pl.UInt32),
        "constraint_id": security.constraints["constraint_id"].gather(binding[constraint]),
        "shift_factor": factors[constraint, at] * np.sign(prices[binding[constraint]]),
        "cut_mw": (most - kept)[at] * pulls[constraint, at] / pulls.sum(axis=0)[at],
    }
    return pl.Series("kept_mw", kept.round(8)), pl.DataFrame(causes)


def _one_pass(
    round_: Round, state: State, limits: pl.DataFrame, periods: pl.DataFrame, blocks: pl.DataFrame, fixed: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Reduce in every period. Periods that are alike are solved once."""
    blocks = blocks.filter(pl.col("mw") > 1e-9).sort("slot", "right_id", "bus")
    each = blocks.partition_by("slot", as_dict=True)
    security = Security(state, limits, sets_of(fixed, periods))
    kept, causes, solved = [], [], {}
    for slot, opens, closes, peak in periods.iter_rows():
        own = each.get((slot,), blocks.clear())
        key = (own.select(*_PATH, "bus").write_csv(), security.fixed_flows[:, slot].tobytes())
        if key not in solved:
            what = f"auction {round_.auction}, {opens} to {closes}, {peak.replace('_', '-')} hours"
            solved[key] = _cut(what, own, security, slot)
        kept.append(own.with_columns(solved[key][0]))
        causes.append(kept[-1].with_row_index("at").join(solved[key][1], "at").drop("at"))
    return pl.concat(kept), pl.concat(causes)


def reduce_rights(
    round_: Round,
    networks: NetworkModels,
    limits: ConstraintLimits,
    holdings: Holdings,
    round_releases: pl.DataFrame,
    findings: Findings,
) -> Reduction:
    """Both passes for a round's sub-auction, on its first round's model, in each period of its term.

    The auction's own awards and releases play no part, so the answer is the same before and after any round.
    """
    first, (opens, closes) = holdings.calendar.tested_with(round_), holdings.calendar.span(round_.auction)
    earlier = holdings.calendar.outstanding(round_.auction)
    rights = holdings.rights.filter(overlaps(first.first.first_day, first.last.last_day))
    held = positions.tcc_set(holdings, first.first, earlier, first.last)
    dated = pl.concat(rows.select("valid_from", "valid_to", "period") for rows in (rights, held))
    periods = periods_of(dated, first.first.first_day, first.last.last_day)

    taken = in_each(rights.drop_nulls("converted_from"), periods).select(
        "slot",
        "mw",
        own="right_id",
        right_id="converted_from",
        now=(pl.col("kind") == "etcnl_tcc") & (pl.col("valid_from") >= opens.first_day),
    )
    used = spent(holdings.rights, round_releases, earlier, opens, closes).join(periods.select("slot"), how="cross")
    offered = in_each(rights.filter(REDUCIBLE | pl.col("kind").is_in(RELEASABLE)), periods)
    sold = sold_on(offered.filter(kind="grandfathered_tcc"), held, periods)
    unused = less(offered, pl.concat([used, sold, taken.filter(~pl.col("now"))], how="diagonal"), holdings.rights)
    firm, converted = pl.concat([unused.filter(kind="original_residual"), sold]), taken.filter("now")
    warn_of_new_holders(holdings.rights, opens, closes, findings)
    one_pass = partial(_one_pass, first, auction_state(networks.of(first)), limits.at_auction(first), periods)

    def fixed(*left_out: pl.Series) -> pl.DataFrame:
        stays = (pl.col("kind") == "award") | ~pl.col("origin").is_in(pl.concat(left_out).implode())
        tccs = in_each(held.filter(stays).select(*_PATH, "period", "valid_from", "valid_to"), periods)
        return pl.concat(rows.select("slot", *_PATH) for rows in (tccs, firm))

    reducible = rights.filter(REDUCIBLE)["right_id"]
    blocks = unused.filter(REDUCIBLE).with_columns(bus=pl.lit(None, pl.String))
    before = one_pass(blocks, fixed(reducible, converted["own"]))
    remaining = less(before[0].with_columns(mw="kept_mw").drop("kept_mw"), converted, holdings.rights)
    spreads = (pl.col("kind") == "etcnl") & pl.col("disaggregate").fill_null(False)
    if converted.height or remaining.filter(spreads).height:
        weight = pl.col("weight") / pl.col("weight").sum().over("location")
        buses = networks.locations.select("bus", pow="location", weight=weight)
        spread = remaining.filter(spreads).drop("bus").join(buses, "pow").with_columns(pl.col("mw") * pl.col("weight"))
        blocks = pl.concat([remaining.filter(~spreads), spread], how="diagonal").drop("weight")
        after = one_pass(blocks, fixed(reducible))
    else:
        after = remaining.with_columns(kept_mw="mw").filter(pl.col("mw") > 1e-9), before[1].clear()

    labels = {"auction": pl.lit(first.auction), "round_id": pl.lit(first.round_id), "period": pl.col("peak")}
    kept, causes = (
        pl.concat(
            (found[part].with_columns(**labels, pass_number=n) for n, found in enumerate((before, after), 1)),
            how="diagonal",
        )
        for part in (0, 1)
    )
    spans = _spans(periods, kept, causes)
    kept, causes = (rows.drop("valid_from", "valid_to").join(spans, "slot") for rows in (kept, causes))
    left = pl.concat([after[0].with_columns(mw="kept_mw"), firm], how="diagonal").select(firm.columns)
    return Reduction(ETCNL_REDUCTIONS.concat([kept]), REDUCTION_CAUSES.concat([causes]), periods, left)


def _spans(periods: pl.DataFrame, *found: pl.DataFrame) -> pl.DataFrame:
    """The first `slot` of each run of periods with one answer, and the run's days."""
    shown = ("pass_number", "right_id", "bus", "mw", "kept_mw", "constraint_id")
    rows = pl.concat(found, how="diagonal").with_columns(pl.col("mw", "kept_mw").round(6))
    answers = rows.group_by("slot").agg(
        answer=pl.concat_str(shown, separator="|", ignore_nulls=True).sort().str.join("|")
    )
    runs = periods.join(answers, "slot", "left", maintain_order="left").with_columns(
        run=pl.col("answer").rle_id().over("peak")
    )
    return (
        runs.group_by("peak", "run")
        .agg(pl.min("slot"), valid_from=pl.min("opens"), valid_to=pl.max("closes"))
        .drop("peak", "run")
    )
