"""Ways to write a market again that change nothing in it."""

import re
from datetime import datetime, timedelta

import polars as pl

from tests.invariance.market import day, number

REWRITES = {}
ZONES = {"A": "WEST", "C": "61754", "G": "Hudson Valley", "J": "N.Y.C.", "K": "Zone K"}
RELEASED = pl.col("kind").is_in(["etcnl", "original_residual"])  # other feeds name these
DIVISIBLE = ~RELEASED & (pl.col("kind") != "historic_fixed_price")  # whose price is for its own row's year


def rewrite(change):
    REWRITES[change.__name__] = change
    return change


def negated(column, where):
    return lambda rows: rows.with_columns(pl.when(where).then(-number(column)).otherwise(number(column)).alias(column))


def in_parts(rows, *columns, parts=(0.25, 0.75), **others):
    shared = (rows.with_columns(number(c) * part for c in columns) for part in parts)
    return pl.concat(part.with_columns(**{k: v(at) for k, v in others.items()}) for at, part in enumerate(shared))


def cut_at(rows, where, when, **later):
    """Rows whose dates take in `when` become two."""
    spans = where & (pl.col("valid_from").fill_null("") < when) & (pl.col("valid_to").fill_null("9") >= when)
    earlier = rows.with_columns(valid_to=pl.when(spans).then(pl.lit(day(when, -1))).otherwise("valid_to"))
    return pl.concat([earlier, rows.filter(spans).with_columns(valid_from=pl.lit(when), **later)])


@rewrite
def split_rights_by_date(market):
    for when in (f"{market.month}-{market.rng.integers(2, 28):02}", f"{market.month}-01", f"{market.month + -1}-17"):
        renewal = pl.col("right_id") + f" from {when}"
        market["reference/rights"] = cut_at(market["reference/rights"], DIVISIBLE, when, right_id=renewal)


@rewrite
def split_rights_by_mw(market):
    rights = market["reference/rights"]
    parts = in_parts(rights.filter(~RELEASED), "mw", "payment", right_id=lambda at: pl.col("right_id") + f"/{at}")
    market["reference/rights"] = pl.concat([rights.filter(RELEASED), parts.cast(pl.String)])


@rewrite
def split_rights_by_period(market):
    rights, whole = market["reference/rights"], DIVISIBLE & (pl.col("period").fill_null("all") == "all")
    halves = [
        rights.filter(whole).with_columns(pl.col("right_id") + f" {period}", period=pl.lit(period))
        for period in ("on_peak", "off_peak")
    ]
    market["reference/rights"] = pl.concat([rights.filter(~whole), *halves])


@rewrite
def split_awards_and_bilaterals(market):
    market.edit("auctions/*/awards", lambda rows: in_parts(rows, "mw"))
    market.edit("dam/*/bilaterals", lambda rows: in_parts(rows, "mwh", transaction_id=lambda at: pl.lit(str(at))))


@rewrite
def split_ownership_by_date(market):
    for when in (f"{market.month}-{market.rng.integers(2, 28):02}", f"{market.month}-01"):
        market["reference/ownership"] = cut_at(market["reference/ownership"], pl.lit(True), when)


@rewrite
def split_and_repeat_outages(market):
    """Each becomes two that meet within an hour, and a third that overlaps both and falls to the same party."""
    rows = []
    for row in market[f"{market.dam}/outages"].iter_rows(named=True):
        start, end = (datetime.fromisoformat(row[name]) for name in ("start_time", "end_time"))
        middle, cause = (start + (end - start) * 0.37).replace(second=0, microsecond=0), row["cause"]
        rows += [row | {"end_time": middle.isoformat()}, row | {"start_time": middle.isoformat()}]
        twin = {"iso": "external", "external": "iso"}.get(cause, cause)
        rows.append(row | {"cause": twin, "start_time": (start + timedelta(minutes=1)).isoformat()})
    market[f"{market.dam}/outages"] = pl.DataFrame(rows, infer_schema_length=None)


