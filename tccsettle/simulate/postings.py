"""A simulated market's results, in the layouts of NYISO's reports as far as we know them."""

import io
import zipfile
from collections.abc import Iterator

import polars as pl

from tccsettle.core.months import Month
from tccsettle.core.rounds import Round
from tccsettle.core.zones import ZONES
from tccsettle.feeds.fetch import archive
from tccsettle.feeds.nyiso import daily
from tccsettle.market.prices import given_prices
from tccsettle.simulate.stations import System
from tccsettle.tables.feeds.auctions import AWARDS, ROUND_PRICES
from tccsettle.tables.feeds.day_ahead import DAM_BINDING, DAM_OUTAGES, DAM_PRICES
from tccsettle.tables.feeds.feed import Feed

Feeds = dict[Feed, pl.DataFrame]
_STAMP, _SECONDS = "%m/%d/%Y %H:%M", "%m/%d/%Y %H:%M:%S"
_ENERGY = 30.0
_UNMODELLED = ("SCH-NE-NYISO_LIMIT_800", "FARAWAY_-OUTLYING_115_7", "FARAWAY__345KV_R-410")


def posted_names(system: System) -> pl.DataFrame:
    """Each facility's PTID, its name in each of NYISO's two spellings, and the `turn` of those against the model."""
    rows = system.branches.with_columns(
        one=pl.when("turned").then("to_bus").otherwise("from_bus"),
        other=pl.when("turned").then("from_bus").otherwise("to_bus"),
    )
    for end in ("one", "other"):
        at_end = system.buses.select(pl.col("bus").alias(end), pl.col("posted", "kv").name.prefix(f"{end}_"))
        rows = rows.join(at_end, end, maintain_order="left")
    one, other = (pl.col(f"{end}_posted").str.pad_end(8) for end in ("one", "other"))
    line = pl.format("{}-{}_{}_{}", one, other, "one_kv", "circuit").str.replace_all(" ", "_")
    bank = pl.format("{}_{}_{}_BK {}", one.str.replace_all(" ", "_"), "one_kv", "other_kv", "circuit")
    return rows.select(
        "facility",
        ptid=pl.int_range(pl.len()) + 100_000,
        spaced=pl.format("{} {} {} {} {}", one, "one_kv", other, "other_kv", "circuit"),
        padded=pl.when(kind="line").then(line).otherwise(bank),
        turn=pl.when("turned").then(-1).otherwise(1),
    )


def _zipped(report: str, month: Month, rows: pl.DataFrame) -> tuple[str, bytes]:
    """A file for each `day`, even one with no rows."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as files:
        for day in month.hours()["day"].unique().sort():
            member = zipfile.ZipInfo(f"{day:%Y%m%d}{report}.csv")
            files.writestr(member, rows.filter(day=day).drop("day").write_csv(float_precision=2), zipfile.ZIP_DEFLATED)
    return archive(report, month), packed.getvalue()


def _titled(rows: pl.DataFrame, columns: dict[str, pl.Expr | str], *kept: pl.Expr) -> pl.DataFrame:
    return rows.with_columns(**columns).select(*columns, *kept)


def of_month(
    month: Month, feeds: Feeds, names: pl.DataFrame, points: pl.DataFrame, pairs: pl.DataFrame
) -> dict[str, bytes]:
    """`pairs` has each constraint's posted `limiting` facility, `ptid`, `lost` contingency and `turn`."""
    hour, day = pl.col("hour"), pl.col("hour").dt.date().alias("day")
    congestion = pl.col("congestion").round(2)
    prices = _titled(
        feeds[DAM_PRICES].join(points.select("location", "ptid"), "location", maintain_order="left"),
        {
            "Time Stamp": hour.dt.to_string(_STAMP),
            "Name": "location",
            "PTID": "ptid",
            "LBMP ($/MWHr)": _ENERGY + congestion,
            "Marginal Cost Losses ($/MWHr)": pl.lit(0.0),
            "Marginal Cost Congestion ($/MWHr)": 0 - congestion,
        },
        day,
    )
    zonal = pl.col("Name").is_in([zone.name for zone in ZONES])
    binding = _titled(
        feeds[DAM_BINDING].join(pairs, "constraint_id", maintain_order="left"),
        {
            "Time Stamp": hour.dt.to_string(_STAMP),
            "Time Zone": hour.dt.to_string("%Z"),
            "Limiting Facility": "limiting",
            "Facility PTID": "ptid",
            "Contingency": "lost",
            "Constraint Cost($)": -pl.col("shadow_price") * pl.col("turn"),
        },
        day,
    )
    hours = month.hours()
    lacking = pl.DataFrame({"padded": _UNMODELLED}).with_columns(
        ptid=pl.int_range(pl.len()) + 90_000, start_time=hours["hour"].first(), end_time=hours["hour"].last()
    )
    listed = pl.concat(
        [feeds[DAM_OUTAGES].join(names, "facility", maintain_order="left"), lacking], how="diagonal_relaxed"
    )
    days = hours.unique("day", keep="first", maintain_order=True)
    soon = pl.col("start_time") < hour.dt.offset_by("2d")
    outages = _titled(
        days.join(listed, how="cross", maintain_order="left_right").filter(soon, pl.col("end_time") > hour),
        {
            "Timestamp": hour.dt.to_string(_SECONDS),
            "PTID": "ptid",
            "Equipment Name": "padded",
            "Scheduled Out Date/Time": pl.col("start_time").dt.to_string(_SECONDS),
            "Scheduled In Date/Time": pl.col("end_time").dt.to_string(_SECONDS),
        },
        day,
    )
    reports = {
        daily.ZONAL: prices.filter(zonal),
        daily.NODAL: prices.filter(~zonal),
        daily.CONSTRAINTS: binding,
        daily.OUTAGES: outages,
    }
    return dict(_zipped(report, month, rows) for report, rows in reports.items())


