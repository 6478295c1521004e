"""A regression whose coefficients may jump: congestion = sum over constraints of cost x shift factor.

Each constraint's factor has a `step` at each hour in which it binds. The first step is the factor itself, and most
of the others are zero. Their variances, and each hour's noise, are learnt from all locations at once by MacKay's
updates (sparse Bayesian learning). The work is done on the hours' covariance, so it does not grow with the steps.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from tccsettle.grid.network import Floats, Ints, Mask

FIRST = 0.1  # the variance of a shift factor, before any price is seen
_FIRST_JUMP, _NO_JUMP = 1e-4, 1e-14  # variances: an hour's at the start, and the least
_UNPOSTED = 10  # how much more evidence a jump needs where no outage began or ended


def onwards(rows: Floats) -> Floats:
    """Each row plus all that follow it."""
    return np.cumsum(rows[::-1], axis=0)[::-1]


@dataclass(frozen=True, eq=False)
class Walks:
    costs: Floats  # hours by constraints, and zero where one does not bind
    steps: list[Floats]  # each constraint's variances
    noise: Floats  # hours by hours

    @cached_property
    def bound(self) -> list[Ints]:
        return [np.flatnonzero(column) for column in self.costs.T]

    def _each(self) -> list[tuple[Ints, Floats, Floats]]:
        """Each constraint's hours, and its costs and variances as columns."""
        return [(at, self.costs[at, c, None], self.steps[c][:, None]) for c, at in enumerate(self.bound)]

    @cached_property
    def signal(self) -> Floats:
        """The covariance that the constraints give the hours."""
        total = np.zeros_like(self.noise)
        for at, cost, steps in self._each():
            reach = np.cumsum(steps)
            total[np.ix_(at, at)] += cost * cost.T * np.minimum.outer(reach, reach)
        return total

    @cached_property
    def whitener(self) -> Floats:
        """Its transpose gives what is new in each hour, in standard deviations."""
        lower = linalg.cholesky(self.signal + self.noise, lower=True, check_finite=False)
        return np.ascontiguousarray(linalg.lapack.dtrtri(lower, lower=True)[0].T)

    def solved(self, prices: Floats) -> Floats:
        return self.whitener @ (self.whitener.T @ prices)

    @cached_property
    def precisions(self) -> list[Floats]:
        """How sharply the prices would show each step."""
        return [np.square(onwards(self.whitener[at] * cost)).sum(axis=1) for at, cost, _ in self._each()]

    def jumps(self, prices: Floats) -> list[Floats]:
        """Each constraint's steps, for each column of prices."""
        solved = self.solved(prices)
        return [steps * onwards(solved[at] * cost) for at, cost, steps in self._each()]

    def misses(self, held: Floats) -> tuple[Floats, Floats]:
        """How each true step, and each hour's noise, moves the error in a constraint's dollars on these hourly MW."""
        shown = np.zeros_like(self.costs)
        worth = [onwards(held[at, None] * cost) for at, cost, _ in self._each()]
        for c, (at, cost, steps) in enumerate(self._each()):
            shown[at, c] = (cost * np.cumsum(steps * worth[c], axis=0)).ravel()
        by_hour = self.solved(shown)
        by_step = [onwards(by_hour[at] * cost) for at, cost, _ in self._each()]
        for c, own in enumerate(by_step):
            own[:, c] -= worth[c].ravel()
        return np.vstack(by_step), by_hour

    def checked(self, floor: Floats) -> Floats:
        """How far each hour's prices follow from the others', from 0 to 1."""
        return np.asarray(floor * np.square(self.whitener).sum(axis=1))

    def unknowns(self, floor: Floats, changes: Mask | None = None) -> float:
        """How many steps and noisy hours it took to fit the prices, besides the steps at posted `changes`."""
        count = float(len(floor) - self.checked(floor).sum())
        if changes is not None:
            for at, steps, shown in zip(self.bound, self.steps, self.precisions, strict=True):
                count -= float((steps * shown)[1:] @ (np.diff(np.cumsum(changes)[at]) > 0))
        return count


def learnt(prices: Floats, costs: Floats, floor: Floats, changes: Mask | None, rounds: int = 15) -> Walks:
    """`prices` has a row an hour, whose squares sum to a location's. `changes` are the hours in which outages change.

    It starts with jumps everywhere and no noise. From the other end, it would take short outages for noise.
    """
    bound = [np.flatnonzero(column) for column in costs.T]
    hourly = np.ones(len(costs)) if changes is None else np.where(changes, 100, 0.01)
    gaps = [np.diff(np.cumsum(hourly)[at]) for at in bound]
    doubt = [1 if changes is None else np.where(np.diff(np.cumsum(changes)[at]), 1, _UNPOSTED) for at in bound]
    noise = floor + 1e-6 * np.square(prices).sum(axis=1)
    walks = Walks(costs, [np.r_[FIRST, np.minimum(gap * _FIRST_JUMP, FIRST)] for gap in gaps], np.diag(noise))
    for _ in range(rounds):
        solved, steps = walks.solved(prices), []
        for c, at in enumerate(bound):
            seen = np.square(onwards(solved[at] * costs[at, c, None])).sum(axis=1) / walks.precisions[c]
            steps.append(np.r_[FIRST, np.clip((walks.steps[c] * seen)[1:] / doubt[c], _NO_JUMP, FIRST)])
        noise = np.maximum(noise * np.square(solved).sum(axis=1) / np.square(walks.whitener).sum(axis=1), floor)
        walks = replace(walks, steps=steps, noise=np.diag(noise))
    return walks
