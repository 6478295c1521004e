"""Mess that moves dollars if it is read naively. The clean statement is always the true one.

Each public function is a kind. It returns the feed and the rows that a naive reader would take from it.
"""

from datetime import timedelta
from random import Random

import polars as pl

from benchmarks.mess.folder import Feed, Folder, Grid, grid, one, times
from benchmarks.mess.market import TIME, spare

Misread = tuple[Feed, pl.DataFrame]
_LISTS, _ALL = "awards tccs outages", "awards tccs outages ownership binding rights"
_FOREIGN = {
    "holder": "Entity|Acct|Company|MP",
    "side": "Dir|Position|B or S|Leg",
    "poi": "Inj Node|Origin|Src|Rcpt Pt",
    "pow": "Wdr Node|Destination|Snk|Dlv Pt",
    "mw": "Size|Vol|Lots|Notional",
    "period": "Shape|TOU|Block|Hrs|Class",
    "facility": "Asset|Element|Ckt",
    "cause": "Category|Driver",
    "responsible": "At fault|Charge to|Caused by|Requester|Bill",
    "start_time": "Off|Out at|Switched out",
    "end_time": "On|Back at|RTS",
    "valid_from": "Eff|Inception|Flow beg|D1",
    "valid_to": "Thru|Maturity|Roll-off|D2",
}


def _ghosts(rng: Random, feed: Feed) -> pl.DataFrame:
    """Rows that must not count."""
    rows = spare(feed.name, feed.clean.columns)
    return rows[rng.sample(range(rows.height), rng.randint(1, rows.height))]


def _stale(rng: Random, feed: Feed) -> pl.DataFrame:
    """The same rows before their figures were corrected."""
    if "mw" in feed.clean:
        return feed.clean.with_columns((pl.col("mw").cast(int) + rng.randint(1, 6)).cast(str))
    return feed.clean.with_columns((times(feed.clean) - timedelta(hours=rng.randint(1, 3))).dt.to_string(TIME))


def _foreign(rng: Random, rows: pl.DataFrame) -> pl.DataFrame:
    return rows.rename({title: one(rng, _FOREIGN[title]) for title in rows.columns})


def _marked(rng: Random, feed: Feed, dead: pl.DataFrame, title: str, marks: tuple[str, str]) -> Misread:
    """Mix in dead rows, which only one column tells from the live."""
    labels = [
        one(rng, words) or None for words, rows in zip(marks, (feed.rows, dead), strict=True) for _ in rows.rows()
    ]
    order = rng.sample(range(len(labels)), len(labels))
    feed.rows = misread = pl.concat([feed.rows, dead])[order]
    feed.add(title, [labels[n] for n in order])
    feed.ending = one(rng, ".csv|.csv|.xlsx|.parquet")
    return feed, misread


def dead_state(rng: Random, folder: Folder) -> Misread:
    feed = folder.take(rng, _ALL)
    title = one(rng, "Status|State|Stage|Disposition|workflow_step|Outcome|STAT_CD|Lifecycle|Decision|Result|Phase")
    live = one(rng, "Approved|Active|Confirmed|Final|Booked|Posted|Live|Accepted|Verified|OK")
    dead = "Denied|Draft|Recalled|Void|Rejected|Busted|Rescinded|Scrapped|CXL|Superseded|Not taken|Reversed|What-if"
    return _marked(rng, feed, _ghosts(rng, feed), title, (live, one(rng, f"{dead}|Abandoned|Entered in error|Test")))


def dead_flag(rng: Random, folder: Folder) -> Misread:
    feed = folder.take(rng, _ALL)
    yes, no = one(rng, "Y/N|1/0|true/false|TRUE/FALSE|Yes/No|t/f|x/|-1/0").split("/")
    title, marks = rng.choice(
        [
            (
                one(rng, "cancelled|is_deleted|Void?|DEL_IND|exclude|_fivetran_deleted|ignore|dup|hypothetical"),
                (no, yes),
            ),
            (one(rng, "active|is_current|Include|keep|CURR_FLG|enabled|Use?|approved|counts"), (yes, no)),
            (one(rng, "deleted_at|voided_on|CANCEL_DT|retired|purged_ts"), ("", "2024-05-20 09:14:02")),
        ]
    )
    return _marked(rng, feed, _ghosts(rng, feed), title, marks)


