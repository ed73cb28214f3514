"""Motions in time. As in scipy, `y` has a row for each state and a column for each time."""

from __future__ import annotations

from dataclasses import field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, real
from ._result import Result, axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw(ax: Axes | None, t: Floats, y: Floats, names: tuple[str, ...], **style: Any) -> Axes:
    """Plots each named state against the time."""
    ax = axes(ax, "t", names[0] if len(names) == 1 else "")
    for name, values in zip(names, y, strict=False):
        ax.plot(t, values, **dict[str, Any](label=name) | style)
    if 1 < len(names) <= 10:
        ax.legend(loc="upper right")
    return ax


class Work(Result):
    """What a solution cost. A Taylor step counts as several evaluations."""

    evaluations: int
    accepted_steps: int
    rejected_steps: int


class Event(Result):
    """A meeting of a solution with a switching surface.

    Attributes:
        kind: It crosses the surface, begins to slide on it, leaves it, or is reset.
        t: When.
        y: Where. For a reset it is the state before the jump.
        surface: The index of the surface, or of the reset.
        is_transversal: Whether it is a crossing at a speed that is clear of zero.
        formula: The function that is zero on the surface, or the name of the reset.
    """

    kind: Literal["cross", "slide", "exit", "reset"]
    t: float
    y: Floats
    surface: int = field(repr=False)
    is_transversal: bool = field(repr=False)
    formula: str | None = None


class Curve(Result):
    """A motion that can be called at any times within its span."""

    core: _core.Curve = field(repr=False)
    names: tuple[str, ...]
    until: float | None = field(default=None, repr=False)

    @cached_property
    def t(self) -> Floats:
        """The ends of its steps. A step may span half an oscillation."""
        knots = self.core.knots()
        return knots if self.until is None else np.append(knots[knots < self.until], self.until)

    @cached_property
    def y(self) -> Floats:
        """The states at those times."""
        return self(self.t)

    @property
    def t_min(self) -> float:
        """The earliest time."""
        return float(min(self.t[0], self.t[-1]))

    @property
    def t_max(self) -> float:
        """The latest time."""
        return float(max(self.t[0], self.t[-1]))

    def __call__(self, t: ArrayLike) -> Floats:
        """The state at a time, or a column for each of several."""
        times = real(t, "t")
        if not np.all((self.t_min <= times) & (times <= self.t_max)):
            raise ValueError(f"t must be from {self.t_min} to {self.t_max}")
        if times.size == 0:
            return np.empty((len(self.names), *times.shape))
        return self.core.at(times.ravel().tolist()).T.reshape(-1, *times.shape)

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draws each state against the time, with points within the steps."""
        steps = len(self.t) - 1
        parts = int(np.clip(100_000 // max(steps, 1), 1, 24))
        t = np.interp(np.linspace(0, steps, parts * steps + 1), np.arange(steps + 1), self.t)
        return draw(ax, t, self(np.clip(t, self.t_min, self.t_max)), self.names, **style)

    def _shown(self) -> dict[str, Any]:
        span = (float(self.t[0]), float(self.t[-1]))
        return {"span": span, "final_state": self(span[1])}


class Solution(Curve):
    """A `Curve` that one run of the solver gave, with its `work` and its events."""

    work: Work

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """The events, in the order in which they happen."""
        return self.core.events()


class Samples(Result):
    """A motion at some times `t`. The steps between them were not kept."""

    t: Floats
    rows: Floats = field(repr=False)
    names: tuple[str, ...]

    @property
    def y(self) -> Floats:
        """The states at those times."""
        return self.rows.T

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draws each state against the time."""
        return draw(ax, self.t, self.y, self.names, **{"linewidth": 0.6} | style)


class Oscillation(Result):
    """The part `amplitude` cos(`harmonic` Ω t + `phase`) of the `state` with this index."""

    state: int
    harmonic: int
    amplitude: float
    phase: float


class Cycle(Result):
    """The extremes and the mean of each state over one period, and any free oscillations."""

    span: tuple[float, float]
    min: Floats
    max: Floats
    mean: Floats
    oscillations: tuple[Oscillation, ...]


class Lift(Result):
    """The motion that an average predicts, with its ripple.

    Each time that it is called at costs the simulation of one `period`, however long the run is.
    For frequencies that share no period, that is a window of eight periods of the slowest.
    """

    core: _core.Lift = field(repr=False)
    period: float

    def __call__(self, t: ArrayLike) -> Floats:
        """The state at a time, or a column for each of several."""
        times = real(t, "t")
        rows = self.core.at(times.ravel().tolist())
        return rows.T.reshape(rows.shape[1], *times.shape)

    def cycle(self, t: float | None = None) -> Cycle:
        """The period that holds this time, or else the last whole one."""
        return self.core.cycle(t)

    def envelope(self) -> tuple[Floats, Floats, Floats]:
        """The middles of some periods, and the least and the greatest of each state in those."""
        cycles = self.core.envelope()
        return (
            np.array([np.mean(cycle.span) for cycle in cycles]),
            np.transpose([cycle.min for cycle in cycles]),
            np.transpose([cycle.max for cycle in cycles]),
        )
