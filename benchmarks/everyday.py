"""The commands that people wait on, each against a yardstick that is measured in the same run."""

import gzip
import shutil
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.commands import Cost, against, cost, in_turns, python, run, show, show_tenfold
from tccsettle.cli.settling import DEMO_MONTH, unpack_sample
from tccsettle.core.months import Month

_ZONES = (
    "CAPITL",
    "CENTRL",
    "DUNWOD",
    "GENESE",
    "H Q",
    "HUD VL",
    "LONGIL",
    "MHK VL",
    "MILLWD",
    "N.Y.C.",
    "NORTH",
    "NPX",
    "O H",
    "PJM",
    "WEST",
)
_NODES = (*_ZONES, *(f"STATION {at:03}___GT_{at % 7}" for at in range(750 - len(_ZONES))))
# It checks nothing, and works out no surcharge.
_PANDAS = """
import glob, sys, pandas as pd
rows = pd.concat(pd.read_csv(file) for file in sorted(glob.glob(sys.argv[1])))
rows["month"] = pd.to_datetime(rows["Time Stamp"]).dt.to_period("M")
sums = rows.groupby(["Name", "month"])["Marginal Cost Congestion ($/MWHr)"].sum()
print((25 * (sums["WEST"] - sums["N.Y.C."])).round(2).to_csv())
"""
_READERS = {  # what the script needs in place of `pd.read_csv(file)`
    "*.zip": "pd.concat(pd.read_csv(z.open(n)) for z in [__import__('zipfile').ZipFile(file)] for n in z.namelist())",
    "*.parquet": "pd.read_parquet(file)",
}


def write_prices(folder: Path, years: int, *, nodal: bool = False) -> Path:
    """A file a day, in NYISO's layout, with random prices. Those of generators are quoted."""
    rng, report = np.random.default_rng(0), "gen" if nodal else "zone"
    places = pl.DataFrame({"Name": _NODES if nodal else _ZONES}).with_row_index("PTID", 1).select("Name", "PTID")
    folder.mkdir()
    for month in Month(2025 - years, 1).through(Month(2024, 12)):
        hours = month.hours().select("day", pl.col("hour").dt.to_string("%m/%d/%Y %H:%M").alias("Time Stamp"))
        rows = hours.join(places, how="cross", maintain_order="left_right")
        losses, congestion = rng.normal(0, 9, (2, rows.height)).round(2)
        figures = {
            "LBMP ($/MWHr)": (30 + losses - congestion).round(2),
            "Marginal Cost Losses ($/MWHr)": losses,
            "Marginal Cost Congestion ($/MWHr)": congestion,
        }
        for (day,), own in rows.hstack(pl.DataFrame(figures)).group_by("day"):
            own.drop("day").write_csv(
                folder / f"{day:%Y%m%d}damlbmp_{report}.csv",
                quote_style="non_numeric" if nodal else "necessary",
                line_terminator="\r\n" if nodal else "\n",
            )
    return folder


def _repacked(days: Path) -> dict[str, tuple[Path, str]]:
    """The same prices in each form that they may come in: a folder, and the pattern of its files."""
    folders = {kind: days.with_name(kind) for kind in ("csv", "zip", "gz", "parquet")}
    for folder in folders.values():
        folder.mkdir()
    with (whole := folders["csv"] / "year.csv").open("wb") as joined:
        for at, day in enumerate(sorted(days.iterdir())):
            joined.write(day.read_bytes().partition(b"\n")[2] if at else day.read_bytes())
            with zipfile.ZipFile(
                folders["zip"] / f"{day.name[:6]}.zip", "a", zipfile.ZIP_DEFLATED, compresslevel=1
            ) as month:
                month.write(day, day.name)
    with whole.open("rb") as text, gzip.open(folders["gz"] / "year.csv.gz", "wb", 1) as packed:
        shutil.copyfileobj(text, packed)
    pl.scan_csv(whole).sink_parquet(folders["parquet"] / "year.parquet")
    titles = {"csv": "one CSV", "zip": "monthly zips", "gz": "one gzip", "parquet": "one Parquet"}
    return {"daily files": (days, "*.csv")} | {titles[kind]: (folder, f"*.{kind}") for kind, folder in folders.items()}


