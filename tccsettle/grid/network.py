"""A transmission network as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]

BASE_CASE = -1  # the contingency index that means "no contingency"


class GridError(Exception):
    """The network has no unique power flow."""


@dataclass(frozen=True, eq=False)
class Network:
    """Every facility, in service or not."""

    buses: Sequence[str]
    from_bus: Ints
    to_bus: Ints
    reactance: Floats

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """Facilities by buses: +1 at the from bus, -1 at the to bus."""
        count = len(self.reactance)
        where = (np.tile(np.arange(count), 2), np.concatenate([self.from_bus, self.to_bus]))
        return sparse.csr_array((np.repeat([1.0, -1.0], count), where), shape=(count, len(self.buses)))

    @cached_property
    def ends(self) -> list[tuple[int, int]]:
        return list(zip(self.from_bus.tolist(), self.to_bus.tolist(), strict=True))

    @cached_property
    def looped_breakers(self) -> frozenset[int]:
        """Zero-reactance facilities whose group of tied buses holds a loop."""
        breakers = self.reactance == 0
        group = self.components(breakers)
        size = np.bincount(group)
        ties = np.bincount(group[self.from_bus[breakers]], minlength=len(size))
        return frozenset(np.flatnonzero(breakers & (ties >= size)[group[self.from_bus]]).tolist())

    def components(self, closed: Mask) -> Ints:
        """Label each bus with the connected part it lies in when only `closed` facilities conduct."""
        count = len(self.buses)
        edges = (np.ones(int(closed.sum())), (self.from_bus[closed], self.to_bus[closed]))
        return connected_components(sparse.csr_array(edges, shape=(count, count)), directed=False)[1].astype(np.intp)

    def without(self, facilities: frozenset[int]) -> Mask:
        closed = np.ones(len(self.reactance), dtype=np.bool_)
        closed[list(facilities)] = False
        return closed
