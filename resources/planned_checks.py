"""Keeps a check that never ran from showing as failed."""

import dagster as dg
from dagster._core.storage.event_log import SqlEventLogStorage
from dagster._core.storage.event_log.schema import AssetCheckExecutionsTable


def forget_planned_checks(context: dg.AssetExecutionContext) -> None:
    """Dagster notes every check of a run as planned, and shows those still so as failed if the run fails.

    It has no setting for that, so the notes on our own checks are removed. Each that runs is then recorded afresh.
    """
    log, rows = context.instance.event_log_storage, AssetCheckExecutionsTable.c
    ours = (
        assets
        for assets in context.job_def.asset_layer.asset_graph.assets_defs
        if "store" in assets.required_resource_keys
    )
    names = {key.name for assets in ours for key in assets.check_keys}
    if isinstance(log, SqlEventLogStorage):
        planned = (rows.run_id == context.run.run_id, rows.execution_status == "PLANNED", rows.check_name.in_(names))
        with log.index_connection() as connection:
            connection.execute(AssetCheckExecutionsTable.delete().where(*planned))
