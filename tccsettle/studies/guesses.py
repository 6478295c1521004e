"""How many of the owners' dollars rest on each guess that nobody has reviewed."""

import polars as pl

from tccsettle.core.month_tables import MonthTables
from tccsettle.core.rounds import of_rounds
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.market.facilities import monitored_facilities
from tccsettle.tables.feeds import DRAFTED
from tccsettle.tables.results.allocations import per_residual
from tccsettle.tables.results.studies import GUESSES
from tccsettle.tariff.zeroing import owners_only


def owners_amounts(tables: MonthTables) -> pl.DataFrame:
    """The `dollars` that owners are charged or paid for outages and ratings, by party, constraint and facility.

    Each hour's amount counts as positive. A Day-Ahead one has no `round_id`.
    """
    keys = ["round_id", "party", "constraint_id", "facility"]
    parts = [pl.DataFrame(schema={**dict.fromkeys(keys, pl.String), "dollars": pl.Float64})]
    for market, when in (("dam", "hour"), ("auction", "round_id")):
        if {f"{market}_allocations", f"{market}_contributions"} <= tables.frames.keys():
            on = [*per_residual(when), "party", "kind"]
            settled = owners_only(tables[f"{market}_allocations"]).filter(pl.col("settled") != 0).select(*on, "settled")
            size = pl.col("amount").abs()
            rows = tables[f"{market}_contributions"].join(settled, on).filter(size > 0)
            rows = rows.with_columns(dollars=pl.col("settled").abs() * size / size.sum().over(on))
            if market == "dam":
                rows = rows.with_columns(round_id=pl.lit(None, pl.String))
            else:
                rows = of_rounds(rows, tables.calendar.booked)
            parts.append(rows.select(*keys, "dollars"))
    return pl.concat(parts).group_by(keys).agg(pl.col("dollars").sort().sum()).sort(keys)


def _links(tables: MonthTables, amounts: pl.DataFrame) -> pl.DataFrame:
    """Each `kind` of thing and its `name`, with the number `at` of each amount that rests on it."""
    constraints, lost = tables["constraints"], tables["contingencies"]
    numbered = amounts.with_row_index("at")
    in_a_constraint = {
        "constraints": constraints.select("constraint_id", name="constraint_id"),
        "contingency": constraints.select("constraint_id", name="contingency"),
        "facility": pl.concat(
            [
                constraints.select("constraint_id", name="monitored"),
                monitored_facilities(constraints, tables["interfaces"]).select("constraint_id", name="facility"),
                constraints.join(lost, "contingency").select("constraint_id", name="facility"),
            ]
        ),
    }
    own = (("facility", "facility"), ("ownership", "facility"), ("rounds", "round_id"))
    parts = [
        *(numbered.select("at", name=column, kind=pl.lit(kind)) for kind, column in own),
        *(
            numbered.join(names, "constraint_id").select("at", "name", kind=pl.lit(kind))
            for kind, names in in_a_constraint.items()
        ),
    ]
    return pl.concat(parts).drop_nulls().unique()


def _guessed(tables: MonthTables) -> pl.DataFrame:
    """One row for each guess: what it is `about`, and the `kind` and `name` of the thing that it decides."""
    kinds = {"locations": "location", "contingencies": "contingency", "interfaces": "facility"}
    parts = []
    for feed in DRAFTED:
        rows = tables[feed.table].drop_nulls("review")
        if feed.name == "aliases":
            rows = rows.with_columns(about="posted")
        else:
            rows = rows.with_columns(about=feed.key[0], name=feed.key[0], kind=pl.lit(kinds.get(feed.name, feed.name)))
        first = rows.sort(SOURCE_NAMES).unique(["about", "kind"], keep="first")
        parts.append(first.select("about", "kind", "name", "review", *SOURCE_NAMES, feed=pl.lit(feed.name)))
    return pl.concat(parts)


def mw_at_ends(tccs: pl.DataFrame) -> pl.DataFrame:
    """Each location's `name`, with the `mw` of the TCCs that begin or end there."""
    ends = pl.concat(tccs.select(name=end, mw=pl.col("mw").abs()) for end in ("poi", "pow"))
    return ends.filter(pl.col("mw") > 0).group_by("name").agg(pl.col("mw").sort().sum()).sort("name")


def _shares_of_locations(tables: MonthTables) -> pl.DataFrame:
    """Every flow is that of the TCC set, so a location counts by its share of the MW at the set's ends."""
    if "tcc_set" not in tables.frames:
        return pl.DataFrame(schema={"name": pl.String, "share": pl.Float64})
    return mw_at_ends(tables["tcc_set"]).select("name", share=pl.col("mw") / pl.col("mw").sum())


def guesses(tables: MonthTables, amounts: pl.DataFrame) -> tuple[pl.DataFrame, float]:
    """The guesses, the costliest first, and the dollars that rest on one or more of them."""
    guessed, total = _guessed(tables), float(amounts["dollars"].sum())
    links = _links(tables, amounts).join(guessed, ["kind", "name"], "semi").sort("at")
    links = links.with_columns(dollars=amounts["dollars"].gather(links["at"]))
    places = _shares_of_locations(tables).with_columns(kind=pl.lit("location")).join(guessed, ["kind", "name"], "semi")
    resting = pl.concat(
        [
            links.group_by("kind", "name").agg(pl.col("dollars").sum()),
            places.select("kind", "name", dollars=pl.col("share") * total),
        ]
    )
    rows = guessed.join(resting, ["kind", "name"], "left").with_columns(
        pl.col("dollars").fill_null(0).round(2), name="about"
    )
    direct = float(links.unique("at", keep="first", maintain_order=True)["dollars"].sum())
    in_all = direct + (total - direct) * float(places["share"].sum())
    return GUESSES.widened(rows).sort("dollars", *SOURCE_NAMES, descending=[True, False, False]), in_all
