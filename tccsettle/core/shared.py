"""What several steps have in common, such as the network models or the holdings."""

from collections.abc import Callable
from functools import wraps
from typing import ClassVar, ParamSpec, TypeVar, cast

import polars as pl

_P = ParamSpec("_P")
_T = TypeVar("_T")


class Shared:
    """An object that is made of tables, which its constructor names as a step's signature does.

    It is an asset of its own in the lineage graph, and its docstring describes it there. It is never stored: a run
    builds it once from tables that have passed their gates. So it must work things out only when asked, and hold no
    `Findings`, which belong to one step.
    """

    asset: ClassVar[str]

    def __init_subclass__(cls, *, asset: str) -> None:
        cls.asset = asset


def remembered(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Keep a function's answers on its first argument, which must never change, for as long as that lives.

    A table among the other arguments is known by its identity.
    """

    @wraps(function)
    def recall(*arguments: _P.args, **named: _P.kwargs) -> _T:
        others = [id(each) if isinstance(each, pl.DataFrame) else each for each in arguments[1:]]
        answers, key = vars(arguments[0]).setdefault("_answers", {}), (function, *others, *named.items())
        if key not in answers:
            answers[key] = function(*arguments, **named), arguments[1:]  # which keeps those identities in use
        return cast(_T, answers[key][0])

    return recall
