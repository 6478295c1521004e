"""What `run` says when it is interrupted."""

import click

from pipelines.outcome import Outcome


def exit_if_interrupted(outcomes: list[Outcome]) -> None:
    if not any(done.interrupted for done in outcomes):
        return
    groups = {
        "Sealed": [done for done in outcomes if done.new],
        "Unchanged": [done for done in outcomes if done.version and not done.new],
        "Not sealed": [done for done in outcomes if not done.version],
    }
    lines = [f"{title}: {', '.join(str(done.month) for done in group) or 'none'}" for title, group in groups.items()]
    lines += [f"{done.month}: {done.refusal}" for done in outcomes if done.refusal]
    click.echo("\n".join(["Interrupted. Run the same command again to go on.", *lines]), err=True)
    raise click.exceptions.Exit(1)
