"""``select_best("y ~ g", table)``, as in R and statsmodels."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, Protocol, TypeVar, cast, overload

from ocbac._io.formula import is_formula
from ocbac._model.method import Method

_Parameters = ParamSpec("_Parameters")
_Result_co = TypeVar("_Result_co", covariant=True)


class _EitherOrder(Protocol[_Parameters, _Result_co]):
    @overload
    def __call__(self, *args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result_co: ...
    @overload
    def __call__(
        self, formula: str, /, data: Any, method: str | Method = ..., **kwargs: Any
    ) -> _Result_co: ...


def formula_may_come_first(
    function: Callable[_Parameters, _Result_co],
) -> _EitherOrder[_Parameters, _Result_co]:
    """It must be a wrapper: Python would refuse `data` or `method` by keyword as given twice."""

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> _Result_co:
        if args and is_formula(args[0]) and kwargs.get("formula") is None:
            if len(args) > 1 or "data" in kwargs:
                kwargs["formula"], args = args[0], args[1:]
            else:
                raise TypeError(f"{args[0]!r} is a formula, and no file. Pass the table after it")
        return function(*args, **kwargs)

    return cast("_EitherOrder[_Parameters, _Result_co]", wrapper)
