"""Extremum seeking: loops on a known objective, and a controller for one that is measured."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from types import SimpleNamespace
from typing import Any, Literal, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, matrix, sample_times, vector
from ._curves import Solution
from ._errors import ResultWarning, issue
from ._result import announced
from ._runs import Forecast, LoopComparison, LoopSimulation
from ._solver import SolverOptions, solver
from ._tracing import Symbol, array, call, outputs, state_names, trace

Function = Callable[..., Any]
Law = Literal["one", "two", "three", "bounded", "suttner-dashkovskiy", "classic", "newton"]


@dataclass(frozen=True, eq=False)
class Design:
    """A law with its dither, gains and filters. One number may stand for that of every state.

    With s = sensitivity (J - optimum), a law (b1, b2) and a dither (u1, u2), state i moves at
    sqrt(gain k omega) (b1(s) u1(k omega t) + b2(s) u2(k omega t)), where k is its harmonic.

    Attributes:
        law: "one" is (s, 1) and "two" is (sin s, cos s). "three" and "suttner-dashkovskiy" come
            to rest at the `optimum`. "classic" adds a dither of given `amplitudes` to the
            set-point and demodulates the cost, and "newton" also learns the Hessian. A function
            of s that returns b1 and b2 is a law too.
        dither: A waveform, or a function of the phase that returns u1 and u2.
        harmonics: The distinct multiples of omega. For sinusoids they are 1, 2, ... by default.
        gains: Factors on the rates of descent.
        sensitivity: The factor on the cost.
        optimum: The stated least cost, or the greatest. It is 0 by default.
        maximise: Whether to seek a maximum.
        amplitudes: Those of the dithers of "classic" and "newton".
        phases: The angles by which their demodulation lags, in radians.
        washout: The rate of a filter that takes the recent mean from the cost.
        lowpass: The rate of a filter on the demodulated slopes.
        riccati: The rate at which "newton" inverts its Hessian.
        hessian: Its first guess at the Hessian of s.
    """

    law: Law | Function
    _: KW_ONLY
    dither: Literal["sine", "square", "triangle"] | Function = "sine"
    harmonics: ArrayLike | None = None
    gains: ArrayLike | None = None
    sensitivity: float = 1.0
    optimum: float | None = None
    maximise: bool = False
    amplitudes: ArrayLike | None = None
    phases: ArrayLike | None = None
    washout: float | None = None
    lowpass: float | None = None
    riccati: float | None = None
    hessian: ArrayLike | None = None


def _traced(design: Design | Law, n: int) -> SimpleNamespace:
    """The design of n states, as the compiled code reads it."""
    own = dict(vars(design if isinstance(design, Design) else Design(design)))

    def pair(function: Function, what: str) -> _core.Program:
        return trace(1, lambda at: outputs(call(function, at[0]), what, 2))

    for name in ("law", "dither"):
        if not isinstance(own[name], str):
            own[name] = pair(own[name], f"a {name}")
    for name in ("harmonics", "gains", "amplitudes", "phases"):
        if own[name] is not None:
            own[name] = vector([own[name]] * n if np.ndim(own[name]) == 0 else own[name], name, n)
    if own["hessian"] is not None:
        guess = own["hessian"] * np.eye(n) if np.ndim(own["hessian"]) == 0 else own["hessian"]
        own["hessian"] = matrix(guess, "hessian", n)
    return SimpleNamespace(**own)


@dataclass(frozen=True, eq=False)
class Plant:
    """Dynamics between the set-point and the cost.

    Attributes:
        rates: A function of (t, x, p), where x is the set-point and p the plant's states.
        objective: The cost, as a function of the same.
        initial: The first p.
    """

    rates: Function
    objective: Function
    initial: ArrayLike


class Plan(NamedTuple):
    """The settings of a run."""

    initial: list[float]
    end: float
    solver: _core.Solver


class Seeker:
    """An extremum-seeking loop, which on average slides down the gradient of its objective.

    Args:
        objective: The cost J(x), which may have kinks, or a `Plant`. In a game it returns a cost
            for each state.
        design: A `Design`, or the name of a law.
        states: Their number, or their names.
        tracking: Whether the cost is J(t, x), and changes slowly.
    """

    def __init__(
        self,
        objective: Function | Plant,
        design: Design | Law,
        *,
        states: int | Sequence[str] = 1,
        tracking: bool = False,
    ) -> None:
        self.states, self.design = state_names(states, "x"), design
        n = len(self.states)
        plant = vector(objective.initial, "initial") if isinstance(objective, Plant) else []

        def costs(value: Any) -> list[_core.Var]:
            is_game = np.asarray(value, dtype=object).size == n
            return outputs(value, "the objective", n if is_game else 1)

        def body(at: list[Symbol]) -> list[_core.Var]:
            def of_plant(function: Function) -> Any:
                return call(function, at[-1], array(at[:n]), array(at[n:-1]))

            if isinstance(objective, Plant):
                rates = outputs(of_plant(objective.rates), "rates", len(plant))
                return costs(of_plant(objective.objective)) + rates
            return costs(call(objective, *at[-1:] * tracking, array(at[:n])))

        program = trace(n + len(plant) + 1, body)
        self._core = _core.Loop(_traced(design, n), program, self.states, plant)

    def _plan(self, x0: ArrayLike, end: float, options: SolverOptions) -> Plan:
        return Plan(vector(x0, "x0", len(self.states)), end, solver(options))

    def average(self, x0: ArrayLike, end: float, **options: Unpack[SolverOptions]) -> Solution:
        """Solves the average from t = 0 to `end`. It does not depend on omega."""
        return self._core.average(self._plan(x0, end, options))

    def forecast(
        self, x0: ArrayLike, end: float, *, omega: float, **options: Unpack[SolverOptions]
    ) -> Forecast:
        """Solves the average, and estimates its error at this omega with no simulation."""
        return announced(self._core.forecast(self._plan(x0, end, options), omega))

    def simulate(
        self,
        x0: ArrayLike,
        end: float,
        *,
        omega: float,
        t_eval: ArrayLike | None = None,
        **options: Unpack[SolverOptions],
    ) -> LoopSimulation:
        """Solves the loop alone, at the base frequency omega.

        The motion is kept at `t_eval`, or at 20,001 even times. So is the `partial` of a `Failure`.
        """
        plan = self._plan(x0, end, options)
        return announced(self._core.simulate(plan, omega, sample_times(t_eval, end)))

    def compare(
        self,
        x0: ArrayLike,
        end: float,
        *,
        omega: float,
        t_eval: ArrayLike | None = None,
        **options: Unpack[SolverOptions],
    ) -> LoopComparison:
        """As `simulate`, beside its averages, with their errors and any warnings."""
        plan = self._plan(x0, end, options)
        return announced(self._core.compare(plan, omega, sample_times(t_eval, end)))

    def ripple(self, x: ArrayLike, omega: float) -> Floats:
        """Half the swing of each state about the average at x, to leading order in 1/omega."""
        return self._core.ripple(vector(x, "x", len(self.states)), omega)

    def omega_for_ripple(self, x: ArrayLike, ripple: float) -> float:
        """The least omega at which no state's ripple at x is greater than this."""
        return self._core.omega_for_ripple(vector(x, "x", len(self.states)), ripple)

    def __repr__(self) -> str:
        return f"Seeker(states={self.states}, design={self.design!r})"


