"""The rows that the reference feeds lack, for the names in the downloads. What the feeds have already stands."""

from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from tccsettle.core.month_tables import MonthTables
from tccsettle.core.zones import ZONES, named_zone, zone_of
from tccsettle.feeds.drafting.lines import Guess, guess_lines
from tccsettle.feeds.drafting.locations import Node, Places
from tccsettle.feeds.drafting.ownership import ownership_rows
from tccsettle.feeds.drafting.stations import Stations
from tccsettle.feeds.drafting.zones import interface_rows
from tccsettle.feeds.naming import directory, is_named
from tccsettle.feeds.networks.description import Description
from tccsettle.feeds.nyiso.constraints import is_base_case, posted_pair, with_model_pair
from tccsettle.feeds.nyiso.contracts import ALLOCATED
from tccsettle.setup.downloads import Download
from tccsettle.setup.record import Record
from tccsettle.tables.feeds import DRAFTED
from tccsettle.tables.feeds.auctions import AWARDS, ROUND_PRICES
from tccsettle.tables.feeds.day_ahead import DAM_BINDING, DAM_OUTAGES, DAM_PRICES
from tccsettle.tables.feeds.feed import Feed
from tccsettle.tables.feeds.loose import OUTAGE_PLAN
from tccsettle.tables.feeds.network import CONSTRAINTS, CONTINGENCIES, INTERFACES
from tccsettle.tables.feeds.reference import ALIASES, GENERATORS, LOCATIONS, OWNERSHIP, RIGHTS

Row = Mapping[str, object]
_ABOUT = {ALIASES: ("kind", "posted"), CONSTRAINTS: ("monitored", "contingency")}  # elsewhere, the first of the key


def _about(feed: Feed, row: Row) -> str:
    """What a row is a guess about. All the rows about one thing are drafted together, and only once."""
    return "\n".join(str(row.get(column) or "") for column in _ABOUT.get(feed, feed.key[:1]))


def _distinct(downloads: Sequence[Download], feeds: Sequence[Feed], **columns: str) -> pl.DataFrame:
    """Some columns of these reports, under new names."""
    parts = (each.rows.select(**columns).unique() for each in downloads if each.feed in feeds)
    return pl.concat([pl.DataFrame(schema=dict.fromkeys(columns, pl.String)), *parts]).unique().sort(pl.all())


def _nodes(downloads: Sequence[Download]) -> list[Node]:
    """Each posted location once, under the first of its names. A contract gives only its PTID."""
    allocated = [each.rows.filter(ALLOCATED) for each in downloads if each.feed is RIGHTS]
    traded = pl.concat(
        [
            *(_distinct(downloads, [AWARDS], name=f"{end}_name", ptid=f"{end}_ptid") for end in ("poi", "pow")),
            *(rows.select(name=f"{end}_name", ptid=f"{end}_ptid") for rows in allocated for end in ("poi", "pow")),
        ]
    )
    used = [
        _distinct(downloads, [DAM_PRICES], name="location", ptid="ptid"),
        _distinct(downloads, [ROUND_PRICES], name="node", ptid="ptid", zone="zone"),
        traded.with_columns(traded=True),
    ]
    listed = [
        _distinct(downloads, [GENERATORS], name="generator", ptid="ptid", zone="zone"),
        _distinct(downloads, [AWARDS], name="pow_name", ptid="pow_ptid", zone="pow_zone"),
        pl.DataFrame({"name": [zone.name for zone in ZONES], "ptid": [zone.ptid for zone in ZONES]}),
    ]
    rows = pl.concat([*(each.with_columns(used=True) for each in used), *listed], how="diagonal")
    rows = rows.with_columns(pl.col("ptid").fill_null(pl.col("ptid").drop_nulls().first().over("name")))
    first = pl.col("name", "ptid", "zone").drop_nulls().first()
    nodes = rows.group_by(key=pl.coalesce("ptid", "name")).agg(first, pl.col("used", "traded").any())
    itself = pl.coalesce(named_zone(pl.col("name")), named_zone(pl.col("ptid")))
    found = (
        nodes.filter("used")
        .drop_nulls("key")
        .select(
            pl.col("name").fill_null(pl.col("ptid")),
            "ptid",
            zone=pl.coalesce(itself, zone_of(pl.col("zone"))),
            is_zone=itself.is_not_null(),
            traded="traded",
        )
    )
    in_order = found.sort("is_zone", "name", "ptid", descending=[True, False, False])
    return [Node(*row) for row in in_order.unique("name", keep="first", maintain_order=True).rows()]


