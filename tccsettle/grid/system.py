"""One sparse factorisation of a network, and the sensitivities that low-rank updates start from."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from tccsettle.grid.network import Floats, GridError, Ints, Mask, Network

_BLOCK = 32  # right-hand sides per solve: no bus-by-branch matrix is ever dense
RESONANCE = "the network has no unique power flow: positive and negative reactances cancel around a loop"


def _all_but_first(label: Ints) -> Ints:
    """The buses left when one bus of each connected part is pinned at zero."""
    return np.delete(np.arange(len(label)), np.unique(label, return_index=True)[1])


class System:
    """The DC equations of the closed facilities.

    The unknowns are the bus angles and, on buses tied by zero reactance, a second potential whose
    differences are the breakers' flows. That keeps the matrix regular, and splits flow around a loop
    of breakers as equal, vanishing reactances would.
    """

    def __init__(self, network: Network, closed: Mask) -> None:
        breakers = closed & (network.reactance == 0)
        susceptance = np.zeros(len(closed))
        np.divide(1, network.reactance, out=susceptance, where=closed & ~breakers)
        angles, potentials = _all_but_first(network.components(closed)), _all_but_first(network.components(breakers))
        on_angles = network.incidence[:, angles]
        line_flow = sparse.diags_array(susceptance) @ on_angles
        breaker_flow = sparse.diags_array(breakers.astype(float)) @ network.incidence[:, potentials]
        ties = on_angles.T @ breaker_flow
        matrix = sparse.block_array([[on_angles.T @ line_flow, ties], [ties.T, None]], format="csc")
        try:
            self._lu = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True})
        except RuntimeError as error:
            raise GridError(RESONANCE) from error
        self._susceptance = sparse.diags_array(susceptance)
        self._flow = sparse.hstack([line_flow, breaker_flow], format="csr")
        where = (np.arange(len(angles)), angles)
        self._balance = sparse.csr_array((np.ones(len(angles)), where), shape=(matrix.shape[0], len(network.buses)))

    def response(self, monitors: sparse.csr_array, shifts: sparse.csr_array, injections: sparse.csr_array) -> Floats:
        """Flow on each monitor: a column per phase shift, then a column per set of injections.

        `monitors` and `shifts` have a row each, over the facilities. `injections` has a column each.
        """
        left = sparse.csr_array(monitors @ self._flow)
        right = sparse.vstack([shifts @ self._flow, (self._balance @ injections).T], format="csr")
        # The matrix is symmetric, so solve for whichever side has fewer vectors.
        flows = self._between(left, right) if right.shape[0] <= left.shape[0] else self._between(right, left).T
        own = sparse.coo_array(monitors @ self._susceptance @ shifts.T)
        flows[own.row, own.col] -= own.data
        return flows

    def _between(self, many: sparse.csr_array, few: sparse.csr_array) -> Floats:
        result = np.empty((many.shape[0], few.shape[0]))
        for start in range(0, few.shape[0], _BLOCK):
            result[:, start : start + _BLOCK] = many @ self._lu.solve(few[start : start + _BLOCK].toarray().T)
        return result
