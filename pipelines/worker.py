"""The Celery application that `tccsettle worker` serves. Each task is one whole month."""

import os
import sys

from dagster_celery.make_app import make_app
from dagster_celery.tasks import create_execute_job_task

from pipelines.instance import REDIS_URL

app = make_app({"broker": os.environ[REDIS_URL], "backend": os.environ[REDIS_URL]})  # type: ignore[no-untyped-call]
# A worker takes a month only when it can start it, so its death strands no others.
app.conf.update(worker_prefetch_multiplier=1, worker_disable_prefetch=True, broker_connection_retry_on_startup=True)
execute_job = create_execute_job_task(app)

if __name__ == "__main__":  # `celery --app` would look for this module in the current folder first
    app.worker_main(["worker", *sys.argv[1:]])
