"""Lossless DC power flow. Nothing here knows about money."""

from tccsettle.grid.network import BASE_CASE, GridError, Network
from tccsettle.grid.study import Case, Flows, study

__all__ = ["BASE_CASE", "Case", "Flows", "GridError", "Network", "study"]
