"""A simulated network as an owner's analyst has it: named stations, some at two voltages, saved as a RAW file."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from tccsettle.core.zones import ZONES
from tccsettle.simulate.system import OWNERS, joined_at_random

LETTERS = [zone.letter for zone in ZONES if zone.letter]
HIGH, LOW = 345, 115
_AREAS = ("WEST", "GENESEE", "CENTRAL", "NORTH", "MOHAWK", "CAPITAL", "HUDSON", "MILLWOOD", "DUNWOODIE", "NYC", "LI")
_ENDINGS = ("", "TON", " HILL", " FALLS", " CREEK", " POINT", " RD")
_CUT = 8


@dataclass(frozen=True)
class System:
    buses: pl.DataFrame  # bus, name, posted, kv, area, load, generates
    branches: pl.DataFrame  # facility, from_bus, to_bus, circuit, reactance, kind, owner, second_owner, turned


def _misspelt(rng: np.random.Generator, name: str) -> str:
    """One letter of its first word is dropped, changed, or swapped with the next."""
    at = int(rng.integers(1, min(len(name.split()[0]), _CUT) - 1))
    return name[:at] + (name[at + 1], "Y" + name[at + 1], name[at + 1] + name[at])[rng.integers(3)] + name[at + 2 :]


def _names(rng: np.random.Generator, count: int) -> pl.DataFrame:
    """Stations share first words, as places do. A posting cuts each name to eight characters, and keeps them apart."""
    sounds = (list("BCDFGHKLMNPRSTVW"), list("AEIOU"))
    words = ["".join(rng.choice(sounds[at % 2]) for at in range(rng.integers(5, 7))) for _ in range(count // 2 + 3)]
    names: dict[str, tuple[str, str]] = {}
    taken: set[str] = set()
    while len(names) < count:
        name = words[rng.integers(len(words))] + _ENDINGS[rng.integers(len(_ENDINGS))]
        slip = rng.random()
        ours, theirs = (_misspelt(rng, name) if low < slip < low + 0.08 else name for low in (0, 0.08))
        posted = (theirs if rng.random() < 0.5 else theirs.replace(" ", ""))[:_CUT].strip()
        if name not in names and taken.isdisjoint((posted.replace(" ", ""), ours)):
            names[name] = ours, posted
            taken |= {posted.replace(" ", ""), ours}
    return pl.DataFrame(list(names.values()), ["name", "posted"], orient="row").with_columns(
        node=pl.Series(list(names))
    )


def random_system(rng: np.random.Generator, buses: int, generators: int) -> System:
    """The zones are strips from west to east. The eastern stations have a second voltage, with lines of its own."""
    count = buses * 3 // 4
    places = rng.random((count, 2))
    places = places[places[:, 0].argsort()]
    stations = _names(rng, count).with_columns(area=pl.int_range(count) * len(LETTERS) // count + 1)
    lower = np.sort(np.argsort(np.abs(places[:, 0] - 0.7), kind="stable")[: buses - count])
    rows = pl.concat([stations.with_columns(kv=HIGH), stations[lower].with_columns(kv=LOW)]).with_columns(
        bus=(pl.int_range(buses) + 1001).cast(pl.String),
        load=(rng.uniform(20, 200, buses) * (rng.random(buses) < 0.8)).round(),
    )
    sites = rng.choice(count, min(generators, count), replace=False)
    at_low = dict(zip(lower, range(count, buses), strict=True))
    generating = [at_low.get(site, site) if rng.random() < 0.5 else site for site in sites]
    rows = rows.with_columns(generates=pl.int_range(buses).is_in([int(at) for at in generating]))

    lines = joined_at_random(rng, places)
    beside = [(at_low[one], at_low[other]) for one, other in lines if one in at_low and other in at_low]
    ends = np.array([*lines, *beside, *at_low.items()])
    flipped = rng.random(len(ends)) < 0.5
    ends[flipped] = ends[flipped, ::-1]
    area = rows["area"].to_numpy()[ends] - 1
    owners = area * len(OWNERS) // len(LETTERS) + 1
    pair = (pl.min_horizontal("from_bus", "to_bus"), pl.max_horizontal("from_bus", "to_bus"))
    branches = pl.DataFrame(
        {
            "from_bus": rows["bus"].gather(ends[:, 0]),
            "to_bus": rows["bus"].gather(ends[:, 1]),
            "reactance": rng.uniform(0.01, 0.08, len(ends)).round(5),
            "kind": ["line"] * (len(ends) - len(at_low)) + ["transformer"] * len(at_low),
            "owner": owners[:, 0],
            "second_owner": owners[:, 1],
            "turned": rng.random(len(ends)) < 1 / 3,
        }
    ).with_columns(circuit=pl.int_range(1, pl.len() + 1).over(pair))
    return System(rows, branches.with_columns(facility=pl.format("{}-{}_{}", "from_bus", "to_bus", "circuit")))


def shares(system: System) -> pl.DataFrame:
    """A tie between two owners is three fifths the first's."""
    alone = pl.col("owner") == pl.col("second_owner")
    first = system.branches.select("facility", "owner", share=pl.when(alone).then(1.0).otherwise(0.6))
    second = system.branches.filter(~alone).select("facility", owner="second_owner", share=0.4)
    names = dict(enumerate(OWNERS, 1))
    return pl.concat([first, second]).with_columns(pl.col("owner").replace_strict(names))


def raw_file(system: System, ratings: pl.DataFrame) -> str:
    """PSS/E version 33. `ratings` has each facility's `normal` and `emergency` MW."""
    buses, branches = system.buses, system.branches.join(ratings, "facility", maintain_order="left")
    alone = pl.col("owner") == pl.col("second_owner")
    owned = (
        pl.when(alone).then(pl.format("{},1.0", "owner")).otherwise(pl.format("{},0.6,{},0.4", "owner", "second_owner"))
    )
    ends, rated = ("from_bus", "to_bus"), pl.format("{},{},0", "normal", "emergency")
    records = [
        (buses, pl.format("{},'{}',{},1,{},1,1,1.0,0.0", "bus", pl.col("name").str.pad_end(12), "kv", "area")),
        (buses.filter(pl.col("load") > 0), pl.format("{},'1',1,{},1,{},0,0,0,0,0,1,1,0", "bus", "area", "load")),
        (buses.clear(), pl.col("bus")),
        (buses.filter("generates"), pl.format("{},'1',0,0,999,-999,1.0,0,100,0,1,0,0,1,1,100,400,0,1,1.0", "bus")),
        (
            branches.filter(kind="line"),
            pl.format("{},{},'{}',0,{},0,{},0,0,0,0,1,1,0,{}", *ends, "circuit", "reactance", rated, owned),
        ),
        (
            branches.filter(kind="transformer"),
            pl.format(
                "{},{},0,'{}',1,1,1,0,0,2,' ',1,{}\n0,{},100\n1.0,0,0,{},0,0,1.1,0.9,1.1,0.9,33,0,0,0\n1.0,0",
                *(*ends, "circuit", owned, "reactance", rated),
            ),
        ),
    ]
    sections = [
        *(rows.select(record).to_series().to_list() for rows, record in records),
        [f"{number},0,0,10,'{name}'" for number, name in enumerate(_AREAS, 1)],
        *[[]] * 7,  # from the DC lines to the transfers between areas
        [f"{number},'{name}'" for number, name in enumerate(OWNERS, 1)],
    ]
    return "\n".join(
        ["0,100.0,33", "A simulated system", "", *(line for own in sections for line in (*own, "0")), "Q\n"]
    )
