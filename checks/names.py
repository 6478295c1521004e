"""Every name that one feed uses must be defined by another."""

from typing import NamedTuple

import polars as pl

from tccsettle.core.books import Books
from tccsettle.core.findings import SHOWN, nearest
from tccsettle.core.months import overlaps
from tccsettle.feeds.parties import check_parties
from tccsettle.tables.feeds import FEEDS
from tccsettle.tables.feeds.feed import ISO, PAR_KINDS, RELEASABLE
from tccsettle.tables.feeds.network import MODELS

PARTIES = (("ownership", "owner"), ("rights", "holder"), ("round_awards", "holder"))


class _Domain(NamedTuple):
    known: pl.Series
    what: str
    sources: tuple[str, ...]  # the feeds that define it


def whole(books: Books, *tables: str) -> bool:
    """False if any of these feeds could not be read. Its gaps are then not blamed on other feeds."""
    return books["feed_files"].filter(pl.col("feed").is_in(tables), status="unreadable").is_empty()


def unknown(books: Books, rows: pl.DataFrame, column: str, known: pl.Series, what: str) -> None:
    strangers = rows.filter(~pl.col(column).is_in(known.implode()))
    names = strangers.sort("source_file", "source_row")[column].unique(maintain_order=True).head(SHOWN)
    candidates = known.drop_nulls().unique().to_list() if len(names) else []
    hints = {name: f"; the nearest is {match!r}" for name in names if (match := nearest(name, candidates))}
    hint = pl.col(column).replace_strict(hints, default="", return_dtype=pl.String)
    books.findings.block(strangers, column, pl.lit(f"not {what}") + hint)


def every_facility(books: Books) -> pl.DataFrame:
    """The rows of all the network models."""
    return pl.concat((books[table] for table in MODELS), how="diagonal")


def _domains(books: Books) -> dict[str, _Domain]:
    """By column: the names that it may hold."""
    facilities, owners = every_facility(books), books["ownership"]["owner"]
    owner = _Domain(owners, "an owner in reference/ownership (a share of 0 will list one)", ("ownership",))
    domains = {
        column: _Domain(books[table][source], f"in reference/{table}", (table,))
        for table, source, columns in (
            ("locations", "location", ("location", "poi", "pow")),
            ("contingencies", "contingency", ("contingency",)),
            ("constraints", "constraint_id", ("constraint_id",)),
            ("rights", "right_id", ("right_id",)),
        )
        for column in columns
    }
    domains |= {
        "responsible": owner,
        "seller": owner,
        "party": owner._replace(known=pl.concat([owners, pl.Series([ISO])])),
    }
    if facilities.is_empty():  # flows are supplied, so nothing lists the facilities and buses
        return domains
    others = books["other_facilities"]
    facilities = pl.concat([facilities, others, others.with_columns(facility="ptid")], how="diagonal")
    names, pars = facilities["facility"].drop_nulls(), facilities.filter(pl.col("kind").is_in(PAR_KINDS))["facility"]
    return domains | {
        "facility": _Domain(names, "in the network model", MODELS),
        "causing_facility": _Domain(names, "in the network model", MODELS),
        "bus": _Domain(pl.concat([facilities["from_bus"], facilities["to_bus"]]), "a bus in the network model", MODELS),
        "monitored": _Domain(
            pl.concat([names, books["interfaces"]["interface"]]), "a facility or an interface", (*MODELS, "interfaces")
        ),
        "free_flowing": _Domain(pars.drop_nulls(), "a PAR in the network model", MODELS),
    }


def in_force(books: Books) -> dict[str, pl.DataFrame]:
    """The dated feeds, less the rows that lie wholly outside the days that the month depends on."""
    start, end = books.hours["hour"][0], (books.month + 1).hours()["hour"][0]
    outside = (pl.col("start_time") >= end) | (pl.col("end_time") <= start)
    return {
        "ownership": books["ownership"].filter(overlaps(*books.span)),
        "dam_outages": books["dam_outages"].filter(~outside.fill_null(False)),
    }


def check_names(books: Books) -> None:
    domains, aliases = _domains(books), books["aliases"]
    tables = {**books.tables, **in_force(books)}
    uses = [(tables[feed.table], column.name, column.name) for feed in FEEDS for column in feed.columns]
    uses += [
        (books["round_par_schedules"], "facility", "free_flowing"),
        (books["rights"].filter(pl.col("kind").is_in(RELEASABLE)), "holder", "seller"),
        (aliases.filter(kind="location"), "name", "location"),
        (aliases.filter(kind="facility"), "name", "monitored"),
        (aliases.filter(kind="contingency"), "name", "contingency"),
    ]
    for rows, column, name in uses:
        if rows.height and name in domains and whole(books, *domains[name].sources):
            unknown(books, rows, column, domains[name].known, domains[name].what)
    if "facility" not in domains and whole(books, *MODELS):
        for table in ("dam_outages", "round_outages", "round_facility_flows", "round_hfptcc_flows"):
            unowned = books[table].join(books["ownership"], "facility", "anti").unique("facility", keep="first")
            books.findings.warn(unowned, "facility", "not in reference/ownership, so it counts as having no owner")

    for table, column in PARTIES:
        reserved = books[table].filter(pl.col(column).str.to_uppercase() == ISO)
        books.findings.block(reserved, column, f"the name {ISO} is reserved; use another, or leave the share unowned")
    check_parties(((books[table], column) for table, column in (*PARTIES, ("round_bids", "holder"))), books.findings)
    books.findings.block(
        aliases.drop_nulls("review"),
        "review",
        "this row is a draft; check its name and direction, then empty this cell",
    )