class Controller:
    """A sampled extremum-seeking controller, for a plant whose cost can only be measured.

    Apply the `set_point`, measure the cost, and call `step` for the next. It can be pickled,
    unless its law or its dither is a function.

    Args:
        design: A `Design`, or the name of a law.
        initial: The first set-point.
        omega: The base frequency, in radians for each unit of time.
        bounds: A low and a high limit for each component of the set-point.
        game: Whether each component has a cost of its own.
    """

    def __init__(
        self,
        design: Design | Law,
        initial: ArrayLike,
        omega: float,
        *,
        bounds: ArrayLike | None = None,
        game: bool = False,
    ) -> None:
        start = vector(initial, "initial")
        limits = None if bounds is None else matrix(bounds, "bounds", 2)
        self._core = _core.Controller.start(_traced(design, len(start)), start, omega, limits, game)

    @property
    def set_point(self) -> Floats:
        """The set-point to apply now."""
        return self._core.set_point()

    @property
    def estimate(self) -> Floats:
        """The set-point, less the dither that "classic" and "newton" add."""
        return self._core.estimate()

    @property
    def hessian(self) -> Floats | None:
        """What "newton" has learnt of the Hessian."""
        return self._core.hessian()

    def step(self, cost: ArrayLike, duration: float) -> Floats:
        """Takes the cost at the present set-point, and returns the set-point for `duration` later.

        After an exception the controller is as it was, and can take the next measurement.
        """
        return self._core.step(vector(cost, "cost"), duration)

    def check(self) -> tuple[ResultWarning, ...]:
        """Warns if the steps since the last check were too long to descend as designed.

        It returns those warnings too, and costs as much as thousands of steps.
        """
        found = self._core.take_warnings()
        issue(found)
        return found

    def __copy__(self) -> Controller:
        # Two controllers must not step one state.
        other = object.__new__(type(self))
        other._core = self._core.__deepcopy__({})
        return other

    def __repr__(self) -> str:
        return f"Controller(set_point={self.set_point}, estimate={self.estimate})"
