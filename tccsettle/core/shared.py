"""What several steps have in common, such as the network models or the holdings."""

from typing import ClassVar


class Shared:
    """An object that is made of tables, which its constructor names as a step's signature does.

    It is an asset of its own in the lineage graph, and its docstring describes it there. It is never stored: a run
    builds it once from tables that have passed their gates. So it must work things out only when asked, and hold no
    `Findings`, which belong to one step.
    """

    asset: ClassVar[str]

    def __init_subclass__(cls, *, asset: str) -> None:
        cls.asset = asset
