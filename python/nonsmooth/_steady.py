"""What a search for steady states gives."""

from __future__ import annotations

from dataclasses import field
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats
from ._curves import Cycle, Solution
from ._errors import ResultWarning
from ._result import Result, axes, state_index

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Stability: TypeAlias = Literal["attracting", "unstable", "undecided"]
Kind: TypeAlias = Literal["fold", "branch", "hopf", "flip", "border", "grazing"]

_DASHES = {"attracting": "-", "unstable": "--", "undecided": ":"}


class Equilibrium(Result):
    """A state of rest of an ODE or an average. `on_surface` says whether it lies on a switch."""

    state: Floats
    stability: Stability
    eigenvalues: NDArray[np.complex128]
    on_surface: bool


class Orbit(Result):
    """A periodic orbit.

    Attributes:
        state: At t = 0.
        multiple: After how many periods of the forcing it repeats.
        multipliers: Its Floquet multipliers, largest first.
        sticks: Whether it slides on a switch for part of the period.
        cycle: Its extremes and means.
        motion: The solution over one period.
        average: The equilibrium of the average that stands for it, if there is one.
    """

    state: Floats
    stability: Stability
    period: float
    multiple: int
    multipliers: NDArray[np.complex128]
    sticks: bool
    cycle: Cycle = field(repr=False)
    motion: Solution = field(repr=False)
    average: Equilibrium | None = field(repr=False)

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draws each state over one period."""
        return self.motion.plot(ax, **style)


class SteadyStates(Result):
    """The `orbits`, and the `equilibria` of an ODE or those of an average that have no orbit."""

    orbits: tuple[Orbit, ...]
    equilibria: tuple[Equilibrium, ...]
    warnings: tuple[ResultWarning, ...]
    names: tuple[str, ...] = field(repr=False)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws them in the plane of the first two states, or one state against the time."""
        is_plane = len(self.names) > 1
        ax = axes(ax, *self.names[:2]) if is_plane else axes(ax, "t", self.names[0])
        for orbit in self.orbits:
            t = np.linspace(orbit.motion.t_min, orbit.motion.t_max, 400 * orbit.multiple)
            points = orbit.motion(t)[:2] if is_plane else (t, orbit.motion(t)[0])
            ax.plot(*points, _DASHES[orbit.stability])
        for rest in self.equilibria:
            fill = "full" if rest.stability == "attracting" else "none"
            ax.plot(*(rest.state[:2] if is_plane else (0, rest.state[0])), "ko", fillstyle=fill)
        return ax


class Bifurcation(Result):
    """A point at which a branch changes its stability or its events, at this `value`."""

    kind: Kind
    value: float
    state: Floats
    multiple: int


class Branch(Result):
    """A curve of steady states. Its arrays have a row for each of the `values` of the parameter.

    Attributes:
        state: At t = 0.
        min: The least value of each state over a period. `max` and `mean` are alike.
        ends: Why it goes no further than its first point, and than its last.
    """

    values: Floats
    stability: tuple[Stability, ...] = field(repr=False)
    state: Floats
    min: Floats = field(repr=False)
    max: Floats = field(repr=False)
    mean: Floats = field(repr=False)
    multiple: int
    ends: tuple[str, str]


class Diagram(Result):
    """Some branches, and their bifurcations in order of the parameter."""

    branches: tuple[Branch, ...]
    bifurcations: tuple[Bifurcation, ...]


class Response(Result):
    """A sweep: the `orbits`, and the `equilibria` of an ODE or of an average."""

    parameter: str
    orbits: Diagram
    equilibria: Diagram
    warnings: tuple[ResultWarning, ...]
    names: tuple[str, ...] = field(repr=False)

    def plot(self, ax: Axes | None = None, state: int | str = 0) -> Axes:
        """Draws the maximum of one state along each branch, dashed where that is unstable."""
        index = state_index(self.names, state)
        ax = axes(ax, self.parameter, f"max {self.names[index]}")
        for label, diagram, colour in (
            ("equilibria", self.equilibria, "C1"),
            ("orbits", self.orbits, "C0"),
        ):
            for branch in diagram.branches:
                stability = np.array(branch.stability)
                # The point at a bifurcation is undecided, and belongs to both of its neighbours.
                segments = np.where(stability[1:] == "undecided", stability[:-1], stability[1:])
                cuts = [0, *np.flatnonzero(segments[1:] != segments[:-1]) + 1, len(segments)]
                for first, last in zip(cuts, cuts[1:] if len(segments) else (), strict=False):
                    part = slice(first, last + 1)
                    dash = _DASHES[segments[first]]
                    ax.plot(branch.values[part], branch.max[part, index], dash, color=colour)
            if diagram.branches:
                ax.plot([], [], color=colour, label=label)
        if self.orbits.branches and self.equilibria.branches:
            ax.legend()
        return ax


class Locus(Result):
    """A curve of bifurcations, with the values of both parameters in each row of `points`."""

    kind: Kind
    multiple: int
    points: Floats
    ends: tuple[str, str]


class Chart(Result):
    """The bifurcations in the plane of two parameters.

    Attributes:
        stable: Where the main steady state is stable. Each row has a low and a high value of the
            first parameter, and a value of the second.
        average: For a periodic system, the same chart for its average.
    """

    parameters: tuple[str, str]
    curves: tuple[Locus, ...]
    stable: Floats
    average: Chart | None = field(repr=False)
    warnings: tuple[ResultWarning, ...]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the curves, and hatches where the main state is stable."""
        ax = axes(ax, *self.parameters)
        ax.hlines(self.stable[:, 2], self.stable[:, 0], self.stable[:, 1], color="0.85")
        for index, kind in enumerate(sorted({curve.kind for curve in self.curves})):
            for count, curve in enumerate(own for own in self.curves if own.kind == kind):
                ax.plot(*curve.points.T, color=f"C{index}", label=None if count else kind)
        if self.curves:
            ax.legend()
        return ax


class Attractor(Result):
    """What a scan found at one `value`.

    Attributes:
        samples: A row for each state at a whole period, or without a forcing at a maximum of the
            first state. If they repeat, each comes once.
        multiple: After how many they repeat, if they do after 64 or fewer.
        lyapunov: The largest Lyapunov exponent, for each unit of time.
        is_unsettled: Whether the samples may still be a transient.
    """

    value: float
    samples: Floats
    multiple: int | None
    lyapunov: float | None
    is_unsettled: bool


class Scan(Result):
    """An attractor for each value of a parameter."""

    parameter: str
    attractors: tuple[Attractor, ...]
    warnings: tuple[ResultWarning, ...]
    names: tuple[str, ...] = field(repr=False)

    def plot(self, ax: Axes | None = None, state: int | str = 0) -> Axes:
        """Draws the samples of one state against the parameter."""
        index = state_index(self.names, state)
        ax = axes(ax, self.parameter, self.names[index])
        points = [(own.value, row[index]) for own in self.attractors for row in own.samples]
        ax.plot(*np.reshape(points, (-1, 2)).T, "k.", markersize=2)
        return ax
