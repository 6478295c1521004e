"""Rules that span a month's network models."""

import polars as pl

from checks.names import every_facility, whole
from tccsettle.core.books import Books
from tccsettle.core.branch_ends import compared, refuse_untold
from tccsettle.core.rounds import Round
from tccsettle.core.settings import RULES_2000
from tccsettle.market.basecase import measured_rounds, supplied
from tccsettle.market.networks import (
    exists,
    facilities_of,
    listed_outages,
    monitored_facilities,
    own_facilities,
    standing,
    with_status,
)
from tccsettle.tables.feeds.network import MODELS


def _with_own_models(books: Books) -> list[Round | None]:
    own = set(books["round_facilities"]["round_id"])
    rounds = [round_ for round_ in books.calendar.rounds if round_.round_id in own]
    return [*rounds, None] if books["dam_facilities"].height else [*rounds]


def _saved_as(endings: str) -> pl.Expr:
    return pl.col("source_file").str.contains(rf"(?i)\.({endings})(\.gz)?$")


def check_circuits(books: Books) -> None:
    """A file that omits one of the parallel circuits that are numbered by order passes its name to the next.

    MATPOWER's all are, and so are those of a RAW file that share a circuit id.
    """
    ends = pl.col("from_bus", "to_bus")
    pair = {"one_end": pl.min_horizontal(ends), "other_end": pl.max_horizontal(ends)}
    for folder in _with_own_models(books):
        own = own_facilities(books, folder).filter(_saved_as("m|raw")).with_columns(**pair)
        if own.is_empty():
            continue
        known = every_facility(books).unique("facility", keep="first").with_columns(**pair)
        repeats = known.filter(pl.col("facility").str.contains(r"^[0-9]+-[0-9]+_[^_]+_[0-9]+$"))
        own = pl.concat([own.filter(_saved_as("m")), own.filter(_saved_as("raw")).join(repeats, list(pair), "semi")])
        listed = pl.col("facility").is_in(listed_outages(books, folder)["facility"].implode())
        omitted = known.join(own, "facility", "anti")
        day = folder.first.first_day if folder else books.month.first_day
        unexplained = omitted.join(books["facilities"].filter(exists(day), ~listed), "facility", "semi")
        usual = own.join(known.select("facility", usual="reactance"), "facility")
        altered = usual.filter((pl.col("reactance") - pl.col("usual")).abs() > 0.01 * pl.col("usual").abs())
        doubtful = [
            altered.drop("usual").join(omitted, list(pair), "semi"),
            own.filter(listed).join(unexplained, list(pair), "semi"),
        ]
        books.findings.block(
            pl.concat(doubtful),
            "facility",
            "this file omits a circuit between these buses, so it cannot be told which this one is; "
            "keep the omitted row in its place, with its status 0",
        )


def check_interfaces(books: Books) -> None:
    """An interface follows reference/facilities. For a facility that is not there, the other models must agree."""
    members = books["interfaces"].join(books["constraints"], left_on="interface", right_on="monitored", how="semi")
    drawn = [standing(books, folder) for folder in _with_own_models(books)]
    if not drawn:
        return
    rows = pl.concat(drawn).join(members, "facility", "semi", maintain_order="left").drop_nulls(["from_bus", "to_bus"])
    refuse_untold(compared(rows, books["facilities"]), books.findings)
    unlisted = rows.join(books["facilities"], "facility", "anti", maintain_order="left")
    books.findings.block(
        compared(unlisted, unlisted.unique("facility", keep="first")).filter(pl.col("turn").ne_missing(1)),
        "facility",
        pl.format(
            "{} draws it otherwise, so its direction in reference/interfaces cannot be told; "
            "add it to reference/facilities, which interfaces follow",
            "was_in",
        ),
    )


def _check_monitored(books: Books, binding: pl.DataFrame, round_: Round | None) -> None:
    members = monitored_facilities(books["constraints"], books["interfaces"])
    rows = with_status(binding.join(members, "constraint_id"), facilities_of(books, round_), pl.col("day"))
    absent = rows.filter(~pl.col("exists").any().over("constraint_id", "day")).sort("source_file", "source_row")
    books.findings.block(
        absent.unique("constraint_id", keep="first"),
        "constraint_id",
        pl.format("it binds, but {} does not exist in this folder's model on {}; correct one", "facility", "day"),
    )


def check_binding(books: Books) -> None:
    """What does not exist cannot bind. Its flow would be taken for zero."""
    if not whole(books, *MODELS, "interfaces") or books.findings.blocked:
        return
    if books.settings.rules != RULES_2000 and not supplied(books, "dam_supplied_flows"):
        _check_monitored(books, books["dam_binding"].with_columns(day=pl.col("hour").dt.date()), None)
    for round_ in measured_rounds(books):
        if not supplied(books, "round_supplied_flows", round_):
            _check_monitored(
                books, round_.rows(books["round_binding"]).with_columns(day=round_.first.first_day), round_
            )
