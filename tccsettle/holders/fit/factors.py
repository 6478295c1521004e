"""Shift factors from posted prices and constraint costs alone, and the dollars that they give each constraint."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from tccsettle.grid.network import Floats, Ints, Mask
from tccsettle.holders.fit.unposted import along, recurring
from tccsettle.holders.fit.walks import Walks, learnt

_ROUNDING = 1e-5  # the variance of a price that is rounded to the cent, and a little more
_PATTERNS = 100  # of the locations' prices, the largest; the rest are noise
_MOST_UNPOSTED = 2
_SPREAD = 4  # standard deviations in an uncertainty; the errors have long tails
_UNSEEN = 1e-5  # an hour's variance of the jumps that the prices are too few to show


class Part(NamedTuple):
    """The fit of some of the patterns in the prices."""

    walks: Walks
    prices: Floats  # hours by locations
    loading: Floats | None = None  # each location's share in it, if it is one pattern


def _parts(prices: Floats, costs: Floats, floor: Floats, changes: Mask | None, spare: int) -> list[Part]:
    """One part, and one more for each unposted constraint that fits with fewer unknowns than jumps do."""
    patterns = np.linalg.svd(prices, full_matrices=False)[2][:_PATTERNS].T
    scale = np.sqrt(prices.shape[1] - 1)
    reduced = prices @ patterns / scale
    whole = learnt(reduced, costs, floor, changes)
    pattern = recurring(reduced, whole, floor) if spare else None
    if pattern is None:
        return [Part(whole, prices)]
    series, loading = reduced @ pattern, scale * patterns @ pattern
    steady = replace(whole, steps=[steps * 0 for steps in whole.steps])
    if not (cost := along(series, steady, floor)[1]).any():
        return [Part(whole, prices)]
    own = np.outer(series, loading)
    rest = _parts(prices - own, np.c_[costs, 5 * cost], floor, changes, spare - 1)
    walks, cost = along(series, replace(whole, steps=rest[0].walks.steps[: costs.shape[1]]), floor)
    before, after = (each.unknowns(floor, changes) for each in (whole, rest[0].walks))
    # Jumps need an unknown for each hour in which an unposted cost changes, and only a few for an outage.
    if before - after < min(max(0.6 * np.count_nonzero(cost), 6), max(0.25 * before, 80)):
        return [Part(whole, prices)]
    return [*rest, Part(walks, own, loading)]


def hours_out_of_step(prices: Floats, costs: Floats) -> int:
    """How many hours later the costs fit far better, as when they are in UTC or are named by the hour's end."""

    def misfit(shift: int) -> float:
        moved = np.roll(costs, shift, axis=0)
        return float(np.square(some - moved @ np.linalg.lstsq(moved, some)[0])[5:-5].sum())

    some = (prices - prices.mean(axis=1, keepdims=True))[:, :: max(1, prices.shape[1] // 20)]
    if len(costs) < 10 + 2 * costs.shape[1]:
        return 0
    best = min((-5, -4, -1, 1, 4, 5), key=misfit)
    return best if misfit(best) + _ROUNDING * some.size < misfit(0) / 2 else 0


class Dollars(NamedTuple):
    """A row for each group of constraints, and a column for each path."""

    payment: Floats
    uncertainty: Floats  # with a last row for their sum
    factors: list[Floats]  # each constraint's, in the hours in which it binds


@dataclass(frozen=True, eq=False)
class Fit:
    """`prices` is hours by locations, and `costs` hours by constraints, each of which binds at some time."""

    prices: Floats
    costs: Floats
    changes: Mask | None = None

    @cached_property
    def _centred(self) -> Floats:
        return np.asarray(self.prices - self.prices.mean(axis=1, keepdims=True))

    @cached_property
    def _floor(self) -> Floats:
        """The noise that every hour has. With many locations, their weakest patterns show it."""
        noise, (hours, places) = _ROUNDING, self.prices.shape
        if (few := min(places - 1, hours // 3)) > 40:
            sample = self._centred[:, np.linspace(0, places - 2, few).astype(int)]
            least = np.linalg.svd(sample, compute_uv=False)[-1]
            noise = max(noise, 1.2 * (least / (np.sqrt(hours) - np.sqrt(few))) ** 2)
        return np.asarray(noise + 0.1 * _ROUNDING * np.count_nonzero(self.costs, axis=1))

    @cached_property
    def parts(self) -> list[Part]:
        return _parts(self._centred, self.costs, self._floor, self.changes, _MOST_UNPOSTED)

    @property
    def bound(self) -> list[Ints]:
        return self.parts[0].walks.bound[: self.costs.shape[1]]

    @cached_property
    def seen(self) -> list[Mask]:
        """The steps that the prices themselves show."""
        walks = self.parts[0].walks
        return [steps * shown > 0.5 for steps, shown in zip(walks.steps, walks.precisions, strict=True)]

    @property
    def is_loose(self) -> bool:
        """Whether it took an unknown for nearly every hour, as it would to fit anything."""
        return bool(self.parts[0].walks.unknowns(self._floor) > 0.9 * np.count_nonzero(self.costs.any(axis=1)))

    @property
    def is_entangled(self) -> bool:
        """Whether an unposted constraint leaves too few hours clear to tell its dollars from the others'."""
        return any(np.mean(np.diag(part.walks.noise) > 4 * self._floor) > 0.9 for part in self.parts[1:])

    @cached_property
    def groups(self) -> Ints:
        """Constraints are one group if their costs are in proportion, or the prices show only their sum."""
        walks, count = self.parts[0].walks, self.costs.shape[1]
        by_step, by_hour = (rows[:, :count] for rows in walks.misses(np.ones(len(self.costs))))
        errors = by_step.T @ (np.concatenate(walks.steps)[:, None] * by_step) + by_hour.T @ walks.noise @ by_hour
        spread, unit = np.sqrt(np.diag(errors)), self.costs / np.linalg.norm(self.costs, axis=0)
        unknown = spread > 0.03 * np.abs(self.costs).sum(axis=0)
        traded = np.outer(unknown, unknown) & (np.abs(errors) > 0.7 * np.outer(spread, spread))
        return np.asarray(connected_components(traded | (np.abs(unit.T @ unit) > 1 - 1e-6))[1], np.intp)

    @cached_property
    def members(self) -> Floats:
        """Constraints by groups, and 1 where one is in the other."""
        return np.asarray(np.eye(self.groups.max() + 1)[self.groups])

    def dollars(self, poi: Ints, pow_: Ints, mw: Floats) -> Dollars:
        """`mw` is hours by paths."""
        count, members = self.costs.shape[1], self.members
        factors = [np.zeros((len(at), len(poi))) for at in self.bound]
        size = np.abs(mw).max(axis=0)
        shapes, shape_of = np.unique((mw / np.maximum(size, 1e-12)).round(6), axis=1, return_inverse=True)
        variance, sums = np.zeros((members.shape[1] + 1, len(poi))), np.c_[members, np.ones(count)]
        at_stake = np.zeros(len(poi))
        for walks, prices, loading in self.parts:
            spreads = prices[:, pow_] - prices[:, poi]
            jumps = walks.jumps(spreads)
            for own, steps in zip(factors, jumps, strict=False):
                own += np.cumsum(steps, axis=0)
            if loading is None:
                typical = np.square(spreads).sum(axis=0) / max(np.square(prices).mean(axis=1).sum(), 1e-12)
                typical = np.maximum(typical, 0.5)
            else:
                typical = np.square(loading[pow_] - loading[poi])
                at_stake += self.is_entangled * np.abs((mw * spreads).sum(axis=0))  # any row may hold all of it
            gaps = np.concatenate([np.diff(at, prepend=at[0]) for at in walks.bound])
            likely = np.concatenate(walks.steps) + np.minimum(_UNSEEN * gaps, 1 / np.concatenate(walks.precisions))
            seen = np.square(np.vstack(jumps))
            for at, shape in enumerate(shapes.T):
                by_step, by_hour = (rows[:, :count] @ sums for rows in walks.misses(shape))
                own, weights = shape_of == at, np.square(by_step).T
                usual = weights @ likely + (by_hour * (walks.noise @ by_hour)).sum(axis=0)
                variance[:, own] += weights @ seen[:, own] + np.outer(usual, typical[own])
        paid = [self.costs[at, c] @ (mw[at] * factors[c]) for c, at in enumerate(self.bound)]
        if self.parts[1:]:  # the errors then need not cancel
            variance[-1] = np.maximum(variance[-1], variance[:-1].sum(axis=0))
        return Dollars(members.T @ np.array(paid), _SPREAD * size * np.sqrt(variance) + at_stake, factors)
