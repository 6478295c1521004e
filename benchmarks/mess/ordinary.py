"""Mess that leaves the meaning plain. Each public function is a kind, and a case applies them in this order."""

import gzip
from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from urllib.parse import quote
from uuid import UUID
from zipfile import ZipFile

import polars as pl
import pyarrow.parquet as pq

from benchmarks.mess.folder import DATE, Folder, Grid, Unfit, grid, one, times, typed, written_as
from benchmarks.mess.market import TIME, ZONES

_TIMED, _DATED = "prices schedules binding outages", "rights rounds tccs"
_DESCRIPTIVE = {
    "Analyst|Entered By|Checked by|modified_by|Approver|Contact": "jlee|M. Okafor|priya.n|TWB|svc_etl",
    "Desk|Book|Strategy|Cost Center|Team|GL Account": "East Power|Basis|Hedge|4410-200|Structured",
    "source_system|Data Source|origin|_file": "OASIS|MIS download|manual|Endur|email",
    "Region|County|Area|Voltage class": "Upstate|Downstate|Oneida|345 kV|Mid-state",
}
_UNRELATED = {
    "contacts|owner_contacts|holders|distribution list|phone tree": "name,email,phone;Ann Roy,ann@example.com,555-0101",
    "costs|budget_2024|travel costs|fuel_prices|gas prices": "item,quarter,usd;Henry Hub strip,Q2,2.61;Hotel,Q3,1900",
    "holidays|years|on-call schedules|meeting_rounds|calendar": "date,what;2024-05-27,Memorial Day;2024-07-04,Closed",
    "changelog|todo|it_outages|network|issues log": "ticket,summary,assignee;412,VPN down,Sam;415,Printer jam,Kim",
    "manifest|checksums|download_log|row_counts": "file,bytes,md5;a.csv,10422,9e107d9d;b.csv,877,e4d909c2",
    "weather|load forecast|temps": "date,station,high_f,low_f;2024-06-03,KALB,84,61;2024-06-04,KLGA,88,70",
    "contracts|access_rights|staff awards|office locations": "vendor,city,renewal;Acme,Troy,yes;Initech,Utica,no",
}
_MARKERS = "_SUCCESS|.DS_Store|Thumbs.db|desktop.ini|.gitkeep|.gitignore|_committed_7741|.Rhistory|done.flag|MD5SUMS"


def several_months(rng: Random, folder: Folder) -> None:
    feed = folder.take(rng, "prices binding")
    shifts = rng.choice([(-30, 0), (0, 30), (-60, -30, 0, 30, 60, 90)])
    moved = ((times(feed.rows) + timedelta(days)).dt.to_string(TIME) for days in shifts)
    figure = pl.nth(2).cast(pl.Float64)
    parts = (
        feed.rows.with_columns(m, (figure * (2 if d else 1)).cast(str)) for m, d in zip(moved, shifts, strict=True)
    )
    feed.rows = pl.concat(parts)


def zone_spellings(rng: Random, folder: Folder) -> None:
    feed = folder.take(rng, "awards rights tccs prices schedules")
    style = one(rng, "Zone {0}|{1}|{2}|ZONE_{0}|{0} - {name}|{2} (Zone {0})|NYISO Zone {0}|{0}")
    spelt = {name: style.format(*parts, name=name) for name, parts in ZONES.items()}
    feed.rows = feed.rows.with_columns(pl.col("^(poi|pow|location)$").replace(spelt))


def wide_prices(rng: Random, folder: Folder) -> None:
    feed = folder.take(rng, "prices", ["titles"])
    feed.rows = feed.rows.pivot("location", index="hour", values="congestion")


def trimmed_award_report(rng: Random, folder: Folder) -> None:
    feed = folder.take(rng, "awards tccs", ["titles"])
    titles = {"poi": "POI Name", "pow": "POW Name", "mw": "TCCs Awarded"}
    if rng.random() < 0.6:
        feed.rows = feed.rows.with_columns(pl.col("side").replace({"buy": "Bid", "sell": "Offer"}))
        titles |= {"side": "Award Type", "valid_from": "Start Date", "valid_to": "End Date"}
    feed.rows = feed.rows.rename(titles, strict=False)


def title_case(rng: Random, folder: Folder) -> None:
    feed = folder.take(rng, claims=["titles"])
    feed.rows = feed.rows.rename(rng.choice([str.upper, lambda title: title.replace("_", " ").title()]))


