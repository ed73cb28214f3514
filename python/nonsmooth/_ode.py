"""ODEs and their solutions."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, output_times, real, vector
from ._curves import Curve, Event, Solution, Work
from ._errors import Failure, ResultWarning
from ._result import Result, announced
from ._search import Search, starts_of
from ._solver import Method, SolverOptions, solver
from ._tracing import Parameters, Symbol, array, condition, has_truths, outputs, state_names, trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Function = Callable[..., Any]


class OdeResult(Result):
    """A solution, with the fields that scipy's has.

    Attributes:
        t: The times of `t_eval`, or else the ends of the steps.
        y: A row for each state, and a column for each time.
        sol: The solution as a function of the time, if `dense_output` was asked for.
        t_events: For each function of the argument `events`, the times of its zeros.
        y_events: Likewise the states, in rows.
        status: 0 at the end of the span, 1 after a terminal event, and -1 in a `Failure`.
        dy_dy0: With `sensitivities`, the derivative of the state at the end of the span by `y0`.
        dy_dp: Its derivative by each parameter, under its name or its position in `args`.
    """

    message: str
    status: int
    t: Floats
    y: Floats
    sol: Curve | None
    t_events: list[Floats] | None
    y_events: list[Floats] | None
    dy_dy0: Floats | None = None
    dy_dp: dict[Any, Floats] | None = None
    work: Work
    warnings: tuple[ResultWarning, ...] = ()
    _curve: Curve = dataclasses.field(repr=False)
    _surfaces: Sequence[str] = dataclasses.field(repr=False)
    # The resets that serve the argument `events` come first, and have no name.
    _resets: Sequence[str | None] = dataclasses.field(repr=False)

    # The solver counts neither Jacobians nor decompositions.
    njev = nlu = None

    @property
    def success(self) -> bool:
        """Whether it reached the end of the span, or a terminal event."""
        return self.status >= 0

    @property
    def nfev(self) -> int:
        """The number of evaluations of the traced right-hand side."""
        return self.work.evaluations

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """The crossings, slides, exits and resets that the solver found by itself."""
        found, hidden = [], self._resets.count(None)
        for event in self._curve.core.events():
            is_reset = event.kind == "reset"
            formula = (self._resets if is_reset else self._surfaces)[event.surface]
            if formula is not None and event.t <= self._curve.t_max:
                surface = event.surface - hidden * is_reset
                found.append(dataclasses.replace(event, surface=surface, formula=formula))
        return tuple(found)

    def __getitem__(self, name: str) -> Any:
        """A field by its name, as in scipy."""
        if name.startswith("_") or not hasattr(self, name):
            raise KeyError(name)
        return getattr(self, name)

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draws each state against the time."""
        return self._curve.plot(ax, **style)

    def _shown(self) -> dict[str, Any]:
        return super()._shown() | {"events": self.events}


