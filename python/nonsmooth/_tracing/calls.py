"""The call of a user's function: what it is given, and what it may return."""

from __future__ import annotations

import inspect
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._core import Program, Var
from .._errors import TraceError
from . import refusals
from .symbols import Array, Symbol, variable


def trace(input_count: int, body: Callable[[list[Symbol]], list[Var]]) -> Program:
    """Records the outputs that `body` makes of this many symbols."""
    return Program(input_count, lambda inputs: body([Symbol(var) for var in inputs]))


def array(symbols: Sequence[Symbol]) -> Array:
    """The symbols as the array that a model is given."""
    return np.fromiter(symbols, dtype=object, count=len(symbols)).view(Array)


def call(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    """Calls a model. If it met a refusal, that is raised, whatever became of it."""
    met: list[TraceError] = []
    token = refusals.raised.set(met)
    try:
        value = function(*args, **kwargs)
    except Exception as error:
        if met and error is not met[-1]:
            raise TraceError(str(met[0])) from error
        if isinstance(error, IndexError) and "arrays used as indices" in str(error):
            raise TraceError(refusals.INDEX) from error
        if not met:
            error.add_note(
                "nonsmooth calls a model once, on symbols. They work with numpy's ufuncs, but not "
                "with compiled code, sparse matrices or a list that mixes them with numbers; "
                "np.stack([a, 1.0]) makes an array of both."
            )
        raise
    finally:
        refusals.raised.reset(token)
    if met:
        met[0].add_note("The model caught this error, and may then have computed something else.")
        raise met[0]
    return value


def outputs(value: Any, what: str, count: int | None = None) -> list[Var]:
    """The numbers that a model has returned, of which there may have to be `count`."""
    entries = np.asarray(value, dtype=object)
    variables = [variable(entry) for entry in entries.flat]
    if count is not None and (entries.size != count or count > max(entries.shape, default=1)):
        numbers = "one number" if count == 1 else f"{count} numbers"
        raise ValueError(f"{what} must return {numbers}, but returns the shape {entries.shape}")
    return variables


def state_names(states: int | Sequence[str], letter: str, what: str = "states") -> tuple[str, ...]:
    """The names that are given, or as many made of the letter and an index."""
    if isinstance(states, str):
        raise TypeError(f"{what} must be a number or a list of names, such as {states.split()}")
    if isinstance(states, Sequence):
        names = tuple(states)
    else:
        names = tuple(f"{letter}[{index}]" for index in range(operator.index(states)))
    if not names or len(set(names)) < len(names) or not all(isinstance(x, str) for x in names):
        raise ValueError(f"{what} must be a positive number, or a list of distinct names")
    return names


class Parameters:
    """The named numbers of a system, which can change without a new trace."""

    def __init__(self, values: Mapping[str, float] | None) -> None:
        self.values = {name: float(value) for name, value in (values or {}).items()}
        for name, value in self.values.items():
            if not math.isfinite(value):
                raise ValueError(f"the parameter {name} must be finite, not {value}")
        self._unclaimed = set(self.values)

    def __len__(self) -> int:
        return len(self.values)

    def call(self, function: Callable[..., Any], symbols: Sequence[Symbol], *args: Any) -> Any:
        """Calls a function with the `symbols` of those parameters that it names."""
        given = dict(zip(self.values, symbols, strict=True))
        if given:
            own = inspect.signature(function).parameters
            if all(entry.kind != entry.VAR_KEYWORD for entry in own.values()):
                given = {name: symbol for name, symbol in given.items() if name in own}
        self._unclaimed -= given.keys()
        return call(function, *args, **given)

    def formula(self, value: Any, what: str, count: int | None = 1) -> Program:
        """Traces some numbers, or a function of the parameters alone."""

        def body(symbols: list[Symbol]) -> list[Var]:
            return outputs(self.call(value, symbols) if callable(value) else value, what, count)

        return trace(len(self), body)

    def check_claimed(self) -> None:
        """A misspelt name would leave the function's default in force."""
        if self._unclaimed:
            raise ValueError(f"no function has an argument named {min(self._unclaimed)!r}")

    def index(self, name: str) -> int:
        """The position of a parameter."""
        if name not in self.values:
            raise ValueError(f"there is no parameter {name!r}; there are {list(self.values)}")
        return list(self.values).index(name)

    def changed(self, values: Mapping[str, float]) -> Parameters:
        """The same with some other values."""
        for name in values:
            self.index(name)
        return Parameters(self.values | dict(values))
