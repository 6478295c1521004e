"""Finds the model's name for a posted name, a PTID or an alias."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cache

import polars as pl

from tccsettle.core.findings import SHOWN, nearest, some
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.zones import named_zone, nyiso_zone
from tccsettle.feeds.columns.cells import WHOLE
from tccsettle.feeds.columns.titles import wildcard
from tccsettle.feeds.spellings import order_of, other_spellings, turn_between
from tccsettle.tables.feeds import FEEDS
from tccsettle.tables.feeds.account import UNMODELLED
from tccsettle.tables.feeds.feed import Feed
from tccsettle.tables.feeds.network import MODELS

UNMATCHED = "unmatched"  # the posted names that match nothing; `check` drafts aliases from them
_WARNED_OF = 5  # names, one by one, where they stop nothing
_KINDS = {
    **dict.fromkeys(("location", "poi", "pow", "from_location", "to_location"), "location"),
    **dict.fromkeys(("facility", "monitored", "free_flowing", "causing_facility"), "facility"),
    "contingency": "contingency",
    "bus": "bus",
}
_DEFINING = {("locations", "location"), ("contingencies", "contingency"), *((table, "facility") for table in MODELS)}


def _defined(tables: MonthTables, kind: str) -> pl.DataFrame:
    """The model's names of one kind, with any PTIDs."""
    sources = {
        "location": [("locations", "location")],
        "facility": [
            *((table, "facility") for table in MODELS),
            ("interfaces", "interface"),
            ("ownership", "facility"),
        ],
        "contingency": [("contingencies", "contingency")],
        "bus": [(table, end) for table in MODELS for end in ("from_bus", "to_bus")],
    }[kind]
    if kind == "facility" and any(tables[table].height for table in MODELS):
        sources.pop()  # ownership names the facilities only where no model does
    parts = (
        tables[table].select(
            name=column,
            ptid=pl.col("ptid") if kind != "bus" and "ptid" in tables[table].columns else pl.lit(None, pl.String),
        )
        for table, column in sources
    )
    return pl.concat(parts).drop_nulls("name").unique()


def directory(tables: MonthTables, kind: str) -> pl.DataFrame:
    """What each `posted` name or PTID means: an alias first, then the model's own name, then its PTID."""
    defined = _defined(tables, kind)

    def unambiguous(posted: pl.Expr) -> pl.DataFrame:
        pairs = defined.select("name", posted=posted).drop_nulls().unique()
        return pairs.filter(pl.col("posted").is_unique())

    ways = [
        tables["aliases"].filter(kind=kind),
        *map(unambiguous, (pl.col("name"), pl.col("ptid"), pl.col("name").str.replace(WHOLE, "$1"))),
    ]
    meanings = pl.concat(ways, how="diagonal").select("posted", "name", pl.col("direction").fill_null(1))
    return meanings.drop_nulls("posted").unique("posted", keep="first", maintain_order=True)


def _as_zones(tables: MonthTables, strangers: pl.Series) -> pl.DataFrame:
    """The `posted` names that spell a zone which is one of the model's locations, with its `name`."""
    zone = pl.coalesce(named_zone(pl.col("name")), named_zone(pl.col("ptid")))
    zones = _defined(tables, "location").select("name", zone=zone).unique().filter(pl.col("zone").is_unique())
    spelt = strangers.to_frame("posted").with_columns(zone=nyiso_zone(pl.col("posted")))
    return spelt.join(zones, "zone").select("posted", "name", direction=pl.lit(1, pl.Int64))


def _inferred(
    tables: MonthTables, kind: str, posted: pl.Series, strangers: pl.Series, known: pl.DataFrame
) -> pl.DataFrame:
    """What else a name can mean: a line or a zone in another spelling, or what the longest pattern that fits says."""
    found = [known.clear()]
    if kind != "location":
        spelt = other_spellings(posted, known).filter(pl.col("posted").is_in(strangers.implode()))
        found.append(spelt.select(known.columns))
        if pairs := [f"{one} for {other}" for one, other in spelt.filter(~pl.col("sure"))["posted", "name"].rows()]:
            tables.findings.notice(
                f"as the only line between its stations, though its circuit differs, it takes {some(pairs)}; "
                "map any that is another line in reference/aliases"
            )
    found.append(_by_pattern(tables, kind, strangers, known))
    if kind == "location":
        found.append(_as_zones(tables, strangers))
    return pl.concat(found).unique("posted", keep="first", maintain_order=True)


def _by_pattern(tables: MonthTables, kind: str, strangers: pl.Series, known: pl.DataFrame) -> pl.DataFrame:
    found = [known.clear()]
    patterns = known.join(tables["aliases"].filter(kind=kind), "posted", "semi").filter(
        pl.col("posted").str.contains(r"\*")
    )
    for pattern, name, direction in sorted(patterns.rows(), key=lambda row: (-len(row[0]), row[0])):
        fits = re.compile(wildcard(pattern), re.IGNORECASE).fullmatch
        family = [(stranger, name, direction) for stranger in strangers if fits(stranger)]
        found.append(pl.DataFrame(family, known.schema, orient="row"))
    return pl.concat(found).unique("posted", keep="first", maintain_order=True)


