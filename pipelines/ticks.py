"""Finds failed sensor and schedule ticks in Dagster's records, which also hold those that timed out or crashed."""

import time
from collections.abc import Iterator

import dagster as dg
from dagster._core.definitions.run_request import InstigatorType
from dagster._core.scheduler.instigation import TickStatus

_FIRST_LOOK_SECONDS = 3600  # how far back


def new_failures(instance: dg.DagsterInstance, seen: dict[str, tuple[float, bool]]) -> Iterator[str]:
    """Each schedule whose tick failed, and each sensor that has begun to fail.

    `seen` holds the time of each one's last tick that was looked at, and whether it failed. It is updated.
    """
    for state in instance.all_instigator_state():
        after, failing = seen.setdefault(state.selector_id, (time.time() - _FIRST_LOOK_SECONDS, False))
        for tick in reversed(instance.get_ticks(state.instigator_origin_id, state.selector_id, after=after)):
            if tick.status != TickStatus.STARTED:
                failed = tick.status == TickStatus.FAILURE
                if failed and not (failing and state.instigator_type == InstigatorType.SENSOR):
                    yield f"{state.instigator_type.value.lower()} {state.instigator_name}"
                seen[state.selector_id] = (tick.timestamp, failing := failed)
