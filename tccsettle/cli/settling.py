"""The commands that run the pipeline: check and run."""

import os
import tarfile
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

import click
import polars as pl

from tccsettle.cli import display, options
from tccsettle.cli.progress import progress
from tccsettle.core.findings import SHOWN, STUDY_HINT, Question, Refusal, usd
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.months import Month
from tccsettle.feeds.month import FolderSource
from tccsettle.ledger.export import to_csv
from tccsettle.ledger.failures import failure_notices
from tccsettle.ledger.round_copies import other_copies
from tccsettle.store.files import write_atomically
from tccsettle.store.store import Store
from tccsettle.tables.feeds.account import ACCOUNTS, INPUT_ACCOUNT

if TYPE_CHECKING:
    from pipelines.outcome import Outcome


DEMO_MONTH = Month(2024, 11)

_DRAFT_HINT = "\n`--draft-settings FILE` writes these answers into one settings.toml, to review."


def unpack_sample(folder: Path) -> None:
    with files("tccsettle").joinpath("sample.tar.xz").open("rb") as packed, tarfile.open(fileobj=packed) as sample:
        for member in sample:
            if member.isfile() and (content := sample.extractfile(member)):
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(content.read())


def _run_assets(source: FolderSource, store: Store, month: Month, *, verbose: bool) -> "Outcome":
    from checks.judge_process import start_judge
    from pipelines.interrupts import on_interrupt

    signals: list[bool] = []
    with on_interrupt(lambda: signals.append(True)):
        start_judge(meanwhile=lambda: import_module("tccsettle.ledger.report.page"))
        from pipelines.launch import settle

        return settle(source, store, month, verbose=verbose, by_hand=True, stopped=lambda: bool(signals))


def settle_one(source: FolderSource, store: Store, month: Month, *, quiet: bool, verbose: bool = False) -> "Outcome":
    from pipelines.standing import repeated
    from tccsettle.cli.stopping import exit_if_interrupted
    from tccsettle.ledger.marks import closed_out

    if verbose or not (outcome := repeated(source, store, month)):
        with progress(quiet=quiet):
            outcome = _run_assets(source, store, month, verbose=verbose)
    exit_if_interrupted([outcome])
    if outcome.refusal:
        raise Refusal(f"{month} is not settled, and nothing was published. {outcome.refusal}")
    if outcome.new and (closed := closed_out(store, month)):
        display.warn([f"{closed}. Version {outcome.version} comes after that, and is now the current one"])
    return outcome


def _of_the_store(store: Store) -> list[str]:
    """What no month can find alone."""
    return [*failure_notices(store), *(each.words for each in other_copies(store))]


def _show(store: Store, outcome: "Outcome") -> None:
    version = store.version(outcome.month, outcome.version)
    display.absent_feeds(version["feed_files"])
    display.left_out(pl.concat(version[table.name] for table in ACCOUNTS))
    display.warn([*outcome.warnings, *_of_the_store(store)])
    display.say(f"{'sealed' if outcome.new else 'unchanged:'} {version}, seal {version.manifest['seal'][:16]}")
    display.say(display.journal_hash(store.journal.read()))
    click.echo(display.statement(version))


def _settle_range(
    source: FolderSource, store: Store, months: list[Month], jobs: int, *, quiet: bool, verbose: bool
) -> None:
    from tqdm import tqdm

    from pipelines.backfill import backfill
    from tccsettle.cli.stopping import exit_if_interrupted

    outcomes = []
    with tqdm(total=len(months), unit="month", disable=quiet, mininterval=0) as bar:
        for done in backfill(source, store, months, jobs, verbose=verbose):
            outcomes.append(done)
            bar.update(not done.interrupted)
    outcomes.sort(key=lambda done: done.month)
    exit_if_interrupted(outcomes)
    rows: list[tuple[object, ...]] = [("month", "outcome", "version", "warnings", "Net Congestion Rents")]
    for done in outcomes:
        if done.refusal:
            rows.append((done.month, "FAILED", "", "", ""))
        else:
            version = store.version(done.month, done.version)
            ncr = usd(float(version["net_congestion_rents"]["ncr"].sum()))
            rows.append(
                (
                    done.month,
                    "closed out" if done.closed else "settled" if done.new else "unchanged",
                    done.version,
                    version.notices(routine=False).height,
                    ncr,
                )
            )
    if not quiet:
        click.echo(display.columns(rows, left=2))
        display.warn(_of_the_store(store))
        display.say(display.journal_hash(store.journal.read()))
    display.warn(warning for done in outcomes if done.closed for warning in done.warnings)
    if failed := [f"{done.month}: {done.refusal}" for done in outcomes if done.refusal]:
        raise Refusal("\n".join([f"{len(failed)} of {len(months)} months failed. The others stand.", *failed]))


