"""Prices that are read in batches must give what they give when they are read whole."""

import gzip
import io
import tempfile
import zipfile
from itertools import product

import polars as pl
import pytest

from checks.expectations import expectations_of
from checks.suites import run_suite
from tccsettle.core.findings import Findings, Refusal
from tccsettle.core.months import Month
from tccsettle.feeds.choices import Choices
from tccsettle.holders import large, sieve
from tccsettle.holders.prices import opened
from tccsettle.holders.spill import Spill
from tccsettle.tables.feeds.loose import PRICES
from tests.conftest import cli
from tests.feeds.loose import POSTED, written

MONTHS = Month(2024, 10), Month(2024, 11)
HOURS = pl.concat(month.hours() for month in MONTHS)["hour"][720:841]  # five days, with the long one
NAMES = ("WEST", "N.Y.C.", "74TH STREET_GT_1", "ODD  NAME (2)")
HEADER = ",".join(f'"{title}"' for title in POSTED.split(","))


def line(at, node):
    congestion = (at * 7 + node * 13) % 41 - 20.25
    return f'"{HOURS[at]:%m/%d/%Y %H:%M}","{NAMES[node]}",{61750 + node},{31.5 - congestion},1.5,{congestion}'


LINES = [line(*place) for place in product(range(len(HOURS)), range(4))]
BY_NAME = [line(at, node) for node, at in product(range(4), range(len(HOURS)))]
TWICE = LINES.index(line(73, 0))  # the first 01:00


def text(lines=LINES, header=HEADER):
    return "".join(f"{each}\r\n" for each in (header, *lines)).encode()


def edited(at, place, cell, lines=LINES):
    cells = lines[at].split(",")
    cells[place] = cell
    return [*lines[:at], ",".join(cells), *lines[at + 1 :]]


def inserted(at, *lines):
    return [*LINES[:at], *lines, *LINES[at:]]


def days(lines=LINES):
    dates = sorted({each[1:11] for each in lines})
    return {f"2024{d[:2]}{d[3:5]}damlbmp_gen.csv": text(each for each in lines if each[1:11] == d) for d in dates}


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def parquet(*changes, lines=LINES):
    pl.read_csv(text(lines)).with_columns(*changes).write_parquet(data := io.BytesIO(), row_group_size=100)
    return data.getvalue()


def with_column(title, cell):
    return text((f"{each},{cell(at)}" for at, each in enumerate(LINES)), f"{HEADER},{title}")


def turned(each):
    rest, _, congestion = each.rpartition(",")
    return f"{rest},{-float(congestion)}"


OWN = b"hour,location,congestion\n2024-11-01T05:00:00-04:00,%s,3\n"
SIFTED = {  # by case: the files, and whether they are refused
    "one file": (text(), False),
    "by name": (text(BY_NAME), False),
    "bare": (b"\xef\xbb\xbf" + text().replace(b'"', b"").replace(b"\r", b"").rstrip(), False),
    "gzip": ({"p.csv.gz": gzip.compress(text())}, False),
    "days": (days() | {"empty.csv": text([])}, False),
    "zip": ({"p.zip": zipped(days() | {"README.txt": b"Prices"})}, False),
    "parquet": ({"p.parquet": parquet()}, False),
    "typed parquet": (
        {"p.parquet": parquet(pl.nth(0).str.to_datetime("%m/%d/%Y %H:%M"), pl.nth(2, 3).cast(pl.Float32))},
        False,
    ),
    "joined": (b"".join(days().values()), False),
    "blank rows": (text([*inserted(50, "", ",,,,,"), "", ""]), False),
    "dressed": (text(edited(90, 4, "$1.50")), False),
    "padded": (text(edited(90, 1, " 74TH STREET_GT_1 ")), False),
    "footer": (text([*LINES, "Report generated: today"]), False),
    "overlap": (days() | {"again.csv": text(LINES[40:200])}, False),
    "own layout beside": ({"p.csv": text(), "own.csv": OWN % b"NORTH"}, False),
    "own layout against": ({"p.csv": text(), "own.csv": OWN % b"WEST"}, True),
    "conflict": (days() | {"again.csv": text(edited(1, 2, "7", LINES[40:60]))}, True),
    "repeat": (text([*LINES, LINES[130]]), True),
    "misfit": (text(edited(201, 3, "99")), True),
    "misfit by name": (text(edited(201, 3, "99", BY_NAME)), True),
    "reversed": (text(map(turned, LINES)), True),
    "word": (text(edited(201, 5, "x")), True),
    "infinite": (text(edited(201, 5, "inf")), True),
    "no figure": (text(edited(201, 5, "")), True),
    "no name": (text(edited(201, 1, "NULL")), True),
    "no time": (text(edited(201, 0, "13/45/2024 00:00")), True),
    "skipped hour": (text(edited(201, 0, "03/10/2024 02:00")), True),
    "bad parquet": ({"p.parquet": parquet(lines=edited(201, 5, ""))}, True),
    "one 01:00": (text(LINES[:TWICE] + LINES[TWICE + 1 :]), True),
    "newest first": (text(LINES[::-1]), True),
    "ragged": (text(edited(201, 5, "1,2")), True),
    "cut short": (text()[:-30], True),
    "real time by name": (days() | {"20241031realtime_gen.csv": text(LINES[:96])}, True),
}
WHOLE = {
    "unread column": (with_column("Status", lambda at: "Cancelled" if at == 300 else "Final"), True),
    "zones": (with_column("Time Zone", lambda at: "EDT" if at < TWICE + 4 else "EST"), False),
    "count": (text([*LINES, "(484 rows affected)"]), False),
    "total": (text([*LINES, "Total,,,,726,"]), False),
    "two lines": (text(edited(400, 3, "99", edited(90, 1, '"74TH\nSTREET_GT_1"'))), True),
    "padded quotes": (text().replace(b',"', b', "'), False),
    "open quote": (text(edited(201, 1, '"WEST')), True),
    "comma": (text(edited(90, 4, '"1,5"')), True),
    "windows": (text().replace(b"ODD", b"\xc9DD"), False),
    "real time": (text(each.replace(':00"', ':05"') for each in LINES[:200]), True),
    "damaged gzip": ({"p.csv.gz": gzip.compress(text())[:-20]}, True),
    "damaged parquet": ({"p.parquet": parquet()[:-20]}, True),
    "zip with a stranger": ({"p.zip": zipped(days() | {"x.csv": OWN % b"NORTH"})}, False),
    "nothing": (b"", True),
}


