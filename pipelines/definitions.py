"""The assets, partitions and job."""

import warnings
from datetime import date

import dagster as dg

from assets import feeds
from assets.chain import STAGES
from assets.settlement import settlement_asset
from assets.wiring import stage_assets
from resources import Inputs, ParquetStore
from tccsettle.months import NEW_YORK, Month

JOB = "settle_month"
MARKET_OPENED = Month(1999, 11)

warnings.filterwarnings("ignore", category=dg.PreviewWarning)  # asset checks by partition
warnings.filterwarnings("ignore", category=dg.BetaWarning)


def partitions(including: Month | None = None) -> dg.TimeWindowPartitionsDefinition:
    """New York months, up to this one. A simulated market's month may lie outside that, and widens it."""
    now = Month.of(date.today())
    return dg.MonthlyPartitionsDefinition(
        start_date=str(min(MARKET_OPENED, including or now)),
        timezone=NEW_YORK,
        fmt="%Y-%m",
        end_offset=1 if including is None or including < now else len(now.through(including)) + 1,
    )


def definitions(inputs: Inputs, store: ParquetStore, including: Month | None = None) -> dg.Definitions:
    months = partitions(including)
    stages = [stage_assets(stage, months) for stage in (feeds.reading(inputs.read), *STAGES)]
    return dg.Definitions(
        assets=[*stages, settlement_asset(months)],
        jobs=[dg.define_asset_job(JOB, description="Settle one month, from its feeds to a sealed version.")],
        resources={"inputs": inputs, "store": store},
        executor=dg.in_process_executor,  # a month is one process; months are what run side by side
    )
