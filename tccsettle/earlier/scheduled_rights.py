"""The set J of N-4: under the 2003 draft, a Grandfathered Right flows only as it is scheduled in the hour."""

import numpy as np
import polars as pl

from tccsettle.core.month_tables import MonthTables
from tccsettle.core.settings import RULES_2003
from tccsettle.grid.network import Floats
from tccsettle.market.basecase import supplied


class ScheduledRights:
    """Flow is linear in MW, so one set for each path serves every hour."""

    def __init__(self, tables: MonthTables) -> None:
        self.apply = tables.settings.rules == RULES_2003 and supplied(tables, "dam_scheduled_rights")
        tccs, is_right = tables["tcc_set"], (pl.col("kind") == "grandfathered_right") & self.apply
        self.unscheduled = tccs.filter(~is_right)
        rights = tccs.filter(is_right).select("poi", "pow", right_id="origin")
        rows = tables["dam_scheduled_rights"].join(rights, "right_id")
        paths = rows.select("poi", "pow").unique().sort("poi", "pow").with_columns(mw=1.0)
        self.sets = [paths.clear(), *paths.iter_slices(1)] if self.apply else []  # the first has the PARs' flow alone
        self._hours, self._mw = tables.hours["hour"], np.zeros((tables.hours.height, paths.height))
        placed = rows.join(paths.drop("mw").with_row_index("path"), ["poi", "pow"]).sort("mw")
        at = (self._hours.search_sorted(placed["hour"]).to_numpy(), placed["path"].to_numpy())
        np.add.at(self._mw, at, placed["mw"].to_numpy())

    def flow(self, asked: pl.DataFrame, questions: pl.DataFrame, mw: Floats) -> pl.Series:
        """What they add to each question `asked`, in its `hour`. The last columns of `mw` answer for `sets`."""
        found = asked.join(
            questions.with_row_index("at"), questions.columns, "left", nulls_equal=True, maintain_order="left"
        )
        flows = mw[found["at"].to_numpy(), -len(self.sets) :]
        hourly = self._mw[self._hours.search_sorted(asked["hour"]).to_numpy()]
        return pl.Series(((flows[:, 1:] - flows[:, :1]) * hourly).sum(axis=1))
