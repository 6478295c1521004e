"""Which network model applies, and what exists in it (reading 4). A round or a month may bring its own.

Throughout `market`, a `round_` of None stands for the Day-Ahead month.
"""

from datetime import date

import polars as pl

from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import overlaps
from tccsettle.core.rounds import Round
from tccsettle.tables.feeds.network import FACILITIES, MODELS

_COLUMNS = FACILITIES.stored.schema.names()


def folder_of(tables: MonthTables, round_: Round | None) -> str:
    return f"auctions/{round_.round_id}" if round_ else f"dam/{tables.month}"


def own_facilities(tables: MonthTables, round_: Round | None) -> pl.DataFrame:
    """The model in a round's folder, or in the month's."""
    return (round_.rows(tables["round_facilities"]) if round_ else tables["dam_facilities"]).select(_COLUMNS)


def listed_outages(tables: MonthTables, round_: Round | None) -> pl.DataFrame:
    return round_.rows(tables["round_outages"]) if round_ else tables["dam_outages"]


def _other_models(tables: MonthTables, round_: Round | None) -> list[pl.DataFrame]:
    """Where to learn of a facility that a model omits. A round asks only rounds that every month of its term has."""
    earlier = tables.calendar.spanning(round_) if round_ else tables.rounds
    own = [own_facilities(tables, other) for other in reversed(earlier)] if tables["round_facilities"].height else []
    return [tables["facilities"], *own]


def _dated(tables: MonthTables, model: pl.DataFrame) -> pl.DataFrame:
    """A network file has no dates, so the month's model takes those of reference/facilities that fall in the month."""
    dates, within = ["exists_from", "exists_to"], (tables.month.first_day, tables.month.last_day)
    known = tables["facilities"].select("facility", pl.when(pl.col(dates).is_between(*within)).then(pl.col(dates)))
    both = model.join(known.unique("facility"), "facility", "left", maintain_order="left")
    return both.with_columns(pl.coalesce(name, f"{name}_right") for name in dates).select(_COLUMNS)


def facilities_of(tables: MonthTables, round_: Round | None) -> pl.DataFrame:
    """The model, which is empty where flows are supplied in place of one.

    A model may omit what is out. If an outage is listed for it, it is put back as out of service.
    """
    own = own_facilities(tables, round_)
    if own.is_empty() and (tables["facilities"].is_empty() or tables["round_facilities"].is_empty()):
        return tables["facilities"]
    model = tables["facilities"] if own.is_empty() else own if round_ else _dated(tables, own)
    omitted = (
        pl.concat(_other_models(tables, round_))
        .join(listed_outages(tables, round_).join(model, "facility", "anti"), "facility", "semi", maintain_order="left")
        .unique("facility", keep="first", maintain_order=True)
    )
    return pl.concat([model, omitted.with_columns(in_service=False)]) if omitted.height else model


def ties_to_missing_buses(tables: MonthTables, model: pl.DataFrame) -> pl.DataFrame:
    """A location's bus may be newer or older than a model. It then hangs on by another model's lines, as unbuilt."""
    buses = pl.concat([model["from_bus"], model["to_bus"]]).unique().implode()
    if tables["locations"]["bus"].is_in(buses).all():
        return model.clear()
    others = pl.concat(tables[table].select(_COLUMNS) for table in MODELS).unique("facility", keep="first")
    ties = others.filter(~pl.col("from_bus").is_in(buses) | ~pl.col("to_bus").is_in(buses))
    unnamed = pl.col("facility") + "\n"  # no feed can name it
    return ties.with_columns(facility=unnamed, exists_from=date.max, exists_to=pl.lit(None, pl.Date))


def exists(first: date | pl.Expr, last: date | pl.Expr | None = None) -> pl.Expr:
    """Whether a facility exists on a day, or on any of several."""
    return overlaps(first, first if last is None else last, "exists_from", "exists_to")


def standing(tables: MonthTables, round_: Round | None) -> pl.DataFrame:
    """The model's facilities that exist on the round's first day, or on any day of the month."""
    days = (round_.first.first_day, None) if round_ else (tables.month.first_day, tables.month.last_day)
    return facilities_of(tables, round_).filter(exists(*days))


def with_status(rows: pl.DataFrame, facilities: pl.DataFrame, day: date | pl.Expr) -> pl.DataFrame:
    """Add `exists`, and `running`: whether the model has it in service unless an outage is listed."""
    if facilities.is_empty():
        return rows.with_columns(exists=True, running=True)
    model = facilities.select("facility", "exists_from", "exists_to", running=pl.col("in_service").fill_null(True))
    joined = rows.drop("exists", "running", strict=False).join(model, "facility", "left", maintain_order="left")
    there = pl.col("running").is_not_null() & exists(day)
    return joined.with_columns(exists=there, running=there & pl.col("running")).drop("exists_from", "exists_to")


def idle(facilities: pl.DataFrame, day: date) -> frozenset[str]:
    """What the model itself leaves out: not yet built, retired, or marked out of service."""
    return frozenset(facilities.filter(~exists(day) | ~pl.col("in_service").fill_null(True))["facility"])


def unbuilt(facilities: pl.DataFrame, day: date) -> frozenset[tuple[str, int]]:
    """What does not exist on a day, each with how far its life lies from the first of that month."""
    first = day.replace(day=1)
    away = pl.max_horizontal(pl.col("exists_from") - first, first - pl.col("exists_to")).dt.total_days().clip(1)
    return frozenset(facilities.filter(~exists(day)).select("facility", away).rows())


def can_qualify(tables: MonthTables, round_: Round, rows: pl.DataFrame) -> pl.DataFrame:
    """Leave out facilities that were normally out in the round, or not built then (reading 7)."""
    listed = listed_outages(tables, round_)
    answered = pl.col("facility").is_in(listed.filter(pl.col("cause") != "normally_out")["facility"].implode())
    in_service = pl.col("running") & ~pl.col("facility").is_in(listed["facility"].implode())
    known = with_status(rows, facilities_of(tables, round_), round_.first.first_day)
    return known.filter(pl.col("exists") & (answered | in_service))


def monitored_facilities(constraints: pl.DataFrame, interfaces: pl.DataFrame) -> pl.DataFrame:
    """Each constraint's facility, or those of its interface."""
    members = constraints.join(interfaces, left_on="monitored", right_on="interface", how="left")
    return members.select("constraint_id", facility=pl.coalesce("facility", "monitored"))
