"""The command `verify`."""

import re
from pathlib import Path

import click

from tccsettle.cli import options
from tccsettle.core.months import Month
from tccsettle.store.store import Store

ONLY_DIFFERENCES = 3  # the exit status of --all when nothing is damaged, but figures disagree


@click.command()
@options.store
@options.any_month
@options.version
@options.study
@click.option("--all", "everything", is_flag=True, help="Check every version of every month.")
@click.option("--journal-hash", "kept", metavar="HASH", help="A journal hash that you kept, which must be in it still.")
def verify(
    store: Path, month: Month | None, version: int | str | None, study: str | None, everything: bool, kept: str | None
) -> None:
    """Check the journal and a version's hashes, and work the version out again from the store alone.

    It exits 1 on damage. If a version is whole but this release gives other figures, it exits 1, or 3 with --all.
    --all also exits 3 if a month holds another copy of a round than the month that books it.
    """
    from tccsettle.cli import display, verdicts

    if everything == bool(month) or (everything and version is not None):
        raise click.UsageError("give --month, with or without --version, or else give --all")
    if kept is not None and study:
        raise click.UsageError("a study has no journal, so leave --journal-hash out")
    if kept is not None and not re.fullmatch(r"[0-9a-f]{16,64}", kept := kept.strip().lower()):
        raise click.UsageError("--journal-hash needs the hash, or at least its first 16 characters")
    sealed, differing = Store(store).of_study(study), 0
    vouched = verdicts.vouched(sealed.journal.read(), kept) if kept else ""
    if month:
        verdicts.verify_one(display.introduced(sealed.version(month, version)))
    else:
        differing = verdicts.verify_all(sealed)
    if vouched:
        click.echo(vouched)
    if differing:
        raise click.exceptions.Exit(ONLY_DIFFERENCES)


COMMANDS = (verify,)
