"""Dagster's definitions, and how a run is launched."""

import os

os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"  # settlement data is confidential