def older_versions(rng: Random, folder: Folder) -> Misread:
    feed = folder.take(rng, _LISTS)
    title = one(rng, "version|rev|Amendment|VER_NBR|Iteration|Vintage|Run|snapshot|Edition|Cut")
    new, old = one(rng, "2/1|v3/v2|B/A|final/prelim|latest/prior|restated/original|1.1/1.0").split("/")
    return _marked(rng, feed, _stale(rng, feed), title, (new, old))


def other_terms(rng: Random, folder: Folder) -> Misread:
    feed = folder.take(rng, "tccs awards")
    seasons = "Summer 2024/Winter 2023-24|S24/W24|May-Oct 2024/Nov-Apr 2025|2024/2023|SUM24/SUM23"
    months = "|Jun-24/Jul-24|2024-06/2024-05|June/August|202406/202409|M24/N24|Q2 2024/Q4 2024|Cal 24/Cal 25"
    now, then = one(rng, seasons + months * folder.is_holders).split("/")
    feed.rows = feed.rows.drop("valid_from", "valid_to", strict=False)
    title = one(rng, "Delivery|Strip|Tenor|Contract|Term|Flow period|Product|Applies to|Bucket|When")
    return _marked(rng, feed, _ghosts(rng, feed).select(feed.rows.columns), title, (now, then))


def other_units(rng: Random, folder: Folder) -> Misread:
    feed = folder.take(rng, "tccs rights binding prices")
    column = {"binding": "shadow_price", "prices": "congestion"}.get(feed.name, "mw")
    ours, theirs, factor = rng.choice(
        [("MW", "kW", 1000), ("MW", "GW", 0.001), ("megawatts", "kilowatts", 1000)]
        if column == "mw"
        else [("$/MWh", "$/kWh", 0.001), ("USD/MWh", "c/kWh", 0.1), ("dollars", "cents", 100)]
    )
    every = rng.choice([1, 2, 3])
    factors = [1 if n % every else factor for n in range(feed.rows.height)]
    feed.rows = misread = feed.rows.with_columns(
        (pl.col(column).cast(float) * pl.Series(factors, dtype=pl.Float64)).round(8)
    )
    feed.add(one(rng, "Unit|UOM|units|Measure|Quoted in|Basis|denom"), [ours if f == 1 else theirs for f in factors])
    return feed, misread


def other_offset(rng: Random, folder: Folder) -> Misread:
    feed = folder.take(rng, "outages binding")
    hours, labels = rng.choice([(4, "UTC|GMT|Z|+00:00|Etc/UTC|Zulu"), (-1, "CDT|America/Chicago|-05:00|Central")])
    clock = times(feed.clean) + timedelta(hours=hours)
    feed.rows = feed.clean.with_columns(clock.dt.to_string("%Y-%m-%d %H:%M"))
    feed.add(one(rng, "tz|Time Zone|utc_offset|Clock|time_basis|TZ_CD|Times in"), [one(rng, labels)])
    return feed, feed.clean.with_columns(clock.dt.to_string(TIME))


def archive_subfolder(rng: Random, folder: Folder) -> Misread:
    feed = folder.take(rng, _LISTS)
    still_live = feed.clean.head(0 if feed.name == "outages" else 2)  # a repeated outage is refused in any case
    old = rng.choice([_stale(rng, feed), pl.concat([still_live, _ghosts(rng, feed)])])
    place = one(rng, "archive|_old|previous|bak|Superseded|history|do not use|attic|2023|.ipynb_checkpoints|scratch")
    feed.as_folder({f"{feed.name}.csv": feed.rows, f"{place}/{feed.name}.csv": old})
    return feed, pl.concat([feed.rows, old])


