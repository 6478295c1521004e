"""The code location that workspace.yaml loads. The environment names the folders."""

import os
from pathlib import Path

import dagster as dg

from assets.chain import in_rule_set
from assets.specs import SETTLEMENT, key
from pipelines import automation, studies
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
    studies.STUDIES,
)


# For your own assets: our partitions, and the asset that seals a month under each rule set.
MONTHS = partitions()
SETTLEMENTS = [key(in_rule_set(rules, SETTLEMENT)) for rules in RULE_SETS]
