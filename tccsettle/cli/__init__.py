"""The command line. Commands import what they need when they run, so that the quick ones stay quick."""

import os
import sys
from typing import Any

import click

from tccsettle.cli import (
    alternatives,
    auctions,
    billing,
    fetching,
    files,
    outage_cost,
    reading,
    serving,
    settling,
    studying,
    verifying,
)
from tccsettle.core.findings import Refusal


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except Refusal as refusal:
            click.echo(f"Refused: {refusal}", err=True)
        except BrokenPipeError:  # the reader, such as `head`, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except OSError as error:
            click.echo(f"Refused: {error}", err=True)
        raise click.exceptions.Exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="tccsettle")
def main() -> None:
    """Settle New York's congestion rents and TCC auction revenue, to the cent.

    Exit status: 0 done, 1 refused, 2 wrong usage.
    """


for _module in (
    settling,
    studying,
    outage_cost,
    alternatives,
    serving,
    reading,
    verifying,
    billing,
    auctions,
    files,
    fetching,
):
    for _command in _module.COMMANDS:
        main.add_command(_command)
