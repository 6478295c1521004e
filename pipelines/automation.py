"""What runs unattended: the schedule, the sensors, the freshness check and the alerts."""

import json
import os
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import dagster as dg

from assets.specs import SETTLEMENT, key
from assets.wiring import RULES_TAG
from pipelines.alerts import post_alert, post_kept_alerts
from pipelines.arrivals import settled_down
from pipelines.definitions import ANY_RULES_JOB, JOB, partitions, selection
from pipelines.ticks import new_failures
from resources import Inputs, ParquetStore
from resources.locks import reap_dead_runs
from tccsettle.core.findings import Refusal
from tccsettle.core.months import NEW_YORK, Month
from tccsettle.feeds.month import Listing, Listings
from tccsettle.ledger.marks import closed_out

FRESHNESS_JOB = "check_freshness"
_CHANGED_TOO_LATE = "have changed after close-out, and are not settled again; `tccsettle study` shows the effect"
_BACKFILL, _WILL_RETRY, _RETRIED_AS = "dagster/backfill", "dagster/will_retry", "dagster/auto_retry_run_id"
_AUTOMATE = os.environ.get("TCCSETTLE_AUTOMATE") == "1"
_SENSORS = dg.DefaultSensorStatus.RUNNING if _AUTOMATE else dg.DefaultSensorStatus.STOPPED
_SCHEDULES = dg.DefaultScheduleStatus.RUNNING if _AUTOMATE else dg.DefaultScheduleStatus.STOPPED
POLL_SECONDS = int(os.environ.get("TCCSETTLE_POLL_SECONDS", "30"))
QUIET_SECONDS = float(os.environ.get("TCCSETTLE_QUIET_SECONDS", "120"))
_GRACE_DAYS = int(os.environ.get("TCCSETTLE_GRACE_DAYS", "10"))
# Dagster's policy sees only when some month was last settled. `last_month_is_settled` asks which.
FRESHNESS = dg.FreshnessPolicy.time_window(fail_window=timedelta(days=31 + _GRACE_DAYS))


def _request(month: Month, listing: Listing) -> dg.RunRequest:
    return dg.RunRequest(partition_key=str(month), asset_selection=selection(listing.rules, listing.customers))


@dg.schedule(cron_schedule="0 6 5 * *", job_name=ANY_RULES_JOB, execution_timezone=NEW_YORK, default_status=_SCHEDULES)
def monthly(context: dg.ScheduleEvaluationContext, inputs: Inputs) -> dg.RunRequest:
    """Settles last month at 06:00 on the 5th, New York time. If files are missing it fails, and so alerts."""
    month = Month.of(context.scheduled_execution_time) + -1
    try:
        return _request(month, Listings(inputs.source())[month])
    except (Refusal, OSError):
        return dg.RunRequest(partition_key=str(month))


@dg.sensor(job_name=ANY_RULES_JOB, minimum_interval_seconds=POLL_SECONDS, default_status=_SENSORS)
def new_or_corrected_files(
    context: dg.SensorEvaluationContext, inputs: Inputs, store: ParquetStore
) -> Iterator[dg.RunRequest]:
    """Settles a month once its files are complete and still, and again when any file that it depends on changes.

    For a month that is closed out, it alerts instead.
    """
    failed: list[str] = []
    closed: list[str] = []

    def report(month: Month) -> None:
        context.log.exception(f"the files of {month} cannot be looked at")
        failed.append(str(month))

    seen, months = json.loads(context.cursor or "{}"), set(partitions().get_partition_keys())
    for month, listing in settled_down(inputs.source(), store.sealed(), seen, QUIET_SECONDS, months, report):
        if closed_out(store.sealed(), month):
            closed.append(str(month))
        else:
            yield _request(month, listing)
    for listed, what in ((failed, "cannot be looked at; the daemon's log says why"), (closed, _CHANGED_TOO_LATE)):
        if names := ", ".join(listed):  # in one alert, since each may wait ten seconds of the tick's sixty
            context.log.warning(text := f"tccsettle: the files of {names} {what}")
            post_alert(store.folder, {"text": text, "month": names})
    context.update_cursor(json.dumps(seen))


