"""The functions of numpy that are no ufuncs, and whose own code would not run on symbols."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core import Table, solve_linear
from . import refusals
from .refusals import refuse
from .symbols import FUNCTIONS, Array, Rule, Symbol, as_written, each, has_truths, result, variable
from .ufuncs import select


def _objects(values: Any) -> Any:
    return np.asarray(values, dtype=object).view(Array)


def _where(test: Any, *branches: Any) -> Any:
    if len(branches) != 2:
        refuse(refusals.INDEX)
    return each(select, test, *branches)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    chosen = default
    for test, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        chosen = _where(test, choice, chosen)
    return chosen


def _interp(
    x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Any:
    points = [[variable(value).constant() for value in np.ravel(own)] for own in (xp, fp)]
    if any(None in own for own in points) or isinstance(period, Symbol):
        refuse("the points of np.interp must be numbers. Scale or shift its argument or its value")
    knots, values = np.array(points, dtype=float)
    if period is not None:
        period, left, right = abs(float(period)), None, None
        knots, first = np.unique(knots % period, return_index=True)
        knots = np.concatenate([knots[-1:] - period, knots, knots[:1] + period])
        x, values = np.remainder(x, period), np.pad(values[first], 1, "wrap")
    table = Table(knots.tolist(), values.tolist())
    value = each(lambda argument: Symbol(table.at(variable(argument))), x)
    if left is not None:
        value = _where(np.less(x, knots[0]), left, value)
    if right is not None:
        value = _where(np.greater(x, knots[-1]), right, value)
    return value


def _round(a: Any, decimals: int = 0) -> Any:
    return np.rint(a * 10.0**decimals) / 10.0**decimals


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = _objects(x)
    is_vector = x.ndim == 1 if axis is None else np.size(axis) == 1
    along = {"axis": axis, "keepdims": keepdims}
    if ord is None or ord == (2 if is_vector else "fro"):
        return np.hypot.reduce(x, initial=0.0, **along)
    if not is_vector or ord == 0:
        refuse(f"this norm with ord={ord!r} cannot be traced. Write it with np.abs, sum and max")
    if ord in (np.inf, -np.inf):
        return (np.max if ord > 0 else np.min)(abs(x), **along)
    return np.sum(abs(x) ** ord, **along) ** (1 / ord)


def _solve(a: Any, b: Any) -> Any:
    a, b = _objects(a), _objects(b)
    if b.ndim not in (1, 2) or a.shape != (len(b), len(b)):
        raise ValueError(f"np.linalg.solve cannot take the shapes {a.shape} and {b.shape} here")
    entries = [variable(entry) for entry in a.flat]
    columns = [solve_linear(entries, list(map(variable, own))) for own in b.reshape(len(b), -1).T]
    return result(np.array([list(map(Symbol, own)) for own in columns]).T.reshape(b.shape))


def _on_numbers(function: Rule) -> Rule:
    """A function that treats booleans in a way of its own. Floats stand for symbols in it."""

    def apply(a: Any, *args: Any, **kwargs: Any) -> Any:
        if has_truths(a):
            refuse(f"np.{function.__name__} cannot take comparisons. Write 1.0 * (x > 0)")
        if kwargs.get("dtype") in (float, np.float64):
            del kwargs["dtype"]
        return as_written(function, a, *args, **kwargs)

    return apply


_TYPED: list[Rule] = [np.diff, np.empty_like, np.zeros_like, np.ones_like, np.full_like]
FUNCTIONS |= {function: _on_numbers(function) for function in _TYPED}
FUNCTIONS |= {
    np.where: _where,
    np.select: _select,
    np.piecewise: lambda *_, **__: refuse("np.piecewise cannot be traced. Write np.select"),
    np.interp: _interp,
    np.round: _round,
    np.around: _round,
    np.linalg.norm: _norm,
    np.linalg.solve: _solve,
    np.linalg.inv: lambda a: _solve(a, np.eye(len(a))),
}
