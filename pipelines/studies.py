"""Studies in Dagster: a job for the Launchpad, and a sensor that keeps the month to date fresh."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dagster as dg
from pydantic import Field

from assets.study import Study, run_study
from assets.wiring import refusing
from pipelines.arrivals import to_estimate
from pipelines.automation import POLL_SECONDS, QUIET_SECONDS
from pipelines.definitions import partitions
from resources import Inputs, ParquetStore
from tccsettle.core.findings import Refusal
from tccsettle.core.months import Month
from tccsettle.core.settings import RULE_SETS
from tccsettle.ledger.caveats import caveats
from tccsettle.ledger.report import figures
from tccsettle.studies.changes import Changes, Outage
from tccsettle.studies.to_date import LATEST

MONTH_TO_DATE = "month-to-date"
_ESTIMATE = os.environ.get("TCCSETTLE_MONTH_TO_DATE") == "1"


class AddedOutage(dg.Config):
    facility: str
    start: str
    end: str = Field(description="Exclusive. A day alone means its first moment.")


class StudyConfig(dg.Config):
    name: str
    month: str = Field(description="YYYY-MM.")
    to: str | None = Field(None, description="The last month of a range.")
    rules: str | None = None
    settings: list[str] = Field([], description="Each as KEY=VALUE.")
    overlays: list[str] = Field([], description="The absolute paths of folders to lay over the inputs.")
    outages: list[AddedOutage] = Field([])
    through: str | None = Field(None, description=f"A date, or {LATEST}.")


def _study(config: StudyConfig) -> Study:
    try:
        months = Month.parse(config.month).through(Month.parse(config.to or config.month))
    except ValueError as error:
        raise Refusal(str(error)) from None
    if not months or config.rules not in (None, *RULE_SETS):
        raise Refusal(f"`to` may not be before `month`, and `rules` is one of {', '.join(RULE_SETS)}")
    outages = tuple(Outage.parse(each.facility, each.start, each.end) for each in config.outages)
    changes = Changes(config.rules, tuple(config.settings), tuple(map(Path, config.overlays)), outages)
    return Study(config.name, months, changes, config.through)


@dg.op(name="study", out=dg.Out(dg.Nothing))
def study_op(context: dg.OpExecutionContext, config: StudyConfig, inputs: Inputs, store: ParquetStore) -> None:
    """The same steps and gates as a settlement. It materialises no asset, so nothing downstream takes it for one."""
    failed, shown = [], dict[str, dg.MetadataValue[Any]]()
    with refusing():
        for month, version, remark in run_study(_study(config), Path(inputs.folder), store.sealed()):
            if version is None:
                failed.append(f"{month} cannot be studied. {remark}")
                continue
            lines = figures.statement(version).cast({"amount": str})
            shown[str(month)] = dg.MetadataValue.text("\n".join([*caveats(version), remark]).strip())
            shown[f"{month}: its lines"] = dg.MetadataValue.table(
                [dg.TableRecord(row) for row in lines.to_dicts()],
                dg.TableSchema([dg.TableColumn(name) for name in lines.columns]),
            )
        if failed:
            raise Refusal("\n".join(failed))
    context.add_output_metadata(shown)


@dg.job(executor_def=dg.in_process_executor, description="Run a study, which never becomes a month's settlement.")
def run_a_study() -> None:
    study_op()


@dg.sensor(
    job_name=run_a_study.name,
    minimum_interval_seconds=POLL_SECONDS,
    default_status=dg.DefaultSensorStatus.RUNNING if _ESTIMATE else dg.DefaultSensorStatus.STOPPED,
)
def month_to_date(context: dg.SensorEvaluationContext, inputs: Inputs, store: ParquetStore) -> Iterator[dg.RunRequest]:
    """Runs the study month-to-date of a month that is not settled yet, each time that its files change."""
    seen, months = json.loads(context.cursor or "{}"), set(partitions().get_partition_keys())
    for month in to_estimate(inputs.source(), store.sealed(), seen, QUIET_SECONDS, months):
        config = {"name": MONTH_TO_DATE, "month": str(month), "through": LATEST}
        yield dg.RunRequest(run_config={"ops": {"study": {"config": config}}})
    context.update_cursor(json.dumps(seen))


STUDIES = dg.Definitions(jobs=[run_a_study], sensors=[month_to_date])
