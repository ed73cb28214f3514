"""The rule of each ufunc for single numbers, in the operations that a program records."""

from __future__ import annotations

import math
from typing import Any

from .._core import Var
from . import refusals
from .refusals import refuse
from .symbols import UFUNCS, Rule, Symbol, Truth, condition, variable


def _unary(name: str) -> Rule:
    return lambda x: Symbol(variable(x).unary(name))


def _binary(name: str) -> Rule:
    return lambda a, b: Symbol(variable(a).binary(name, variable(b)))


def _formula(rule: Rule) -> Rule:
    """One whose operands are all symbols, so that even constants follow numpy and not Python."""
    return lambda *operands: rule(*(Symbol(variable(x)) for x in operands))


def select(test: Any, then: Any, otherwise: Any) -> Symbol:
    """np.where for single numbers."""
    chosen = Symbol(condition(test).select(variable(then), variable(otherwise)))
    return _greater(chosen, 0.5) if _is_truth(then) and _is_truth(otherwise) else chosen


def _is_truth(value: Any) -> bool:
    return isinstance(value, (Truth, bool)) or getattr(value, "dtype", None) == "bool"


def _greater(a: Any, b: Any) -> Truth:
    return Truth(variable(a).binary("subtract", variable(b)))


def _not(a: Any) -> Truth:
    a = condition(a)
    return Truth(a.test, not a.if_positive)


def _and(a: Any, b: Any) -> Truth:
    # b is looked at only where a holds, and may be undefined elsewhere.
    return Truth(condition(a).select(condition(b).select(Var(1.0), Var(-1.0)), Var(-1.0)))


def _or(a: Any, b: Any) -> Truth:
    return _not(_and(_not(a), _not(b)))


def _xor(a: Any, b: Any) -> Truth:
    return _and(_or(a, b), _not(_and(a, b)))


def _bitwise(rule: Rule) -> Rule:
    def apply(*operands: Any) -> Any:
        if not all(map(_is_truth, operands)):
            refuse("&, |, ^ and ~ join comparisons. Write (x > 0) & (y > 0), and ** for a power")
        return rule(*operands)

    return apply


def _boolean(name: str, for_truths: Rule) -> Rule:
    """An operation that keeps booleans as booleans in numpy."""
    for_numbers = _binary(name)

    def apply(a: Any, b: Any) -> Any:
        if (type(a) is Truth and _is_truth(b)) or (type(b) is Truth and _is_truth(a)):
            return for_truths(a, b)
        return for_numbers(a, b)

    return apply


def _heaviside(x: Symbol, middle: Symbol) -> Any:
    match middle.var.constant():
        case 0.5:
            return Symbol(x.var.unary("step"))
        case 0.0:
            return select(x > 0, 1.0, 0.0)
        case 1.0:
            return select(x >= 0, 1.0, 0.0)
    return select(x > 0, 1.0, select(x < 0, 0.0, middle))


def _arcsinh(x: Symbol) -> Any:
    # Each half is free of cancellation, and is smooth past 0.
    def half(u: Symbol) -> Any:
        return (u + u * (u / (1 + u.hypot(1)))).log1p()

    return select(x >= 0, half(x), -half(-x))


_UNARY = """negative sign floor ceil sqrt exp expm1 log log1p
    sin cos tan arcsin arccos arctan sinh cosh tanh"""
_BINARY = "subtract divide power remainder hypot arctan2"
_FORMULAS: dict[str, Rule] = {
    "positive": lambda x: x,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "cbrt": lambda x: x.sign() * abs(x) ** (1 / 3),
    "exp2": lambda x: (x * math.log(2)).exp(),
    "log2": lambda x: x.log() / math.log(2),
    "log10": lambda x: x.log() / math.log(10),
    "logaddexp": lambda a, b: a.maximum(b) + (-abs(a - b)).exp().log1p(),
    "arcsinh": _arcsinh,
    "arccosh": lambda x: (x - 1 + (x - 1).sqrt() * (x + 1).sqrt()).log1p(),
    "arctanh": lambda x: (x.log1p() - (-x).log1p()) / 2,
    "deg2rad": lambda x: x * (math.pi / 180),
    "rad2deg": lambda x: x * (180 / math.pi),
    "trunc": lambda x: select(x >= 0, x.floor(), x.ceil()),
    # A half goes to the even neighbour.
    "rint": lambda x: ((x - 0.5) / 2).ceil() + ((x + 0.5) / 2).floor(),
    "floor_divide": lambda a, b: (a / b).floor(),
    "fmod": lambda a, b: a - b * (a / b).trunc(),
    "copysign": lambda a, b: select(b >= 0, abs(a), -abs(a)),
    "heaviside": _heaviside,
}
_ALIASES = {
    "fabs": "absolute",
    "float_power": "power",
    "fmin": "minimum",
    "fmax": "maximum",
    "radians": "deg2rad",
    "degrees": "rad2deg",
    "conjugate": "positive",
    "not_equal": "equal",
}


def _clip(x: Any, low: Any, high: Any) -> Any:
    # An infinite bound would be a switch whose function is not finite.
    for name, bound, none in (("maximum", low, -math.inf), ("minimum", high, math.inf)):
        if variable(bound).constant() != none:
            x = UFUNCS[name](x, bound)
    return x


UFUNCS |= {name: _unary(name) for name in _UNARY.split()}
UFUNCS |= {name: _binary(name) for name in _BINARY.split()}
UFUNCS |= {name: _formula(rule) for name, rule in _FORMULAS.items()}
UFUNCS |= {
    "absolute": lambda x: x if type(x) is Truth else Symbol(variable(x).unary("absolute")),
    "add": _boolean("add", lambda a, b: refuse(refusals.TRUTHS)),
    "sum": _binary("add"),
    "multiply": _boolean("multiply", _and),
    "minimum": _boolean("minimum", _and),
    "maximum": _boolean("maximum", _or),
    "clip": _clip,
    "greater": _greater,
    "less": lambda a, b: _greater(b, a),
    "greater_equal": lambda a, b: _not(_greater(b, a)),
    "less_equal": lambda a, b: _not(_greater(a, b)),
    "equal": lambda a, b: refuse(refusals.EQUALITY),
    "logical_not": _not,
    "logical_and": _and,
    "logical_or": _or,
    "logical_xor": _xor,
    "invert": _bitwise(_not),
    "bitwise_and": _bitwise(_and),
    "bitwise_or": _bitwise(_or),
    "bitwise_xor": _bitwise(_xor),
}
UFUNCS |= {alias: UFUNCS[name] for alias, name in _ALIASES.items()}
