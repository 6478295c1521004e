import time

import dagster as dg
import pytest
from dagster._core.definitions.run_request import InstigatorType
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteRepositoryOrigin
from dagster._core.scheduler.instigation import (
    InstigatorState,
    InstigatorStatus,
    ScheduleInstigatorData,
    TickData,
    TickStatus,
)
from dagster._utils.error import SerializableErrorInfo

from pipelines import arrivals, automation
from pipelines.alerts import ALERT_URL, post_alert
from resources import Inputs, ParquetStore
from tests.production.conftest import PASSWORD, market

FIGURE = "1234.56"


@pytest.fixture
def instance(tmp_path):
    with dg.DagsterInstance.from_config(str(tmp_path)) as opened:
        yield opened


@pytest.fixture
def tick(tmp_path, instance, webhook, monkeypatch):
    """Evaluates a sensor, keeps its cursor, and gives the months that it asks for."""
    monkeypatch.setenv(ALERT_URL, webhook.url)
    monkeypatch.setattr(automation, "QUIET_SECONDS", 0)
    resources = {
        "inputs": Inputs(folder=str(tmp_path / "inputs")),
        "store": ParquetStore(folder=str(tmp_path / "store")),
    }
    cursors = {}

    def evaluate(sensor):
        with dg.build_sensor_context(instance, cursors.get(sensor.name), resources=resources) as context:
            months = [request.partition_key for request in sensor(context) or ()]
            cursors[sensor.name] = context.cursor
        return months

    return evaluate


@pytest.mark.parametrize("status", [503, 302])
def test_an_alert_is_kept_until_it_is_delivered(tmp_path, tick, webhook, status, caplog, capfd):
    webhook.status = status
    for text in ("first", "second"):
        post_alert(str(tmp_path / "store"), {"text": text})
    tick(automation.pending_alerts)
    written = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert not webhook.posts and PASSWORD not in repr([written, caplog.text, capfd.readouterr()])
    webhook.status = 200
    for _ in range(2):
        tick(automation.pending_alerts)
    assert webhook.posts == [{"text": "first"}, {"text": "second"}]


@pytest.mark.parametrize(("kind", "alerts"), [("SENSOR", [0, 1, 1, 1, 2]), ("SCHEDULE", [0, 1, 2, 2, 3])])
def test_a_sensor_alerts_when_it_begins_to_fail_and_a_schedule_each_time(instance, tick, webhook, kind, alerts):
    origin = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin("here"), "all").get_instigator_origin("it")
    data = ScheduleInstigatorData("0 6 5 * *") if kind == "SCHEDULE" else None
    state = instance.add_instigator_state(InstigatorState(origin, InstigatorType[kind], InstigatorStatus.RUNNING, data))
    for status, expected in zip(["SKIPPED", "FAILURE", "FAILURE", "SUCCESS", "FAILURE"], alerts, strict=True):
        begun = TickData(
            origin.get_id(), "it", InstigatorType[kind], TickStatus.STARTED, time.time(), selector_id=state.selector_id
        )
        running = instance.create_tick(begun)
        tick(automation.pending_alerts)
        error = SerializableErrorInfo(FIGURE, [], "ValueError") if status == "FAILURE" else None
        instance.update_tick(running.with_status(TickStatus[status], error=error))
        tick(automation.pending_alerts)
        assert len(webhook.posts) == expected
    assert f"the {kind.lower()} it failed" in webhook.posts[0]["text"] and FIGURE not in repr(webhook.posts)


def test_a_month_that_cannot_be_looked_at_alerts_once_stops_no_other_and_is_not_lost(tmp_path, tick, webhook):
    market(tmp_path / "inputs", "2024-05", "2024-06")

    def failing_in_may(source, store, month, listing):
        if month.number == 5:
            raise OSError(FIGURE)
        return True

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arrivals, "_due", failing_in_may)
        assert [tick(automation.new_or_corrected_files) for _ in range(3)] == [[], ["2024-06"], []]
    assert [alert["month"] for alert in webhook.posts] == ["2024-05"] and FIGURE not in repr(webhook.posts)
    assert tick(automation.new_or_corrected_files) == ["2024-05"]
