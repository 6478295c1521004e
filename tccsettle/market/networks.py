"""Which network model applies (reading 4). A round or a month may bring its own."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from tccsettle.core.branch_ends import buses_of, compared
from tccsettle.core.findings import Findings
from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.rounds import Round
from tccsettle.core.shared import Shared, remembered
from tccsettle.market.facilities import exists, with_status
from tccsettle.market.model import Model
from tccsettle.tables.feeds.network import FACILITIES

_COLUMNS = FACILITIES.stored.schema.names()


@remembered
def _drawn_as_given(facilities: pl.DataFrame, *others: pl.DataFrame) -> Model:
    return Model(facilities, *others)


@dataclass(frozen=True, eq=False)
class NetworkModels(Shared, asset="network_models"):
    """The networks that B-5, B-17 and B-28 flow on: each round's, with its outages and PARs, and the month's."""

    calendar: MonthCalendar
    facilities: pl.DataFrame
    round_facilities: pl.DataFrame
    dam_facilities: pl.DataFrame
    interfaces: pl.DataFrame
    contingencies: pl.DataFrame
    locations: pl.DataFrame
    round_outages: pl.DataFrame
    round_par_schedules: pl.DataFrame

    @remembered
    def of(self, round_: Round) -> "Network":
        return Network(self, round_, round_.rows(self.round_outages))

    def model_on(self, facilities: pl.DataFrame) -> Model:
        """An interface follows reference/facilities, so it is turned wherever these are drawn the other way."""
        pairs = compared(facilities.join(self.interfaces, "facility", "semi"), self.facilities.unique("facility"))
        turned = pl.col("facility").is_in(pairs.filter(turn=-1)["facility"].implode())
        direction = pl.when(turned).then(-pl.col("direction")).otherwise("direction")
        return Model(facilities, self.interfaces.with_columns(direction=direction), self.contingencies, self.locations)

    def _has_every_bus(self, facilities: pl.DataFrame) -> bool:
        return self.locations["bus"].is_in(buses_of(facilities)).all()

    def tied_in(self, facilities: pl.DataFrame) -> Model:
        """A location's bus may be newer or older than a model. It then hangs on by another's lines, as unbuilt."""
        if self._has_every_bus(facilities):
            return self.model_on(facilities)
        buses = buses_of(facilities)
        every = (self.facilities, self.round_facilities, self.dam_facilities)
        others = pl.concat(model.select(_COLUMNS) for model in every).unique("facility", keep="first")
        ties = others.filter(~pl.col("from_bus").is_in(buses) | ~pl.col("to_bus").is_in(buses)).with_columns(
            facility=pl.col("facility") + "\n",  # no feed can name it
            exists_from=date.max,
            exists_to=pl.lit(None, pl.Date),
        )
        return self.model_on(pl.concat([facilities, ties]))

    @cached_property
    def reference_model(self) -> Model:
        """Every folder with no network of its own shares this one, and so does every term."""
        if self._has_every_bus(self.facilities):
            return _drawn_as_given(self.facilities, self.interfaces, self.contingencies, self.locations)
        return self.tied_in(self.facilities)


@dataclass(frozen=True, eq=False)
class Network:
    """One folder's network, with the `outages` listed there. A `round_` of None stands for the Day-Ahead month."""

    models: NetworkModels
    round_: Round | None
    outages: pl.DataFrame

    @property
    def first_day(self) -> date:
        return (self.round_.first if self.round_ else self.models.calendar.month).first_day

    @cached_property
    def own(self) -> pl.DataFrame:
        """The facilities in the folder itself."""
        models = self.models
        return (self.round_.rows(models.round_facilities) if self.round_ else models.dam_facilities).select(_COLUMNS)

    @cached_property
    def facilities(self) -> pl.DataFrame:
        """They are none where flows are supplied in place of a model.

        A model may omit what is out. If an outage is listed for it, it is put back as out of service.
        """
        own, reference = self.own, self.models.facilities
        if own.is_empty() and (reference.is_empty() or self.models.round_facilities.is_empty()):
            return reference
        model = reference if own.is_empty() else own if self.round_ else self._dated(own)
        omitted = (
            pl.concat(self._other_models())
            .join(self.outages.join(model, "facility", "anti"), "facility", "semi", maintain_order="left")
            .unique("facility", keep="first", maintain_order=True)
        )
        return pl.concat([model, omitted.with_columns(in_service=False)]) if omitted.height else model

    def _other_models(self) -> list[pl.DataFrame]:
        """Where to learn of what a model omits. A round asks only rounds that every month of its term has."""
        models, calendar = self.models, self.models.calendar
        earlier = calendar.spanning(self.round_) if self.round_ else calendar.valid
        own = [models.of(other).own for other in reversed(earlier)] if models.round_facilities.height else []
        return [models.facilities, *own]

    def _dated(self, model: pl.DataFrame) -> pl.DataFrame:
        """A network file has no dates, so the month's takes those of reference/facilities that fall in the month."""
        month, dates = self.models.calendar.month, ["exists_from", "exists_to"]
        within = pl.when(pl.col(dates).is_between(month.first_day, month.last_day)).then(pl.col(dates))
        known = self.models.facilities.select("facility", within)
        both = model.join(known.unique("facility"), "facility", "left", maintain_order="left")
        return both.with_columns(pl.coalesce(name, f"{name}_right") for name in dates).select(_COLUMNS)

    @property
    def standing(self) -> pl.DataFrame:
        """The facilities that exist on the round's first day, or on any day of the month."""
        return self.facilities.filter(
            exists(self.first_day, None if self.round_ else self.models.calendar.month.last_day)
        )

    @cached_property
    def model(self) -> Model:
        if self.facilities.is_empty():
            where = f"round {self.round_.round_id}" if self.round_ else str(self.models.calendar.month)
            Findings().stop(f"{where} has no network model; add reference/facilities, or supply its flows")
        shares_it = self.facilities is self.models.facilities
        return self.models.reference_model if shares_it else self.models.tied_in(self.facilities)

    @property
    def par_schedules(self) -> dict[str, float]:
        """The month has none of its own."""
        rows = self.round_.rows(self.models.round_par_schedules).select("facility", "mw").rows() if self.round_ else []
        return dict(rows)

    def can_qualify(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Leave out facilities that were normally out in the round, or not built then (reading 7)."""
        listed = self.outages
        answered = pl.col("facility").is_in(listed.filter(pl.col("cause") != "normally_out")["facility"].implode())
        in_service = pl.col("running") & ~pl.col("facility").is_in(listed["facility"].implode())
        return with_status(rows, self.facilities, self.first_day).filter(pl.col("exists") & (answered | in_service))
