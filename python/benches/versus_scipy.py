"""Prints the table of `nonsmooth.solve_ivp` beside scipy's, on the same functions at equal error.

    pip install ./python scipy
    python python/benches/versus_scipy.py

Each method gets the loosest tolerance at which it reaches the error, and scipy's fastest method
counts. Times are those of the processor, and ours includes tracing, analysing and compiling. The
references do not use our solver: they are scipy's, restarted at each switch by events.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from time import process_time
from typing import Any

import numpy as np
import scipy.integrate

import nonsmooth

BELT, MASSES, GAP = 0.2, 10, 0.1
METHODS = ["RK45", "DOP853", "LSODA", "RK23", "BDF", "Radau"]
# The seconds after which a solution of scipy's is given up.
PATIENCE = 3.0


def belt(t: Any, y: Any, side: Any = None) -> Any:
    """A block on a moving belt, whose friction weakens as it slips."""
    slip = y[1] - BELT
    side = np.sign(slip) if side is None else side
    return [y[1], -y[0] - side / (1 + 3 * side * slip)]


def chain(t: Any, y: Any, contacts: Any = None) -> Any:
    """A driven chain of pendulums, each of which meets an elastic stop."""
    q, v = y[:MASSES], y[MASSES:]
    row = np.concatenate([[np.sin(1.1 * t)], q, [0.0]])
    pressed = np.maximum(q - GAP, 0) if contacts is None else contacts * (q - GAP)
    return np.concatenate([v, row[:-2] + row[2:] - 2 * q - 0.5 * np.sin(q) - 0.2 * v - 2 * pressed])


def event(function: Callable[..., float], direction: float) -> Callable[..., float]:
    function.terminal, function.direction = True, direction
    return function


def belt_by_hand(times: np.ndarray, tolerance: float) -> np.ndarray:
    """The belt with its sticking and slipping written out."""
    t, y, side, columns = 0.0, np.zeros(2), -1.0, []
    while True:
        later = times[len(columns) :]
        if side == 0:
            rates, ends = (lambda t, y, _: [BELT, 0]), event(lambda t, y, _: y[0] - 1, 1)
        else:
            rates, ends = belt, event(lambda t, y, _: y[1] - BELT, -side)
        part = piece(rates, t, y, later, ends, side, tolerance)
        columns.extend(np.transpose(part.y))
        if part.status == 0:
            return np.transpose(columns)
        t, y = part.t_events[0][0], np.array([part.y_events[0][0][0], BELT])
        side = -1.0 if side == 0 else 0.0 if abs(y[0]) < 1 else -side


def chain_by_hand(times: np.ndarray, tolerance: float) -> np.ndarray:
    """The chain with an event for each stop."""
    t, y, contacts, columns = 0.0, np.zeros(2 * MASSES), np.zeros(MASSES), []
    while True:
        ends = [event(lambda t, y, _, k=k: y[k] - GAP, 1 - 2 * on) for k, on in enumerate(contacts)]
        part = piece(chain, t, y, times[len(columns) :], ends, contacts, tolerance)
        columns.extend(np.transpose(part.y))
        if part.status == 0:
            return np.transpose(columns)
        k = next(k for k, found in enumerate(part.t_events) if len(found))
        t, y, contacts[k] = part.t_events[k][0], part.y_events[k][0], 1 - contacts[k]


def piece(rates: Any, t: float, y: Any, times: Any, ends: Any, mode: Any, tolerance: float) -> Any:
    options = {"events": ends, "args": (mode,), "rtol": tolerance, "atol": tolerance}
    return scipy.integrate.solve_ivp(rates, (t, times[-1]), y, "DOP853", times, **options)


@dataclass
class Problem:
    name: str
    rates: Callable[..., Any]
    by_hand: Callable[[np.ndarray, float], np.ndarray]
    states: int
    end: float
    errors: list[float]

    @property
    def times(self) -> np.ndarray:
        return np.linspace(0, self.end, 101)

    def solve(
        self, solve_ivp: Callable[..., Any], method: str, limit: float, tolerance: float
    ) -> Any:
        deadline = process_time() + limit

        def rates(t: Any, y: Any) -> Any:
            if process_time() > deadline:
                raise TimeoutError
            return self.rates(t, y)

        fun, start = rates if np.isfinite(limit) else self.rates, np.zeros(self.states)
        options = {"rtol": tolerance, "atol": tolerance}
        return solve_ivp(fun, (0, self.end), start, method, self.times, **options).y


PROBLEMS = [
    Problem("stick-slip", belt, belt_by_hand, 2, 30, [1e-2, 1e-8]),
    Problem("chain", chain, chain_by_hand, 2 * MASSES, 100, [1e-4, 1e-6, 1e-8, 1e-10]),
]


def loosest(solve: Callable[[float], Any], reference: np.ndarray, error: float) -> float | None:
    """The loosest tolerance that reaches the error, unless none does in time."""
    for tolerance in 10.0 ** -np.arange(-np.log10(error) - 1, 13.6, 0.5):
        try:
            y = solve(tolerance)
        except TimeoutError:
            return None
        if np.shape(y) == reference.shape and np.abs(y - reference).max() <= error:
            return tolerance
    return None


def seconds(solve: Callable[[float], Any], tolerance: float | None) -> float:
    """The least time of as many solutions as fit in a second, and of at least three."""
    times: list[float] = []
    while tolerance is not None and (len(times) < 3 or sum(times) < 1):
        began = process_time()
        solve(tolerance)
        times.append(process_time() - began)
    return min(times, default=np.inf)


def main() -> None:
    print("| model | error | nonsmooth | scipy | its method | ratio | scipy with events | ratio |")
    print("|---|" + "--:|" * 7)
    for problem in PROBLEMS:
        reference = problem.by_hand(problem.times, 3e-14)
        for error in problem.errors:
            ours, by_hand = (
                seconds(solve, loosest(solve, reference, error))
                for solve in (
                    partial(problem.solve, nonsmooth.solve_ivp, "auto", np.inf),
                    partial(problem.by_hand, problem.times),
                )
            )
            theirs, best = np.inf, "none"
            for method in METHODS:
                solve = partial(problem.solve, scipy.integrate.solve_ivp, method)
                tolerance = loosest(partial(solve, min(PATIENCE, 3 * theirs)), reference, error)
                theirs, best = min(
                    (theirs, best), (seconds(partial(solve, np.inf), tolerance), method)
                )
            cells = [problem.name, f"{error:.0e}", f"{1e3 * ours:.2f} ms"]
            if np.isfinite(theirs):
                cells += [f"{1e3 * theirs:.0f} ms", best, f"{theirs / ours:.0f}"]
            else:
                cells += [f"> {PATIENCE:.0f} s", "none", f"> {PATIENCE / ours:.0f}"]
            cells += [f"{1e3 * by_hand:.1f} ms", f"{by_hand / ours:.0f}"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
