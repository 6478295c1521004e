"""Each download is known by what it holds, counts once, and never overwrites what is there."""

import gzip
import io
import zipfile

import polars as pl

from tests.conftest import cli, shared
from tests.feeds.loose import workbook
from tests.setup.conftest import JUNE
from tests.studies.test_outage_cost import PLAN


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def drafts(analyst):
    return {name: data for name, data in analyst.files().items() if name.startswith("reference/")}


def test_names_and_packing_change_nothing(analyst):
    analyst.set_aside("202407*")
    analyst.setup()
    expected, other = analyst.files(), analyst.folder / "other/deeper"
    other.mkdir(parents=True)
    for number, path in enumerate(sorted(analyst.downloads.iterdir(), reverse=True)):
        data = path.read_bytes()
        (other / f"download ({number})").write_bytes(data if path.suffix == ".zip" else gzip.compress(data))
    analyst.inputs = analyst.folder / "again"
    assert "Not placed" not in analyst.setup(other.parent) and analyst.files() == expected


def test_loose_days_and_a_workbook_are_placed_and_a_second_copy_is_not(analyst):
    analyst.set_aside("202407*")
    days = members(analyst.set_aside("*outSched*") / "20240601outSched_csv.zip")
    for number, data in enumerate(days.values()):
        (analyst.downloads / f"day {number}.txt").write_bytes(data)
    (analyst.downloads / "day 3 - Copy.txt").write_bytes(days["20240604outSched.csv"])
    pl.read_csv(analyst.set_aside("generator.csv") / "generator.csv").write_excel(analyst.downloads / "Book1.xlsx")
    said = analyst.setup()
    placed = {path.name: path.read_bytes() for path in (analyst.inputs / "dam/2024-06/outages").iterdir()}
    assert placed == days and (analyst.inputs / "reference/generator.xlsx").is_file()
    assert "Not placed" not in said and "Still to download" not in said


def test_a_file_of_two_months_is_split(analyst):
    days = [data for path in sorted(analyst.downloads.glob("*zone*")) for data in members(path).values()]
    both = pl.concat(pl.read_csv(io.BytesIO(data), infer_schema=False) for data in days)
    analyst.set_aside("*zone*")
    both.write_csv(analyst.downloads / "prices.csv")
    analyst.setup()
    parts = [pl.read_csv(path, infer_schema=False) for path in sorted(analyst.inputs.glob("dam/*/prices/*.csv"))]
    assert pl.concat(parts).equals(both) and [part["Time Stamp"][0][:5] for part in parts] == ["06/01", "07/01"]


def test_what_cannot_be_placed_is_listed_with_the_reason(analyst):
    analyst.set_aside("202407*")
    days = members(analyst.downloads / "20240601outSched_csv.zip")
    odd = {
        "notes.txt": (b"call Operations\n", "none of NYISO's reports"),
        "cut short.zip": ((analyst.downloads / "20240601outSched_csv.zip").read_bytes()[:200], "zip"),
        "20240605SCLineOutages.csv": (days["20240605outSched.csv"], "real-time"),
        "edited.csv": (days["20240610outSched.csv"].replace(b"FARAWAY", b"NEARBY"), "neither is taken"),
    }
    for name, (data, _) in odd.items():
        (analyst.downloads / name).write_bytes(data)
    said = analyst.setup().splitlines()
    assert all(any(name in line and why in line.partition(": ")[2] for line in said) for name, (_, why) in odd.items())
    assert "  the scheduled outages (outSched) for 2024-06-10" in said


def test_it_says_what_is_still_to_be_downloaded(analyst):
    for pattern in ("202407*", "*Limiting*", "Nodal Price.csv", "Summary of T*", "* (1).csv"):
        aside = analyst.set_aside(pattern)
    wanted = analyst.setup().partition("Still to download:")[2]
    for words in ("limiting constraints", "Nodal Price report of round", "Transmission Contracts", "round 2 of"):
        assert words in wanted
    # The simulated market sells July in June's auction, and has none of July's own.
    left = analyst.setup(aside).partition("Still to download:\n")[2].partition("\n\n")[0]
    assert left.endswith("Auction held in 2024-06 that sold 2024-07") and "\n" not in left


def test_a_report_that_differs_from_the_one_in_place_is_not_taken(analyst):
    analyst.setup()
    before, awards = analyst.files(), analyst.downloads / "Summary of Awards.csv"
    awards.write_text(awards.read_text().rstrip().rpartition("\n")[0])
    assert "which is kept" in analyst.setup() and analyst.files() == before


