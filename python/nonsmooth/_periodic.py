"""Periodic systems and oscillators, and their averages."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, matrix, real, sample_times, vector
from ._core import Program, Var
from ._errors import issue
from ._result import announced
from ._runs import Comparison, Forecast
from ._search import Search, count, starts_of
from ._solver import SolverOptions, solver
from ._tracing import Parameters, Symbol, array, outputs, state_names, trace

Function = Callable[..., Any]


class Equations(NamedTuple):
    """A traced system. Its `timing` gives the period, or else the frequencies."""

    field: Program
    timing: Program
    has_frequencies: bool
    unperturbed: Program | None
    harmonics: list[int] | None
    names: tuple[str, ...]
    values: list[float]
    has_slow_time: bool

    def keeping(self, free: Sequence[int]) -> Equations:
        """The same with only these parameters, and with numbers for the rest."""

        def fixed(program: Program, before: int, after: int) -> Program:
            def body(inputs: list[Var]) -> list[Var]:
                own = dict(zip(free, inputs[before:], strict=False))
                values = [own.get(k) or Var(value) for k, value in enumerate(self.values)]
                return program.apply([*inputs[:before], *values, *inputs[before + len(free) :]])

            return Program(before + len(free) + after, body)

        n = len(self.names)
        return self._replace(
            field=fixed(self.field, n + (self.harmonics is None), 1),
            timing=fixed(self.timing, 0, 0),
            unperturbed=self.unperturbed and fixed(self.unperturbed, n, 1),
            values=[self.values[k] for k in free],
        )


class Plan(NamedTuple):
    """The settings of a run."""

    initial: list[float]
    end: float
    eps: float
    order: int
    solver: _core.Solver


class Periodic:
    """The system dx/dt = eps f(t, x, eps), in which f is periodic in t. It is traced once.

    Its average is dz/dt = eps g1(z) + eps**2/2! g2(z) + ..., which equals x at whole periods.
    Each `order` is 2 by default, or 1 if that is the highest that exists.

    Args:
        f: The field. It may have kinks and jumps.
        period: A number, or a function of parameters.
        frequencies: In its place, a list of angular frequencies, or a function that gives one. If
            they share no period, the average ends at order 1 or 2, and there are no orbits.
        states: Their number, or their names.
        parameters: Numbers that can change without a new trace. Each function is given, as
            keywords, those that it names.
        unperturbed: A function f0(t, x), for the system dx/dt = f0 + eps f. It must be linear
            with a forcing, or a shaking, and its motion must have the period.
        slow_time: Whether f takes tau = eps t as a fourth argument, for ramps and steps. That is
            then the last state of the results. It starts at 0, and plots leave it out.
    """

    _default_eps: float | None = None

    def __init__(
        self,
        f: Function,
        *,
        period: float | Function | None = None,
        frequencies: Sequence[float] | Function | None = None,
        states: int | Sequence[str],
        parameters: Mapping[str, float] | None = None,
        unperturbed: Function | None = None,
        slow_time: bool = False,
    ) -> None:
        if (period is None) == (frequencies is None):
            raise TypeError("give either period= or frequencies=")
        names, own = state_names(states, "x"), Parameters(parameters)
        n, total = len(names), len(names) + slow_time

        def field(at: list[Symbol]) -> list[Var]:
            value = own.call(f, at[total + 1 : -1], at[-1], array(at[:n]), at[total], *at[n:total])
            return outputs(value, "f", n) + [Var(1.0)] * slow_time

        def rest(at: list[Symbol]) -> list[Var]:
            assert unperturbed is not None
            value = own.call(unperturbed, at[total:-1], at[-1], array(at[:n]))
            return outputs(value, "unperturbed", n) + [Var(0.0)] * slow_time

        equations = Equations(
            field=trace(total + len(own) + 2, field),
            timing=own.formula(period, "period")
            if frequencies is None
            else own.formula(frequencies, "frequencies", None),
            has_frequencies=frequencies is not None,
            unperturbed=None if unperturbed is None else trace(total + len(own) + 1, rest),
            harmonics=None,
            names=names + ("tau",) * slow_time,
            values=list(own.values.values()),
            has_slow_time=slow_time,
        )
        self._build(equations, own)

    def _build(self, equations: Equations, parameters: Parameters) -> None:
        parameters.check_claimed()
        self.states = equations.names
        self._equations, self._parameters = equations, parameters
        self._core = _core.Periodic(equations)

    @property
    def period(self) -> float | None:
        """The period at the present parameters, or None if the frequencies share none."""
        return self._core.period()

    @property
    def parameters(self) -> dict[str, float]:
        """The present values."""
        return dict(self._parameters.values)

    def with_parameters(self, **values: float) -> Self:
        """The same system at other values of some parameters. Nothing is traced again."""
        other = copy.copy(self)
        other._parameters = self._parameters.changed(values)
        other._equations = self._equations._replace(values=list(other.parameters.values()))
        other._core = self._core.with_parameters(other._equations.values)
        return other

    def g(
        self, point: ArrayLike, order: int | None = None, *, directions: ArrayLike | None = None
    ) -> Floats:
        """The terms g1, g2, ... of the average at a point, with a row for each order up to 8.

        An array of points, with the states along its last axis, gives such a matrix for each. On
        a kink the terms are those of the side that the columns of `directions` select in turn,
        which are the axes by default.
        """
        points, n, order = np.atleast_1d(real(point, "point")), len(self.states), self._order(order)
        if points.shape[-1] != n:
            raise ValueError(f"a point must have {n} numbers, but the shape is {points.shape}")
        along = None if directions is None else matrix(directions, "directions")
        terms, warnings = self._core.g(points.reshape(-1, n).tolist(), order, along)
        issue(warnings)
        return terms.reshape(*points.shape[:-1], order, n)

    def formulas(self, order: int | None = None) -> list[list[str]]:
        """The terms as Python expressions, with a row for each order.

        They exist if f is a sum of products b(x) u(t). A parameter that sets the timing of f
        appears as its value, and the others by their names.

        Raises:
            ValueError: If a term has no closed form, or one that is too long to write.
        """
        equations, names = self._equations, list(self.parameters)

        def term(system: _core.Periodic, order: int, free: Sequence[int]) -> list[str] | None:
            texts = system.formulas(order, [names[k] for k in free]) or [None]
            written = [text.replace("^", "**") for text in texts if text is not None]
            return written if len(written) == len(texts) else None

        def keeping(free: Sequence[int]) -> _core.Periodic:
            return _core.Periodic(equations.keeping(free))

        timing = equations.timing.used_inputs()
        free = [k for k in range(len(names)) if not timing[k] and term(keeping([k]), 1, [k])]
        system, terms = keeping(free), []
        for k in range(1, self._order(order) + 1):
            if (written := term(system, k, free)) is None:
                raise ValueError(f"g{k} has no closed form that can be written; g() computes it")
            terms.append(written)
        return terms

    def _order(self, order: int | None) -> int:
        return min(2, self._core.highest_order()) if order is None else count(order, "order")

    def _eps(self, eps: float | None) -> float:
        if (eps := self._default_eps if eps is None else eps) is None:
            raise TypeError("the small parameter is missing; give it as eps=")
        return eps

    def _plan(
        self,
        x0: ArrayLike,
        end: float,
        eps: float | None,
        order: int | None,
        options: SolverOptions,
    ) -> Plan:
        initial = vector(x0, "x0", len(self.states) - self._equations.has_slow_time)
        return Plan(initial, end, self._eps(eps), self._order(order), solver(options))

    def forecast(
        self,
        x0: ArrayLike,
        end: float,
        *,
        eps: float | None = None,
        order: int | None = None,
        **options: Unpack[SolverOptions],
    ) -> Forecast:
        """Solves the average of this order from t = 0 to `end`, and estimates its error.

        The cost does not grow with the number of periods.
        """
        return announced(self._core.forecast(self._plan(x0, end, eps, order, options)))

    def compare(
        self,
        x0: ArrayLike,
        end: float,
        *,
        eps: float | None = None,
        order: int | None = None,
        t_eval: ArrayLike | None = None,
        **options: Unpack[SolverOptions],
    ) -> Comparison:
        """Simulates the system beside its averages from t = 0 to `end`, and measures their errors.

        The motion is kept at `t_eval`, or at 20,001 even times. So is the `partial` of a `Failure`.
        """
        plan = self._plan(x0, end, eps, order, options)
        return announced(self._core.compare(plan, sample_times(t_eval, end)))

    def steady(
        self,
        box: ArrayLike | None = None,
        *,
        eps: float | None = None,
        order: int | None = None,
        starts: ArrayLike | None = None,
        multiples: Sequence[int] = (1,),
        **options: Unpack[SolverOptions],
    ) -> Search:
        """Prepares to seek its orbits, and the equilibria of its average of this order.

        `Search` describes the other arguments.
        """
        where = starts_of(len(self.states), box, starts, multiples)
        core = self._core.search(where, self._eps(eps), self._order(order), solver(options))
        return Search(core, self._parameters)

    def __repr__(self) -> str:
        fields = f"states={self.states}, period={self.period}, parameters={self.parameters}"
        return f"{type(self).__name__}({fields})"


class Oscillator(Periodic):
    """Weakly nonlinear oscillators, written as accelerations in any units.

    The states are the coordinates and then the velocities. No method needs an `eps`: what must be
    small is the change of the amplitudes and phases over one period.

    Args:
        accelerations: A function of (t, x, v), where x and v are arrays.
        frequency: The angular frequency of the response, as a number or a function of parameters.
            Any forcing must have its period.
        coordinates: Their number, or their names.
        harmonics: The multiple of the frequency at which each oscillates. It is 1 by default.
        parameters: As for `Periodic`.
        slow_time: Whether the function takes the time again as a fourth argument, in which it
            need not be periodic.
    """

    _default_eps = 1.0

    def __init__(
        self,
        accelerations: Function,
        *,
        frequency: float | Function,
        coordinates: int | Sequence[str] = 1,
        harmonics: Sequence[int] | None = None,
        parameters: Mapping[str, float] | None = None,
        slow_time: bool = False,
    ) -> None:
        names, own = state_names(coordinates, "x", "coordinates"), Parameters(parameters)
        m, total = len(names), 2 * len(names) + slow_time
        if isinstance(coordinates, Sequence):
            velocities = tuple(f"{name}_dot" for name in names)
        else:
            velocities = state_names(m, "v")
        multiples = [1] * m if harmonics is None else [count(k, "a harmonic") for k in harmonics]
        if len(multiples) != m:
            raise ValueError(f"there must be a harmonic for each of the {m} coordinates")

        def field(at: list[Symbol]) -> list[Var]:
            x, v, slow = array(at[:m]), array(at[m : 2 * m]), at[2 * m : total]
            value = own.call(accelerations, at[total:-1], at[-1], x, v, *slow)
            return outputs(value, "accelerations", m) + [Var(1.0)] * slow_time

        equations = Equations(
            field=trace(total + len(own) + 1, field),
            timing=own.formula(frequency, "frequency"),
            has_frequencies=True,
            unperturbed=None,
            harmonics=multiples,
            names=names + velocities + ("tau",) * slow_time,
            values=list(own.values.values()),
            has_slow_time=slow_time,
        )
        self._build(equations, own)