def _never_retried(instance: dg.DagsterInstance) -> Iterator[dg.DagsterRun]:
    """Dagster may close a backfill between a run's failure and its retry, and then drops the retry."""
    recent = datetime.now(UTC) - timedelta(hours=1)
    failed = dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE], tags={_WILL_RETRY: "true"}, updated_after=recent)
    for run in instance.get_runs(failed):
        if run.job_name in (JOB, ANY_RULES_JOB) and _BACKFILL in run.tags and _RETRIED_AS not in run.tags:
            backfill = instance.get_backfill(run.tags[_BACKFILL])
            if backfill and backfill.status.value == "COMPLETED_FAILED":  # and so not cancelled
                yield run


@dg.sensor(job_name=ANY_RULES_JOB, minimum_interval_seconds=POLL_SECONDS, default_status=dg.DefaultSensorStatus.RUNNING)
def dead_runs(context: dg.SensorEvaluationContext, store: ParquetStore) -> Iterator[dg.RunRequest]:
    """Marks as failed each run whose process died, so that it is retried and frees its place in the queue."""
    reap_dead_runs(store.sealed(), context.instance)
    for run in _never_retried(context.instance):
        rules = {RULES_TAG: run.tags[RULES_TAG]} if RULES_TAG in run.tags else {}
        yield dg.RunRequest(run_key=run.run_id, partition_key=run.tags["dagster/partition"], tags=rules)


def overdue(settled: list[Month], now: datetime, grace_days: int) -> Month | None:
    """The latest month that ended `grace_days` ago, unless it is settled."""
    due = Month.of(now - timedelta(days=grace_days)) + -1
    return None if due in settled else due


@dg.asset_check(asset=key(SETTLEMENT))
def last_month_is_settled(context: dg.AssetCheckExecutionContext, store: ParquetStore) -> dg.AssetCheckResult:
    """The latest month that is due has a sealed version."""
    late = overdue(store.sealed().months(), datetime.now(ZoneInfo(NEW_YORK)), _GRACE_DAYS)
    if late and context.run.job_name == FRESHNESS_JOB:  # it also follows each settlement, which must not alert
        post_alert(store.folder, {"text": f"tccsettle: {late} is overdue", "month": str(late)})
    return dg.AssetCheckResult(passed=late is None, metadata={"overdue": str(late or "")})


@dg.run_failure_sensor(
    monitor_all_code_locations=True,
    minimum_interval_seconds=POLL_SECONDS,
    default_status=dg.DefaultSensorStatus.RUNNING,
)
def failure_alert(context: dg.RunFailureSensorContext, store: ParquetStore) -> None:
    """Posts each failed run to the webhook in TCCSETTLE_ALERT_URL. With none set, it does nothing."""
    run, stages = context.dagster_run, ", ".join(str(event.step_key) for event in context.get_step_failure_events())
    month = run.tags.get("dagster/partition", "")
    text = f"tccsettle: {run.job_name} {month} failed" + (f" at {stages}" if stages else "")
    post_alert(store.folder, {"text": text, "month": month, "run_id": run.run_id, "stages": stages})


@dg.sensor(minimum_interval_seconds=POLL_SECONDS, default_status=dg.DefaultSensorStatus.RUNNING)
def pending_alerts(context: dg.SensorEvaluationContext, store: ParquetStore) -> None:
    """Posts again each alert that could not be posted, and alerts when a schedule fails or a sensor begins to."""
    post_kept_alerts(store.folder)
    seen = json.loads(context.cursor or "{}")
    if names := " and the ".join(new_failures(context.instance, seen)):
        post_alert(store.folder, {"text": f"tccsettle: the {names} failed; the ticks in the UI say why", "month": ""})
    context.update_cursor(json.dumps(seen))


_FRESHNESS_CHECK = dg.define_asset_job(FRESHNESS_JOB, dg.AssetSelection.checks(last_month_is_settled))
AUTOMATION = dg.Definitions(
    asset_checks=[last_month_is_settled],
    jobs=[_FRESHNESS_CHECK],
    schedules=[
        monthly,
        dg.ScheduleDefinition(
            "daily_freshness",
            cron_schedule="0 8 * * *",
            job=_FRESHNESS_CHECK,
            execution_timezone=NEW_YORK,
            default_status=_SCHEDULES,
        ),
    ],
    sensors=[new_or_corrected_files, dead_runs, failure_alert, pending_alerts],
)