def is_named(tables: MonthTables, kind: str, names: pl.Series, ptids: pl.Series | None = None) -> pl.Series:
    """Whether the model or an alias has each posted name, or its PTID. No other spelling counts."""
    known = directory(tables, kind)
    posted = pl.concat([known, _by_pattern(tables, kind, names.drop_nulls().unique(), known)])["posted"].implode()
    by_name = names.is_in(posted).fill_null(False)
    return by_name if ptids is None else by_name | ptids.is_in(posted).fill_null(False)


def _turned(tables: MonthTables, found: pl.DataFrame, column: str, known: pl.DataFrame) -> pl.DataFrame:
    """A PTID says which facility, and not which way. The stations' order does, unless the PTID's alias gives one.

    `told` is false where nothing says.
    """
    stated = tables["aliases"].filter(kind="facility").drop_nulls("direction")["posted"].implode()
    by_ptid = (pl.col("posted") != pl.col(column)) & ~pl.col("posted").is_in(stated) & pl.col("name").is_not_null()
    open_ = found.filter(by_ptid).select(column, "name").unique()
    spellings, ends = defaultdict(list), dict[str, list[str]]()
    for posted, name, direction in known.join(open_, "name", "semi").rows():
        spellings[name].append((posted, direction))
    for table in reversed(MODELS):
        drawn = tables[table].join(open_, left_on="facility", right_on="name", how="semi")
        ends |= {name: buses for name, *buses in drawn.select("facility", "from_bus", "to_bus").drop_nulls().rows()}

    def turn(posted: str, name: str) -> int | None:
        said = {way * direction for other, direction in spellings[name] if (way := turn_between(posted, other))}
        return said.pop() if len(said) == 1 else order_of(posted, *ends[name]) if name in ends else None

    turns = open_.with_columns(way=pl.Series([turn(*row) for row in open_.rows()], dtype=pl.Int64))
    way = pl.when(by_ptid).then("way")
    return (
        found.join(turns, [column, "name"], "left")
        .with_columns(direction=pl.coalesce(way, "direction"), told=~by_ptid.fill_null(False) | way.is_not_null())
        .drop("way")
    )


def matched(tables: MonthTables, rows: pl.DataFrame, kind: str, column: str, ptid: str | None = None) -> pl.DataFrame:
    """Add `name` and `direction`. `direction` is null where nothing matches, and `name` too where an alias drops it."""
    known = directory(tables, kind)
    keys = [column, ptid] if ptid else [column]
    names = rows.select(keys).unique().drop_nulls(column)
    strangers = names.filter(~pl.any_horizontal(pl.col(keys).is_in(known["posted"].implode()).fill_null(False)))
    if strangers.height:
        known = pl.concat([known, _inferred(tables, kind, names[column], strangers[column].unique(), known)])
    candidates = [pl.when(pl.col(key).is_in(known["posted"].implode())).then(key) for key in keys]
    distinct = rows.select(keys).unique().with_columns(posted=pl.coalesce(candidates)).join(known, "posted", "left")
    if kind == "facility":
        distinct = _turned(tables, distinct, column, known)
    return rows.drop("name", "direction", strict=False).join(
        distinct.drop("posted"), keys, "left", nulls_equal=True, maintain_order="left"
    )


def report_unmatched(
    tables: MonthTables,
    rows: pl.DataFrame,
    kind: str,
    column: str,
    known: Iterable[str],
    stake: pl.Expr,
    unit: str,
    *,
    blocks: bool = True,
) -> None:
    """One finding per name, the costliest first, with the nearest match and the dollars at stake."""
    names = (
        rows.drop_nulls(column)
        .group_by(column)
        .agg(pl.col("source_file", "source_row").first(), stake=stake.abs().sum(), rows=pl.len())
    )
    names, candidates = names.sort("stake", column, descending=[True, False]), list(known)
    noted = names.select(kind=pl.lit(kind), posted=column, stake="stake", unit=pl.lit(unit), blocks=pl.lit(blocks))
    said = unmatched(tables).filter(pl.col("blocks") | (not blocks), kind=kind)["posted"]
    tables.memo.setdefault(UNMATCHED, []).append(noted)
    names = names.filter(~pl.col(column).is_in(said.implode()))
    if not blocks and (rest := names[column].slice(_WARNED_OF)).len():
        tables.findings.notice(
            f"these match nothing either, and are left out: {some(rest.to_list())}", names["source_file"][0]
        )
        names = names.head(_WARNED_OF)
    hints = [
        f"matches nothing in the model ({count:,} rows, ${dollars:,.2f} {unit})"
        + (f"; the nearest is {match!r}" if at < 5 * SHOWN and (match := nearest(name, candidates)) else "")
        + ("" if blocks else "; it is left out")
        + "; map it in reference/aliases, or to nothing there; `tccsettle setup` or `check --draft-aliases` drafts that"
        for at, (name, dollars, count) in enumerate(names.select(column, "stake", "rows").iter_rows())
    ]
    report = tables.findings.block if blocks else tables.findings.warn
    report(names.with_columns(hint=pl.Series(hints, dtype=pl.String)), column, pl.col("hint"))


