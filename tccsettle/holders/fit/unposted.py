"""Finds a constraint that moves the prices but is not posted, so that its dollars are not laid on the others.

It shows as hour after hour of surprises, all in one pattern across the locations. Its cost has one sign, and is zero in
some hours. Those hours alone tell how much of that pattern the posted constraints have.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from tccsettle.grid.network import Floats
from tccsettle.holders.fit.walks import FIRST, Walks

_FEWEST = 12  # hours
_ALIKE = 0.95  # a squared cosine
_PERSISTS = 0.9  # the correlation of a cost with that of the hour before


def recurring(prices: Floats, walks: Walks, floor: Floats) -> Floats | None:
    """The pattern that most surprises share, as a unit vector, if enough do."""
    new = (walks.whitener.T @ prices)[30 * floor * np.diag(walks.whitener) ** 2 < 1]
    sizes = np.linalg.norm(new, axis=1)
    new = new[sizes > 1e-6] / sizes[sizes > 1e-6, None]
    alike = np.square(new @ new.T) > _ALIKE
    if alike.sum(axis=1).max(initial=0) < _FEWEST:
        return None
    return np.asarray(np.linalg.svd(new[alike[alike.sum(axis=1).argmax()]], full_matrices=False)[2][0])


def _one_sided(prices: Floats, signal: Floats, floor: Floats, sign: int) -> tuple[float, Floats]:
    """What lies to one side of the posted constraints' fit, by reweighting, and a score that is low if it is sparse."""
    size = np.sqrt(np.mean(prices**2))
    noise = floor + 0.1 * size**2
    for at in range(24):
        rest = noise * linalg.cho_solve(linalg.cho_factor(signal + np.diag(noise), check_finite=False), prices)
        far, ours = np.abs(rest), rest * sign > 0
        noise = floor + (far * size * np.where(ours, 1, 0.003) if at < 12 else far**2 * np.where(ours, 30, 1))
    return float(np.log(noise).sum()), rest


def along(prices: Floats, posted: Walks, floor: Floats) -> tuple[Walks, Floats]:
    """The fit of the prices in that one pattern, with the `posted` jumps, and the unposted cost in each hour."""
    walks, floor = replace(posted, steps=[np.r_[FIRST / 3, 3 * steps[1:]] for steps in posted.steps]), 3 * floor
    _, rest = min((_one_sided(prices, walks.signal, floor, sign) for sign in (1, -1)), key=lambda found: found[0])
    binds, hours = rest**2 > 9 * floor, np.arange(len(prices))
    size = np.sqrt(np.sum(rest**2) / max(binds.sum(), 1))
    alike = size**2 * (1 + _PERSISTS ** np.abs(np.subtract.outer(hours, hours)) + 0.02 * np.eye(len(hours)))
    # Any fit passes through a few hours. An hour is clear of the constraint only if other, different hours agree.
    repeats = np.r_[False, (walks.costs[1:] == walks.costs[:-1]).all(axis=1) & walks.costs[1:].any(axis=1)]
    doubtful = binds | repeats
    first = replace(walks, noise=np.diag(floor) + np.outer(doubtful, doubtful) * alike)
    doubtful |= first.checked(floor) < 0.1
    walks = replace(walks, noise=np.diag(floor) + np.outer(doubtful, doubtful) * alike * 4)
    cost = walks.noise @ walks.solved(prices)
    return walks, np.where(cost**2 > 9 * floor, cost, 0)
