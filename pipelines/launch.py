"""Runs a month's assets in this process."""

from dataclasses import dataclass
from pathlib import Path

import dagster as dg

from assets.settlement import NAME
from pipelines.definitions import JOB, definitions
from pipelines.instance import open_instance
from resources import Inputs, ParquetStore
from tccsettle.ledger.store import Store
from tccsettle.months import Month


@dataclass(frozen=True)
class Outcome:
    month: Month
    version: int | None = None
    new: bool = False
    refusal: str = ""


def _why(event: dg.DagsterEvent) -> str:
    failure = event.step_failure_data
    if failure.user_failure_data and failure.user_failure_data.description:
        return failure.user_failure_data.description
    error = failure.error
    while error and error.cause:
        error = error.cause
    return f"stage {event.step_key} failed: {error.message.strip() if error else 'no reason given'}"


def settle(inputs: Path, store: Store, month: Month, *, verbose: bool = False) -> Outcome:
    defs = definitions(Inputs(folder=str(inputs.absolute())), ParquetStore(folder=str(store.root)), month)
    with open_instance(store) as instance:
        result = defs.resolve_job_def(JOB).execute_in_process(
            run_config={"loggers": {"console": {"config": {"log_level": "DEBUG" if verbose else "CRITICAL"}}}},
            instance=instance,
            partition_key=str(month),
            raise_on_error=False,
        )
    if not result.success:
        reasons = [_why(event) for event in result.all_events if event.is_step_failure]
        return Outcome(month, refusal="\n".join(reasons) or "the run was interrupted")
    facts = result.asset_materializations_for_node(NAME)[0].metadata
    return Outcome(month, int(str(facts["version"].value)), bool(facts["new"].value))