def turn(market, model, folders, turned):
    """Draw these facilities of a model the other way, and sign what follows that model to match."""
    is_turned = pl.col("facility").is_in(turned)
    ends = {
        end: pl.when(is_turned).then(other).otherwise(end)
        for end, other in (("from_bus", "to_bus"), ("to_bus", "from_bus"))
    }
    market[model] = market[model].with_columns(**ends)
    watched = market["reference/constraints"].filter(pl.col("monitored").is_in(turned))["constraint_id"].to_list()
    for folder in folders:
        market.edit(f"{folder}/par_schedules", negated("mw", is_turned))
        market.edit(f"{folder}/binding", negated("shadow_price", pl.col("constraint_id").is_in(watched)))


@rewrite
def redraw_the_reference_model(market):
    turned = market.some(market["reference/facilities"]["facility"])
    sharing = [folder for folder in market.folders if f"{folder}/facilities" not in market.files]
    turn(market, "reference/facilities", sharing, turned)
    market.edit("reference/interfaces", negated("direction", pl.col("facility").is_in(turned)))


@rewrite
def give_every_folder_its_own_model(market):
    for folder in market.folders:
        market[f"{folder}/facilities"] = market.model(folder)
        turn(market, f"{folder}/facilities", [folder], market.some(market.model(folder)["facility"]))


@rewrite
def omit_what_is_out(market):
    for folder in market.folders[:-1]:
        if (outages := market.files.get(f"{folder}/outages")) is not None:
            market[f"{folder}/facilities"] = market.model(folder).join(outages, "facility", "anti")


@rewrite
def reverse_the_interfaces(market):
    names = market["reference/interfaces"]["interface"].unique().to_list()
    watched = market["reference/constraints"].filter(pl.col("monitored").is_in(names))["constraint_id"].to_list()
    market.edit("reference/interfaces", negated("direction", pl.lit(True)))
    market.edit("*/*/binding", negated("shadow_price", pl.col("constraint_id").is_in(watched)))


@rewrite
def rescale_reactances(market):
    for name in market.matching("facilities"):
        market[name] = market[name].with_columns(number("reactance") * 7.3)


@rewrite
def shift_prices(market):
    """Only differences matter in an auction, so its prices may have any zero."""
    market.edit("auctions/*/prices", lambda rows: rows.with_columns(number("price") + 1024))


@rewrite
def price_rounds_by_location(market):
    """Every bus gets a location of its own, and a round's prices name those."""
    buses = pl.concat([market["reference/facilities"][end] for end in ("from_bus", "to_bus")]).unique().sort()
    market.add("reference/locations", {"location": "at " + buses, "bus": buses, "weight": 1, "zone": "A"})
    for name in market.matching("auctions/*/prices"):
        folder = name.removesuffix("/prices")
        if folder.endswith("-r1"):  # the one-year round, whose shadow prices move no money
            del market.files[f"{folder}/binding"]
            market[name] = market[name].select("price", location="at " + pl.col("bus"))


@rewrite
def respell_zones(market):
    market.edit("reference/locations", lambda rows: rows.with_columns(pl.col("zone").replace(ZONES)))


@rewrite
def add_what_does_not_exist(market):
    """Short lines between any two buses, planned or long gone, in every model, and named by every feed."""
    buses = market["reference/facilities"]["from_bus"].unique().sort().to_list()
    names, owner = [f"ghost {n}" for n in range(len(buses))], market["reference/ownership"]["owner"][0]
    ghosts = {
        "facility": names,
        "from_bus": buses,
        "to_bus": [*buses[1:], "nowhere"],
        "reactance": 1e-4,
        "kind": "line",
        "exists_from": ["2090-01-01" if n % 2 else None for n in range(len(names))],
        "exists_to": [None if n % 2 else "1990-01-01" for n in range(len(names))],
    }
    for model in market.matching("facilities"):
        market.add(model, ghosts)
    market.add("reference/ownership", {"facility": names, "owner": owner, "share": 1})
    market.add(
        "reference/interfaces",
        {"interface": market["reference/interfaces"]["interface"][0], "facility": names[:2], "direction": 1},
    )
    market.add(
        "reference/contingencies", market["reference/contingencies"].head(1).with_columns(facility=pl.lit(names[2]))
    )
    par = market["reference/facilities"].filter(kind="par")["facility"][0]
    whole_month = {"start_time": f"{market.month}-01 00:00", "end_time": f"{market.month + 1}-01 00:00"}
    market.add(f"{market.dam}/outages", {"facility": names[:3], "cause": "owner", "free_flowing": par, **whole_month})
    for folder in market.folders[:-1]:
        market.add(f"{folder}/outages", {"facility": names[2:5], "cause": "owner", "free_flowing": par})


