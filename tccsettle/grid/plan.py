"""Turns a network state into updates that cannot be singular: what to open, hold and move."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tccsettle.grid.islands import NONE, Islands, Move
from tccsettle.grid.network import BASE_CASE, Network


class Loss(NamedTuple):
    """A contingency, as it acts on one state."""

    opened: tuple[int, ...] = ()
    moves: tuple[Move, ...] = ()
    undone: tuple[Move, ...] = ()  # earlier moves whose target it cuts off
    dead: frozenset[int] = NONE
    even: bool = False  # it splits the network into equal parts


class Plan(NamedTuple):
    opened: list[int]
    held: list[int]
    freed: list[int]  # held PARs with no parallel path
    dead: frozenset[int]  # buses
    moves: list[Move]
    losses: list[Loss]
    anchors: list[int]  # a bus of each of the largest parts, if the state leaves several


class Planner:
    def __init__(
        self, network: Network, islands: Islands, absent: frozenset[int], contingencies: Sequence[frozenset[int]]
    ) -> None:
        self._network, self._islands, self._absent = network, islands, absent
        self._elements = {BASE_CASE: NONE} | {index: lost - absent for index, lost in enumerate(contingencies)}
        self._pockets: dict[int, frozenset[int]] = {}
        self._alone: dict[int, Loss] = {}

    def plan(self, out: frozenset[int], held: Iterable[int], contingencies: Iterable[int]) -> Plan:
        islands = self._islands
        opened = out - self._absent
        pockets = dict.fromkeys(islands.always_cut, NONE) | islands.by_pocket(opened)
        cuts = [islands.cut(pocket, inside) for pocket, inside in pockets.items()]
        dead = NONE.union(*(cut.dead for cut in cuts))
        live_pars = {par for par in held if par not in out and self._network.ends[par][0] not in dead}
        freed = NONE.union(
            *(islands.unparalleled(p, pockets.get(p, NONE), pars) for p, pars in islands.by_pocket(live_pars).items())
        )
        return Plan(
            opened=sorted(opened.difference(*(cut.kept for cut in cuts))),
            held=sorted(live_pars - freed),
            freed=sorted(freed),
            dead=dead,
            moves=sorted(move for cut in cuts for move in cut.moves),
            losses=[self._loss(index, opened, pockets) for index in contingencies],
            anchors=sorted(min(part) for cut in cuts for part in cut.rivals),
        )

    def _loss(self, index: int, opened: frozenset[int], pockets: dict[int, frozenset[int]]) -> Loss:
        elements = self._elements[index]
        if index not in self._alone:
            self._pockets[index] = frozenset(self._islands.by_pocket(elements))
            self._alone[index] = self._search(elements, {})
        if elements.isdisjoint(opened) and pockets.keys().isdisjoint(self._pockets[index]):
            return self._alone[index]
        return self._search(elements - opened, pockets)

    def _search(self, elements: frozenset[int], pockets: dict[int, frozenset[int]]) -> Loss:
        islands = self._islands
        moves: set[Move] = set()
        earlier: set[Move] = set()
        kept, dead, even = NONE, NONE, False
        for pocket, lost in islands.by_pocket(elements).items():
            opened = pockets.get(pocket, NONE)
            before, after = islands.cut(pocket, opened), islands.cut(pocket, opened | lost)
            kept |= islands.ties(pocket, (opened - before.kept) | lost, lost)
            dead |= after.dead
            even |= bool(after.rivals) and after.rivals != before.rivals
            moves.update(after.moves)
            earlier.update(before.moves)
        return Loss(
            tuple(sorted(elements - kept)), tuple(sorted(moves - earlier)), tuple(sorted(earlier - moves)), dead, even
        )
