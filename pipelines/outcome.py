"""What became of one month."""

from dataclasses import dataclass

from tccsettle.core.months import Month
from tccsettle.store.store import Store


@dataclass(frozen=True)
class Outcome:
    month: Month
    version: int | None = None
    new: bool = False
    warnings: tuple[str, ...] = ()
    refusal: str = ""
    interrupted: bool = False
    closed: bool = False  # it is closed out, and so was not run


def interrupted(store: Store, month: Month, versions_before: list[int]) -> Outcome:
    """A run may be stopped just after it seals, so only the store can say whether it did."""
    version = max(set(store.numbers(month)) - set(versions_before), default=None)
    return Outcome(month, version, new=version is not None, interrupted=True)
