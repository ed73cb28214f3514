"""ODEs with kinks and jumps: solutions, averages, steady states and extremum seeking.

A model is a plain function, which is called once on symbols. Write its branches with `abs`,
`np.sign`, `np.maximum`, `np.where` or `np.interp`, and the solver finds them by itself:

    >>> import numpy as np
    >>> from nonsmooth import solve_ivp
    >>> result = solve_ivp(lambda t, y: [y[1], -y[0] - 0.4 * np.sign(y[1])], (0, 20), [3, 0])
    >>> result.events[-1].kind, round(result.events[-1].t / np.pi, 6)
    ('slide', 4.0)
"""

from ._calculus import (
    Integral,
    integral,
    l_derivative,
    ld_derivative,
    lie_bracket,
    limiting_jacobians,
    mean,
)
from ._core import __version__
from ._curves import Curve, Cycle, Event, Lift, Oscillation, Samples, Solution, Work
from ._errors import Failure, InternalError, ResultWarning, TraceError
from ._ode import Ode, OdeResult, solve_ivp
from ._periodic import Oscillator, Periodic
from ._runs import Comparison, Distances, Forecast, LoopComparison, LoopSimulation
from ._search import Search
from ._seeking import Controller, Design, Plant, Seeker
from ._solver import SolverOptions
from ._steady import (
    Attractor,
    Bifurcation,
    Branch,
    Chart,
    Diagram,
    Equilibrium,
    Locus,
    Orbit,
    Response,
    Scan,
    SteadyStates,
)
from ._studies import run

__all__ = [
    "Attractor",
    "Bifurcation",
    "Branch",
    "Chart",
    "Comparison",
    "Controller",
    "Curve",
    "Cycle",
    "Design",
    "Diagram",
    "Distances",
    "Equilibrium",
    "Event",
    "Failure",
    "Forecast",
    "Integral",
    "InternalError",
    "Lift",
    "Locus",
    "LoopComparison",
    "LoopSimulation",
    "Ode",
    "OdeResult",
    "Orbit",
    "Oscillation",
    "Oscillator",
    "Periodic",
    "Plant",
    "Response",
    "ResultWarning",
    "Samples",
    "Scan",
    "Search",
    "Seeker",
    "Solution",
    "SolverOptions",
    "SteadyStates",
    "TraceError",
    "Work",
    "__version__",
    "integral",
    "l_derivative",
    "ld_derivative",
    "lie_bracket",
    "limiting_jacobians",
    "mean",
    "run",
    "solve_ivp",
]

# Tracebacks then show the names by which these are caught.
for _class in (Failure, InternalError, ResultWarning, TraceError):
    _class.__module__ = __name__
