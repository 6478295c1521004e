"""Each path's payment by the posted constraint that made it, from shift factors that are fitted to the prices."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from tccsettle.core.findings import Findings
from tccsettle.core.money import as_decimal, cents
from tccsettle.grid.network import Floats, Ints
from tccsettle.holders.fit.factors import Dollars, Fit, hours_out_of_step
from tccsettle.holders.jumps import JUMPS, jumps_of, with_outages
from tccsettle.holders.payments import PaidMonth
from tccsettle.tables.results.by_constraint import UNEXPLAINED
from tccsettle.tariff.holders import PATH, net_mw

NAMES = ["limiting_facility", "contingency"]
_MONEY = pl.Decimal(18, 2)
BY_CONSTRAINT = pl.Schema(
    dict.fromkeys(["month", *PATH, *NAMES], pl.String())
    | {"payment": _MONEY, "hours_bound": pl.Int64(), "shift_factor": pl.Float64(), "uncertainty": _MONEY}
)
_AT_ONCE = 2000  # paths
_MUCH = 0.02  # of a month's dollars


class Explained(NamedTuple):
    by_constraint: pl.DataFrame
    jumps: pl.DataFrame


def _grid(rows: pl.DataFrame, value: str, hours: pl.Series, columns: pl.Series, empty: float) -> Floats:
    """A row for each hour, and the column that `columns` numbers."""
    grid = np.full((len(hours), columns.n_unique()), empty, np.float64)
    grid[hours.search_sorted(rows["hour"]).to_numpy(), columns.to_numpy()] = rows[value].to_numpy()
    return grid


def _held(month: PaidMonth, paths: pl.DataFrame) -> tuple[Floats, Ints]:
    """MW by span of hours and path, and each hour's span."""
    net, spans = net_mw(month.tccs, month.hours)
    net, span = net.join(paths.with_row_index("path"), PATH), spans["span"].to_numpy()
    mw = np.zeros((span.max() + 1, paths.height))
    mw[net["span"].to_numpy(), net["path"].to_numpy()] = net["mw"].round(9).to_numpy()
    return mw, span


def _rows(fit: Fit, found: Dollars, mw: Floats, names: pl.DataFrame, paths: Ints) -> pl.DataFrame:
    """A row for each group and path, and one more for what the groups leave."""
    members, count = fit.members, len(paths)
    bound = ((fit.costs != 0) @ members > 0).T.astype(float) @ (mw != 0)
    weighed = np.array(
        [np.abs(fit.costs[at, c]) @ (np.abs(mw[at]) * found.factors[c]) for c, at in enumerate(fit.bound)]
    )
    factors = members.T @ (weighed / np.maximum(np.abs(fit.costs).T @ np.abs(mw), 1e-12))
    factors[members.sum(axis=0) > 1] = np.nan
    listed = names.group_by(pl.Series("group", fit.groups)).agg(pl.col(NAMES).str.join(" + ")).sort("group")
    rows = listed.select(pl.col(NAMES).gather(np.repeat(np.arange(listed.height), count))).with_columns(
        path=np.tile(paths, listed.height),
        payment=found.payment.ravel(),
        hours_bound=bound.ravel().astype(np.int64),
        shift_factor=pl.Series(factors.ravel(), nan_to_null=True).round(4) + 0.0,
        uncertainty=found.uncertainty[:-1].ravel(),
    )
    rest = pl.DataFrame({"path": paths, "uncertainty": found.uncertainty[-1]})
    return pl.concat([rows.filter(pl.col("hours_bound") > 0), rest], how="diagonal")


def _warn(fit: Fit, hours: pl.Series, month: PaidMonth, findings: Findings) -> None:
    if shift := hours_out_of_step(fit.prices, fit.costs):
        findings.problem(
            f"{month.month}: the constraints fit the prices of {abs(shift)} hour{'s' * (abs(shift) > 1)} "
            f"{'later' if shift > 0 else 'earlier'} far better than their own; give each hour's beginning, in New York"
        )
    elif fit.parts[1:]:
        how = (
            "It binds in nearly every hour, so much of its dollars may be in the posted rows; do not rely on the split"
            if fit.is_entangled
            else "Its dollars are unexplained, but for any that the posted rows hold within their uncertainty"
        )
        findings.notice(f"{month.month}: the prices move as if a constraint bound that is not posted. {how}")
    if not shift and fit.is_loose:
        findings.notice(
            f"{month.month}: hardly any of {len(hours)} hours' prices follow from the others', so nothing bears out "
            "the split by constraint, or its uncertainty; check that the constraints are whole, and Day-Ahead"
        )


