"""A posted name's branch, by its stations, voltage and circuit."""

import numpy as np
import polars as pl
import pytest

from tccsettle.feeds.drafting.lines import guess_lines
from tccsettle.feeds.drafting.stations import Stations
from tccsettle.feeds.networks import description_in
from tccsettle.simulate import postings, stations


def stations_of(path, text):
    path.write_text(text)
    return Stations(description_in(path))


def raw(buses, branches):
    """Buses are numbered from 1."""
    rows = [f"{number},'{name}',{kv},1,1,1,1,1.0,0.0" for number, (name, kv) in enumerate(buses, 1)]
    lines = [f"{one},{other},'{circuit}',0,0.1,0,100,0,0,0,0,0,0,1,1,0,1,1.0" for one, other, circuit in branches]
    return "\n".join(["0,100.0,33,0,0,60.0", "", "", *rows, *"0000", *lines, "0", "0", "Q", ""])


BUSES = [("ASHFORD", 345), ("BIRCH HOLLOW", 345), ("ASHFORD", 115), ("BIRCH HOLLOW", 115), ("BIRCH HOUSE", 345)]
BUSES += [("COLDWATER", 345)]
BRANCHES = [(1, 2, 1), (2, 1, 2), (3, 4, 1), (6, 2, 1), (5, 6, 1)]


@pytest.mark.parametrize(
    ("posted", "expected"),
    [
        ("ASHFORD 345 BIRCH HO 345 1", ("1-2_1", 1)),
        ("ASHFORD_-BIRCH_HO_345_2", ("2-1_2", -1)),
        ("BIRCHHOL-ASHFORD__115_1", ("3-4_1", -1)),
        ("ASHFROD_-BIRCHHOL_115_1", ("3-4_1", 1)),
        ("COLDWATE-BIRCHHOU_345_1", ("5-6_1", -1)),
        ("ASHFORD_-BIRCHHOL_230_1", (None, None)),
        ("ASHFORD_-COLDWATE_345_1", (None, None)),
    ],
)
def test_a_name_gives_its_branch_and_direction(tmp_path, posted, expected):
    model = stations_of(tmp_path / "n.raw", raw(BUSES, BRANCHES))
    assert guess_lines({posted: None}, model)[posted][:2] == expected


@pytest.mark.parametrize(
    ("posted", "both"),
    [("COLDWATE-BIRCH_HO_345_1", ("6-2_1", "5-6_1")), ("ASHFORD_-BIRCHHOL_345_71", ("1-2_1", "2-1_2"))],
)
def test_of_two_equal_matches_neither_is_picked(tmp_path, posted, both):
    guess = guess_lines({posted: None}, stations_of(tmp_path / "n.raw", raw(BUSES, BRANCHES)))[posted]
    assert guess.facility is None and all(name in guess.why for name in both)


@pytest.mark.parametrize(
    ("posted", "station", "picked"),
    [
        ("BUCHAN_S", "BUCHANAN S", True),
        ("BUCHAN_S", "BUCHANAN N", False),
        ("N.PERRY_", "S PERRY", False),
        ("NINEMIL2", "NINE MILE 1", False),
        ("STA_89__", "STA 80", False),
        ("STATION1", "STATION 122", True),
        ("BROCKPRT", "LOCKPORT", False),
        ("OLCKPORT", "LOCKPORT", True),
        ("ASTORIAE", "ASTORIAW", False),
        ("WESTVIEW", "EASTVIEW", False),
        ("E138ST__", "E 13 ST", False),
        ("PLSNTVLY", "PLEASANT VALLEY", True),
        ("EGRDNCTY", "EAST GARDEN CITY", True),
        ("LEEDS___", "LEEDS 3", True),
        ("SPRNBRK_", "SPRAINBROOK345", True),
        ("COOPERS_", "COOPC345", False),
    ],
)
def test_an_abbreviation_fits_and_a_namesake_is_only_suggested(tmp_path, posted, station, picked):
    model = stations_of(tmp_path / "n.raw", raw([("ASHFORD", 345), (station, 345)], [(1, 2, 1)]))
    (guess,) = guess_lines({f"{posted}-ASHFORD__345_W97": None}, model).values()
    assert guess[:2] == (("1-2_1", -1) if picked else (None, None))
    assert ("% alike" in guess.why or posted == "STATION1") if picked else "1-2_1 with direction -1" in guess.why


@pytest.mark.parametrize("seed", range(6))
def test_on_cut_and_misspelt_names_no_pick_is_wrong_and_few_are_missed(tmp_path, seed):
    system = stations.random_system(np.random.default_rng(seed), 200, 10)
    ratings = system.branches.select("facility", normal=100, emergency=100)
    model, names = stations_of(tmp_path / "n.raw", stations.raw_file(system, ratings)), postings.posted_names(system)
    for spelling in ("spaced", "padded"):
        guesses = guess_lines(dict(names.select(spelling, pl.col("ptid").cast(pl.String)).rows()), model)
        picks = [(guesses[name][:2], tuple(right)) for name, *right in names[spelling, "facility", "turn"].rows()]
        made = [(pick, right) for pick, right in picks if pick[0]]
        assert [pick for pick, right in made if pick != right] == [] and len(made) >= 0.95 * len(picks)
