"""The simultaneous feasibility test: what fixed rights leave of each constraint."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse

from tccsettle.auction.limits import Infeasible, Limits, Unsolved
from tccsettle.core.findings import Refusal, plain, some
from tccsettle.core.months import ALL_HOURS, OFF_PEAK, ON_PEAK
from tccsettle.grid.network import Floats, Ints
from tccsettle.market.model import State

HAIR = 1e-4  # MW. Awards rounded for a file can leave a full constraint this far over, which is no overload.
_EVERY = slice(None)


class Overloaded(Refusal):
    """The fixed rights overload these constraints, and nothing on offer relieves them enough."""

    def __init__(self, what: str, overloads: pl.DataFrame) -> None:
        listed = [
            f"{plain(name)} by {over:,.3f} MW ({flow:,.3f} against a limit of {limit:,.3f})"
            for name, flow, limit, over in overloads.select("constraint_id", "flow", "limit_mw", "overload_mw").rows()
        ]
        super().__init__(
            f"{what}: the fixed rights are not simultaneously feasible. They overload {some(listed, 20)}; "
            "correct the rights, outages, limits or PAR schedules"
        )


@dataclass(frozen=True, eq=False)
class Security:
    """A model, its limits, and sets of fixed TCCs. `periods` says in which hours each set flows, if not in all."""

    state: State
    constraints: pl.DataFrame
    fixed: Sequence[pl.DataFrame]
    periods: Sequence[str] = ()
    offered: float = 1.0  # the part of the spare capacity that may be used

    @cached_property
    def _questions(self) -> pl.DataFrame:
        return self.constraints.with_columns(state=0)

    @cached_property
    def fixed_flows(self) -> Floats:
        """By constraint and set."""
        model = self.state.model
        return model.solve([self.state], self._questions, model.injections(self.fixed)).mw

    def overloads(self, sets: Sequence[int] | slice = _EVERY) -> pl.DataFrame:
        """The constraints that the fixed rights alone overload, worst first."""
        loaded = self.constraints.with_columns(flow=np.abs(self.fixed_flows[:, sets]).max(axis=1))
        over = loaded.with_columns(overload_mw=pl.col("flow") - pl.col("limit_mw")).filter(pl.col("overload_mw") > 1e-6)
        return over.sort("overload_mw", "constraint_id", descending=[True, False])

    def shift_factors(self, rows: Ints, points: sparse.csr_array) -> Floats:
        return self.state.model.shift_factors([self.state], self._questions[rows], points)[1]

    def limits(self, points: sparse.csr_array, sets: Sequence[int] | slice = _EVERY) -> Limits:
        """The room beside each of these sets. `points` has each point's injections by bus."""
        model, limit, fixed = self.state.model, self.constraints["limit_mw"].to_numpy(), self.fixed_flows[:, sets]

        def flows(net: Floats) -> Floats:
            injections = sparse.csr_array((points @ net)[:, None])
            return model.solve([self.state], self._questions, injections, scheduled=np.zeros(1)).mw[:, 0]

        back, on = (
            np.where(room > -HAIR, room.clip(0) * self.offered, room)
            for room in (limit + fixed.min(axis=1), limit - fixed.max(axis=1))
        )
        family = self.constraints["monitored"].rank("dense").to_numpy()
        return Limits(-back, on, flows, lambda rows: self.shift_factors(rows, points), family)

    def limits_by_period(self, points: sparse.csr_array) -> Limits:
        """The limits twice over, on-peak and then off-peak, for points that come twice over too."""
        on, off = (
            self.limits(points, [at for at, own in enumerate(self.periods) if own in (period, ALL_HOURS)])
            for period in (ON_PEAK, OFF_PEAK)
        )
        count = self.constraints.height

        def factors(rows: Ints) -> Floats:
            found, is_off = on.factors(rows % count), (rows >= count)[:, None]
            return np.hstack([found * ~is_off, found * is_off])

        return Limits(
            np.concatenate([on.lower, off.lower]),
            np.concatenate([on.upper, off.upper]),
            lambda net: np.concatenate([on.flows(half) for half in np.split(net, 2)]),
            factors,
            np.concatenate([on.family, off.family + count]),
        )

    @contextmanager
    def explaining(self, what: str, sets: Sequence[int] | slice = _EVERY) -> Iterator[None]:
        """Turn a solver's failure into a refusal that names its cause."""
        try:
            yield
        except Unsolved as error:
            if isinstance(error, Infeasible) and (overloads := self.overloads(sets)).height:
                raise Overloaded(what, overloads) from None
            raise Refusal(f"{what}: the solver stopped ({error}); look for extreme prices or quantities") from None


def path_matrix(poi: pl.Series, pow_: pl.Series, mw: Floats) -> tuple[pl.Series, sparse.csr_array]:
    """The distinct points of some paths, and a column of injections by point for each path."""
    ends = pl.concat([poi, pow_])
    where = (ends.rank("dense").to_numpy().astype(np.intp) - 1, np.tile(np.arange(len(mw)), 2))
    return ends.unique().sort(), sparse.csr_array((np.concatenate([mw, -mw]), where), shape=(ends.n_unique(), len(mw)))