def _write_answers(inputs: Path, questions: list[Question], path: Path) -> None:
    from tccsettle.feeds.drafting.settings import draft_settings
    from tccsettle.feeds.finding.paths import child
    from tccsettle.feeds.formats.sheets import Unreadable, decode
    from tccsettle.feeds.settings_file import FILE

    try:
        present = decode(own.read_bytes())[0] if (own := child(inputs, FILE)) else ""
    except (OSError, Unreadable):
        raise Refusal(f"{inputs / FILE} cannot be read, so it cannot be added to") from None
    write_atomically(path, draft_settings(present, questions).encode())
    click.echo(f"wrote {path}: review its answers, take the # from any that you choose, then make it {FILE}", err=True)


def _write_draft(tables: MonthTables, inputs: Path, path: Path) -> None:
    from tccsettle.feeds.drafting.aliases import draft_aliases
    from tccsettle.feeds.networks import description_in

    model = inputs / next(iter(tables["facilities"]["source_file"]), "")
    rows = draft_aliases(tables, description_in(model if model.is_file() else inputs))
    write_atomically(path, to_csv(rows))
    click.echo(
        f"wrote {path}: review its {rows['review'].count():,} marked rows, then make it reference/aliases", err=True
    )


@click.command()
@options.inputs
@options.month
@options.rules
@click.option("--all", "everything", is_flag=True, help="List every problem, and every entry of the account.")
@click.option(
    "--draft-aliases", "draft", type=options.FILE, help="Write reference/aliases here, with guesses to review."
)
@click.option(
    "--draft-settings", "answers", type=options.FILE, help="Write settings.toml here, with answers to review."
)
def check(
    inputs: Path, month: Month, rules: str | None, everything: bool, draft: Path | None, answers: Path | None
) -> None:
    """Show what is read and left out, report every problem, and settle nothing."""
    from assets.in_memory import work_out

    if taken := [path for path in (draft, answers) if path and path.exists()]:
        raise Refusal(f"{taken[0]} exists, and is left as it is; name a new file")
    read: Frames = {}
    questions: list[Question] = []

    def source(tables: MonthTables, part: str) -> Frames:
        """What a refused month read is worth showing too."""
        read.update(found := FolderSource(inputs, rules)(tables, part))
        questions.extend(tables.findings.questions)
        return found

    worked = work_out(MonthTables(month, {}, source=source))
    made, findings = worked.frames, worked.findings
    if INPUT_ACCOUNT.name in read:
        display.account(pl.concat(read.get(table.name, table.empty()) for table in ACCOUNTS), everything=everything)
        if draft:
            _write_draft(MonthTables(month, read), inputs, draft)
    shown = None if everything else SHOWN
    display.warn(findings.lines(blocks=False, shown=shown))
    if answers:
        _write_answers(inputs, questions, answers)
    if findings.blocked:
        hints = STUDY_HINT * bool(worked.lacking) + _DRAFT_HINT * bool(questions and not answers)
        raise Refusal(f"{month} cannot be settled. {findings.report(shown)}{hints}")
    display.absent_feeds(made["feed_files"])
    click.echo(f"{month} passes every gate.")


@click.command()
@options.inputs
@options.store
@options.month
@options.to
@options.rules
@click.option(
    "--jobs", type=click.IntRange(1), default=os.cpu_count() or 1, help="Months at a time. The default is one a core."
)
@click.option("--quiet", is_flag=True, help="Print only refusals.")
@click.option("--verbose", is_flag=True, help="Show Dagster's debug log.")
def run(inputs: Path, store: Path, month: Month, to: Month | None, rules: str | None, jobs: int, **talk: bool) -> None:
    """Settle a month and print its statement, or backfill a range and print a summary."""
    months, source = options.months(month, to), FolderSource(inputs, rules)
    sealed = Store(store, create=True)
    if to is None:
        outcome = settle_one(source, sealed, month, **talk)
        if not talk["quiet"]:
            _show(sealed, outcome)
    else:
        _settle_range(source, sealed, months, jobs, **talk)


COMMANDS = (check, run)