def of_auction(
    rounds: dict[Round, Feeds], number: int, locations: pl.DataFrame, points: pl.DataFrame
) -> Iterator[tuple[str, str]]:
    """The two reports of one round, or of all the months of a Balance-of-Period Auction."""
    first, nodes = next(iter(rounds)), points.select("location", "ptid", "zone_name")
    season = "Spring" if first.first.number == 5 else "Autumn"
    titles = (
        [f"{(Month.of(first.held_on) + 1).first_day:%B %Y}", "Balance-of-Period Auction", "Round 1"]
        if first.reconfiguration
        else [f"{season} {first.first.year}", "Centralized TCC Auction", f"Round {number} - {first.months} Month TCCs"]
    )
    titles += ["Version #1", f'"Posted: {first.held_on:%B} {first.held_on.day}, {first.held_on.year}"', ""]
    awards, prices = [], []
    for round_, feeds in rounds.items():
        term: dict[str, pl.Expr | str] = {
            "Start Date": pl.lit(f"{round_.first.first_day:%m/%d/%Y}"),
            "End Date": pl.lit(f"{round_.last.last_day:%m/%d/%Y}"),
        }
        priced = given_prices(ROUND_PRICES.filled(feeds[ROUND_PRICES]), locations)[1]
        priced = nodes.join(priced.select("location", pl.col("price").round(2)), "location", maintain_order="left")
        nodal = {"PTID": "ptid", "PTID Name": "location", "Zone": "zone_name"}
        prices.append(_titled(priced, term | nodal | {"Nodal Price ($/TCC-Period Duration)": "price"}))
        rows, columns = feeds[AWARDS], dict(term)
        for end in ("poi", "pow"):
            at_end = priced.select(pl.all().name.prefix(f"{end}_"))
            rows = rows.join(at_end, left_on=end, right_on=f"{end}_location", maintain_order="left")
            title = end.upper()
            columns |= {title: f"{end}_ptid", f"{title} Name": end, f"{title} Zone": f"{end}_zone_name"}
        columns |= {
            "Award Type": pl.col("side").replace({"buy": "Bid", "sell": "Offer"}),
            "TCCs Awarded": "mw",
            "MCP ($/TCC-Period Duration)": (pl.col("pow_price") - pl.col("poi_price")).round(2),
        }
        awards.append(_titled(rows, columns))
    for title, parts in (("Summary of Awards", awards), ("Nodal Price", prices)):
        yield title, "\n".join([title, "", *titles, pl.concat(parts).write_csv()])


def lists(points: pl.DataFrame, rights: pl.DataFrame) -> dict[str, bytes]:
    generators = {"Generator Name": "location", "Generator PTID": "ptid", "Zone": "zone_name"}
    ptids = dict(points["location", "ptid"].rows())
    contracts: dict[str, pl.Expr | str] = {
        "Contract ID": "right_id",
        "Primary Holder": "holder",
        **{f"{end.upper()} ID": pl.col(end).replace_strict(ptids) for end in ("poi", "pow")},
        "Start Date": pl.col("valid_from").dt.to_string("%d/%m/%Y"),
        "End Date": pl.col("valid_to").dt.to_string("%d/%m/%Y"),
        "MW Summer": "mw",
        "MW Winter": "mw",
        "Market Clr Price": pl.lit("N/A"),
        "Att L Ref": pl.int_range(pl.len()) + 1,
    }
    return {
        "generator.csv": _titled(points.filter("injects"), {**generators}).write_csv().encode(),
        "Summary of Transmission Contracts.csv": _titled(rights, contracts).write_csv().encode(),
    }
