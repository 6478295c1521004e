"""The shift factors of each constraint in each hour in which it bound."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse

from tccsettle.core.shared import Shared
from tccsettle.grid.network import Floats
from tccsettle.market.limits import ConstraintLimits
from tccsettle.market.states import HourlyStates
from tccsettle.market.supplied import SuppliedFlows


@dataclass(frozen=True, eq=False)
class ShiftFactors(Shared, asset="shift_factors"):
    """Each priced location's shift factor on each binding constraint, on the hour's model of B-5.

    There are none where flows are supplied in place of a model.
    """

    hourly: HourlyStates
    limits: ConstraintLimits
    supplied: SuppliedFlows
    dam_binding: pl.DataFrame
    dam_prices: pl.DataFrame

    @cached_property
    def hours(self) -> pl.DataFrame:
        """The month's, numbered as `h`."""
        return self.hourly.networks.calendar.hours.with_row_index("h")

    @cached_property
    def binding(self) -> pl.DataFrame:
        """The constraint and hour of each row of `factors`."""
        rows = self.dam_binding.clear() if self.supplied.given else self.dam_binding
        defined = rows.join(self.limits.constraints.drop("limit_mw"), "constraint_id", maintain_order="left")
        return defined.join(self.hours, "hour", maintain_order="left")

    @cached_property
    def locations(self) -> pl.DataFrame:
        """The `location` of each column of `factors`, numbered as `l`. One that is off the main network has none."""
        priced = self.dam_prices.select("location").unique()
        if self.supplied.given:
            return priced.clear().with_row_index("l")
        model = self.hourly.network.model
        beyond = self.hourly.networks.locations.filter(~pl.col("bus").is_in(model.buses.filter(model.joined).implode()))
        return priced.join(beyond, "location", "anti").sort("location").with_row_index("l")

    @cached_property
    def _solved(self) -> tuple[Floats, Floats]:
        if self.supplied.given:
            return np.zeros(0), np.zeros((0, 0))
        model, (states, hours) = self.hourly.network.model, self.hourly.states
        questions = self.binding.with_columns(hours["state"].gather(self.binding["h"]))
        return model.shift_factors(states, questions, model.at_locations(self.locations["location"]))

    @property
    def par_flows(self) -> Floats:
        """The flow on each row from the PAR schedules alone."""
        return self._solved[0]

    @property
    def factors(self) -> Floats:
        """The flow from one MW injected. Only differences along a row have a meaning."""
        return self._solved[1]

    def numbered(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows by hour and location, with their `h` and `l`."""
        timed = rows.join(self.hours.select("hour", "h"), "hour", maintain_order="left")
        return timed.join(self.locations, "location", maintain_order="left")

    def flows(self, injections: pl.DataFrame) -> Floats:
        """The flow on each row from the `mw` injected by hour and location."""
        net, shape = self.numbered(injections), (self.hours.height, self.locations.height)
        injected = sparse.coo_array((net["mw"].to_numpy(), (net["h"].to_numpy(), net["l"].to_numpy())), shape).toarray()
        return np.asarray(np.einsum("bl,bl->b", self.factors, injected[self.binding["h"].to_numpy()]))

    def prices(self, shadow_prices: pl.Series) -> Floats:
        """The congestion by `h` and `l` that these would give, one for each row, up to a constant in each hour."""
        where, shape = (
            (self.binding["h"].to_numpy(), np.arange(self.binding.height)),
            (self.hours.height, self.binding.height),
        )
        return np.asarray(sparse.csr_array((shadow_prices.to_numpy(), where), shape) @ self.factors)
