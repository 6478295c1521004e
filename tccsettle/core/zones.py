"""NYISO's Load Zones and proxy buses, however a file spells them."""

from functools import cache
from itertools import permutations
from typing import NamedTuple

import polars as pl


class Zone(NamedTuple):
    letter: str | None  # a proxy bus for a neighbour has none
    name: str  # as posted
    ptid: str
    spellings: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return self.letter or self.name


ZONES = (
    Zone("A", "WEST", "61752"),
    Zone("B", "GENESE", "61753", ("Genesee",)),
    Zone("C", "CENTRL", "61754", ("Central",)),
    Zone("D", "NORTH", "61755"),
    Zone("E", "MHK VL", "61756", ("Mohawk Valley",)),
    Zone("F", "CAPITL", "61757", ("Capital",)),
    Zone("G", "HUD VL", "61758", ("Hudson Valley",)),
    Zone("H", "MILLWD", "61759", ("Millwood",)),
    Zone("I", "DUNWOD", "61760", ("Dunwoodie",)),
    Zone("J", "N.Y.C.", "61761", ("New York City", "NY City")),
    Zone("K", "LONGIL", "61762", ("Long Island", "LI")),
    Zone(None, "H Q", "61844", ("Hydro Quebec",)),
    Zone(None, "NPX", "61845", ("NE", "ISO-NE", "New England")),
    Zone(None, "O H", "61846", ("IESO", "Ontario")),
    Zone(None, "PJM", "61847"),
)
NEW_YORK_CITY, LONG_ISLAND = "J", "K"


def _folded(label: pl.Expr) -> pl.Expr:
    """Without case, punctuation, a spreadsheet's `.0`, or the words that only say that it is a zone."""
    bare = label.str.replace(r"\.0+$", "").str.to_lowercase().str.replace_all(r"[\W_]", "")
    return bare.str.replace_all("nyiso|loadzone|zone", "")


@cache  # never at import: a worker that forks after Polars has run hangs
def _spellings() -> dict[str, str]:
    """A zone goes by any one, two or three of its letter, a name and its PTID, such as `J - N.Y.C.`."""
    written = [
        ("".join(parts), zone.label)
        for zone in ZONES
        for name in (zone.name, *zone.spellings)
        for count in (1, 2, 3)
        for parts in permutations(filter(None, (zone.letter, name, zone.ptid)), count)
    ]
    pairs = pl.DataFrame(written, ["written", "label"], orient="row")
    return dict(pairs.with_columns(_folded(pl.col("written"))).rows())


def nyiso_zone(label: pl.Expr) -> pl.Expr:
    """The zone's letter, or a proxy bus's name. Null where the label is none of NYISO's."""
    return _folded(label).replace_strict(_spellings(), default=None, return_dtype=pl.String)


def zone_of(label: pl.Expr) -> pl.Expr:
    """One label for each zone. Those of simulated and MW-mile zones stay as they are written."""
    return pl.coalesce(nyiso_zone(label), label)


def named_zone(point: pl.Expr) -> pl.Expr:
    """The zone that a point's own name or PTID says that it is. A bare letter could name anything, but for J."""
    return pl.when((point.str.len_chars() > 1) | (point == NEW_YORK_CITY)).then(nyiso_zone(point))
