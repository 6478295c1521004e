"""An open, auditable settlement of New York's electricity congestion money.

These names are the whole Python API. Everything in the modules below them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tccsettle.api import payments, read_table, settle, settled_months, study
    from tccsettle.core.findings import Refusal

__all__ = ["Refusal", "payments", "read_table", "settle", "settled_months", "study"]


def __getattr__(name: str) -> Any:
    """They are imported on first use, so that the program can answer Ctrl-C from its first moment."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("tccsettle.api"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