def payments(folder: Path) -> None:
    (folder / "tccs.csv").write_text("poi,pow,mw\nWEST,N.Y.C.,25\n")
    year, decade = write_prices(folder / "year", 1), write_prices(folder / "decade", 10)

    def paid(prices: Path) -> Cost:
        return cost("payments", "--prices", prices, "--tccs", folder / "tccs.csv")

    def by_pandas(prices: Path, files: str = "*.csv") -> Cost:
        return python(
            "-c", _PANDAS.replace("pd.read_csv(file)", _READERS.get(files, "pd.read_csv(file)")), prices / files
        )

    script, ours, tenfold = in_turns(5, lambda: by_pandas(year), lambda: paid(year), lambda: paid(decade))
    show("a five-line pandas script", script)
    show("payments, a year of daily files", ours, against(ours.seconds / script.seconds, "the script", most=1))
    show_tenfold("payments, 10x the files", tenfold, ours)
    for form, (prices, files) in _repacked(write_prices(folder / "nodes", 1, nodal=True)).items():
        script, ours = in_turns(3, partial(by_pandas, prices, files), partial(paid, prices))
        ratios = map(partial(against, most=0.5), np.divide(ours, script), ("its time", "its memory"))
        show(f"the script, 750 nodes, {form}", script)
        show(f"payments, 750 nodes, {form}", ours, *ratios)
    show("payments, 750 nodes, three years", paid(write_prices(folder / "three", 3, nodal=True)))


def sample_month(folder: Path) -> None:
    unpack_sample(inputs := folder / "inputs")
    where = ("--store", folder / "store", "--month", DEMO_MONTH)
    cost("run", "--inputs", inputs, *where)
    tasks = {
        "run, the sample month, new store": (lambda: run(inputs, DEMO_MONTH), 1.75),
        "run again, nothing changed": (lambda: cost("run", "--inputs", inputs, *where), 0.2),
        "verify": (lambda: cost("verify", *where), 0.5),
        "export": (lambda: cost("export", "dam_allocations", *where), None),
        "--help": (lambda: cost("--help"), None),
    }
    imports, *costs = in_turns(
        5, lambda: python("-c", "import dagster, great_expectations"), *(task for task, _ in tasks.values())
    )
    show("import dagster, great_expectations", imports)
    for (name, (_, most)), found in zip(tasks.items(), costs, strict=True):
        show(name, found, against(found.seconds / imports.seconds, "the imports", most=most))


def studies(folder: Path) -> None:
    unpack_sample(folder / "inputs")
    month = ("--inputs", folder / "inputs", "--month", DEMO_MONTH)
    study = ("study", "one", *month, "--store", folder / "store")
    cost(*study)  # so that its feeds are parsed and judged already, and it is as quick as a study can be
    one, windows = in_turns(3, lambda: cost(*study), lambda: cost("outage-cost", "A1-A2_1", "--hours", 24, *month))
    show("study, the sample month again", one)
    show("outage-cost, 30 windows", windows, against(windows.seconds / one.seconds, "one study", most=2))


def setup(folder: Path) -> None:
    cost("simulate", folder, "--posted", "--buses", 10_000, "--outages", 2500, "--month", "2024-06")
    given = ("--network", folder / "network.raw", "--from", folder / "downloads")
    found = min(cost("setup", folder / f"inputs-{turn}", *given) for turn in range(3))
    drafted = pl.read_csv(folder / "inputs-0/reference/aliases.csv").filter(kind="facility")
    truth = pl.read_csv(folder / "posted-names.csv").unpivot(["spaced", "padded"], index=["facility", "direction"])
    truth = truth.with_columns(posted=pl.col("value").str.replace_all(" +", " "))
    rows = drafted.join(truth, "posted", how="left", suffix="_meant")
    wrong = pl.col("name").ne_missing(pl.col("facility")) | pl.col("direction").ne_missing(pl.col("direction_meant"))
    picks = rows.drop_nulls("name")
    show(f"setup, {rows.height:,} posted names", found, against(found.seconds / 30, "of 30 s", most=1))
    print(
        f"{picks.height:,} picked, {picks.filter(wrong).height} wrongly; {rows['facility'].count():,} are in the model"
    )


def years(folder: Path) -> None:
    unpack_sample(folder / "sample")
    cost("simulate", market := folder / "market", "--buses", 30, "--month", "2015-01", "--to", "2024-12")
    show("one sample month", one := run(folder / "sample", DEMO_MONTH, times=3))
    show("12 months of a 30-bus market", year := run(market, "2024-01", "--to", "2024-12", "--jobs", 2))
    decade = run(market, "2015-01", "--to", "2024-12", "--jobs", 2)
    show("120 such months", decade, against(decade.seconds / one.seconds, "one sample month", most=18))
    show_tenfold("which is 10x the months", decade, year)
