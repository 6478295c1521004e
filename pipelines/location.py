"""The code location that workspace.yaml loads. The environment names the folders."""

import os
from pathlib import Path

import dagster as dg

from pipelines import automation
from pipelines.definitions import definitions, partitions
from resources import Inputs, ParquetStore
from tccsettle.core.collector import spare_the_collector
from tccsettle.core.settings import RULE_SETS

spare_the_collector()  # each run is a new process, which imports everything again
defs = dg.Definitions.merge(
    definitions(
        Inputs(folder=str(Path(os.environ.get("TCCSETTLE_INPUTS", "inputs")).absolute())),
        ParquetStore(folder=str(Path(os.environ.get("TCCSETTLE_STORE", "store")).absolute())),
        RULE_SETS,
        freshness=automation.FRESHNESS,
    ),
    automation.AUTOMATION,
)


MONTHS = partitions()  # for your own assets
