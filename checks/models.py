"""Rules that span a month's network models."""

import polars as pl

from checks.cross_checks import cross_check
from checks.names import every_facility, network_of
from tccsettle.core.branch_ends import compared, refuse_untold
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.rounds import Round
from tccsettle.core.settings import RULES_2000
from tccsettle.market.basecase import BaseCases
from tccsettle.market.facilities import exists, monitored_facilities, with_status
from tccsettle.market.supplied import supplied
from tccsettle.tables.feeds.network import MODELS


def _with_own_models(tables: MonthTables) -> list[Round | None]:
    own = set(tables["round_facilities"]["round_id"])
    rounds = [round_ for round_ in tables.calendar.rounds if round_.round_id in own]
    return [*rounds, None] if tables["dam_facilities"].height else [*rounds]


def _saved_as(endings: str) -> pl.Expr:
    return pl.col("source_file").str.contains(rf"(?i)\.({endings})(\.gz)?$")


@cross_check("parallel_circuits_keep_their_names", *MODELS[1:])
def check_circuits(tables: MonthTables) -> int:
    """A file that omits one of the parallel circuits that are numbered by order passes its name to the next.

    MATPOWER's all are, and so are those of a RAW file that share a circuit id.
    """
    judged, ends = 0, pl.col("from_bus", "to_bus")
    pair = {"one_end": pl.min_horizontal(ends), "other_end": pl.max_horizontal(ends)}
    for folder in _with_own_models(tables):
        own = network_of(tables, folder).own.filter(_saved_as("m|raw")).with_columns(**pair)
        if own.is_empty():
            continue
        known = every_facility(tables).unique("facility", keep="first").with_columns(**pair)
        repeats = known.filter(pl.col("facility").str.contains(r"^[0-9]+-[0-9]+_[^_]+_[0-9]+$"))
        own = pl.concat([own.filter(_saved_as("m")), own.filter(_saved_as("raw")).join(repeats, list(pair), "semi")])
        judged += own.height
        listed = pl.col("facility").is_in(network_of(tables, folder).outages["facility"].implode())
        omitted = known.join(own, "facility", "anti")
        day = folder.first.first_day if folder else tables.month.first_day
        unexplained = omitted.join(tables["facilities"].filter(exists(day), ~listed), "facility", "semi")
        usual = own.join(known.select("facility", usual="reactance"), "facility")
        altered = usual.filter((pl.col("reactance") - pl.col("usual")).abs() > 0.01 * pl.col("usual").abs())
        doubtful = [
            altered.drop("usual").join(omitted, list(pair), "semi"),
            own.filter(listed).join(unexplained, list(pair), "semi"),
        ]
        tables.findings.block(
            pl.concat(doubtful),
            "facility",
            "this file omits a circuit between these buses, so it cannot be told which this one is; "
            "keep the omitted row in its place, with its status 0",
        )
    return judged


@cross_check("interfaces_have_one_direction", "interfaces")
def check_interfaces(tables: MonthTables) -> int:
    """An interface follows reference/facilities. For a facility that is not there, the other models must agree."""
    members = tables["interfaces"].join(tables["constraints"], left_on="interface", right_on="monitored", how="semi")
    drawn = [network_of(tables, folder).standing for folder in _with_own_models(tables)]
    if not drawn:
        return 0
    rows = pl.concat(drawn).join(members, "facility", "semi", maintain_order="left").drop_nulls(["from_bus", "to_bus"])
    refuse_untold(compared(rows, tables["facilities"]), tables.findings)
    unlisted = rows.join(tables["facilities"], "facility", "anti", maintain_order="left")
    tables.findings.block(
        compared(unlisted, unlisted.unique("facility", keep="first")).filter(pl.col("turn").ne_missing(1)),
        "facility",
        pl.format(
            "{} draws it otherwise, so its direction in reference/interfaces cannot be told; "
            "add it to reference/facilities, which interfaces follow",
            "was_in",
        ),
    )
    return members.join(rows, "facility", "semi").height


def _check_monitored(tables: MonthTables, binding: pl.DataFrame, round_: Round | None) -> int:
    members = monitored_facilities(tables["constraints"], tables["interfaces"])
    rows = with_status(binding.join(members, "constraint_id"), network_of(tables, round_).facilities, pl.col("day"))
    absent = rows.filter(~pl.col("exists").any().over("constraint_id", "day")).sort("source_file", "source_row")
    tables.findings.block(
        absent.unique("constraint_id", keep="first"),
        "constraint_id",
        pl.format("it binds, but {} does not exist in this folder's model on {}; correct one", "facility", "day"),
    )
    return binding.height


@cross_check("what_binds_exists", "dam_binding", "round_binding", only_if_sound=True)
def check_binding(tables: MonthTables) -> int:
    """What does not exist cannot bind. Its flow would be taken for zero."""
    judged = 0
    if tables.settings.rules != RULES_2000 and not supplied(tables["feed_files"], "dam_supplied_flows"):
        judged += _check_monitored(tables, tables["dam_binding"].with_columns(day=pl.col("hour").dt.date()), None)
    for round_ in tables.shared(BaseCases).measured:
        if not supplied(tables["feed_files"], "round_supplied_flows", round_):
            binding = round_.rows(tables["round_binding"]).with_columns(day=round_.first.first_day)
            judged += _check_monitored(tables, binding, round_)
    return judged
