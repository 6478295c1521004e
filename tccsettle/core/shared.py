"""What several steps have in common, such as the network models or the holdings."""

from collections.abc import Callable
from functools import wraps
from typing import ClassVar, ParamSpec, TypeVar, cast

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
    """Keep a function's answers on its first argument, which must never change, for as long as that lives."""

    @wraps(function)
    def recall(*arguments: _P.args, **named: _P.kwargs) -> _T:
        answers, key = vars(arguments[0]).setdefault("_answers", {}), (function, arguments[1:], *named.items())
        if key not in answers:
            answers[key] = function(*arguments, **named)
        return cast(_T, answers[key])

    return recall
