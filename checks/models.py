"""Rules that span a month's network models."""

import polars as pl

from checks.names import whole
from tccsettle.books import Books
from tccsettle.feeds.naming import MODELS
from tccsettle.market.basecase import measured_rounds, supplied
from tccsettle.market.directions import compared, refuse_untold
from tccsettle.market.networks import facilities_of, monitored_facilities, own_facilities, standing, with_status
from tccsettle.rounds import Round
from tccsettle.settings import RULES_2000


def check_interfaces(books: Books) -> None:
    """An interface follows reference/facilities. For a facility that is not there, the other models must agree."""
    members = books["interfaces"].join(books["constraints"], left_on="interface", right_on="monitored", how="semi")
    folders: list[Round | None] = [*books.calendar.rounds, None]
    if books["round_facilities"].is_empty():
        folders = [None]
    drawn = [standing(books, folder) for folder in folders if own_facilities(books, folder).height]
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
