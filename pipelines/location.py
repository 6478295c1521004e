"""The code location that workspace.yaml loads. The environment names the folders."""

import os
from pathlib import Path

import dagster as dg

from pipelines.automation import AUTOMATION
from pipelines.definitions import ALL_RULE_SETS, definitions
from resources import Inputs, ParquetStore

defs = dg.Definitions.merge(
    definitions(
        Inputs(folder=str(Path(os.environ.get("TCCSETTLE_INPUTS", "inputs")).absolute())),
        ParquetStore(folder=str(Path(os.environ.get("TCCSETTLE_STORE", "store")).absolute())),
        ALL_RULE_SETS,
    ),
    AUTOMATION,
)