class Drafts:
    """`tables` gains each drafted row, so that the later drafts and the reader's own matching build on it."""

    def __init__(self, tables: MonthTables, frames: dict[str, pl.DataFrame], record: Record) -> None:
        self._tables, self._frames, self._record = tables, frames, record
        self.rows = {feed: feed.empty() for feed in DRAFTED}
        self.deleted = 0  # things that were drafted before, and that the user has since removed
        self.unplaced_nodes: list[str] = []  # only priced, and like no station

    def add(self, feed: Feed, rows: Iterable[Row]) -> None:
        there = {_about(feed, row) for row in self._tables[feed.table].iter_rows(named=True)}
        new = [(about, row) for row in rows if (about := _about(feed, row)) not in there]
        deleted = {about for about, _ in new if self._record.has(feed, about)}
        self.deleted += len(deleted)
        self._record.drafted(feed, (about for about, _ in new))
        kept = [{name: row.get(name) for name in feed.schema} for about, row in new if about not in deleted]
        added = pl.DataFrame(kept, feed.schema, orient="row")
        self.rows[feed] = pl.concat([self.rows[feed], added])
        self._frames[feed.table] = pl.concat([self._frames[feed.table], feed.filled(added)])

    def _unnamed(self, kind: str, names: pl.DataFrame) -> pl.DataFrame:
        names = names.drop_nulls("name")
        return names.filter(~is_named(self._tables, kind, names["name"], names.get_column("ptid", default=None)))

    def draft(self, model: Description, downloads: Sequence[Download]) -> None:
        stations, nodes = Stations(model), _nodes(downloads)
        places = Places(stations, nodes)
        self.add(OWNERSHIP, ownership_rows(model))
        self._locations(nodes, places)

        monitored = _distinct(downloads, [DAM_BINDING], name="limiting_facility", ptid="facility_ptid")
        for name in self._unnamed("facility", monitored)["name"].unique(maintain_order=True):
            self.add(INTERFACES, interface_rows(name, places.zoning))
        facilities = pl.concat(
            [monitored, _distinct(downloads, [DAM_OUTAGES, OUTAGE_PLAN], name="equipment", ptid="ptid")]
        )
        lost = _distinct(downloads, [DAM_BINDING], name="lost").filter(~is_base_case(pl.col("name")))
        # Names that are known take part too, since they show how circuits are numbered and which branches are taken.
        guesses = guess_lines(dict.fromkeys(lost["name"]) | dict(facilities.drop_nulls("name").rows()), stations)
        unnamed = self._unnamed("facility", facilities)["name"].unique().sort()
        self.add(ALIASES, (_alias("facility", name, guesses[name]) for name in unnamed))
        chosen = self._tables["aliases"].filter(kind="contingency").select("name").unique().sort("name")
        chosen = chosen.filter(pl.col("name").is_in(list(self._tables["facilities"]["facility"])))
        self._contingencies(self._unnamed("contingency", pl.concat([lost, chosen]))["name"], guesses)
        columns = {name: name for name in ("limiting_facility", "facility_ptid", "lost")}
        self._constraints(_distinct(downloads, [DAM_BINDING], **columns), model)

    def _locations(self, nodes: list[Node], places: Places) -> None:
        names = pl.DataFrame([node[:2] for node in nodes], dict.fromkeys(("name", "ptid"), pl.String), orient="row")
        unnamed, rows, lacking = set(self._unnamed("location", names)["name"]), [], []
        for node in (node for node in nodes if node.name in unnamed):
            if place := places.of(node):
                about = {"location": node.name, "ptid": node.ptid, "zone": place.zone, "review": place.why}
                total = sum(place.weights.values())
                rows += [{**about, "bus": bus, "weight": weight / total} for bus, weight in place.weights.items()]
            elif node.traded:
                why = "no station or zone of the model fits it; add it to reference/locations, and delete this row"
                lacking.append(_alias("location", node.name, Guess(None, None, why)))
            else:
                self.unplaced_nodes.append(node.name)
        self.add(LOCATIONS, rows)
        self.add(ALIASES, lacking)

    def _contingencies(self, names: pl.Series, guesses: Mapping[str, Guess]) -> None:
        """Each is named for the line that it loses. An alias, of it or of that line, is the user's word on which."""
        known = dict(directory(self._tables, "facility").drop_nulls("name")["posted", "name"].rows())
        found = {
            name: Guess(known[name], None, "the facility of this name") if name in known else guesses[name]
            for name in names
        }
        self.add(
            CONTINGENCIES,
            (
                {
                    "contingency": name,
                    "facility": facility,
                    "maintenance": False,
                    "review": f"{why}; lost in auctions too",
                }
                for name, (facility, _, why) in found.items()
                if facility
            ),
        )
        remedy = "; name the branch that it loses, and run setup again"
        lacking = (
            (name, guess._replace(why=guess.why + remedy)) for name, guess in found.items() if not guess.facility
        )
        self.add(ALIASES, (_alias("contingency", name, guess) for name, guess in lacking))

    def _constraints(self, posted: pl.DataFrame, model: Description) -> None:
        pairs = (
            with_model_pair(posted, self._tables).filter(~pl.col("dropped"), ~pl.col("unknown")).drop_nulls("monitored")
        )
        defined = pl.col("contingency").is_in(list(self._tables["contingencies"]["contingency"].drop_nulls()))
        pairs = pairs.filter(defined.fill_null(True)).unique(
            ["monitored", "contingency"], keep="first", maintain_order=True
        )
        there = self._tables["constraints"]
        normal = dict(self._tables["facilities"]["facility", "limit_mw"].rows())
        typed = there.drop_nulls("limit_mw").sort(pl.col("contingency").is_null(), "limit_mw")
        others, names, rows = dict(typed["monitored", "limit_mw"].rows()), set(there["constraint_id"]), []
        for name, monitored, contingency in pairs.select(posted_pair(), "monitored", "contingency").rows():
            emergency = model.details[monitored].emergency_mw if contingency and monitored in model.details else None
            limits = (
                (emergency, "the limit is the model's second rating, as it follows a contingency"),
                (normal.get(monitored), "the limit is the model's normal rating"),
                (others.get(monitored), "the limit is that of another constraint on this facility"),
            )
            limit, why = next((each for each in limits if each[0]), (None, "no file gives its limit; type it in"))
            own = f"{name} ({' after '.join(filter(None, (monitored, contingency)))})" if name in names else name
            rows.append(
                {
                    "constraint_id": own,
                    "monitored": monitored,
                    "contingency": contingency,
                    "limit_mw": limit,
                    "review": why,
                }
            )
        self.add(CONSTRAINTS, rows)


def _alias(kind: str, posted: str, guess: Guess) -> Row:
    why = guess.why if guess.facility else f"left out: {guess.why}"
    return {"kind": kind, "posted": posted, "name": guess.facility, "direction": guess.direction, "review": why}