class Ode:
    """The system dy/dt = fun(t, y), traced once.

    Args:
        fun: The rates. It may have kinks and jumps.
        states: Their number, or their names.
        parameters: Numbers that can change without a new trace. Each function is given, as
            keywords, those that it names.
        resets: Functions of (t, y) that return a comparison, and the state to jump to when that
            turns true.
        period: That of any forcing, as a number or a function of parameters. Only steady states
            need it.
    """

    def __init__(
        self,
        fun: Function,
        *,
        states: int | Sequence[str],
        parameters: Mapping[str, float] | None = None,
        resets: Sequence[Function] = (),
        period: float | Function | None = None,
    ) -> None:
        self.states = state_names(states, "y")
        self._parameters = own = Parameters(parameters)
        n = len(self.states)
        rates = trace(n + len(own) + 1, lambda at: outputs(self._call(fun, at), "fun", n))
        self._bare = _core.Ode(rates, self.states, list(own.values.values()))
        self._resets = [self._reset(partial(self._call, reset)) for reset in resets]
        self._reset_names = [getattr(reset, "__name__", "reset") for reset in resets]
        self._core = self._bare.with_resets(self._resets) if resets else self._bare
        self._period = None if period is None else own.formula(period, "period")
        own.check_claimed()

    def _call(self, function: Function, at: list[Symbol]) -> Any:
        n = len(self.states)
        return self._parameters.call(function, at[n:-1], at[-1], array(at[:n]))

    def _reset(self, reset: Callable[[list[Symbol]], Any]) -> tuple[_core.Program, bool]:
        """Traces the state and the test of a reset, and says if it fires on a positive test."""
        n, truths = len(self.states), []

        def body(at: list[Symbol]) -> list[_core.Var]:
            match reset(at):
                case (when, state):
                    truths.append(condition(when))
                    return [*outputs(state, "the map of a reset", n), truths[0].test]
            raise TypeError("a reset must return a comparison and a state, as (y[0] < 0, -y)")

        return trace(n + len(self._parameters) + 1, body), truths[0].if_positive

    @property
    def parameters(self) -> dict[str, float]:
        """The present values."""
        return dict(self._parameters.values)

    def with_parameters(self, **values: float) -> Self:
        """The same system at other values of some parameters. Nothing is traced again."""
        other = copy.copy(self)
        other._parameters = self._parameters.changed(values)
        listed = list(other.parameters.values())
        other._bare, other._core = (own.with_parameters(listed) for own in (self._bare, self._core))
        return other

    def solve(
        self,
        t_span: ArrayLike,
        y0: ArrayLike,
        *,
        t_eval: ArrayLike | None = None,
        dense_output: bool = False,
        events: Function | Sequence[Function] | None = None,
        sensitivities: bool = False,
        **options: Unpack[SolverOptions],
    ) -> OdeResult:
        """Solves from `y0`. The arguments are those of `solve_ivp`."""
        settings, initial = solver(options), vector(y0, "y0", len(self.states))
        start, end = span = vector(t_span, "t_span", 2)
        times = None if t_eval is None else np.array(output_times(t_eval, start, end))
        watch = _Watch(self, [events] if callable(events) else events or [])
        if watch.limits and end < start:
            raise ValueError("events cannot be sought backward in time; substitute -t for t")
        if sensitivities and any(watch.limits):
            raise ValueError("sensitivities are those at the end of t_span; drop `terminal`")

        failure, derivatives = None, None
        warnings: tuple[ResultWarning, ...] = ()
        try:
            solved = watch.core.solve(settings, initial, span, watch.quotas, sensitivities)
            solution, derivatives, warnings = solved
        except Failure as error:
            if error.partial is None:
                raise
            failure, solution = error, error.partial
        zeros, until = watch.zeros(solution)
        if until is not None:
            # Whatever happened in the rest of that step is of no concern.
            failure, status, message = None, 1, "A termination event occurred."
        elif failure:
            status, message = -1, str(failure)
        else:
            status, message = 0, "The solver reached the end of the time span."

        curve = Curve(core=solution.core, names=self.states, until=until)
        t = curve.t if times is None else times[(curve.t_min <= times) & (times <= curve.t_max)]
        n, has_events = len(initial), events is not None
        result = OdeResult(
            message=message,
            status=status,
            t=t,
            y=curve(t),
            sol=curve if dense_output else None,
            t_events=[np.array([x.t for x in own]) for own in zeros] if has_events else None,
            y_events=[np.reshape([x.y for x in own], (-1, n)) for own in zeros]
            if has_events
            else None,
            dy_dy0=None if derivatives is None else derivatives[:, :n],
            dy_dp=None
            if derivatives is None
            else dict(zip(self.parameters, derivatives.T[n:], strict=True)),
            work=solution.work,
            warnings=warnings,
            _curve=curve,
            _surfaces=watch.surfaces([*self.states, *self.parameters, "t"]),
            _resets=[None] * len(watch.owners) + self._reset_names,
        )
        if failure:
            failure.partial = result
            raise failure
        return announced(result)

    def steady(
        self,
        box: ArrayLike | None = None,
        *,
        starts: ArrayLike | None = None,
        multiples: Sequence[int] = (1,),
        **options: Unpack[SolverOptions],
    ) -> Search:
        """Prepares to seek its equilibria and periodic orbits. `Search` describes the arguments."""
        where = starts_of(len(self.states), box, starts, multiples)
        return Search(self._core.search(where, self._period, solver(options)), self._parameters)

    def __repr__(self) -> str:
        return f"Ode(states={self.states}, parameters={self.parameters})"


