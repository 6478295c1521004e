"""Runs a month's assets in this process."""

from collections.abc import Callable
from contextlib import suppress

import dagster as dg
from dagster._utils.interrupts import capture_interrupts
from sqlalchemy.exc import SQLAlchemyError

from assets.chain import in_rule_set
from assets.specs import SETTLEMENT, key
from assets.wiring import RULES_TAG
from pipelines.celery_task import register_as_task
from pipelines.definitions import JOB, definitions
from pipelines.instance import open_instance
from pipelines.outcome import Outcome, interrupted
from resources import Inputs, ParquetStore
from resources.connections import kept_open
from resources.store import BY_HAND_TAG
from tccsettle.core.findings import Refusal
from tccsettle.core.months import Month
from tccsettle.feeds.month import FolderSource, Listings
from tccsettle.store.cache import StoreCache
from tccsettle.store.store import Store


def _why(event: dg.DagsterEvent) -> str:
    failure = event.step_failure_data
    if failure.user_failure_data and failure.user_failure_data.description:
        return failure.user_failure_data.description
    error = failure.error
    while error and error.cause:
        error = error.cause
    return f"stage {event.step_key} failed: {error.message.strip() if error else 'no reason given'}"


def close_runs(store: Store, tags: dict[str, str], *, canceled: bool) -> None:
    """Finish the runs with these tags, whose processes have ended. If that fails, `dead_runs` does it later."""
    with suppress(Refusal, SQLAlchemyError), open_instance(store) as instance:
        for run in instance.get_runs(dg.RunsFilter(tags=tags)):
            if not run.is_finished:
                (instance.report_run_canceled if canceled else instance.report_run_failed)(run, "Its process ended.")


@capture_interrupts()  # Dagster then holds a signal back until it can stop the run and record that
def settle(
    source: FolderSource,
    store: Store,
    month: Month,
    *,
    verbose: bool = False,
    by_hand: bool = False,
    tags: dict[str, str] | None = None,
    stopped: Callable[[], bool] = lambda: False,
) -> Outcome:
    """Only the assets that this month's rule set and feeds call for are defined, so the others cost nothing.

    Only a run that is `by_hand` may follow a close-out. `stopped` says whether a signal came before this call.
    """
    before, tags = store.numbers(month), (tags or {}) | ({RULES_TAG: source.rules} if source.rules else {})
    tags |= {BY_HAND_TAG: "true"} if by_hand else {}
    if stopped():
        return interrupted(store, month, before)
    try:
        listing = Listings(source, StoreCache(store))[month]
        resources = Inputs(folder=str(source.root.absolute())), ParquetStore(folder=str(store.root))
        job = definitions(*resources, [listing.rules], listing.customers, month).resolve_job_def(JOB)
        with open_instance(store, capture_output=False) as instance, kept_open(instance):
            result = job.execute_in_process(
                run_config={"loggers": {"console": {"config": {"log_level": "DEBUG" if verbose else "CRITICAL"}}}},
                instance=instance,
                partition_key=str(month),
                raise_on_error=False,
                tags=tags | register_as_task(instance),
            )
    except (Refusal, OSError) as error:
        return Outcome(month, refusal=str(error))
    except SQLAlchemyError as error:
        return Outcome(
            month, refusal=f"Dagster cannot keep its records: {getattr(error, 'orig', type(error).__name__)}"
        )
    if result.dagster_run.tags.get("dagster/failure_reason") == "UNEXPECTED_TERMINATION":
        return interrupted(store, month, before)
    reasons = [_why(event) for event in result.all_events if event.is_step_failure]
    sealed = key(in_rule_set(listing.rules, SETTLEMENT))
    for event in result.get_asset_materialization_events():
        if event.asset_key == sealed:  # the month is settled, even if its report then failed
            facts = {
                name: entry.value for name, entry in event.step_materialization_data.materialization.metadata.items()
            }
            warnings = (*str(facts["warnings"]).splitlines(), *reasons)
            return Outcome(month, int(str(facts["version"])), bool(facts["new"]), warnings)
    return Outcome(month, refusal="\n".join(reasons) or "the run was interrupted")