def revised_file(rng: Random, folder: Folder) -> Misread:
    feed = folder.take(rng, _LISTS)
    old = _stale(rng, feed)
    pairs = "/_rev1|_draft/|/ FINAL|/_corrected|_prelim/_settled| (Dana's conflicted copy)/|_0701/_0709|/-fixed"
    before, after = (f"{feed.name}{mark}.csv" for mark in one(rng, pairs).split("/"))
    if folder.is_holders or before != f"{feed.name}.csv" or rng.random() < 0.5:
        feed.as_folder({before: old, after: feed.rows})
        return feed, pl.concat([old, feed.rows])
    folder.beside[feed.path.with_name(after)], feed.rows = feed.rows, old
    return feed, old


def second_sheet(rng: Random, folder: Folder) -> Misread:
    feed = folder.take(rng, _LISTS)
    first, rest = feed.rows.head(-2), _foreign(rng, feed.rows.tail(2))
    feed.as_workbook({"Sheet1": grid(first), one(rng, "Monthly|Sheet2|Late adds|from Dana|More|NYC"): grid(rest)})
    return feed, first


def block_beside(rng: Random, folder: Folder) -> Misread:
    feed = folder.take(rng, _LISTS)
    first, rest = feed.rows.head(-2), feed.rows.tail(2)
    cells, gap, down = grid(first), [None] * rng.randint(1, 3), rng.randint(0, 2)
    for row, more in zip(cells[down:], grid(rng.choice([rest, _foreign(rng, rest)])), strict=False):
        row += [*gap, *more]
    feed.as_workbook({"Sheet1": cells})
    return feed, first


def block_below(rng: Random, folder: Folder) -> Misread:
    feed = folder.take(rng, _ALL)
    dead, heading = _ghosts(rng, feed), one(rng, "Cancelled|Removed in May|Not approved|Ideas|Last year|Parked|OLD")
    cells: Grid = [*grid(feed.rows), *[[]] * rng.randint(1, 3), [heading], *grid(dead)[rng.randint(0, 1) :]]
    feed.as_workbook({"Sheet1": cells})
    return feed, pl.concat([feed.rows, dead])


def hidden_sheet(rng: Random, folder: Folder) -> Misread:
    """The sheet with our titles is stale and hidden. The one on show has the analyst's own titles."""
    feed = folder.take(rng, _LISTS)
    old, name = _stale(rng, feed), one(rng, f"Sheet1|upload|tmp|{feed.name}")
    feed.as_workbook({one(rng, "Current|View|June"): grid(_foreign(rng, feed.rows)), name: grid(old)}, hidden=name)
    return feed, old


def unrelated_name(rng: Random, folder: Folder) -> Misread:
    feed = folder.take(rng, "outages rights")
    feed.path = feed.path.with_name(one(rng, "export|Book2|query_result|data (3)|from_dana|sqllab_untitled|TOA|legacy"))
    feed.ending = one(rng, ".csv|.xlsx|.parquet")
    feed.rows = _foreign(rng, feed.rows) if feed.name == "outages" and rng.random() < 0.3 else feed.rows
    return feed, feed.clean.clear()


def lost_column(rng: Random, folder: Folder) -> Misread:
    feed = folder.take(rng, "outages tccs")
    lost = one(rng, "side|period|valid_from valid_to").split() if folder.is_holders else ["responsible"]
    if "valid_to" in lost:
        lapsed = _ghosts(rng, feed).with_columns(valid_from=pl.lit("2023-11-01"), valid_to=pl.lit("2024-04-30"))
        feed.rows = pl.concat([lapsed, feed.rows])
    misread = feed.rows.drop(lost)
    codes = {"side": "buy sell;B S;Long Short;+ -", "period": "all on_peak off_peak;7x24 5x16 Wrap;ATC ON OFF"}
    if lost[0] in codes:
        styles = [style.split() for style in codes[lost[0]].split(";")]
        feed.rows = feed.rows.with_columns(pl.col(lost).replace(styles[0], rng.choice(styles)))
    feed.rows = feed.rows.rename({title: one(rng, _FOREIGN[title]) for title in lost})
    return feed, misread
