"""Seeded mutation of valid files. Whatever comes of it is a table or a refusal, never an exception.

TCCSETTLE_FUZZ multiplies the number of cases.
"""

import io
import os
import random
import re
import zipfile

import polars as pl
import pytest

from tccsettle.core.findings import Findings
from tccsettle.feeds.inputs import read_loose
from tccsettle.tables.feeds import reference
from tccsettle.tables.feeds.network import FACILITIES
from tests.feeds.test_networks import MATPOWER, RAW
from tests.feeds.test_postings import LIMITING, POSTED, SCHEDULED
from tests.toy import RIGHTS

SCALE = int(os.environ.get("TCCSETTLE_FUZZ", "1"))
TOKENS = [
    "",
    "0",
    "-1",
    "1e999",
    "nan",
    "1e-320",
    "9" * 30,
    '"',
    "'",
    ",",
    ";",
    "\n",
    "\0",
    "\ufeff",
    "(",
    "%",
    "/",
    "Q",
    "9999-12-31",
]
TOKENS += [
    "0001-01-01",
    "2024-11-03 01:00",
    "24:00",
    "+99:99",
    "\u0663",
    "\u00e9",
    "]",
    "1,5",
    "ISO",
    "A",
    "L1",
    "1900-01-01",
    "600",
]
RIGHT = f'{RIGHTS}\nR,etcnl,North,A,B,"1,200.5",11/1/2020,2030-01-01,,($5)\n'


def mutated(rng, data):
    for _ in range(rng.randint(1, 3)):
        words = list(re.finditer(rb"[\w.:+-]+", data))
        if words and rng.random() < 0.7:
            start, end = rng.choice(words).span()
            data = data[:start] + rng.choice(TOKENS).encode() + data[end:]
        else:
            start = rng.randrange(len(data) + 1)
            data = data[:start] + rng.randbytes(rng.randrange(3)) + data[start + rng.choice([0, 1, 9, 9999]) :]
    return data


def packed(suffix):
    buffer, rows = io.BytesIO(), pl.read_csv(RIGHT.encode())
    if suffix == "zip":
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("a.csv", RIGHT)
    else:
        (rows.write_parquet if suffix == "parquet" else rows.write_excel)(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("suffix", "cases"), [("raw", 200), ("m", 200), ("csv", 60), ("zip", 40), ("xlsx", 40), ("parquet", 40)]
)
def test_a_damaged_file_is_read_or_refused(tmp_path, suffix, cases):
    seeds = {"raw": RAW, "m": MATPOWER, "csv": RIGHT}
    original = seeds[suffix].encode() if suffix in seeds else packed(suffix)
    rng, refused, path = random.Random(suffix), 0, tmp_path / f"file.{suffix}"
    for _ in range(cases * SCALE):
        path.write_bytes(mutated(rng, original))
        tables, _ = read_loose({FACILITIES if suffix in ("raw", "m") else reference.RIGHTS: [path]}, Findings())
        refused += bool(tables.findings.lines(blocks=True))
    assert refused > cases * SCALE / 10


def test_a_damaged_market_is_settled_or_refused(toy):
    toy.add("settings.toml", 'constraint_cost_sign = "positive"')
    toy.write("reference/rights", RIGHT.replace("($5)", ""))
    toy.write("auctions/six/releases", "right_id,mw", "R,5")
    toy.write(f"{toy.dam}/binding", LIMITING, "06/01/2024 00:00,EDT,L1,25,BASE CASE,6")
    toy.write(f"{toy.dam}/outages", SCHEDULED, "06/01/2024 00:00:00,2,L2,06/01/2024 00:00:00,06/02/2024 03:00:00")
    rows = (
        f"{hour:%m/%d/%Y %H:%M},{row}" for hour in toy.month.hours()["hour"] for row in ("A,1,30,0,0", "B,2,33,1,-2")
    )
    toy.write(f"{toy.dam}/prices", POSTED, *rows)
    toy.settle()
    rng, paths = random.Random(0), sorted(path for path in toy.folder.rglob("*") if path.is_file())
    for _ in range(20 * SCALE):
        path = rng.choice(paths)
        original = path.read_bytes()
        path.write_bytes(mutated(rng, original))
        tables, findings = toy.judge()
        assert findings.lines(blocks=True) or tables["statement"]["amount"].sum() == 0
        path.write_bytes(original)
