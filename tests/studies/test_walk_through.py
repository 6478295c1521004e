"""From public files and a RAW model to an outage charge, and what the readings are worth."""

import re
import shutil

import polars as pl
import pytest

from tccsettle.core.settings import READINGS, THE_LETTER
from tests.conftest import ROOT, cli, shared
from tests.studies.conftest import Studies, without_confidential_feeds
from tests.test_manual import follow
from tests.toy import figures


def test_the_documented_walk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = follow("docs/studies.md", tmp_path)
    assert "What its changes do" in printed["study"] and "hours already out" in printed["outage-cost"]


def as_raw(folder):
    """The case's network as a RAW file. Aliases take its other feeds to the names that this gives the branches."""
    rows = pl.read_csv(folder / "facilities.csv").with_columns(circuit=pl.int_range(pl.len()) + 1)
    buses = (f"{bus},'B{bus}',345,1,1,1,1,1.0,0.0" for bus in sorted({*rows["from_bus"], *rows["to_bus"]}))
    branches = (
        f"{one},{other},'{circuit}',0,{reactance},0,{limit or 0},0,0,0,0,0,0,1,1,0,1,1.0"
        for one, other, circuit, reactance, limit in rows[
            "from_bus", "to_bus", "circuit", "reactance", "limit_mw"
        ].rows()
    )
    (folder / "network.raw").write_text(
        "\n".join(["0,100.0,33,0,0,60.0", "", "", *buses, *"0000", *branches, "0", "0", "Q", ""])
    )
    (folder / "facilities.csv").unlink()
    name = pl.format("{}-{}_{}", "from_bus", "to_bus", "circuit")
    rows.select(kind=pl.lit("facility"), posted="facility", name=name).write_csv(folder / "aliases.csv")


def test_the_same_walk_on_new_york_with_no_schedules(tmp_path):
    case = shared("cases/new-york")
    inputs = shutil.copytree(case / "inputs", tmp_path / "inputs", copy_function=shutil.copyfile)
    for folder in (inputs, *inputs.rglob("*/")):
        folder.chmod(0o755)
    as_raw(without_confidential_feeds(inputs) / "reference")
    studies = Studies(inputs, tmp_path / "store", "2017-11")
    studies.run()
    expected = pl.read_csv(case / "expected/2017-11/dam_allocations.csv").group_by("party").agg(pl.sum("settled"))
    found = studies["dam_allocations"].group_by("party").agg(pl.sum("settled"))
    assert figures(found, "settled", "party") == pytest.approx(figures(expected, "settled", "party"), abs=1)

    def billed():
        """They own the line jointly."""
        return sum(
            amount
            for (party, line), amount in studies.lines.items()
            if party in ("Authority", "Upstate") and line.startswith("dam_")
        )

    before, out = billed(), tmp_path / "costs.csv"
    cli("outage-cost", "L3_37_38", "--hours", 48, "--inputs", inputs, "--month", "2017-11", "--out", out)
    start, end, amount = pl.read_csv(out).sort(pl.col("amount").abs())["start", "end", "amount"].row(-1)
    studies.run("--outage", "L3_37_38", start, end)
    assert amount and billed() - before == pytest.approx(amount, abs=1e-6)


def test_readings_shows_each_alternative_by_owner(toy, tmp_path):
    # As in the test of this reading, the ISO would keep South's $90. NCR_m gains as much.
    toy.write("auctions/six/outages", "facility,cause", "L2,iso")
    toy.monthly(5)
    toy.write("auctions/monthly/outages", "facility,cause", "L2,owner")
    shown = cli("readings", "--inputs", toy.folder, "--month", toy.month, "--out", tmp_path / "moved.csv").stdout
    assert "This is not a settlement" in shown and all(f"{name}=" in shown for name in READINGS)
    assert "overload_reading=overload: only under the rules 2003-draft" in shown
    moved = pl.read_csv(tmp_path / "moved.csv")
    assert set(moved["study"]) == {"iso_return_reading=either_auction", "to_the_letter=true"}
    letter = next(row for row in shown.splitlines() if "to_the_letter=true" in row)
    assert letter.split()[2:] == ["+45.00", "-90.00", "+45.00", "0", "90.00"]
    moved = moved.drop_nulls("reading")
    assert moved.filter(line="dam_outage_payments")["party", "change"].row(0) == ("South", -90)
    assert moved.filter(line="net_congestion_rents")["change"].sum() == pytest.approx(90)


def test_each_departure_has_a_setting():
    readings = re.split(r"\n(?=[0-9]+\. )", (ROOT / "docs/readings.md").read_text())[1:]
    for number, text in enumerate(readings, 1):
        named = [name for name, about in READINGS.items() if about["reading"] == number]
        assert all(f"`{name}`" in text for name in named) and len(named) >= text.count("**Departure:**"), number
    departures = (text.partition("**Departure:**")[2] for text in readings)
    departing = {name for text in departures for name in READINGS if f"`{name}`" in text}
    assert departing - {"joint_owner_reading"} == THE_LETTER.keys()


def test_a_reading_that_cannot_be_priced_is_not_shown_as_zero(toy):
    for feed in ("schedules", "binding"):
        toy.path(f"{toy.dam}/{feed}").unlink()
    shown = cli("readings", "--inputs", toy.folder, "--month", toy.month).stdout
    assert shown.count("free_par_reading") == 1 and "can outweigh these" in shown
    assert "free_par_reading=every_one_off: not worked out, for want of dam/2024-06/binding" in shown
