"""The search for steady states, which is the same for an ODE and a periodic system."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import matrix, vector
from ._errors import issue
from ._result import announced
from ._steady import Chart, Response, Scan, SteadyStates
from ._tracing import Parameters


class Starts(NamedTuple):
    """Where to search, and for what."""

    region: list[list[float]]
    points: list[list[float]]
    multiples: list[int]


def count(value: int, what: str, least: int = 1) -> int:
    """Checks a whole number."""
    if not least <= operator.index(value) < 2**32:
        raise ValueError(f"{what} must be at least {least} and below 2**32, not {value}")
    return operator.index(value)


def starts_of(
    dimension: int, box: ArrayLike | None, starts: ArrayLike | None, multiples: Sequence[int]
) -> Starts:
    """Checks the shapes."""
    return Starts(
        [] if box is None else matrix(box, "box", 2),
        [] if starts is None else matrix(np.atleast_2d(starts), "starts", dimension),
        [count(multiple, "a multiple") for multiple in multiples],
    )


class Search:
    """A search for steady states, from the method `steady` of a system.

    That takes a `box` with a low and a high bound for each state at t = 0, further `starts`, and
    the `multiples` of the period to seek. The box also tells the size of the states, so it should
    not be many times too large. A search is no proof that there is nothing else.
    """

    def __init__(self, core: _core.Search, parameters: Parameters) -> None:
        self._core, self._parameters = core, parameters

    def _parameter(self, name: str) -> tuple[int, str]:
        return self._parameters.index(name), name

    def find(self) -> SteadyStates:
        """The steady states at the present values of the parameters."""
        return announced(self._core.find())

    def sweep(self, parameter: str, span: ArrayLike, *, splits: int = 1) -> Response:
        """Follows them over a span of one parameter, with their bifurcations.

        `splits` is the number of generations of branches to follow that split off from those.
        """
        ends = vector(span, "span", 2)
        return announced(
            self._core.sweep(self._parameter(parameter), ends, count(splits, "splits", 0))
        )

    def chart(self, spans: Mapping[str, ArrayLike]) -> Chart:
        """Follows the bifurcations in the plane of two parameters, each given with its span.

        They are those of sweeps of the first, at the second's own value and at its two ends.
        """
        if len(spans) != 2:
            raise ValueError(f"a chart takes the spans of two parameters, not of {len(spans)}")
        ends = [vector(span, f"the span of {name}", 2) for name, span in spans.items()]
        chart = announced(self._core.chart([self._parameter(name) for name in spans], ends))
        issue(chart.average.warnings if chart.average else ())
        return chart

    def scan(self, parameter: str, values: ArrayLike, y0: ArrayLike, *, samples: int = 200) -> Scan:
        """Lets the system settle at each value in turn, from where it ended at the last.

        It needs no box. `samples` are kept of a motion that does not repeat.
        """
        own, listed = self._parameter(parameter), vector(values, "values")
        return announced(self._core.scan(own, listed, vector(y0, "y0"), count(samples, "samples")))