class _Watch:
    """scipy's event functions, as resets that change nothing. The solver then finds their zeros."""

    def __init__(self, ode: Ode, functions: Sequence[Function]) -> None:
        self.limits = [_limit(function) for function in functions]
        # The function that each added reset serves, and the resets and the limit of terminal ones.
        self.owners: list[int] = []
        self.quotas: list[tuple[range, int]] = []
        resets: list[tuple[_core.Program, bool]] = []
        for owner, function in enumerate(functions):
            direction = getattr(function, "direction", 0)
            signs = [sign for sign in (1, -1) if sign * direction >= 0]
            if self.limits[owner]:
                self.quotas.append(
                    (range(len(resets), len(resets) + len(signs)), self.limits[owner])
                )
            resets += [ode._reset(partial(_reaching, ode, function, sign)) for sign in signs]
            self.owners += [owner] * len(signs)
        # Resets fire in their order, and these must see the state before any jump.
        self.core = ode._bare.with_resets(resets + ode._resets) if resets else ode._core

    def surfaces(self, inputs: list[str]) -> list[str]:
        return [formula.replace("^", "**") for formula in self.core.surfaces(inputs)]

    def zeros(self, solution: Solution) -> tuple[list[list[Event]], float | None]:
        """The zeros of each function, and the time of any that is terminal."""
        zeros: list[list[Event]] = [[] for _ in self.limits]
        for event in solution.events if zeros else ():
            if event.kind == "reset" and event.surface < len(self.owners):
                owner = self.owners[event.surface]
                # A bounce on the zero reaches it and leaves it at one time.
                if not zeros[owner] or zeros[owner][-1].t != event.t:
                    zeros[owner].append(event)
                if len(zeros[owner]) == self.limits[owner]:
                    return zeros, event.t
        return zeros, None


def _reaching(ode: Ode, function: Function, sign: int, at: list[Symbol]) -> tuple[Any, Any]:
    value = ode._call(function, at)
    if has_truths(value):
        raise TypeError("an event function must change its sign; write y[0] - 2 for y[0] > 2")
    level = Symbol(outputs(value, "an event function", 1)[0])
    return level >= 0 if sign > 0 else level <= 0, at[: len(ode.states)]


def _limit(function: Function) -> int:
    terminal = getattr(function, "terminal", None) or 0
    if terminal < 0 or terminal != int(terminal):
        raise ValueError("`terminal` must be a boolean or a positive whole number")
    return int(terminal)


def solve_ivp(
    fun: Function,
    t_span: ArrayLike,
    y0: ArrayLike,
    method: Method = "auto",
    t_eval: ArrayLike | None = None,
    dense_output: bool = False,
    events: Function | Sequence[Function] | None = None,
    vectorized: bool = False,
    args: Sequence[Any] | None = None,
    *,
    resets: Sequence[Function] = (),
    sensitivities: bool = False,
    **options: Any,
) -> OdeResult:
    """Solves dy/dt = fun(t, y, *args) as scipy's function does, through kinks, jumps and sliding.

    `fun` is called once, on symbols. The solver finds every switch in it, and lists what happens
    there in the `events` of the result.

    Args:
        fun: The rates.
        t_span: The first and the last time. It may run backward.
        y0: The first state.
        method: "auto", "Taylor", "DOP853" or "Radau".
        t_eval: The times to report, in place of the ends of the steps.
        dense_output: Whether to give the solution as a function, in `sol`.
        events: Functions of (t, y, *args) whose zeros to report, with scipy's attributes
            `terminal` and `direction`. A zero at an end of the span does not count.
        vectorized: Whether `fun` takes y as a column.
        args: Further arguments of all the functions.
        resets: Functions of (t, y, *args) that return a comparison, and the state to jump to when
            that turns true.
        sensitivities: Whether to differentiate the last state by `y0` and by each float in `args`.
        **options: Those of `SolverOptions`.

    Raises:
        TraceError: If a function cannot be traced.
        Failure: If the solution cannot go on. Its `partial` is the result until then.
    """
    initial = real(y0, "y0")
    if initial.ndim != 1 or not initial.size:
        raise ValueError(f"y0 must be a list of numbers, but its shape is {initial.shape}")
    try:
        given = list(() if args is None else args)
    except TypeError:
        raise TypeError(f"args must be a tuple, such as args=({args},)") from None
    varying = [
        k for k, x in enumerate(given) if sensitivities and isinstance(x, float | np.floating)
    ]

    def bound(function: Function, as_column: bool = False) -> Function:
        def with_args(t: Symbol, y: Any, **symbols: Symbol) -> Any:
            own = [symbols.get(f"args[{k}]", value) for k, value in enumerate(given)]
            return function(t, y[:, None] if as_column else y, *own)

        for name in ("__name__", "terminal", "direction"):
            if hasattr(function, name):
                setattr(with_args, name, getattr(function, name))
        return with_args

    ode = Ode(
        bound(fun, vectorized),
        states=len(initial),
        parameters={f"args[{k}]": given[k] for k in varying},
        resets=[bound(reset) for reset in resets],
    )
    if events is not None:
        events = [bound(event) for event in ([events] if callable(events) else events)]
    result = ode.solve(
        t_span,
        initial,
        t_eval=t_eval,
        dense_output=dense_output,
        events=events,
        sensitivities=sensitivities,
        method=method,
        **options,
    )
    if result.dy_dp is None:
        return result
    return dataclasses.replace(result, dy_dp={k: result.dy_dp[f"args[{k}]"] for k in varying})
