"""Rules that span the rows of the `outages` feeds."""

import polars as pl

from checks.market import file_of
from checks.names import in_force, whole
from tccsettle.core.books import Books
from tccsettle.core.rounds import Round
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.market import outages
from tccsettle.market.basecase import measured_rounds, previous_round
from tccsettle.market.networks import facilities_of, listed_outages, own_facilities
from tccsettle.market.owners import disagreeing
from tccsettle.tables.feeds.network import MODELS

_UNBUILT = "it does not exist in this folder's model then, so its outage plays no part"


def _pairs(rows: pl.DataFrame) -> pl.DataFrame:
    """Each two rows of one facility that give another cause or responsible party."""
    differs = (
        pl.col(name).ne_missing(pl.col(f"{name}_other")) for name in ("cause", "responsible", "causing_facility")
    )
    return rows.join(rows, "facility", suffix="_other").filter(pl.any_horizontal(differs))


def _refuse(books: Books, clashes: pl.DataFrame, remedy: str) -> None:
    message = pl.format(f"overlaps row {{}}, which falls to another party; {remedy}", "source_row_other")
    books.findings.block(clashes.sort("source_row_other"), "facility", message)


def _check_day_ahead(books: Books) -> None:
    listed, current = books["dam_outages"], in_force(books)["dam_outages"]
    start, end = pl.col("start_time"), pl.col("end_time")
    books.findings.block(listed.filter(end <= start), "end_time", "not after start_time; correct one")
    if listed.height and current.is_empty():
        books.findings.notice(f"no outage here overlaps {books.month}", file_of(books, "dam_outages"))
    current = current.filter(start < end)
    together = _pairs(current).with_columns(
        start_time=pl.max_horizontal(start, "start_time_other"), end_time=pl.min_horizontal(end, "end_time_other")
    )
    if (together := together.filter(start < end)).height:
        days = outages.by_hour(books, together).drop("hour").unique()
        _refuse(books, disagreeing(books, days), "end one first")
    hourly = outages.by_hour(books, current)
    books.findings.warn(current.join(hourly, SOURCE_NAMES, "anti"), "facility", _UNBUILT)
    if (model := own_facilities(books, None)).height:
        omitted = hourly.join(model, "facility", "anti").filter(
            pl.col("hour").n_unique().over("facility") < books.hours.height
        )
        books.findings.warn(
            omitted.sort(SOURCE_NAMES).unique("facility", keep="first"),
            "facility",
            "the month's model omits it, so it is out in the other hours too, with nobody to answer",
        )


def _check_round(books: Books, round_: Round, compared: bool) -> None:
    listed, existing = listed_outages(books, round_), outages.on_first_day(books, round_)
    if (pairs := _pairs(existing)).height:
        normally_out = [pl.col(name) == "normally_out" for name in ("cause", "cause_other")]
        _refuse(books, pairs.filter(normally_out[0] != normally_out[1]), "keep one")
        _refuse(books, disagreeing(books, pairs), "keep one")
    absent = listed.filter(pl.col("cause") != "normally_out").join(existing, "facility", "anti")
    if compared and absent.height and books["facilities"].is_empty() and whole(books, *MODELS):
        books.findings.block(
            absent.join(facilities_of(books, round_), "facility", "anti"),
            "facility",
            "the round's model omits it, and nothing says whether it existed; add it there with in_service false",
        )
    books.findings.warn(absent, "facility", _UNBUILT)


def check_outages(books: Books) -> None:
    """Outages of one facility may overlap only where they fall to the same parties."""
    _check_day_ahead(books)
    measured = measured_rounds(books)
    bases = [previous_round(books, round_) for round_ in measured if books.calendar.before(round_)]
    for round_ in books.rounds:
        if listed_outages(books, round_).height:
            _check_round(books, round_, round_ in (*measured, *bases, books.reference))
    for table in ("dam_outages", "round_outages"):
        overruled = books[table].filter(pl.col("cause").is_in(["iso", "external"])).drop_nulls("responsible")
        both = books[table].drop_nulls(["responsible", "causing_facility"])
        books.findings.block(both, "causing_facility", "`responsible` says who answers too; keep one")
        books.findings.warn(overruled, "responsible", "ignored: this cause falls to the ISO")
