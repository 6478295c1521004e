"""Places the downloads, drafts the reference feeds, and says what came of both."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from tccsettle.core.findings import Findings, Refusal
from tccsettle.core.months import Month
from tccsettle.core.rounds import Calendar
from tccsettle.feeds.drafting.rounds import round_rows
from tccsettle.feeds.finding.folders import feed_of
from tccsettle.feeds.finding.outline import PLANS
from tccsettle.feeds.finding.paths import every_entry, label, place_in
from tccsettle.feeds.formats.archives import is_clutter
from tccsettle.feeds.formats.sheets import Unreadable
from tccsettle.feeds.inputs import Inputs, feeds_in
from tccsettle.feeds.networks import NETWORK_FORMATS, description_in, read_network
from tccsettle.feeds.networks.description import Description
from tccsettle.setup.additions import add_rows, check_can_grow
from tccsettle.setup.downloads import POSTED_FEEDS, Downloads
from tccsettle.setup.drafts import Drafts
from tccsettle.setup.placing import Placing
from tccsettle.setup.record import Record
from tccsettle.setup.wanted import months_in, wanted
from tccsettle.store.files import write_atomically
from tccsettle.tables.feeds import DRAFTED
from tccsettle.tables.feeds.feed import Feed
from tccsettle.tables.feeds.network import CONSTRAINTS, FACILITIES
from tccsettle.tables.feeds.reference import ROUNDS


@dataclass(frozen=True)
class Built:
    placed: dict[str, list[str]]  # by file: where it went
    had: list[str]  # the files that add nothing
    unplaced: dict[str, str]  # with the reason
    drafted: dict[str, pl.DataFrame]  # by where they went: the new rows
    drafts: Drafts
    wanted: list[str]
    unlimited: pl.DataFrame  # the constraints that still lack a limit
    months: list[Month]
    warnings: list[str]


def _files(folder: Path, skip: Path | None = None) -> Iterator[Path]:
    """Every file in and under a folder. A link to a folder is not followed, as it could lead back."""
    for path in every_entry(folder) if folder.is_dir() else [folder]:
        if path.is_file() and not is_clutter(path.name):
            yield path
        elif path.is_dir() and not (is_clutter(path.name) or path.is_symlink() or path.resolve() == skip):
            yield from _files(path, skip)


def _held(root: Path) -> Iterator[Path]:
    """The folder's own files that may be downloads."""
    names = {feed.name for feed in POSTED_FEEDS}
    for folder in (
        place_in(root, "reference"),
        *every_entry(place_in(root, "dam")),
        *every_entry(place_in(root, "auctions")),
    ):
        yield from (file for path in every_entry(folder) if feed_of(path) in names for file in _files(path))
    yield from _files(place_in(root, PLANS))


def _reference(root: Path, *feeds: Feed) -> Inputs:
    """These feeds as they stand. Rows cannot be added to a file that is not understood."""
    inputs = Inputs(root, Month(2000, 1), Findings(lenient=True))
    if root.is_dir():
        inputs.read_settings()
        inputs.read_folder("reference", None, [feed for feed in feeds_in("reference") if feed in feeds], needed=False)
    if inputs.findings.blocked:
        raise Refusal(f"{root} is left as it is. {inputs.findings.report()}")
    return inputs


def _model(inputs: Inputs, network: Path | None) -> tuple[Description, dict[str, Path]]:
    """The network model, and where it is still to be copied."""
    there = [path for table, path in inputs.found if table == FACILITIES.table]
    if network and there and [network.read_bytes()] != [path.read_bytes() for path in there]:
        raise Refusal(
            f"{there[0]} is another model than {network}, and is left as it is. To replace it, delete it first. "
            "For one month alone, save the new model in that month's folder"
        )
    if there:
        return description_in(there[0]), {}
    if not network:
        raise Refusal(f"{inputs.root} has no network model yet; give one with --network")
    suffix = ".m" if network.suffix.lower() == ".m" else ".raw"
    try:
        rows = read_network(NETWORK_FORMATS[suffix], str(network), network.read_bytes(), inputs.findings)
    except Unreadable as error:
        inputs.findings.problem(f"as a {suffix} file, {error}", str(network), error.row)
        raise Refusal(inputs.findings.report()) from None
    inputs.frames[FACILITIES.table] = FACILITIES.filled(rows)
    return description_in(network, suffix), {f"reference/network{suffix}": network}


def build(root: Path, network: Path | None, folders: list[Path]) -> Built:
    """Everything is read and worked out before anything is written."""
    inputs = _reference(root, FACILITIES, *DRAFTED)
    (model, copies), choices = _model(inputs, network), inputs.account.choices
    if not model.buses:
        inputs.findings.notice("only a RAW file names stations, areas and owners, so none of those is drafted")
    warnings = inputs.findings.lines(blocks=False)
    record, calendar = Record(root, {table for table, _ in inputs.found}), Calendar(inputs.frames["rounds"])
    own = list(_held(root))
    held = Downloads(choices).read((path, label(root, path)) for path in own).reports
    ours = {path.resolve() for path in (*own, *(path for _, path in inputs.found), *filter(None, [network]))}
    given = {
        path: label(folder.parent, path)
        for folder in folders
        for path in _files(folder, root.resolve())
        if path.resolve() not in ours
    }
    new = Downloads(choices).read(given.items())
    placing = Placing(root, held, record, calendar)
    placing.place(new.reports)
    held += placing.placed
    drafts = Drafts(inputs.tables, inputs.frames, record)
    drafts.add(ROUNDS, round_rows(placing.rounds, calendar))
    drafts.draft(model, held)

    growing = {
        feed: [path for table, path in inputs.found if table == feed.table]
        for feed, rows in drafts.rows.items()
        if rows.height
    }
    for feed, files in growing.items():
        check_can_grow(root, feed, files)
    for path, source in copies.items():
        write_atomically(place_in(root, path), source.read_bytes())
    drafted = {
        add_rows(root, feed, drafts.rows[feed], own, choices): drafts.rows[feed] for feed, own in growing.items()
    }
    for path, content in placing.files.items():
        write_atomically(place_in(root, path), data := content())
        record.placed(path, data)
    record.save()

    placed: dict[str, list[str]] = {str(source): [path] for path, source in copies.items()}
    for download, paths in placing.placed.items():
        placed[download.label] = list(dict.fromkeys([*placed.get(download.label, ()), *paths]))
    unplaced = new.unplaced | placing.unplaced
    had = {each.label for each in new.reports if each.name not in unplaced} - placed.keys()
    constraints = _reference(root, CONSTRAINTS).frames["constraints"]
    return Built(
        dict(sorted(placed.items())),
        sorted(had),
        dict(sorted(unplaced.items())),
        drafted,
        drafts,
        wanted(root, held, Calendar(inputs.frames["rounds"])),
        constraints.filter(pl.col("limit_mw").is_null()),
        months_in(root),
        warnings,
    )
