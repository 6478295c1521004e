"""What became of one month."""

from dataclasses import dataclass

from tccsettle.core.months import Month


@dataclass(frozen=True)
class Outcome:
    month: Month
    version: int | None = None
    new: bool = False
    warnings: tuple[str, ...] = ()
    refusal: str = ""
