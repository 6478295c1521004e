"""The simultaneous feasibility test: what fixed rights leave of each constraint."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse

from tccsettle.auction.program import Infeasible, Limits, Optimum, maximise
from tccsettle.findings import Refusal, plain, some
from tccsettle.grid.network import Floats
from tccsettle.market.model import State

HAIR = 1e-4  # MW. Awards rounded for a file can leave a full constraint this far over, which is no overload.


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
    """A model, its limits, and sets of fixed TCCs. Whatever is added must be feasible beside each set."""

    state: State
    constraints: pl.DataFrame
    fixed: Sequence[pl.DataFrame]

    @cached_property
    def _questions(self) -> pl.DataFrame:
        return self.constraints.with_columns(state=0)

    @cached_property
    def _fixed_flows(self) -> Floats:
        model = self.state.model
        return model.solve([self.state], self._questions, model.injections(self.fixed)).mw

    def overloads(self) -> pl.DataFrame:
        """The constraints that the fixed rights alone overload, worst first."""
        loaded = self.constraints.with_columns(flow=np.abs(self._fixed_flows).max(axis=1))
        over = loaded.with_columns(overload_mw=pl.col("flow") - pl.col("limit_mw")).filter(pl.col("overload_mw") > 1e-6)
        return over.sort("overload_mw", "constraint_id", descending=[True, False])

    def shift_factors(self, rows: np.ndarray, points: sparse.csr_array) -> Floats:
        return self.state.model.shift_factors([self.state], self._questions[rows], points)[1]

    def maximise(
        self,
        what: str,
        value: Floats,
        most: Floats,
        paths: sparse.csr_array,
        points: sparse.csr_array,
        *,
        fading: bool = False,
    ) -> Optimum:
        """`paths` has each variable's injections by point, and `points` each point's by bus."""
        model, limit = self.state.model, self.constraints["limit_mw"].to_numpy()

        def flows(net: Floats) -> Floats:
            injections = sparse.csr_array((points @ net)[:, None])
            return model.solve([self.state], self._questions, injections, scheduled=np.zeros(1)).mw[:, 0]

        lower, upper = -limit - self._fixed_flows.min(axis=1), limit - self._fixed_flows.max(axis=1)
        lower, upper = (
            np.where((lower > 0) & (lower < HAIR), 0, lower),
            np.where((upper < 0) & (upper > -HAIR), 0, upper),
        )
        family = self.constraints["monitored"].rank("dense").to_numpy()
        try:
            return maximise(
                value,
                most,
                paths,
                Limits(lower, upper, flows, lambda rows: self.shift_factors(rows, points), family),
                fading=fading,
            )
        except Infeasible as error:
            if (overloads := self.overloads()).height:
                raise Overloaded(what, overloads) from None
            raise Refusal(f"{what}: the solver stopped with '{error}'; look for extreme prices or quantities") from None


def path_matrix(poi: pl.Series, pow_: pl.Series, mw: Floats) -> tuple[pl.Series, sparse.csr_array]:
    """The distinct points of some paths, and a column of injections by point for each path."""
    ends = pl.concat([poi, pow_])
    where = (ends.rank("dense").to_numpy().astype(np.intp) - 1, np.tile(np.arange(len(mw)), 2))
    return ends.unique().sort(), sparse.csr_array((np.concatenate([mw, -mw]), where), shape=(ends.n_unique(), len(mw)))
