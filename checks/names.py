"""Every name that one feed uses must be defined by another."""

from typing import NamedTuple

import polars as pl

from checks.cross_checks import cross_check, whole
from tccsettle.core.findings import SHOWN, counted, nearest, some
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import overlaps
from tccsettle.core.rounds import Round
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.feeds.parties import check_parties
from tccsettle.market.networks import Network, NetworkModels
from tccsettle.market.states import HourlyStates
from tccsettle.tables.feeds import DRAFTED, FEEDS
from tccsettle.tables.feeds.feed import ISO, PAR_KINDS, RELEASABLE
from tccsettle.tables.feeds.network import MODELS

PARTIES = (("ownership", "owner"), ("rights", "holder"), ("round_awards", "holder"))


class _Domain(NamedTuple):
    known: pl.Series
    what: str
    sources: tuple[str, ...]  # the feeds that define it


def unknown(tables: MonthTables, rows: pl.DataFrame, column: str, known: pl.Series, what: str) -> None:
    _unknown(tables, [(rows, column)], known, what)


def _unknown(tables: MonthTables, uses: list[tuple[pl.DataFrame, str]], known: pl.Series, what: str) -> None:
    """One wrong name is one problem, at the first row that has it."""
    wrong = (
        rows.filter(~pl.col(column).is_in(known.implode())).select(*SOURCE_NAMES, name=column, column=pl.lit(column))
        for rows, column in uses
    )
    if (strangers := pl.concat(wrong)).is_empty():
        return
    names = (
        strangers.sort(*SOURCE_NAMES, "column")
        .group_by("name", maintain_order=True)
        .agg(pl.all().first(), others=pl.len() - 1, files=pl.col("source_file").slice(1).unique(maintain_order=True))
    )
    candidates = known.drop_nulls().unique().to_list()
    messages = [
        f"not {what}"
        + (f"; the nearest is {match!r}" if at < SHOWN and (match := nearest(name, candidates)) else "")
        + (f"; it is in {counted(others, 'more row')}, of {some(files, 4)}" if others else "")
        for at, (name, others, files) in enumerate(names.select("name", "others", "files").rows())
    ]
    for (column,), own in names.with_columns(said=pl.Series(messages)).group_by("column", maintain_order=True):
        tables.findings.block(own.with_columns(pl.col("name").alias(column)), column, pl.col("said"))


def every_facility(tables: MonthTables) -> pl.DataFrame:
    """The rows of all the network models."""
    return pl.concat((tables[table] for table in MODELS), how="diagonal")


def network_of(tables: MonthTables, round_: Round | None) -> Network:
    """A round's network or, for None, the Day-Ahead month's."""
    return tables.shared(NetworkModels).of(round_) if round_ else tables.shared(HourlyStates).network


def _domains(tables: MonthTables) -> dict[str, _Domain]:
    """By column: the names that it may hold."""
    facilities, owners = every_facility(tables), tables["ownership"]["owner"]
    owner = _Domain(owners, "an owner in reference/ownership (a share of 0 will list one)", ("ownership",))
    answering = pl.concat(
        [owners, *(tables[f"{when}_ownership"]["owner"].drop_nulls() for when in ("initial", "earlier"))]
    )
    domains = {
        column: _Domain(tables[table][source], f"in reference/{table}", (table,))
        for table, source, columns in (
            ("locations", "location", ("location", "poi", "pow")),
            ("contingencies", "contingency", ("contingency",)),
            ("constraints", "constraint_id", ("constraint_id",)),
            ("rights", "right_id", ("right_id",)),
        )
        for column in columns
    }
    domains |= {
        "responsible": owner._replace(known=answering),
        "seller": owner,
        "party": owner._replace(known=pl.concat([answering, pl.Series([ISO])])),
    }
    if facilities.is_empty():  # flows are supplied, so nothing lists the facilities and buses
        return domains
    others = tables["other_facilities"]
    facilities = pl.concat([facilities, others, others.with_columns(facility="ptid")], how="diagonal")
    names, pars = facilities["facility"].drop_nulls(), facilities.filter(pl.col("kind").is_in(PAR_KINDS))["facility"]
    return domains | {
        "facility": _Domain(names, "in the network model", MODELS),
        "causing_facility": _Domain(names, "in the network model", MODELS),
        "bus": _Domain(pl.concat([facilities["from_bus"], facilities["to_bus"]]), "a bus in the network model", MODELS),
        "monitored": _Domain(
            pl.concat([names, tables["interfaces"]["interface"]]), "a facility or an interface", (*MODELS, "interfaces")
        ),
        "free_flowing": _Domain(pars.drop_nulls(), "a PAR in the network model", MODELS),
    }


def in_force(tables: MonthTables) -> dict[str, pl.DataFrame]:
    """The dated feeds, less the rows that lie wholly outside the days that the month depends on."""
    start, end = tables.hours["hour"][0], tables.hours["hour"].dt.offset_by("1h")[-1]
    outside = (pl.col("start_time") >= end) | (pl.col("end_time") <= start)
    return {
        "ownership": tables["ownership"].filter(overlaps(*tables.scope.span)),
        "dam_outages": tables["dam_outages"].filter(~outside.fill_null(False)),
    }


@cross_check("every_name_is_known")
def check_names(tables: MonthTables) -> None:
    domains, aliases = _domains(tables), tables["aliases"]
    current = {**tables.frames, **in_force(tables)}
    uses = [(current[feed.table], column.name, column.name) for feed in FEEDS for column in feed.columns]
    uses += [
        (tables["round_par_schedules"], "facility", "free_flowing"),
        (tables["rights"].filter(pl.col("kind").is_in(RELEASABLE)), "holder", "seller"),
        (aliases.filter(kind="location"), "name", "location"),
        (aliases.filter(kind="facility"), "name", "monitored"),
        (aliases.filter(kind="contingency"), "name", "contingency"),
    ]
    alike: dict[tuple[str, int], tuple[_Domain, list[tuple[pl.DataFrame, str]]]] = {}
    for rows, column, name in uses:
        if (domain := domains.get(name)) and rows[column].count() and whole(tables, *domain.sources):
            alike.setdefault((domain.what, len(domain.known)), (domain, []))[1].append((rows, column))
    for domain, own in alike.values():
        _unknown(tables, own, domain.known, domain.what)
    if "facility" not in domains and whole(tables, *MODELS):
        for table in ("dam_outages", "round_outages", "round_facility_flows", "round_hfptcc_flows"):
            unowned = tables[table].join(tables["ownership"], "facility", "anti").unique("facility", keep="first")
            tables.findings.warn(unowned, "facility", "not in reference/ownership, so it counts as having no owner")

    for table, column in PARTIES:
        reserved = tables[table].filter(pl.col(column).str.to_uppercase() == ISO)
        tables.findings.block(reserved, column, f"the name {ISO} is reserved; use another, or leave the share unowned")
    check_parties(((tables[table], column) for table, column in (*PARTIES, ("round_bids", "holder"))), tables.findings)


@cross_check("no_guess_awaits_review", *(feed.table for feed in DRAFTED))
def check_reviews(tables: MonthTables) -> None:
    """A study runs on guesses, and says what rests on them."""
    for feed in () if tables.findings.lenient else DRAFTED:
        message = "this row is a draft, which only `tccsettle study` takes; check it, then empty this cell"
        tables.findings.block(tables[feed.table].drop_nulls("review"), "review", message)
