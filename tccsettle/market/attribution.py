"""What each constraint paid each path. Hours are summed by location first, so the work does not grow with both."""

import numpy as np
import polars as pl
from scipy import sparse

from tccsettle.core.money import HALF_CENT
from tccsettle.core.noise import NOISE_MW, nonzero
from tccsettle.grid.network import Floats
from tccsettle.market.shift_factors import ShiftFactors


def attributed(
    held: pl.DataFrame, spans: pl.DataFrame, shifts: ShiftFactors, paths: int, names: pl.Series
) -> pl.DataFrame:
    """The `payment`, `hours_bound` and `shift_factor` of each path `p` on each constraint `c`, a place in `names`.

    `held` and `spans` are as `net_mw` gives them. Amounts far under a cent are left out.
    """
    for end in ("poi", "pow"):
        at = shifts.locations.select(pl.col("location").alias(end), pl.col("l").alias(f"{end}_l"))
        held = held.join(at, end, maintain_order="left")
    held = held.filter(nonzero(pl.col("mw"), NOISE_MW))
    path, span, mw, poi, pow_ = (held[name].to_numpy() for name in ("p", "span", "mw", "poi_l", "pow_l"))
    n_spans, n_names, n_places = spans["span"].n_unique(), len(names), shifts.locations.height
    cost = -shifts.binding["shadow_price"].to_numpy()
    constraint = shifts.binding["constraint_id"].cast(pl.Enum(names)).to_physical().to_numpy()
    cell = spans["span"].to_numpy()[shifts.binding["h"].to_numpy()] * n_names + constraint

    def summed(by_path: Floats, by_hour: Floats) -> Floats:
        """The two weights' product, over the hours in which a path is held and a constraint binds."""
        in_span = np.bincount(cell, by_hour, n_spans * n_names).reshape(n_spans, n_names)
        return np.asarray(sparse.csr_array((by_path, (path, span)), (paths, n_spans)) @ in_span)

    def flowed(by_path: Floats, by_hour: Floats) -> Floats:
        """The same, times the path's shift factor."""
        weights = sparse.csr_array((by_hour, (cell, np.arange(len(cell)))), (n_spans * n_names, len(cell)))
        in_span = np.asarray(weights @ shifts.factors).reshape(n_spans, n_names, n_places).transpose(0, 2, 1)
        where = (np.r_[path, path], np.r_[span * n_places + poi, span * n_places + pow_])
        ends = sparse.csr_array((np.r_[by_path, -by_path], where), (paths, n_spans * n_places))
        return np.asarray(ends @ in_span.reshape(n_spans * n_places, n_names))

    payment = flowed(mw, cost)
    kept = np.nonzero(~(np.abs(payment) < HALF_CENT / 2))
    return pl.DataFrame(
        {
            "p": kept[0].astype(np.uint32),
            "c": kept[1].astype(np.uint32),
            "payment": payment[kept],
            "hours_bound": summed(np.ones(len(mw)), np.abs(np.sign(cost)))[kept].astype(np.int64),
            "shift_factor": flowed(np.abs(mw), np.abs(cost))[kept] / summed(np.abs(mw), np.abs(cost))[kept],
        }
    )
