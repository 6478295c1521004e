"""The code location that workspace.yaml loads. The environment names the folders."""

import os
from pathlib import Path

from pipelines.definitions import definitions
from resources import Inputs, ParquetStore

defs = definitions(
    Inputs(folder=str(Path(os.environ.get("TCCSETTLE_INPUTS", "inputs")).absolute())),
    ParquetStore(folder=str(Path(os.environ.get("TCCSETTLE_STORE", "store")).absolute())),
)
