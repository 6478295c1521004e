"""Which constraints and locations the posted prices bear out, so that a wrong alias, direction or bus stands out."""

import numpy as np
import polars as pl
from scipy import sparse

from tccsettle.core.findings import Findings
from tccsettle.core.noise import NOISE_MW, exceeds
from tccsettle.grid.network import Floats
from tccsettle.tables.results.day_ahead import BAD, CONSTRAINT_FIT, GOOD, REVERSED, UNCLEAR

MOST_MISFIT = 0.2  # of a good fit
_A_FEW_CENTS = 0.05  # of rounding, in a price
_RIDGE = 1e-6  # so that constraints which always bind together share their gap
_NO_FACTOR = 1e-4  # a spread of shift factors that is too small to show in a price


def _by_hour(rows: pl.DataFrame, name: str, value: str, names: pl.Series, hours: int) -> Floats:
    """An hour in each row, and one of the `names` in each column."""
    columns = rows[name].cast(pl.Enum(names)).to_physical().to_numpy()
    return sparse.coo_array((rows[value].to_numpy(), (rows["h"].to_numpy(), columns)), (hours, len(names))).toarray()


def _spread(factors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.mean(factors**2, axis=1)))


def _errors(costs: Floats, gaps: Floats) -> tuple[Floats, Floats]:
    """The change in each constraint's shift factors that best explains the gaps, and its standard error."""
    size = np.maximum(np.linalg.norm(costs, axis=0), 1e-9)
    scaled = costs / size
    solver = np.linalg.solve(scaled.T @ scaled + _RIDGE * np.eye(len(size)), scaled.T) / size[:, None]
    errors = solver @ gaps
    noise = np.mean((gaps - costs @ errors) ** 2, axis=1)
    noise = np.maximum(noise, noise[costs.any(axis=1)].mean())  # a rare constraint fits its own hours' noise away
    return errors, np.sqrt(solver**2 @ noise + (0.005 / size) ** 2)


def constraint_fit(
    gaps: pl.DataFrame, binding: pl.DataFrame, factors: Floats, left_out: pl.DataFrame, hours: int
) -> pl.DataFrame:
    """Each constraint's shift factors in the model, against those that the prices imply.

    `gaps` has each price less the model's, by hour `h` and location `l`. They are regressed on all the shadow prices at
    once, those that were `left_out` among them, so that one constraint's error is not laid on another.
    """
    names = binding.filter(pl.col("shadow_price") != 0)["constraint_id"].unique().sort()
    if names.is_empty() or gaps.is_empty():
        return CONSTRAINT_FIT.empty()
    kept = binding["constraint_id"].is_in(names.implode())
    binding, factors = binding.filter(kept), factors[kept.to_numpy()]
    shadow = _by_hour(binding, "constraint_id", "shadow_price", names, hours)
    others = _by_hour(left_out, "posted", "stake", left_out["posted"].unique().sort(), hours)
    centred = gaps.select("h", "l", pl.col("gap") - pl.col("gap").mean().over("h"))
    by_hour = np.zeros((hours, factors.shape[1]))
    by_hour[centred["h"].to_numpy(), centred["l"].to_numpy()] = centred["gap"].to_numpy()
    errors, doubt = (part[: len(names)] for part in _errors(np.hstack([shadow, others]), by_hour))

    # The model's own factors, averaged as the regression weighs the hours.
    weight = binding.select(pl.col("shadow_price").pow(2) / pl.col("shadow_price").pow(2).sum().over("constraint_id"))
    place = binding["constraint_id"].cast(pl.Enum(names)).to_physical().to_numpy()
    model = sparse.csr_array((weight.to_series().to_numpy(), (place, np.arange(binding.height)))) @ factors
    model -= model.mean(axis=1, keepdims=True)
    implied = model + errors
    scale = np.maximum(np.maximum(_spread(model), _spread(implied)), _NO_FACTOR)
    misfit, doubt, if_turned = _spread(errors) / scale, 3 * doubt / scale, _spread(model + implied) / scale
    bad = misfit > MOST_MISFIT + doubt
    fit = np.select([bad & (if_turned < misfit / 4), bad, misfit > MOST_MISFIT], [REVERSED, BAD, UNCLEAR], GOOD)
    bound = shadow != 0
    return pl.DataFrame(
        {
            "constraint_id": names,
            "hours": bound.sum(axis=0),
            "cost": np.abs(shadow).sum(axis=0),
            "mean_gap": np.abs(by_hour).mean(axis=1) @ bound / bound.sum(axis=0),
            "misfit": misfit,
            "fit": fit.tolist(),
        }
    )


def location_fit(gaps: pl.DataFrame) -> pl.DataFrame:
    """A wrong constraint shows at most locations, and a wrong bus only at its own."""
    spread = (pl.col("congestion") - pl.col("congestion").median().over("h")).abs()
    rows = (
        gaps.with_columns(spread=spread)
        .group_by("location")
        .agg(mean_gap=pl.col("gap").abs().mean(), spread=pl.mean("spread"))
    )
    bound = pl.max_horizontal(2 * pl.median("mean_gap"), MOST_MISFIT / 2 * pl.mean("spread"), _A_FEW_CENTS)
    bad = exceeds(pl.col("mean_gap"), bound, NOISE_MW)
    return rows.with_columns(fit=pl.when(bad).then(pl.lit(BAD)).otherwise(pl.lit(GOOD)))


def warn_of_bad_fits(fits: pl.DataFrame, constraints: pl.DataFrame, findings: Findings) -> None:
    rows = constraints.join(fits, "constraint_id")
    findings.warn(
        rows.filter(fit=REVERSED),
        "constraint_id",
        "the prices fit it only in the other direction; check its direction in reference/aliases or interfaces",
    )
    findings.warn(
        rows.filter(fit=BAD),
        "constraint_id",
        pl.format(
            "its shift factors are {}% off those that the prices imply; check what it monitors, and its contingency",
            (100 * pl.col("misfit")).round().cast(pl.Int64),
        ),
    )
