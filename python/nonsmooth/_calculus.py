"""Derivatives and integrals across kinks.

A function is given a number if the point is one, and otherwise an array of the point's shape.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, matrix, real, vector
from ._errors import ResultWarning
from ._result import Result, announced
from ._tracing import Symbol, array, call, outputs, trace

Function = Callable[[Any], Any]


def _traced(f: Function, shape: tuple[int, ...]) -> tuple[_core.Program, tuple[int, ...]]:
    """The program of a function that takes this shape, and the shape that it returns."""
    shapes = []

    def body(symbols: list[Symbol]) -> list[_core.Var]:
        value = np.asarray(call(f, array(symbols).reshape(shape)[()]), dtype=object)
        shapes.append(value.shape)
        return outputs(value, "f")

    return trace(int(np.prod(shape)), body), shapes[0]


def _directions(directions: ArrayLike | None) -> list[list[float]] | None:
    return None if directions is None else matrix(directions, "directions")


def ld_derivative(f: Function, x: ArrayLike, directions: ArrayLike) -> Floats:
    """The lexicographic directional derivative f'(x; M), with a last axis for the columns of M.

    The first column gives the one-sided derivative in its direction. Each later one breaks the
    ties that those before it have left.
    """
    point = real(x, "x")
    program, shape = _traced(f, point.shape)
    value = _core.derivative(program, point.ravel().tolist(), _directions(directions), True)
    return value.reshape(*shape, value.shape[1])


def l_derivative(f: Function, x: ArrayLike, directions: ArrayLike | None = None) -> Floats:
    """The lexicographic derivative, whose shape is that of f(x) followed by that of x.

    It is the Jacobian where f is smooth. On a kink it is that of the side which the columns of
    `directions` select in turn; they must span the space, and are the axes by default. For a
    scalar function it is an element of the Clarke subdifferential.

    Raises:
        ValueError: If f is undefined, jumps or is not Lipschitz at x.
    """
    point = real(x, "x")
    program, shape = _traced(f, point.shape)
    value = _core.derivative(program, point.ravel().tolist(), _directions(directions), False)
    return value.reshape(shape + point.shape)


def limiting_jacobians(f: Function, x: ArrayLike) -> Floats:
    """The distinct Jacobians of the smooth pieces that meet at x, along the first axis."""
    point = real(x, "x")
    program, shape = _traced(f, point.shape)
    found = _core.limiting_jacobians(program, point.ravel().tolist())
    return np.reshape(found, (len(found), *shape, *point.shape))


def lie_bracket(
    f: Function, g: Function, x: ArrayLike, directions: ArrayLike | None = None
) -> Floats:
    """The bracket [f, g] = Jg f - Jf g of two vector fields, with lexicographic derivatives.

    For two scalar functions it is f grad g - g grad f. `directions` is as for `l_derivative`.
    """
    point = real(x, "x")
    fields = [_traced(field, point.shape)[0] for field in (f, g)]
    bracket = _core.lie_bracket(fields, point.ravel().tolist(), _directions(directions))
    return bracket.reshape(point.shape)


class Integral(Result):
    """The `value` of an integral or a mean.

    Attributes:
        error: An estimate, not a bound, of the largest error in any component.
        kinks: The times at which the integrand changes from one smooth piece to another.
    """

    value: Floats
    error: float
    kinks: Floats
    warnings: tuple[ResultWarning, ...]

    def __float__(self) -> float:
        return self.value.item()


def _integral(f: Function, span: ArrayLike, rtol: float, is_mean: bool) -> Integral:
    program, shape = _traced(f, ())
    value, error, kinks, warnings = _core.integral(program, vector(span, "span", 2), rtol, is_mean)
    return announced(
        Integral(value=value.reshape(shape), error=error, kinks=kinks, warnings=warnings)
    )


def integral(f: Function, span: ArrayLike, *, rtol: float = 1e-12) -> Integral:
    """The integral of f(t) over a rising span, whose kinks and jumps are located first.

    `rtol` is relative to the integral of the absolute value.
    """
    return _integral(f, span, rtol, False)


def mean(f: Function, span: ArrayLike, *, rtol: float = 1e-12) -> Integral:
    """The `integral`, divided by the length of the span."""
    return _integral(f, span, rtol, True)