def index_column(rng: Random, folder: Folder) -> None:
    feed, first = folder.take(rng), rng.choice([0, 0, 1, 1, 1001, 884213])
    title = one(rng, "||Unnamed: 0|index|id|#|No.|rownum|__index_level_0__|...1|Obs|pk|RecordID|Seq|_c0|level_0")
    feed.add(title, range(first, first + feed.rows.height), at=0)


def audit_columns(rng: Random, folder: Folder) -> None:
    feed = folder.take(rng)
    titles = (
        "load_date|etl_ts|inserted_at|as_of|LAST_UPDATE_DT|_ingested|Extracted On|_fivetran_synced|SysModTime|Pulled"
    )
    step, style = rng.choice([0, 1, 47]), one(rng, "%Y-%m-%d %H:%M:%S|%Y-%m-%dT%H:%M:%S.%fZ|%m/%d/%Y %H:%M|%Y-%m-%d")
    stamps = (datetime(2024, 10, 2, 6, 15, 9) + timedelta(seconds=step * n) for n in range(feed.rows.height))
    feed.add(one(rng, titles), [f"{stamp:{style}}" for stamp in stamps])
    if rng.random() < 0.5:
        hashes = [str(UUID(int=rng.getrandbits(128))) for _ in range(feed.rows.height)]
        feed.add(one(rng, "row_hash|guid|_airbyte_raw_id|dbt_scd_id|uuid"), hashes)


def remark_column(rng: Random, folder: Folder) -> None:
    said = "checked against the portal|per call with Dana|ok|see email of 6/12|ties to the ledger|thanks Raj|re-keyed"
    remarks = [one(rng, said) if n == 0 or rng.random() < 0.4 else None for n in range(11)]
    folder.take(rng).add(one(rng, "Notes|Comment|Remarks|memo|FYI|Annotation|Narrative|QA note|misc"), remarks)


def constant_column(rng: Random, folder: Folder) -> None:
    pairs = "Currency=USD|ISO=NYISO|version=1|batch=20241002|env=prod|tenant_id=7|is_deleted=false|Status=Approved"
    title, value = one(rng, f"{pairs}|Commodity=Power|schema_ver=2.1|active=1|Country=US|run_id=a41f").split("=")
    folder.take(rng).add(title, [value], at=rng.choice([0, None]))


def descriptive_column(rng: Random, folder: Folder) -> None:
    titles, values = rng.choice(list(_DESCRIPTIVE.items()))
    feed = folder.take(rng, "awards outages ownership tccs rights facilities constraints binding")
    feed.add(one(rng, titles), rng.sample(values.split("|"), rng.randint(2, 4)))


def null_spellings(rng: Random, folder: Folder) -> None:
    feed = folder.take(rng, "outages constraints ownership tccs", ["nulls"])
    if absent := {"ownership": "valid_to", "tccs": "pow_zone"}.get(feed.name):
        feed.add(absent, [None])
    feed.rows = feed.rows.fill_null(one(rng, r"NULL|NULL|NA|NA|\N|\N|null|N/A|(null)|<NA>|NaN|None"))


def database_dates(rng: Random, folder: Folder) -> None:
    feed = folder.take(rng, f"{_TIMED} {_DATED}", ["times"])
    styles = (
        "%Y-%m-%d %H:%M:%S.000;%Y-%m-%d 00:00:00.000|%Y-%m-%d %H:%M:%S-04;%Y-%m-%d|%d%b%Y:%H:%M:%S;%d%b%Y"
        "|%d-%b-%y %I.%M.%S.000000 %p;%d-%b-%y|%-m/%-d/%Y %-I:%M:%S %p;%-m/%-d/%Y 12:00:00 AM|%Y/%m/%d %H:%M;%Y%m%d"
        "|%b %e %Y %l:%M%p;%b %e %Y 12:00AM|%Y-%m-%d %H:%M:%S.0000000 -04:00;%d-%b-%Y"
    )
    time, day = one(rng, styles).split(";")
    days = pl.col(written_as(feed.rows, DATE)).str.to_date().dt.to_string(day).str.to_uppercase()
    feed.rows = feed.rows.with_columns(times(feed.rows).dt.to_string(time).str.to_uppercase(), days)


def eastern_time(rng: Random, folder: Folder) -> None:
    feed = folder.take(rng, _TIMED, ["times"])
    style = one(rng, "%Y-%m-%d %H:%M|%m/%d/%Y %H:%M|%m/%d/%Y %I:%M %p") + " " + one(rng, "ET|ET|ET|EDT|EPT")
    feed.rows = feed.rows.with_columns(times(feed.rows).dt.to_string(style))


