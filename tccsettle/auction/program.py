"""A security-constrained linear programme, on HiGHS."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from tccsettle.auction.least_cut import least_cut
from tccsettle.auction.limits import TOLERANCE, Infeasible, Limits, Optimum, Unsolved
from tccsettle.grid.network import Floats, Ints

_BATCH = 150  # limits added at a time
_MORE = 1e-5  # MW: a little more of every limit, whose worth is the price
_MOST_TIES = 1000
_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "threads": 1,  # so that a tie always falls the same way
    "presolve": "off",  # each solve starts from the last
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "time_limit": 900.0,  # seconds, for all the solves of one programme
}
_STATUS = highspy.HighsModelStatus


def _run(solver: highspy.Highs) -> None:
    """In a thread of its own, since Python hears no signal while its main thread is in the solver."""
    with ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(solver.run).result()
        except BaseException:
            solver.cancelSolve()  # type: ignore[no-untyped-call]
            raise


class _Programme:
    def __init__(self, value: Floats, most: Floats, injections: sparse.csr_array, limits: Limits) -> None:
        points, count = injections.shape
        self._most, self._injections, self._limits, self._to_columns = most, injections, limits, injections
        self._solver = solver = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, setting in _OPTIONS.items():
            solver.setOptionValue(name, setting)
        solver.HandleUserInterrupt = True
        solver.addVars(count, np.zeros(count), most)
        solver.changeColsCost(count, np.arange(count, dtype=np.int32), -value)
        if count > 2 * points:
            # With a variable for each point's net injection, a limit's row is as long as the points, not the bids.
            solver.addVars(points, np.full(points, -np.inf), np.full(points, np.inf))
            identity = sparse.eye_array(points, format="csr")
            self._add(np.zeros(points), np.zeros(points), sparse.hstack([injections, -identity], format="csr"))
            self._to_columns = sparse.hstack([sparse.csr_array((points, count)), identity], format="csr")
        if np.abs(imbalance := injections.sum(axis=0)).max(initial=0) > 1e-9:
            self._add(np.zeros(1), np.zeros(1), sparse.csr_array(imbalance[None, :]))
        self._first: int = solver.getNumRow()
        self._added: Ints = np.empty(0, dtype=np.intp)

    def _add(self, lower: Floats, upper: Floats, rows: sparse.csr_array) -> None:
        self._solver.addRows(len(lower), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def widen(self, mw: float) -> None:
        """More where there is more room, so that a price that could fall on two limits takes the tighter."""
        lower, upper = (mw * (1 + abs(room) / (abs(room) + 100)) for room in (self._limits.lower, self._limits.upper))
        self._limits = limits = replace(
            self._limits, lower=self._limits.lower - lower, upper=self._limits.upper + upper
        )
        for row, at in enumerate(self._added, self._first):
            self._solver.changeRowBounds(row, limits.lower[at], limits.upper[at])

    @property
    def marginal(self) -> Ints:
        """The variables that are worth just their price."""
        return np.flatnonzero(np.abs(self._solver.getSolution().col_dual[: len(self._most)]) < 1e-7)

    def solve(self) -> Optimum:
        solver, limits = self._solver, self._limits
        while True:  # each turn adds a limit, so it ends
            _run(solver)
            if (status := solver.getModelStatus()) not in (_STATUS.kOptimal, _STATUS.kModelEmpty):
                raise (Unsolved if status == _STATUS.kTimeLimit else Infeasible)(solver.modelStatusToString(status))
            solution = solver.getSolution()
            mw = np.clip(solution.col_value[: len(self._most)], 0, self._most)
            excess = limits.excess(limits.flows(self._injections @ mw))
            new = limits.violated(excess, self._added, _BATCH)
            if excess[self._added].max(initial=0) > 1e3 * TOLERANCE or (len(new) and not len(mw)):
                raise Infeasible("Infeasible")
            if not len(new):
                break
            factors = limits.factors(new)
            factors = factors - np.median(factors, axis=1, keepdims=True)  # injections balance, so a constant is free
            rows = sparse.csr_array(np.where(np.abs(factors) > 1e-12, factors, 0)) @ self._to_columns
            self._add(limits.lower[new], limits.upper[new], sparse.csr_array(rows))
            self._added = np.concatenate([self._added, new])
        shadow_prices = np.zeros(len(limits.upper))
        shadow_prices[self._added] = -np.array(solution.row_dual[self._first :])
        return Optimum(mw, np.where(np.abs(shadow_prices) > 1e-9, shadow_prices, 0))


def maximise(value: Floats, most: Floats, injections: sparse.csr_array, limits: Limits) -> Optimum:
    """Choose MW from zero to `most`, each worth `value` and injecting its column, to balance and fit the limits."""
    return _Programme(value, most, injections, limits).solve()


def clear(value: Floats, most: Floats, injections: sparse.csr_array, limits: Limits) -> Optimum:
    """`maximise` for paths, with one answer where there would be many (reading 45).

    Tied bids are cut as 19.8.2 cuts rights, and the shadow prices are the least that support the awards.
    """
    programme = _Programme(value, most, injections, limits)
    mw, shadow_prices = programme.solve()
    if np.count_nonzero(shadow_prices) < len(tied := programme.marginal) <= _MOST_TIES:
        with suppress(Unsolved):  # the solver's own choice among the ties is as good
            mw[tied] = _shared(tied, most, injections, limits, Optimum(mw, shadow_prices))
    if shadow_prices.any():
        programme.widen(_MORE)
        shadow_prices = programme.solve().shadow_prices
    return Optimum(mw, shadow_prices)


def _shared(tied: Ints, most: Floats, injections: sparse.csr_array, limits: Limits, optimum: Optimum) -> Floats:
    """Any MW of the tied bids are worth the same, so long as each limit with a price stays full."""
    own = limits.flows(injections[:, tied] @ optimum.mw[tied])
    others, full = limits.flows(injections @ optimum.mw) - own, optimum.shadow_prices != 0
    lower, upper = np.minimum(limits.lower - others, own), np.maximum(limits.upper - others, own)
    room = replace(limits, lower=np.where(full, own, lower), upper=np.where(full, own, upper))
    return least_cut(most[tied], injections[:, tied], room).mw.round(8)
