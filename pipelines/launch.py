"""Runs a month's assets in this process."""

from uuid import uuid4

import dagster as dg
from sqlalchemy.exc import SQLAlchemyError

from assets.chain import in_rule_set
from assets.settlement import SETTLEMENT
from assets.specs import key
from assets.wiring import RULES_TAG
from pipelines.celery_task import register_as_task
from pipelines.definitions import JOB, definitions
from pipelines.instance import open_instance
from pipelines.outcome import Outcome
from resources import Inputs, ParquetStore
from tccsettle.core.findings import Refusal
from tccsettle.core.months import Month
from tccsettle.feeds.month import FolderSource, Listings
from tccsettle.ledger.store import Store


def _why(event: dg.DagsterEvent) -> str:
    failure = event.step_failure_data
    if failure.user_failure_data and failure.user_failure_data.description:
        return failure.user_failure_data.description
    error = failure.error
    while error and error.cause:
        error = error.cause
    return f"stage {event.step_key} failed: {error.message.strip() if error else 'no reason given'}"


def settle(source: FolderSource, store: Store, month: Month, *, verbose: bool = False) -> Outcome:
    """Only the assets that this month's rule set and feeds call for are defined, so the others cost nothing."""
    try:
        listing = Listings(source)[month]
        resources = Inputs(folder=str(source.root.absolute())), ParquetStore(folder=str(store.root))
        job = definitions(*resources, [listing.rules], listing.customers, month).resolve_job_def(JOB)
        with open_instance(store) as instance:
            result = job.execute_in_process(
                run_config={"loggers": {"console": {"config": {"log_level": "DEBUG" if verbose else "CRITICAL"}}}},
                instance=instance,
                partition_key=str(month),
                raise_on_error=False,
                tags=register_as_task(instance, str(uuid4())) | ({RULES_TAG: source.rules} if source.rules else {}),
            )
    except (Refusal, OSError) as error:
        return Outcome(month, refusal=str(error))
    except SQLAlchemyError as error:
        return Outcome(
            month, refusal=f"Dagster cannot keep its records: {getattr(error, 'orig', type(error).__name__)}"
        )
    reasons = [_why(event) for event in result.all_events if event.is_step_failure]
    sealed = key(in_rule_set(listing.rules, SETTLEMENT))
    for event in result.get_asset_materialization_events():
        if event.asset_key == sealed:  # the month is settled, even if its report then failed
            facts = {
                name: entry.value for name, entry in event.step_materialization_data.materialization.metadata.items()
            }
            return Outcome(
                month, int(str(facts["version"])), bool(facts["new"]), (*str(facts["warnings"]).splitlines(), *reasons)
            )
    return Outcome(month, refusal="\n".join(reasons) or "the run was interrupted")
