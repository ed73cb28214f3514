"""The settings of the ODE solver, which every call that solves takes as keywords."""

from __future__ import annotations

import math
import operator
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

from . import _core
from ._arrays import vector

Method = Literal["auto", "Taylor", "DOP853", "Radau"]


class SolverOptions(TypedDict, total=False):
    """The settings of the ODE solver.

    Attributes:
        method: "auto" takes Taylor steps, and Radau steps while the problem is stiff.
        rtol: The relative tolerance. It is 1e-10 by default.
        atol: The absolute tolerance; of several, the least holds for all states. By default each
            state has 1e-12 of its own size.
        max_step: The longest step.
        max_steps: The limit on the number of steps.
        leave_repelling: The side on which to leave a surface that repels, in place of failing.
    """

    method: Method
    rtol: float | None
    atol: ArrayLike | None
    max_step: float | None
    max_steps: int | None
    leave_repelling: Literal["positive", "negative"] | None


_JACOBIAN = "the exact Jacobian comes from the model"
_UNHONOURED = {
    "jac": _JACOBIAN,
    "jac_sparsity": _JACOBIAN,
    "lband": _JACOBIAN,
    "uband": _JACOBIAN,
    "first_step": "the solver chooses its first step",
    "min_step": "steps must be free to end at events",
}


def solver(options: SolverOptions) -> _core.Solver:
    """Checks the options."""
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    for name in options.keys() - SolverOptions.__optional_keys__:
        if name not in _UNHONOURED:
            known = ", ".join(SolverOptions.__annotations__)
            raise TypeError(f"there is no option {name!r}; those of the solver are {known}")
        if name in given:
            raise TypeError(f"{name} is not honoured, since {_UNHONOURED[name]}; leave it out")
    if "method" in given:
        # scipy also takes a class.
        given["method"] = getattr(given["method"], "__name__", given["method"])
    if "atol" in given:
        tolerances = vector(given["atol"], "atol")
        given["atol"] = math.nan if any(map(math.isnan, tolerances)) else min(tolerances, default=0)
    if given.get("max_step") == math.inf:
        del given["max_step"]
    if "max_steps" in given and not 0 < operator.index(given["max_steps"]) < 2**64:
        raise ValueError("max_steps must be positive, and below 2**64")
    return _core.Solver(**given)
