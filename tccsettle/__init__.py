"""An open, auditable settlement of New York's electricity congestion money.

These names are the whole Python API. Everything in the modules below them may change.
"""

from tccsettle.api import read_table, settle, settled_months
from tccsettle.core.findings import Refusal

__all__ = ["Refusal", "read_table", "settle", "settled_months"]
