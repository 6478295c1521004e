"""The commands that people wait on, each against a yardstick that is measured in the same run."""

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
# It checks nothing, and works out no surcharge.
_PANDAS = """
import glob, sys, pandas as pd
rows = pd.concat(pd.read_csv(file) for file in sorted(glob.glob(sys.argv[1] + "/*.csv")))
rows["month"] = pd.to_datetime(rows["Time Stamp"]).dt.to_period("M")
sums = rows.groupby(["Name", "month"])["Marginal Cost Congestion ($/MWHr)"].sum()
print((25 * (sums["WEST"] - sums["N.Y.C."])).round(2).to_csv())
"""


def write_zonal_prices(folder: Path, years: int) -> Path:
    """A file a day, in NYISO's layout, with random prices."""
    rng, months = np.random.default_rng(0), Month(2025 - years, 1).through(Month(2024, 12))
    zones = pl.DataFrame({"Name": _ZONES}).with_row_index("PTID", 1).select("Name", "PTID")
    rows = pl.concat(month.hours() for month in months).join(zones, how="cross", maintain_order="left_right")
    losses, congestion = rng.normal(0, 9, (2, rows.height)).round(2)
    figures = {
        "LBMP ($/MWHr)": (30 + losses - congestion).round(2),
        "Marginal Cost Losses ($/MWHr)": losses,
        "Marginal Cost Congestion ($/MWHr)": congestion,
    }
    rows = rows.select(
        "day",
        pl.col("hour").dt.to_string("%m/%d/%Y %H:%M").alias("Time Stamp"),
        *zones.columns,
        *(pl.Series(name, values) for name, values in figures.items()),
    )
    folder.mkdir()
    for (day,), own in rows.group_by("day"):
        own.drop("day").write_csv(folder / f"{day:%Y%m%d}damlbmp_zone.csv")
    return folder


def payments(folder: Path) -> None:
    (folder / "tccs.csv").write_text("poi,pow,mw\nWEST,N.Y.C.,25\n")
    year, decade = write_zonal_prices(folder / "year", 1), write_zonal_prices(folder / "decade", 10)

    def paid(prices: Path) -> Cost:
        return cost("payments", "--prices", prices, "--tccs", folder / "tccs.csv")

    script, ours, tenfold = in_turns(5, lambda: python("-c", _PANDAS, year), lambda: paid(year), lambda: paid(decade))
    show("a five-line pandas script", script)
    show("payments, a year of daily files", ours, against(ours.seconds / script.seconds, "the script", most=1))
    show_tenfold("payments, 10x the files", tenfold, ours)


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
