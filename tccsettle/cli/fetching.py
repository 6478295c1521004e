"""The one command that reaches NYISO: fetch."""

from pathlib import Path

import click

from tccsettle.cli import options
from tccsettle.findings import Refusal
from tccsettle.ledger.files import write_atomically
from tccsettle.months import Month

_REPORTS = {
    "zone": "damlbmp_zone",
    "generator": "damlbmp_gen",
    "constraints": "DAMLimitingConstraints",
    "outages": "outSched",
}


@click.command()
@options.inputs
@options.month
@options.to
@click.option("--report", "reports", multiple=True, type=click.Choice(list(_REPORTS)), help="The default is all.")
@click.option("--refresh", is_flag=True, help="Download files that are already here again.")
@click.option("--attempts", type=click.IntRange(1, 8), default=4, show_default=True)
@click.option("--base-url", help="A mirror of NYISO's public/csv folder.")
def fetch(
    inputs: Path,
    month: Month,
    to: Month | None,
    reports: tuple[str, ...],
    refresh: bool,
    attempts: int,
    base_url: str | None,
) -> None:
    """Download NYISO's public prices, constraints and outages into the inputs folder."""
    from tccsettle.feeds import fetch as public
    from tccsettle.feeds.sheets import Unreadable

    if base_url and not base_url.startswith(("http://", "https://")):
        raise click.UsageError("--base-url must start with http:// or https://")
    failed = []
    for each in options.months(month, to):
        for report in (_REPORTS[name] for name in reports or _REPORTS):
            path, url = public.destination(inputs, report, each), public.url_of(base_url or public.PUBLIC, report, each)
            if path.exists() and not refresh:
                click.echo(f"kept {path}", err=True)
                continue
            try:
                write_atomically(path, public.download(url, attempts))
                click.echo(f"fetched {path}", err=True)
            except (Unreadable, ValueError) as error:
                failed.append(f"{each} {report}: {error}")
    if failed:
        raise Refusal("\n  ".join(["these were not fetched; run it again to retry only them:", *failed]))


COMMANDS = (fetch,)