def in_batches(patch, piece=3000, batch=100):
    patch.setattr(large, "LARGE", -1)
    patch.setattr(sieve, "PIECE", piece)
    patch.setattr(sieve, "BATCH", batch)


def outcome(folder, choices):
    with opened([folder], {}, findings := Findings(), choices, run_suite) as (tables, prices, _):
        said = [findings.lines(blocks=side, shown=None) for side in (True, False)]
        if findings.blocked:
            return said
        account = tables["input_account"].with_columns(name=pl.when(pl.col("part") != "rows").then("name"))
        account = account.group_by(pl.exclude("rows")).agg(pl.sum("rows"))  # rows are left out a month at a time
        frames = account, prices.hours.to_frame(), prices.places, *map(prices.of, MONTHS)
        return [*said, *(frame.sort(pl.all()).rows() for frame in frames)]


def compare(folder, patch, files, choices=None, **sizes):
    """Whether the files are refused, and whether any was read whole."""
    for name, data in (files if isinstance(files, dict) else {"p.csv": files}).items():
        (folder / name).write_bytes(data)
    whole, unsifted, seen = outcome(folder, choices := choices or Choices(by_flag=True)), large._unsifted, []
    in_batches(patch, **sizes)
    patch.setattr(large, "_unsifted", lambda *given: seen.extend(given[2]) or unsifted(*given))
    assert outcome(folder, choices) == whole
    return bool(whole[0]), any(path.name != "own.csv" for path in seen)


@pytest.mark.parametrize("case", SIFTED | WHOLE)
def test_batches_agree_with_the_whole(tmp_path, monkeypatch, case):
    files, refused = (SIFTED | WHOLE)[case]
    assert compare(tmp_path, monkeypatch, files) == (refused, case in WHOLE)


@pytest.mark.parametrize("edge", [1, 4, 6])
def test_a_batch_may_end_within_the_repeated_hour(tmp_path, monkeypatch, edge):
    piece = len(text(LINES[: TWICE + edge])) - len(text([])) - 1
    assert compare(tmp_path, monkeypatch, text(), piece=piece, batch=1) == (False, False)


@pytest.mark.parametrize(
    ("files", "choices", "whole"),
    [
        (with_column("Status", lambda at: "Cancelled"), {"unused": ("Status",)}, False),
        (text(header=HEADER.replace("Name", "Spot")), {"columns": (("Spot", "location"),)}, False),
        (text(LINES[:96], HEADER.replace("Time Stamp", "GMT")), {"columns": (("GMT", "hour"),)}, True),
        (text(), {"unused": ("Name=WEST",)}, True),
        ({"p.zip": zipped(days() | {"old.csv": text(map(turned, LINES))})}, {"unused": ("old.csv",)}, False),
    ],
    ids=["unused column", "column", "utc", "unused rows", "unused file"],
)
def test_choices_are_heeded(tmp_path, monkeypatch, files, choices, whole):
    assert compare(tmp_path, monkeypatch, files, Choices(by_flag=True, **choices)) == (False, whole)


@pytest.mark.parametrize(
    ("lines", "status"), [(LINES, 0), (LINES[:200] + LINES[201:], 1), (edited(202, 0, "11/02/2024 02:30"), 1)]
)
def test_the_command_says_the_same(tmp_path, monkeypatch, lines, status):
    (tmp_path / "p.csv").write_bytes(text(lines))
    tccs = written(tmp_path / "tccs.csv", "poi,pow,mw", "WEST,61751,2.5")
    words = ("payments", "--prices", tmp_path / "p.csv", "--tccs", tccs, "--hourly")
    whole = cli(*words, tmp_path / "a.csv", status=status).output
    in_batches(monkeypatch)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch := tmp_path / "scratch"))
    scratch.mkdir()
    assert cli(*words, tmp_path / "b.csv", status=status).output == whole
    assert status or (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()
    assert not list(scratch.iterdir())


def test_a_flood_of_problems_stops_the_checks(tmp_path, monkeypatch):
    in_batches(monkeypatch)
    monkeypatch.setattr(large, "_MANY", 10)
    (tmp_path / "p.csv").write_bytes(text(map(turned, LINES)))
    assert "after 2024-10 were not compared" in outcome(tmp_path, Choices())[0][-1]


def test_a_disk_that_takes_nothing_is_refused(tmp_path):
    with written(tmp_path / "spill").open("rb", buffering=0) as file, pytest.raises(Refusal, match="set TMPDIR"):
        Spill(file).add(HOURS.to_frame())


def test_the_suite_asks_only_what_a_sound_month_has_shown():
    """Such a month skips the suite, so a new rule needs its own quick proof in `large.read`."""
    asked = {each.name for each in expectations_of(PRICES)}
    assert asked == {"expect_column_values_to_not_be_null", "expect_compound_columns_to_be_unique"}