def test_a_copy_with_other_title_lines_is_no_other_round(analyst):
    analyst.setup()
    before, text = analyst["rounds"], (analyst.downloads / "Summary of Awards.csv").read_text()
    (analyst.downloads / "A noted.csv").write_text(f"Checked on Monday\n{text}")
    (analyst.downloads / "A bare.csv").write_text(text[text.index("Start Date") :])
    analyst.inputs = analyst.folder / "again"
    assert "Not placed" not in analyst.setup() and analyst["rounds"].equals(before)


def test_real_reports_give_their_rounds(analyst):
    analyst.setup(shared("real/tcc"))
    assert analyst["rounds"]["round_id", "kind", "held_on"].rows() == [
        ("2006-10-1m-october-2006", "reconfiguration", "2006-09-20"),
        ("2026-11-12m-autumn-2026-r1", "centralized", "2026-08-27"),
        ("2026-11-6m-autumn-2026-r6", "centralized", "2026-10-01"),
    ]


def test_another_model_is_refused_and_nothing_changes(analyst):
    analyst.setup()
    before, model = analyst.files(), analyst.folder / "network.raw"
    model.write_text(model.read_text().replace("A simulated system", "Another"))
    assert "another model" in analyst.setup(status=1) and analyst.files() == before


def test_a_model_that_cannot_be_read_leaves_no_folder(analyst):
    (analyst.folder / "network.raw").write_text("not a model\n")
    assert "network.raw" in analyst.setup(status=1) and not analyst.inputs.exists()
    assert "--network" in cli("setup", analyst.inputs, status=1).stderr


def test_a_second_run_changes_nothing(analyst):
    analyst.setup()
    before = analyst.files()
    assert "Drafted" not in analyst.setup() and analyst.files() == before


def test_another_month_adds_rows_and_keeps_every_edit(analyst):
    july = analyst.set_aside("202407*")
    analyst.setup()
    aliases, owners = analyst["aliases"], analyst["ownership"]
    edited = aliases.with_columns(review=None, direction=pl.lit("-1"), Notes=pl.lit("seen")).slice(1).reverse()
    edited.write_csv(analyst.path("aliases"), include_bom=True, line_terminator="\r\n")
    owners.slice(5).with_columns(owner=pl.col("owner") + " Power").write_csv(analyst.path("ownership"))
    before = drafts(analyst)
    assert "whose rows you have removed" in analyst.setup(july)
    after = drafts(analyst)
    assert all(after[name].startswith(data) for name, data in before.items())
    assert after["reference/ownership.csv"] == before["reference/ownership.csv"]
    added = analyst["aliases"].slice(edited.height)
    assert added.height and not added["review"].has_nulls() and set(added["posted"]).isdisjoint(aliases["posted"])


def test_new_rows_go_beside_a_workbook(analyst, tmp_path):
    july = analyst.set_aside("202407*")
    analyst.setup()
    analyst["aliases"].write_excel(book := analyst.path("aliases").with_suffix(".xlsx"))
    analyst.path("aliases").unlink()
    saved = book.read_bytes()
    analyst.setup(july)
    analyst.type_limit(500)
    assert (analyst.inputs / "reference/aliases/aliases.xlsx").read_bytes() == saved
    assert analyst["aliases/drafted-1"].height
    cli("study", "s", "--inputs", analyst.inputs, "--store", tmp_path / "store", "--month", JUNE + 1)


def test_each_days_plan_is_kept_once(analyst):
    for name, day in (("monday", 3), ("monday again", 3), ("tuesday", 4)):
        row = f"9,A1,NOWHERE,LINE,03/0{day}/2025,00:00,03/05/2025,05:30,TO,Approved,01-02-2025 10:00,,"
        (analyst.downloads / name).write_text(f"{PLAN}\n{row}\n")
        analyst.setup()
    assert {path.name for path in analyst.inputs.glob("plans/*")} == {"outage-schedule.csv", "outage-schedule-2.csv"}


def test_folders_in_another_case_are_added_to(analyst):
    july = analyst.set_aside("202407*")
    analyst.setup()
    for name in ("dam", "reference", "auctions"):
        (analyst.inputs / name).rename(analyst.inputs / name.upper())
    analyst.setup(analyst.downloads, july)
    assert {path.name for path in analyst.inputs.iterdir() if path.is_dir()} == {"DAM", "REFERENCE", "AUCTIONS"}
    assert (analyst.inputs / "DAM/2024-07/prices").is_dir()


def test_a_workbook_of_several_feeds_is_never_moved_to_add_to_one(analyst):
    analyst.setup()
    aliases = analyst["aliases"].head(1)
    analyst.path("aliases").unlink()
    (analyst.inputs / ".setup.json").unlink()
    workbook(analyst.inputs / "reference/book.xlsx", aliases=[aliases.columns, *aliases.rows()])
    before = analyst.files()
    assert "move it to a file of its own, reference/aliases.csv" in analyst.setup(status=1)
    assert analyst.files() == before
