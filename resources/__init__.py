"""What the assets read from and write to."""

from resources.inputs import Inputs
from resources.store import ParquetStore

__all__ = ["Inputs", "ParquetStore"]
