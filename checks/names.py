"""Every name that one feed uses must be defined by another."""

import polars as pl

from tccsettle.books import Books
from tccsettle.feeds.definitions import FEEDS, ISO, PAR_KINDS, RELEASABLE
from tccsettle.findings import SHOWN, nearest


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


def check_names(books: Books) -> None:
    facilities, owners = books["facilities"], books["ownership"]["owner"]
    location = (books["locations"]["location"], "in reference/locations", ["locations"])
    owner = (owners, "an owner in reference/ownership (a share of 0 will list one)", ["ownership"])
    pars = facilities.filter(pl.col("kind").is_in(PAR_KINDS))["facility"]
    # By column: the names it may hold, what they are, and the feeds that define them.
    domains = {
        "facility": (facilities["facility"], "in reference/facilities", ["facilities"]),
        "bus": (
            pl.concat([facilities["from_bus"], facilities["to_bus"]]),
            "a bus in reference/facilities",
            ["facilities"],
        ),
        "monitored": (
            pl.concat([facilities["facility"], books["interfaces"]["interface"]]),
            "a facility or an interface",
            ["facilities", "interfaces"],
        ),
        "free_flowing": (pars, "a PAR in reference/facilities", ["facilities"]),
        "contingency": (books["contingencies"]["contingency"], "in reference/contingencies", ["contingencies"]),
        "constraint_id": (books["constraints"]["constraint_id"], "in reference/constraints", ["constraints"]),
        "right_id": (books["rights"]["right_id"], "in reference/rights", ["rights"]),
        "party": (pl.concat([owners, pl.Series([ISO])]), *owner[1:]),
        **dict.fromkeys(("location", "poi", "pow"), location),
        **dict.fromkeys(("responsible", "seller"), owner),
    }
    uses = [
        (books[feed.table], column.name, domains[column.name])
        for feed in FEEDS
        for column in feed.columns
        if column.name in domains
    ]
    uses += [
        (books["round_par_schedules"], "facility", domains["free_flowing"]),
        (books["rights"].filter(pl.col("kind").is_in(RELEASABLE)), "holder", owner),
    ]
    for rows, column, (known, what, sources) in uses:
        if rows.height and whole(books, *sources):
            unknown(books, rows, column, known, what)

    for table, column in (("ownership", "owner"), ("rights", "holder"), ("round_awards", "holder")):
        reserved = books[table].filter(pl.col(column).str.to_uppercase() == ISO)
        books.findings.block(reserved, column, f"the name {ISO} is reserved; use another, or leave the share unowned")
    parties = pl.concat(
        books[table].select("source_file", "source_row", party=column).unique("party", keep="first")
        for table, column in (("ownership", "owner"), ("rights", "holder"), ("round_awards", "holder"))
    )
    alike = parties.filter(pl.col("party").n_unique().over(pl.col("party").str.to_lowercase()) > 1)
    books.findings.warn(alike, "party", "differs from another party's name only in case, and is settled separately")