def _fitted(
    month: PaidMonth, paths: pl.DataFrame, costs: pl.DataFrame, changes: pl.DataFrame | None, findings: Findings
) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """A path is fitted on the hours in which both its ends have a price, which for most is all."""
    every, places = month.hours["hour"].sort(), month.prices["location"].unique().sort()
    prices = _grid(month.prices, "congestion", every, month.prices["location"].rank("dense") - 1, np.nan)
    mw, span = _held(month, paths)
    poi, pow_ = (places.search_sorted(paths[end]).to_numpy() for end in ("poi", "pow"))
    priced = ~np.isnan(prices)
    kinds, kind_of = np.unique(np.packbits(priced[:, poi] & priced[:, pow_], axis=0), axis=1, return_inverse=True)
    for kind, packed in enumerate(kinds.T):
        kept = np.unpackbits(packed, count=len(every)).astype(bool)
        hours, whole = every.filter(kept), priced[kept].all(axis=0)
        own = costs.filter(pl.col("hour").is_in(hours.implode()), pl.col("cost") != 0).sort(NAMES)
        if own.is_empty() or whole.sum() < 2:
            continue
        names, column = own[NAMES].unique(maintain_order=True), np.cumsum(whole) - 1
        numbers = own.select(pl.struct(NAMES).rle_id()).to_series()
        changed = None if changes is None else hours.is_in(changes["hour"].implode()).to_numpy()
        fit = Fit(prices[np.ix_(kept, whole)], _grid(own, "cost", hours, numbers, 0), changed)
        _warn(fit, hours, month, findings)
        wanted = np.flatnonzero(kind_of == kind)
        for some_paths in np.array_split(wanted, -(-len(wanted) // _AT_ONCE)):
            held = mw[np.ix_(span[kept], some_paths)]
            found = fit.dollars(column[poi[some_paths]], column[pow_[some_paths]], held)
            yield _rows(fit, found, held, names, some_paths), jumps_of(fit, found, held, names, hours, some_paths)


def explained(
    month: PaidMonth, costs: pl.DataFrame, changes: pl.DataFrame | None, findings: Findings, *, whole: bool
) -> Explained:
    """`changes` are the hours in which posted outages begin or end. Each path's rows sum to its payment.

    Unless the postings are `whole`, any row may lack what is unexplained.
    """
    paths = month.paths.select("month", *PATH, paid=cents(pl.col("payment")))
    with threadpool_limits(1):  # so that the cents do not hang on the number of cores
        parts = list(_fitted(month, paths, costs, changes, findings)) if paths.height else []
    paths = paths.with_row_index("path").cast({"path": pl.Int64})
    empty = BY_CONSTRAINT.to_frame().select(
        *NAMES, "hours_bound", "shift_factor", pl.col("payment", "uncertainty").cast(float)
    )
    found = pl.concat([empty.with_columns(path=pl.lit(0, pl.Int64)), *(rows for rows, _ in parts)], how="diagonal")
    found = found.with_columns(cents(pl.col("payment")), (pl.col("uncertainty") * 100).ceil().cast(pl.Int64))
    totals = found.group_by("path").agg(
        pl.sum("payment"), pl.col("uncertainty").filter(pl.col(NAMES[0]).is_null()).sum()
    )
    rest = paths.join(totals, "path", "left").select(
        "path",
        pl.lit(UNEXPLAINED).alias(NAMES[0]),
        pl.col("uncertainty").fill_null(0),
        payment=pl.col("paid") - pl.col("payment").fill_null(0),
    )
    rows = pl.concat([found.drop_nulls(NAMES[0]), rest], how="diagonal")
    if not whole:
        lacking = pl.col("payment").filter(pl.col("hours_bound").is_null()).abs().sum().over("path")
        rows = rows.with_columns(pl.col("uncertainty") + lacking)
    left, gross = (float(each["payment"].abs().sum()) for each in (rest, rows))
    if (share := left / max(gross, 1)) > _MUCH:
        findings.notice(f"{month.month}: the posted constraints leave {share:.0%} of the paths' dollars unexplained")
    rows = rows.join(paths, "path").sort("path", pl.col("hours_bound").is_null(), -pl.col("payment").abs(), *NAMES)
    rows = rows.with_columns(as_decimal(pl.col("payment", "uncertainty"))).select(BY_CONSTRAINT.names())
    if not (jumps := [jumps for _, jumps in parts]):
        return Explained(rows, JUMPS.to_frame())
    return Explained(rows, with_outages(pl.concat(jumps).join(paths, "path"), changes))
