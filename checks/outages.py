"""Rules that span the rows of the `outages` feeds."""

import polars as pl

from checks.cross_checks import cross_check, whole
from checks.market import file_of
from checks.names import in_force, network_of
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.rounds import Round
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.market import outages
from tccsettle.market.basecase import BaseCases, previous_round
from tccsettle.market.facilities import monitored_facilities
from tccsettle.market.owners import Owners, changed_between, disagreeing
from tccsettle.tables.feeds.network import MODELS
from tccsettle.tables.feeds.reference import OWNERSHIP
from tccsettle.tariff.causes import with_root_causes

_SECTIONS = "(17.5.2.4.6.1, 17.5.3.6.6.3)"
_UNBUILT = "it does not exist in this folder's model then, so its outage plays no part"


def _pairs(rows: pl.DataFrame) -> pl.DataFrame:
    """Each two rows of one facility that give another cause or responsible party."""
    differs = (
        pl.col(name).ne_missing(pl.col(f"{name}_other")) for name in ("cause", "responsible", "causing_facility")
    )
    return rows.join(rows, "facility", suffix="_other").filter(pl.any_horizontal(differs))


def _refuse(tables: MonthTables, clashes: pl.DataFrame, remedy: str) -> None:
    message = pl.format(f"overlaps row {{}}, which falls to another party; {remedy}", "source_row_other")
    tables.findings.block(clashes.sort("source_row_other"), "facility", message)


def _check_day_ahead(tables: MonthTables) -> None:
    listed, current = tables["dam_outages"], in_force(tables)["dam_outages"]
    start, end = pl.col("start_time"), pl.col("end_time")
    tables.findings.block(listed.filter(end <= start), "end_time", "not after start_time; correct one")
    if listed.height and current.is_empty():
        tables.findings.notice(f"no outage here overlaps {tables.month}", file_of(tables, "dam_outages"))
    current = current.filter(start < end)
    traced = with_root_causes(listed.filter(start < end)).join(current, ["facility", "start_time", "end_time"], "semi")
    together = _pairs(traced).with_columns(
        start_time=pl.max_horizontal(start, "start_time_other"), end_time=pl.min_horizontal(end, "end_time_other")
    )
    if (together := together.filter(start < end)).height:
        days = outages.by_hour(network_of(tables, None), together).drop("hour").unique()
        _refuse(tables, disagreeing(tables.shared(Owners).shares, days), "end one first")
    hourly = outages.by_hour(network_of(tables, None), current)
    tables.findings.warn(current.join(hourly, SOURCE_NAMES, "anti"), "facility", _UNBUILT)
    monitored = monitored_facilities(tables["constraints"], tables["interfaces"])
    tables.findings.warn(
        outages.binding_while_out(tables["dam_binding"], monitored, hourly).unique("constraint_id", keep="first"),
        "constraint_id",
        "it binds while all that it monitors is out, which cannot happen; the outage then seems to relieve it",
    )
    if (model := network_of(tables, None).own).height:
        omitted = hourly.join(model, "facility", "anti").filter(
            pl.col("hour").n_unique().over("facility") < tables.hours.height
        )
        tables.findings.warn(
            omitted.sort(SOURCE_NAMES).unique("facility", keep="first"),
            "facility",
            "the month's model omits it, so it is out in the other hours too, with nobody to answer",
        )


def _check_round(tables: MonthTables, round_: Round, compared: bool) -> None:
    listed, existing = network_of(tables, round_).outages, outages.on_first_day(network_of(tables, round_))
    if (pairs := _pairs(existing)).height:
        normally_out = [pl.col(name) == "normally_out" for name in ("cause", "cause_other")]
        _refuse(tables, pairs.filter(normally_out[0] != normally_out[1]), "keep one")
        _refuse(tables, disagreeing(tables.shared(Owners).of(round_), pairs), "keep one")
    absent = listed.filter(pl.col("cause") != "normally_out").join(existing, "facility", "anti")
    if compared and absent.height and tables["facilities"].is_empty() and whole(tables, *MODELS):
        tables.findings.block(
            absent.join(network_of(tables, round_).facilities, "facility", "anti"),
            "facility",
            "the round's model omits it, and nothing says whether it existed; add it there with in_service false",
        )
    tables.findings.warn(absent, "facility", _UNBUILT)


@cross_check("overlapping_outages_fall_to_the_same_parties", "dam_outages", "round_outages")
def check_outages(tables: MonthTables) -> None:
    """Outages of one facility may overlap only where they fall to the same parties."""
    _check_day_ahead(tables)
    measured = tables.shared(BaseCases).measured
    bases = [previous_round(tables.calendar, round_) for round_ in measured if tables.calendar.before(round_)]
    for round_ in tables.calendar.valid:
        if network_of(tables, round_).outages.height:
            _check_round(tables, round_, round_ in (*measured, *bases, tables.calendar.reference))
    for table in ("dam_outages", "round_outages"):
        overruled = tables[table].filter(pl.col("cause").is_in(["iso", "external"])).drop_nulls("responsible")
        both = tables[table].drop_nulls(["responsible", "causing_facility"])
        tables.findings.block(both, "causing_facility", "`responsible` says who answers too; keep one")
        tables.findings.warn(overruled, "responsible", "ignored: this cause falls to the ISO")


def _warn_of_changes(tables: MonthTables, changed: pl.DataFrame, rows: pl.DataFrame, billed: str, what: str) -> None:
    tables.findings.warn(
        changed.join(rows, "facility", "left").with_columns(pl.col("source_file").fill_null(OWNERSHIP.place)),
        "facility",
        pl.format(
            f"from {{}} this gives {{}}, but {billed} had {{}}, which still assigns responsibility{{}} {_SECTIONS}",
            *("day", "now", "then", pl.lit(what)),
        ),
    )


@cross_check("ownership_is_as_at_initial_settlement", "initial_ownership", "earlier_ownership")
def check_initial_ownership(tables: MonthTables) -> None:
    """It only warns, since the tariff says which ownership prevails."""
    then, earlier, month = tables["initial_ownership"], tables["earlier_ownership"], tables.month
    if (then.is_empty() and earlier.is_empty()) or not whole(tables, "ownership"):
        return
    owners, rows = (
        tables.shared(Owners),
        in_force(tables)["ownership"].sort(SOURCE_NAMES).unique("facility", keep="first"),
    )
    if then.height:
        initial = f"version {then['initial_version'][0]}, the initial settlement,"
        changed = changed_between(owners.shares, owners.ownership, month.first_day, month.last_day)
        _warn_of_changes(tables, changed, rows, initial, "")
        tables.findings.warn(
            rows.join(then, "facility", "anti"),
            "facility",
            f"{initial} did not know this facility, so today's owners answer for it {_SECTIONS}",
        )
    for round_ in tables.calendar.valid:
        if round_.first < month and (out := round_.rows(tables["round_outages"])).height:
            changed = changed_between(owners.of(round_), owners.ownership, *[round_.first.first_day] * 2)
            where = "the round's initial settlement", f" in round {round_.round_id}"
            _warn_of_changes(tables, changed.join(out, "facility", "semi"), rows, *where)