def sheet_for_each_feed(rng: Random, folder: Folder) -> None:
    place = folder.take(rng, "ownership awards outages").path.parent
    first, *others = feeds = [feed for feed in folder.feeds if feed.path.parent == place]
    case = rng.choice([str.lower, str.title])
    first.as_workbook({case(feed.path.name): grid(feed.rows) for feed in feeds})
    first.path = place / one(rng, f"{place.name}|inputs|Settlement data|Book1|master")
    first.claims |= {"file", "name"}
    folder.feeds = [feed for feed in folder.feeds if feed.name not in {other.name for other in others}]


def pivot_sheet(rng: Random, folder: Folder) -> None:
    feed = folder.take(rng, "awards tccs rights", ["file"])
    by = rng.sample(["holder", "poi", "pow"], rng.randint(1, 2))
    sums = typed(feed.clean).group_by(by, maintain_order=True).agg(pl.sum("mw"))
    header = ["Row Labels" if len(by) == 1 else by[0], *by[1:], one(rng, "Sum of mw|Total MW")]
    pivot: Grid = [[], [], header, *sums.rows(), ["Grand Total", *[None] * len(by[1:]), sums["mw"].sum()]]
    sheets = [(one(rng, "Data|Sheet1|raw"), grid(feed.rows)), (one(rng, "Pivot|Sheet2|Summary|By path|PT1"), pivot)]
    feed.as_workbook(dict(rng.sample(sheets, 2)))


def notes_sheet(rng: Random, folder: Folder) -> None:
    feed = folder.take(rng, claims=["file"])
    legend: Grid = [["Field", "Meaning"], *([title, "as in the manual"] for title in feed.clean.columns)]
    notes = rng.choice([legend, [["Prepared by", "J. Lee"], ["Source", "portal download"]], [["Do not sort!"]], []])
    sheets = [(one(rng, "Export|Sheet1|Query1"), grid(feed.rows)), (one(rng, "Notes|README|Cover|Key|Sheet3"), notes)]
    feed.as_workbook(dict(rng.sample(sheets, 2)))


def workbook_of_1904(rng: Random, folder: Folder) -> None:
    feed = folder.take(rng, "outages binding rights tccs", ["file", "times"])
    feed.as_workbook({"Sheet1": grid(feed.rows)}, one(rng, "General|m/d/yyyy"), mac=True)


def month_cells(rng: Random, folder: Folder) -> None:
    """Typing `Jun-24` stores the first of the month, even in an end date."""
    feed = folder.take(rng, "tccs rights", ["file", "times"])
    rows = feed.rows.with_columns(pl.col("^(?i)(valid.(from|to)|(start|end) date)$").str.replace(r"\d\d$", "01"))
    feed.as_workbook({"Sheet1": grid(rows)}, one(rng, "mmm-yy|mmm yyyy|mmmm yyyy|yyyy-mm|mm/yyyy"))


def other_format(rng: Random, folder: Folder) -> None:
    folder.take(rng, claims=["file"]).ending = one(rng, ".xlsx|.xlsm|.xls|.parquet")


def compressed(rng: Random, folder: Folder) -> None:
    def save(path: Path, rows: pl.DataFrame) -> None:
        if path.suffix == ".gz":
            path.write_bytes(gzip.compress(rows.write_csv().encode(), mtime=0))
            return
        with ZipFile(path, "w") as archive:
            archive.writestr(f"{inner}{path.stem}.csv", rows.write_csv())
            if inner:  # as a Mac zips a folder
                archive.writestr(f"__MACOSX/{inner}._{path.stem}.csv", b"\0\5\26\7")

    feed, inner = folder.take(rng, claims=["file"]), one(rng, "|export/")
    feed.ending, feed.save = one(rng, ".csv.gz|.zip"), save


def database_footer(rng: Random, folder: Folder) -> None:
    footers = (
        "({} rows)|\n({} rows affected)|\n{} rows selected.|{} rows in set (0.01 sec)|\n  {} record(s) selected."
        "|\n({} rows affected)\n\nCompletion time: 2024-10-02T06:15:09.1234567-04:00|*** End of report ***"
    )
    feed, footer, separator = folder.take(rng, claims=["file"]), one(rng, footers), rng.choice(",,|\t")
    feed.save = lambda path, rows: path.write_text(f"{rows.write_csv(separator=separator)}{footer.format(len(rows))}\n")