def leave_out(tables: MonthTables, rows: pl.DataFrame, feed: str, posted: pl.Expr, stake: pl.Expr, unit: str) -> None:
    """Keep posted rows that the model has no place for, so that every study can list them."""
    known = rows.with_columns(feed=pl.lit(feed), posted=posted, stake=stake, unit=pl.lit(unit))
    tables.note(UNMODELLED, known.drop_nulls(["posted", "stake"]))


def unmatched(tables: MonthTables) -> pl.DataFrame:
    schema = {"kind": pl.String, "posted": pl.String, "stake": pl.Float64, "unit": pl.String, "blocks": pl.Boolean}
    return pl.concat([pl.DataFrame(schema=schema), *tables.memo.get(UNMATCHED, ())])


def with_model_names(tables: MonthTables, feeds: Iterable[Feed]) -> Frames:
    """Any feed may use an alias, a PTID or a zone's other names. A name that the model itself has is never replaced."""
    renamed = dict(tables.frames)
    uses = [(feed, name) for feed in feeds for name in feed.schema if name in _KINDS and renamed[feed.table].height]

    @cache
    def renames(kind: str) -> pl.DataFrame:
        others = directory(tables, kind).drop_nulls("name").filter(direction=1)
        ways = [others, others.with_columns(pl.col("posted") + ".0")]
        if kind == "location":
            used = (tables[feed.table][name].unique() for feed, name in uses if _KINDS[name] == kind)
            strangers = set(pl.concat(used).drop_nulls()) - set(tables["aliases"].filter(kind=kind)["posted"])
            ways.append(_as_zones(tables, pl.Series(sorted(strangers), dtype=pl.String)))
        either = pl.concat(ways).unique("posted", keep="first")
        return either.join(_defined(tables, kind), left_on="posted", right_on="name", how="anti")

    for feed, name in uses:
        if (feed.table, name) not in _DEFINING:
            used = renames(_KINDS[name]).filter(pl.col("posted").is_in(renamed[feed.table][name].unique().implode()))
            if used.height:
                renamed[feed.table] = renamed[feed.table].with_columns(
                    pl.col(name).replace(used["posted"], used["name"])
                )
    return renamed


def named_in(tables: Frames, kind: str) -> set[str]:
    """Every facility, bus or other name of one kind that the feeds use."""
    used = [tables[feed.table][name] for feed in FEEDS for name in feed.schema if _KINDS.get(name) == kind]
    return set(pl.concat([*used, tables["aliases"].filter(kind=kind)["name"]]).drop_nulls().unique())


def with_one_name_per_branch(tables: MonthTables) -> Frames:
    """A network file names a branch FROM-TO_n, so a model that draws it the other way calls it TO-FROM_n.

    The name that stands is that of reference/facilities, or else the one that reference/ownership uses.
    """
    if not any(tables[table].height for table in MODELS[1:]):
        return {}
    name, stem = pl.col("facility"), pl.format("{}-{}_", "from_bus", "to_bus")
    models = pl.concat((tables[table].with_columns(model=pl.lit(table)) for table in MODELS), how="diagonal")
    circuits = models.filter(name.str.starts_with(stem)).select(
        name,
        model=pl.concat_str("model", "round_id", ignore_nulls=True),
        twin=pl.format("{}-{}_{}", "to_bus", "from_bus", name.str.strip_prefix(stem)),
    )
    distinct = circuits.join(circuits, left_on=["model", "twin"], right_on=["model", "facility"], how="semi")
    known = tables["facilities"]["facility"] if tables["facilities"].height else tables["ownership"]["facility"]
    renames = (
        circuits.join(distinct, "facility", "anti")
        .filter(pl.col("twin").is_in(known.implode()), ~name.is_in(known.implode()))
        .unique("facility")
        .sort("facility")
    )
    if renames.is_empty():
        return {}
    pairs = [f"{drawn} for {twin}" for drawn, twin in renames.select("facility", "twin").rows()]
    tables.findings.notice(f"a model draws these the other way, so one name is taken for the other: {some(pairs)}")
    return {
        feed.table: tables[feed.table].with_columns(pl.col(columns).replace(renames["facility"], renames["twin"]))
        for feed in FEEDS
        if (columns := [column for column in feed.schema if _KINDS.get(column) == "facility"])
    }
