"""Symbolic numbers and arrays, and how numpy's calls reach their rules."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NoReturn

import numpy as np

from .._core import Var
from . import refusals
from .refusals import refuse

Rule = Callable[..., Any]

# The rule of each ufunc for single numbers, by its name.
UFUNCS: dict[str, Rule] = {}
# The functions of numpy whose own code would not run on symbols.
FUNCTIONS: dict[Rule, Rule] = {}

_IDENTITIES = {"add": 0.0, "multiply": 1.0, "logical_and": True, "logical_or": False}


def _operator(name: str, is_reflected: bool = False) -> Rule:
    ufunc = getattr(np, name)

    def apply(self: Symbol, other: Any) -> Any:
        if isinstance(other, _SCALARS):
            rule = UFUNCS[name]
        elif isinstance(other, (np.ndarray, numbers.Number)):
            rule = ufunc
        else:
            return NotImplemented
        return rule(other, self) if is_reflected else rule(self, other)

    return apply


def _method(name: str) -> Rule:
    return lambda *operands: UFUNCS[name](*operands)


class Symbol:
    """A number of a model that is being traced."""

    __slots__ = ("var",)

    def __init__(self, var: Var) -> None:
        self.var = var

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __floordiv__, __rfloordiv__ = _operator("floor_divide"), _operator("floor_divide", True)
    __mod__, __rmod__ = _operator("remainder"), _operator("remainder", True)
    __pow__, __rpow__ = _operator("power"), _operator("power", True)
    __and__, __rand__ = _operator("bitwise_and"), _operator("bitwise_and", True)
    __or__, __ror__ = _operator("bitwise_or"), _operator("bitwise_or", True)
    __xor__, __rxor__ = _operator("bitwise_xor"), _operator("bitwise_xor", True)
    __lt__, __le__ = _operator("less"), _operator("less_equal")
    __gt__, __ge__ = _operator("greater"), _operator("greater_equal")
    __neg__, __pos__ = _method("negative"), _method("positive")
    __abs__, __invert__ = _method("absolute"), _method("invert")
    __floor__, __ceil__, __trunc__ = _method("floor"), _method("ceil"), _method("trunc")

    def __eq__(self, other: object) -> Any:
        return (
            NotImplemented if other is None or isinstance(other, str) else refuse(refusals.EQUALITY)
        )

    def __hash__(self) -> NoReturn:
        refuse("a symbol can be no key of a dictionary or a cache. Call the function uncached")

    def __round__(self, digits: int = 0) -> Any:
        return FUNCTIONS[np.round](self, digits)

    def __bool__(self) -> bool:
        return bool(self._constant(refusals.BRANCH))

    def __float__(self) -> float:
        return self._constant(refusals.NUMBER)

    def __complex__(self) -> NoReturn:
        refuse(refusals.COMPLEX)

    def __int__(self) -> NoReturn:
        refuse(refusals.INDEX)

    def __index__(self) -> NoReturn:
        refuse(refusals.INDEX)

    def _constant(self, advice: str) -> float:
        value = self.var.constant()
        return refuse(advice) if value is None else value

    def __getattr__(self, name: str) -> Any:
        # On a plain array of objects, np.sin calls the method `sin` of each entry.
        if name in UFUNCS and name != "clip":
            return lambda *others: UFUNCS[name](self, *others)
        # The rest of what a numpy scalar has, such as `shape` and `clip`.
        if not name.startswith("_") and hasattr(np.ndarray, name):
            return getattr(symbolic(self), name)
        raise AttributeError(f"a symbol has no attribute {name!r}")

    def __repr__(self) -> str:
        value = self.var.constant()
        return "<symbol>" if value is None else repr(value)

    def __format__(self, specification: str) -> str:
        return repr(self)

    def __deepcopy__(self, memo: object) -> Symbol:
        return self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Rule, types: Any, args: Any, kwargs: Any) -> Any:
        return _apply_function(function, args, kwargs)


# So np.isscalar takes the branch that it takes for a float.
numbers.Real.register(Symbol)
_SCALARS = (Symbol, float, int, np.floating, np.integer, np.bool_)


class Truth(Symbol):
    """The outcome of a comparison. In arithmetic it is 1 or 0."""

    __slots__ = ("if_positive", "test")

    def __init__(self, test: Var, if_positive: bool = True) -> None:
        """It holds where `test` is positive, or else where that is not."""
        self.test, self.if_positive = test, if_positive
        super().__init__(self.select(Var(1.0), Var(0.0)))

    def select(self, then: Var, otherwise: Var) -> Var:
        """`then` where it holds, and `otherwise` elsewhere."""
        if self.if_positive:
            return self.test.select(then, otherwise)
        return self.test.select(otherwise, then)


class Array(np.ndarray[Any, Any]):
    """An array of symbols and numbers."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Rule, types: Any, args: Any, kwargs: Any) -> Any:
        return _apply_function(function, args, kwargs)

    def astype(self, dtype: Any, *args: Any, **kwargs: Any) -> Any:
        """Symbols stand for floats already, and comparisons for whole numbers."""
        if np.dtype(dtype) == np.float64 or (np.dtype(dtype).kind == "i" and has_truths(self)):
            return np.multiply(self, 1.0)
        return super().astype(dtype, *args, **kwargs)


