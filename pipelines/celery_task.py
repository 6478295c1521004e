"""Under the Celery launcher, run monitoring asks Celery about every run, even one that no worker runs."""

from contextlib import suppress
from uuid import uuid4

import dagster as dg


def register_as_task(instance: dg.DagsterInstance) -> dict[str, str]:
    """Tell Celery that a run in this process has started, and give the tags that lead monitoring to that record.

    Without the tag monitoring raises, and without the record it fails the run. If the process dies, the month's
    lock shows it. The record expires after a day.
    """
    if (celery := getattr(instance.run_launcher, "celery", None)) is None:
        return {}
    from dagster_celery.tags import DAGSTER_CELERY_TASK_ID_TAG

    celery.conf.update(result_backend_transport_options={"retry_policy": {"max_retries": 0}})
    celery.conf.update(redis_socket_connect_timeout=10, redis_socket_timeout=10)
    with suppress(Exception):  # each backend has its own errors, and the run needs none of them to settle
        celery.backend.mark_as_started(task_id := str(uuid4()))
        return {DAGSTER_CELERY_TASK_ID_TAG: task_id}
    return {}
