# Dagster's instance for Postgres and Celery. Put it in DAGSTER_HOME. Set max_concurrent_runs to the workers' jobs.
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 8
run_monitoring:
  enabled: true
  start_timeout_seconds: 600
  max_runtime_seconds: 7200
run_retries:  # only for a run that died: a refusal would be refused again
  enabled: true
  max_retries: 2
  retry_on_asset_or_op_failure: false
retention:  # of ticks; `tccsettle prune` removes old runs
  sensor:
    purge_after_days:
      skipped: 2
      success: 90
      failure: 90
  schedule:
    purge_after_days: 400
storage:
  postgres:
    postgres_url:
      env: TCCSETTLE_POSTGRES_URL
run_launcher:
  module: dagster_celery.launcher
  class: CeleryRunLauncher
  config:
    broker:
      env: TCCSETTLE_REDIS_URL
    backend:
      env: TCCSETTLE_REDIS_URL