def variable(value: Any) -> Var:
    """The handle of a symbol or a number."""
    if isinstance(value, Symbol):
        return value.var
    if isinstance(value, (float, int, numbers.Real, np.bool_)):
        return Var(float(value))
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return variable(value.item())
    if isinstance(value, numbers.Complex):
        refuse(refusals.COMPLEX)
    if value is None:
        refuse("the model has None for a number. Is a `return` missing, or an entry never set?")
    refuse(f"the model has {value!r} where a single number belongs")


def condition(value: Any) -> Truth:
    """A comparison, or a constant that stands for one."""
    if isinstance(value, Truth):
        return value
    constant = variable(value).constant()
    if constant is None:
        refuse("a symbol is used as a condition. Write a comparison, such as x > 0")
    return Truth(Var(float(constant != 0)))


def has_truths(values: Any) -> bool:
    """Whether these stand for an array of booleans."""
    entries = np.asarray(values, dtype=object)
    return entries.size > 0 and all(isinstance(entry, Truth) for entry in entries.flat)


def plain(value: Any) -> Any:
    """A symbol or an `Array` as an array that numpy treats as any other."""
    return np.asarray(value) if isinstance(value, (Symbol, Array)) else value


def symbolic(value: Any) -> Any:
    """A symbol or an array of objects as an `Array`."""
    if isinstance(value, Symbol) or (isinstance(value, np.ndarray) and value.dtype == object):
        return np.asarray(value).view(Array)
    return value


def result(value: Any) -> Any:
    """What numpy has computed on objects, as a model is to see it."""
    if type(value) in (list, tuple):
        return type(value)(map(result, value))
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(Array)
    return value


def each(rule: Rule, *operands: Any) -> Any:
    """Applies a rule for single numbers, with broadcasting."""
    return result(np.frompyfunc(rule, len(operands), 1)(*map(plain, operands)))


@cache
def _loop(name: str, input_count: int, is_reduction: bool) -> Any:
    # A reduction counts comparisons, where `+` would join them.
    rule = UFUNCS["sum" if name == "add" and is_reduction else name]
    return np.frompyfunc(rule, input_count, 1, identity=_IDENTITIES.get(name))


def _apply_ufunc(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    name = ufunc.__name__
    if name not in UFUNCS and ufunc.signature is None:
        refuse(
            f"{name} cannot be traced. Write it with numpy's elementary functions, abs, sign, "
            "floor, maximum and where, or tabulate it for np.interp"
        )
    if method == "__call__" and not options and all(isinstance(x, _SCALARS) for x in inputs):
        return UFUNCS[name](*inputs) if name in UFUNCS else NotImplemented
    if isinstance(options.get("where"), (Symbol, Array)):
        refuse(f"{name} cannot take a symbolic mask as where=. Write np.where(mask, a, b)")
    dtype = options.pop("dtype", None)
    if dtype not in (None, object, float, np.float64, bool if name.startswith("logical") else None):
        refuse(f"{name} cannot give symbols of the type {dtype}. Leave dtype out")
    targets = inputs[:1] if method == "at" else options.get("out", ())
    if any(target.dtype != object for target in targets):
        refuse(refusals.IN_PLACE)
    if "out" in options:
        options["out"] = tuple(map(plain, targets))
    if "initial" in options:
        options["initial"] = Symbol(variable(options["initial"]))
    # Products of matrices need only + and *, which numpy applies to objects by itself.
    loop = ufunc if ufunc.signature else _loop(name, ufunc.nin, method not in ("__call__", "outer"))
    value = getattr(loop, method)(*map(plain, inputs), **options)
    return symbolic(targets[0]) if "out" in options else result(value)


def _apply_function(function: Rule, args: Any, kwargs: dict[str, Any]) -> Any:
    return FUNCTIONS.get(function, partial(as_written, function))(*args, **kwargs)


def as_written(function: Rule, /, *args: Any, **kwargs: Any) -> Any:
    """Runs numpy's own code for a function. As arrays, symbols keep their rules within it."""
    args, kwargs = tuple(map(symbolic, args)), {key: symbolic(x) for key, x in kwargs.items()}
    return result(np.empty(0).__array_function__(function, (np.ndarray,), args, kwargs))