def spark_folder(rng: Random, folder: Folder) -> None:
    feed, ending = folder.take(rng, claims=["file"]), one(rng, ".csv|.snappy.parquet")
    job, size = UUID(int=rng.getrandbits(128)), feed.rows.height // rng.randint(1, 3) + 1
    parts = {f"part-{n:05}-{job}-c000{ending}": rows for n, rows in enumerate(feed.rows.iter_slices(size))}
    feed.as_folder({**parts, "_SUCCESS": "", **{f".{name}.crc": "crc\0" for name in parts}})
    feed.ending = rng.choice(["", Path(f"x{ending}").suffix])


def hive_folders(rng: Random, folder: Folder) -> None:
    feed = folder.take(rng, "awards tccs outages schedules ownership", ["file", "titles", "nulls"])
    by = rng.choice([c for c in ("side", "period", "holder", "cause", "responsible", "owner") if c in feed.rows])
    name = one(rng, "part-0.parquet|data_0.csv|000000_0.parquet")
    parts = feed.rows.partition_by(by, as_dict=True, include_key=False).items()
    feed.as_folder({f"{by}={quote(key or '__HIVE_DEFAULT_PARTITION__')}/{name}": rows for (key,), rows in parts})


def int96_times(rng: Random, folder: Folder) -> None:
    feed = folder.take(rng, _TIMED, ["file", "times"])
    options = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    feed.ending, feed.save = ".parquet", lambda path, rows: pq.write_table(typed(rows).to_arrow(), path, **options)


def overlapping_days(rng: Random, folder: Folder) -> None:
    """Each download also has the first rows of the next."""
    feed = folder.take(rng, "prices binding damlbmp", ["file", "times"])
    stamp = feed.rows.select(pl.col("^(?i)(hour|time stamp)$")).to_series()
    day = stamp.str.head(10).str.replace(r"(..)/(..)/(....)", "$3-$1-$2")
    name, more = one(rng, "{}|da_{}|pull {}"), rng.choice([4, 8]) if feed.name != "binding" else 1
    parts = feed.rows.with_row_index("_n").with_columns(_day=day).group_by("_day", maintain_order=True)
    feed.as_folder({f"{name.format(d)}.csv": feed.rows.slice(p["_n"][0], len(p) + more) for (d,), p in parts})


def tool_markers(rng: Random, folder: Folder) -> None:
    feed, names = folder.take(rng, claims=["file"]), rng.sample(_MARKERS.split("|"), 2)
    if folder.is_holders or rng.random() < 0.5:
        feed.as_folder({f"{feed.path.name}.csv": feed.rows, **dict.fromkeys(names, "")})
    else:
        folder.beside |= {feed.path.with_name(name): "" for name in [*names, f".~lock.{feed.path.name}.csv#"]}


def unrelated_files(rng: Random, folder: Folder) -> None:
    place = rng.choice([folder.take(rng, "ownership awards outages").path.parent for _ in range(3)] + [Path()])
    for names, text in rng.sample(list(_UNRELATED.items()), rng.randint(1, 3)):
        rows = pl.read_csv(text.replace(";", "\n").encode(), infer_schema=False)
        folder.beside[place / (one(rng, names) + one(rng, ".csv|.csv|.xlsx"))] = rows
    other = one(rng, "README.md|pull_prices.py|outages.sql|awards memo.txt|costs.html|refresh.bat|binding.log")
    folder.beside[place / other] = "Refreshed each month by the settlements desk.\n"


def dated_name(rng: Random, folder: Folder) -> None:
    feed = folder.take(rng, claims=["name"])
    styles = (
        "{}_2024-06|{}_202406|2024-06 {}|{} June 2024|{}_Jun24" if "dam" in feed.path.parts else "{}_2024|{}_20240701"
    )
    feed.path = feed.path.with_name(one(rng, styles).format(feed.path.name))


def folder_case(rng: Random, folder: Folder) -> None:
    if folder.is_holders:
        raise Unfit
    case = rng.choice([str.upper, str.title])

    def recased(path: Path) -> Path:
        return Path(case(path.parts[0]), *path.parts[1:]) if path.parent.name else path

    for feed in folder.feeds:
        feed.path = recased(feed.path)
    folder.beside = {recased(path): held for path, held in folder.beside.items()}
