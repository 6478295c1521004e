"""Low-rank updates of one factorisation.

A facility is opened, and a PAR held, by the phase shift that brings its flow to zero or to its
schedule. So each state is one small dense solve on the flows' sensitivities to those shifts.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from scipy import sparse

from tccsettle.grid.islands import Move
from tccsettle.grid.network import Floats, Ints, Network
from tccsettle.grid.plan import Plan
from tccsettle.grid.system import System

_NOTHING = 0  # the slot that pads short contingencies; its row and column are zero


def _pick(indices: Sequence[int], size: int) -> sparse.csr_array:
    where = (np.arange(len(indices)), np.array(indices, dtype=np.intp))
    return sparse.csr_array((np.ones(len(indices)), where), shape=(len(indices), size))


def _spread(groups: Sequence[Sequence[int]], size: int) -> sparse.csr_array:
    """A row for each group, shared equally among its indices."""
    counts = np.array([len(group) for group in groups], dtype=np.intp)
    where = (np.repeat(np.arange(len(groups)), counts), np.array([at for group in groups for at in group], np.intp))
    return sparse.csr_array((np.repeat(1 / counts, counts), where), shape=(len(groups), size))


class Updates:
    """Sensitivities among the switched facilities, the monitors and the moved injections of some plans."""

    def __init__(
        self,
        network: Network,
        absent: frozenset[int],
        switched: frozenset[int],
        plans: Sequence[Plan],
        monitors: sparse.csr_array,
        injections: sparse.csr_array,
    ) -> None:
        count, size = len(network.reactance), len(network.buses)
        losses = {loss for plan in plans for loss in plan.losses}
        moves = sorted({m for p in plans for m in p.moves} | {m for loss in losses for m in loss.moves + loss.undone})
        shifts = sparse.vstack([sparse.csr_array((1, count)), _pick(sorted(switched), count)], format="csr")
        cut_off = _pick([bus for bus, _ in moves], size)
        transfers = (_spread([targets for _, targets in moves], size) - cut_off).T
        response = System(network, network.without(absent)).response(
            sparse.vstack([shifts, monitors], format="csr"),
            shifts,
            sparse.hstack([transfers, injections], format="csr"),
        )
        self._first = shifts.shape[0]  # the first monitor's row, and the first move's column
        self._slot = {facility: slot for slot, facility in enumerate(sorted(switched), 1)}
        self._move = {move: column for column, move in enumerate(moves, self._first)}
        self._effect = np.ascontiguousarray(response[:, : self._first + len(moves)])
        self._base = np.ascontiguousarray(response[:, self._first + len(moves) :])
        self._moved_mw = (cut_off @ injections).toarray()

    def solve(
        self, plan: Plan, schedules: Floats, angles: Mapping[int, Floats], monitors: Ints, losses: Ints
    ) -> tuple[Floats, Floats]:
        """The flow on each monitor after its loss (an index into `plan.losses`), and the held PARs' angles."""
        effect = self._effect
        opened, held = self._slots(plan.opened), self._slots(plan.held)
        width = max((len(loss.opened) for loss in plan.losses), default=0)
        lost = np.array(
            [[self._slot[f] for f in loss.opened] + [_NOTHING] * (width - len(loss.opened)) for loss in plan.losses],
            dtype=np.intp,
        ).reshape(len(plan.losses), width)
        later = [
            (self._move[move], index, sign)
            for index, loss in enumerate(plan.losses)
            for sign, moves in ((1, loss.moves), (-1, loss.undone))
            for move in moves
        ]
        late_moves, late_loss, late_sign = np.array(later, dtype=np.intp).reshape(-1, 3).T
        watched = monitors + self._first
        rows = np.concatenate([opened, held, lost.ravel(), watched])

        # Columns: the flows, then the response to each held PAR's angle and to each loss's moves.
        state = self._start(rows, plan.moves, angles)
        if len(held) or later:
            state = np.hstack([state, effect[rows[:, None], np.concatenate([held, late_moves])]])
        to_opened = effect.take(rows[:, None] * effect.shape[1] + opened)  # twice as quick as indexing by both
        spill = np.linalg.solve(to_opened[: len(opened)].T, to_opened[len(opened) :].T).T
        state = state[len(opened) :] - spill @ state[: len(opened)]

        sets, pars = self._base.shape[1], len(held)
        held_angles = schedules
        if pars:
            per_angle = state[:, sets : sets + pars]
            held_angles = np.asarray(np.linalg.solve(per_angle[:pars], schedules - state[:pars, :sets]), dtype=float)
            state[:, :sets] += per_angle @ held_angles

        # From here on the PARs hold their angles, not their MW (reading 3).
        on_lost, on_watched = slice(pars, pars + lost.size), slice(pars + lost.size, None)
        result = state[on_watched]
        if width:
            through = to_opened[len(opened) :][on_lost].reshape(*lost.shape, len(opened))
            spill_lost = spill[on_lost].reshape(through.shape)
            among = effect[lost[:, :, None], lost[:, None, :]] - spill_lost @ through.transpose(0, 2, 1)
            among += (lost == _NOTHING)[:, :, None] * np.eye(width)
            onto = effect[watched[:, None], lost[losses]] - np.einsum("qk,qwk->qw", spill[on_watched], through[losses])
            factors = np.linalg.solve(among.transpose(0, 2, 1)[losses], onto[:, :, None]).transpose(0, 2, 1)
            result = result - (factors @ state[on_lost].reshape(*lost.shape, -1)[losses])[:, 0]
        flows = result[:, :sets]
        if later:
            own = (late_loss == losses[:, None]) * late_sign
            flows = flows + (result[:, sets + pars :] * own) @ self._moved_mw[late_moves - self._first]
        return flows, held_angles

    def _slots(self, facilities: Iterable[int]) -> Ints:
        return np.array([self._slot[facility] for facility in facilities], dtype=np.intp)

    def _start(self, rows: Ints, moves: Sequence[Move], angles: Mapping[int, Floats]) -> Floats:
        """Flows on the factorised network, with injections moved and fixed angles applied."""
        flows = self._base[rows]
        if moves:
            columns = np.array([self._move[move] for move in moves])
            flows += self._effect[rows[:, None], columns] @ self._moved_mw[columns - self._first]
        if angles:
            flows += self._effect[rows[:, None], self._slots(angles)] @ np.array(list(angles.values()))
        return flows
