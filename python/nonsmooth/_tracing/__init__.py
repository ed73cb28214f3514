"""Runs a Python function once on symbols, which records it as a program."""

from . import functions, ufuncs  # noqa: F401 (they fill the tables of `symbols`)
from .calls import Parameters, array, call, outputs, state_names, trace
from .symbols import Symbol, condition, has_truths

__all__ = [
    "Parameters",
    "Symbol",
    "array",
    "call",
    "condition",
    "has_truths",
    "outputs",
    "state_names",
    "trace",
]
