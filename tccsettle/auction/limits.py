"""The flow limits of a security-constrained programme. There are many, so each is added only once it is violated."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tccsettle.grid.network import Floats, Ints

TOLERANCE = 1e-7  # MW


class Unsolved(Exception):
    """The solver gave no answer that can be trusted."""


class Infeasible(Unsolved):
    """No choice of quantities keeps every flow within its limits."""


@dataclass(frozen=True)
class Limits:
    """Room on each constraint for the flow that the programme's own injections add."""

    lower: Floats
    upper: Floats
    flows: Callable[[Floats], Floats]  # of net injections by point, on every constraint
    factors: Callable[[Ints], Floats]  # the shift factors of some constraints, by point
    family: Ints  # constraints on one facility are nearly parallel, so only its worst is added at a time

    def excess(self, flows: Floats) -> Floats:
        return np.maximum(flows - self.upper, self.lower - flows)

    def violated(self, excess: Floats, added: Ints, most: int) -> Ints:
        """The worst constraints that are not yet added."""
        worst = np.setdiff1d(np.flatnonzero(excess > TOLERANCE), added)
        worst = worst[np.argsort(-excess[worst].round(6), kind="stable")]
        return worst[np.sort(np.unique(self.family[worst], return_index=True)[1])[:most]]


class Optimum(NamedTuple):
    mw: Floats
    shadow_prices: Floats  # by constraint: positive at its upper limit, negative at its lower
