"""What the runs of a periodic system and of an extremum-seeking loop give."""

from __future__ import annotations

from dataclasses import field
from typing import TYPE_CHECKING

from ._arrays import Floats
from ._curves import Curve, Lift, Samples, Solution
from ._errors import ResultWarning
from ._result import Result, axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _beside(ax: Axes | None, motion: Samples, average: Curve) -> Axes:
    return average.plot(motion.plot(ax), color="k", linestyle="--", linewidth=1, label=None)


class Distances(Result):
    """The largest Euclidean distances over a run from the motion to what stands in for it.

    Frequencies that share no period have no resolved average, and may have no z2. Those are None.

    Attributes:
        z1: To the first-order average. That of a loop with a bracket law stays at the start.
        z2: To the second-order average, or to the average of a loop.
        lifted: To the `average`, with its ripple put back.
        resolved: To the resolved average with its ripple, which stays right where z2 slides.
        noise: An estimate of the solver's own error. A distance up to this size says nothing.
    """

    z1: float
    z2: float | None
    lifted: float
    resolved: float | None
    noise: float


class Forecast(Result):
    """An average that was solved with no simulation.

    Attributes:
        average: The average. With an unperturbed motion it is the state at whole periods.
        motion: The motion that it predicts, with its ripple. It is None if a loop comes to rest.
        estimate: An estimate, not a bound, of the error `lifted` that a comparison would find.
        history: Rows of a time and that error in the period which starts then.
    """

    estimate: float | None
    average: Curve
    motion: Lift | None = field(repr=False)
    history: Floats = field(repr=False)
    warnings: tuple[ResultWarning, ...]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the envelope of each state, or the average if there is no `motion`."""
        if self.motion is None:
            return self.average.plot(ax)
        ax, names = axes(ax, "t"), self.average.names
        t, lows, highs = self.motion.envelope()
        for name, low, high in zip(names, lows, highs, strict=False):
            ax.fill_between(t, low, high, alpha=0.5, edgecolor="face", label=name)
        ax.legend(loc="upper right")
        return ax


class Comparison(Result):
    """A simulated `motion` beside its averages.

    Attributes:
        average: That of the order which was asked for. `z1`, `z2` and `resolved` are the others.
        errors: Their distances from the motion, over all its steps.
    """

    errors: Distances
    final_state: Floats
    motion: Samples = field(repr=False)
    average: Curve
    z1: Solution = field(repr=False)
    z2: Solution | None = field(repr=False)
    resolved: Solution | None = field(repr=False)
    warnings: tuple[ResultWarning, ...]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the motion, and the average dashed."""
        return _beside(ax, self.motion, self.average)


class LoopSimulation(Result):
    """A simulated extremum-seeking loop.

    Attributes:
        objectives: The cost at the end, or each cost of a game.
        plant: The states of any plant at the end.
        hessian: What the Newton scheme has learnt.
    """

    final_state: Floats
    objectives: Floats
    plant: Floats = field(repr=False)
    hessian: Floats | None
    motion: Samples = field(repr=False)
    warnings: tuple[ResultWarning, ...]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the motion."""
        return self.motion.plot(ax)


class LoopComparison(LoopSimulation):
    """A `LoopSimulation` beside its `average` and its `resolved` average, which may end early."""

    errors: Distances
    average: Solution
    resolved: Solution | None = field(repr=False)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the motion, and the average dashed."""
        return _beside(ax, self.motion, self.average)
