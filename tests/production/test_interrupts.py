import os
import signal
import subprocess

import dagster as dg
import pytest

from resources.locks import MonthLock
from tccsettle import settled_months
from tccsettle.core.months import Month
from tccsettle.store.store import Store
from tests.conftest import command
from tests.production.conftest import market
from tests.savings import judge_beforehand

BACKFILL = ("--to", "2024-07", "--jobs", 1)


@pytest.mark.parametrize(
    ("flags", "send", "number", "held", "sealed", "left"),
    [
        (BACKFILL, os.killpg, signal.SIGINT, "2024-06", "2024-05", "2024-06, 2024-07"),
        (BACKFILL, os.kill, signal.SIGTERM, "2024-05", "none", "2024-05, 2024-06, 2024-07"),
        ((), os.killpg, signal.SIGINT, "2024-05", "none", "2024-05"),
    ],
    ids=["ctrl-c in a backfill", "sigterm to its parent", "ctrl-c in one month"],
)
def test_a_signal_stops_the_run_and_says_what_is_sealed(tmp_path, processes, flags, send, number, held, sealed, left):
    inputs = market(tmp_path / "inputs", "2024-05", "2024-06", "2024-07").folder
    store = Store(tmp_path / "store", create=True)
    judge_beforehand(inputs, store, Month(2024, 5))
    lock = MonthLock(store, held)
    (store.root / "dagster").mkdir()
    with dg.DagsterInstance.from_config(str(store.root / "dagster")) as instance:
        lock.acquire(instance, "another")  # so that the run stands at this month until the signal comes
        arguments = command("run", "--inputs", inputs, "--store", store.root, "--month", "2024-05", *flags)
        run = subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, start_new_session=True)
        processes.started.append(run)
        waiting = dg.RunsFilter(tags={"dagster/partition": held}, statuses=[dg.DagsterRunStatus.STARTED])
        processes.until(lambda: instance.get_runs(waiting))
        send(run.pid, number)
        said = run.communicate(timeout=300)[1]  # it returns only once every process that shares the pipe has ended
        lock.release()
        runs = instance.get_runs()
    assert run.returncode == 1 and said.endswith(f"Sealed: {sealed}\nUnchanged: none\nNot sealed: {left}\n")
    assert "Traceback" not in said and (", ".join(settled_months(store.root)) or "none") == sealed
    assert all(each.is_finished for each in runs) and runs[0].tags["dagster/partition"] == held