@rewrite
def add_what_lies_outside_the_month(market):
    """A later month with a new line, rights and outages of other years, and a later auction."""
    later, line = market.month + 30, market["reference/facilities"].head(1)
    market[f"dam/{later}/facilities"] = pl.concat(
        [market["reference/facilities"], line.with_columns(facility=pl.lit("later"))]
    )
    market.add("reference/ownership", {"facility": ["later"], "owner": "Newcomer", "share": 1})
    market.add("reference/ownership", {"facility": ["scrapped"], "owner": "Gone", "share": 1, "valid_to": "2001-01-01"})
    market.add("reference/constraints", {"constraint_id": ["later limit"], "monitored": "later", "limit_mw": 5})
    right = market["reference/rights"].filter(kind="grandfathered_tcc").head(1)
    for first, last in (("2001-01-01", "2002-01-01"), (f"{later}-01", "2099-01-01")):
        market.add(
            "reference/rights",
            right.with_columns(right_id=pl.lit(first), valid_from=pl.lit(first), valid_to=pl.lit(last)),
        )
    ended = {"start_time": f"{market.month + -1}-01 00:00", "end_time": f"{market.month}-01 00:00"}
    market.add(f"{market.dam}/outages", {"facility": [line["facility"][0], "scrapped"], "cause": "iso", **ended})
    last = market["reference/rounds"].filter(kind="centralized").tail(1)
    future = {"round_id": "future", "held_on": f"{market.month}-09", "first_month": str(later), "capacity_pct": "100"}
    market.add("reference/rounds", last.with_columns(**{name: pl.lit(value) for name, value in future.items()}))


def renamed(market, prefix, columns, keep_order=False):
    """Give the names in these columns new ones, in another order unless it is to be kept."""
    found = [
        (name, column)
        for name, rows in market.files.items()
        for column in rows.columns
        if re.fullmatch(columns, column)
    ]
    old = sorted({value for name, column in found for value in market[name][column]} - {None})
    places = range(len(old)) if keep_order else market.rng.permutation(len(old))
    names = {name: f"{prefix} {place:04}" for name, place in zip(old, places, strict=True)}
    for name, column in found:
        market[name] = market[name].with_columns(pl.col(column).replace(names))
    return names


@rewrite
def rename_everything(market):
    """Parties keep their order, since a cent that two of them are owed equally has to go to the first."""
    for prefix, columns in {
        "bus": "(from_|to_)?bus",
        "line": "facility|monitored|interface|free_flowing",
        "point": "(from_|to_)?location|poi|pow",
        "limit": "constraint_id",
        "loss": "contingency",
        "right": "right_id|converted_from",
        "auction": "auction",
    }.items():
        renamed(market, prefix, columns)
    parties = renamed(market, "party", "owner|holder|seller|responsible|party", keep_order=True)
    market.parties = {new: market.parties.get(old, old) for old, new in parties.items()}
    for old, new in renamed(market, "round", "round_id").items():
        market.files = {
            name.replace(f"auctions/{old}/", f"auctions/{new}/"): rows for name, rows in market.files.items()
        }


@rewrite
def reorder_rows_and_columns(market):
    for name, rows in market.files.items():
        market[name] = rows[market.rng.permutation(rows.height)].select(market.rng.permutation(rows.columns).tolist())


@rewrite
def write_times_in_utc(market):
    times = pl.col("^(hour|start_time|end_time)$")
    utc = times.str.to_datetime("%Y-%m-%dT%H:%M:%S%:z", strict=False).dt.to_string("%Y-%m-%dT%H:%M:%SZ")
    market.edit(
        "dam/*/*", lambda rows: rows.with_columns(pl.when(utc.is_null()).then(times).otherwise(utc).name.keep())
    )
