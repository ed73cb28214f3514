"""Prints the table of our solver beside heyoka, a Taylor integrator that compiles its model with LLVM.

    pip install heyoka
    python benches/versus_heyoka.py

Our models are in src/bin/timed_solve.rs. Here they are written again, since heyoka needs the kinks
as events: each has a parameter for its sign, which the event flips.
"""

import json
import math
import subprocess
from pathlib import Path
from time import perf_counter

import heyoka as hy
import numpy as np


class Kinks(list):
    """The switching functions of a model, inner ones first."""

    def sign(self, u):
        self.append(u)
        return hy.par[len(self) - 1]

    def abs(self, u):
        return self.sign(u) * u

    def ramp(self, u):
        return 0.5 * (u + self.abs(u))


def law_2(kinks):
    x = hy.expression("x")
    distance, square = kinks.abs(x - 2.0), (x - 2.0) ** 2.0
    cost = 5.0 * (distance - kinks.ramp(distance - square**2.0)) + 1.5 * (x - 2.0 - distance) + 0.25 * x
    phase = 300.0 * hy.time
    return [(x, math.sqrt(300) * (hy.sin(cost) * hy.cos(phase) + hy.cos(cost) * hy.sin(phase)))], [5], 8


def pendulum(kinks):
    x, v = hy.make_vars("x", "v")
    force = 0.5 * hy.cos(1.3 * hy.time) - hy.sin(x) - 0.1 * v - 4.0 * kinks.ramp(x - 0.5)
    return [(x, v), (v, force)], [1, 0], 200


def relay(kinks):
    x, v, y = hy.make_vars("x", "v", "y")
    force = 0.5 * hy.cos(1.1 * hy.time) - x - 0.25 * kinks.sign(x - 0.1) - 0.15 * v - 0.1 * y
    return [(x, v), (v, force), (y, hy.tanh(2.0 * x) - y * hy.exp(-0.2 * kinks.abs(y)))], [0.8, 0, 0.1], 150


def chain(kinks):
    positions, speeds = ([hy.expression(f"{letter}{i}") for i in range(10)] for letter in "qv")
    row = [hy.sin(1.1 * hy.time), *positions, hy.expression(0.0)]
    forces = [
        hy.sum([left, right, -2.0 * q, -0.5 * hy.sin(q), -0.2 * v, -2.0 * kinks.ramp(q - 0.1)])
        for left, q, right, v in zip(row, positions, row[2:], speeds)
    ]
    return list(zip(positions + speeds, speeds + forces)), [0] * 20, 100


class Peer:
    def __init__(self, model, tolerance, real=float):
        kinks, began = Kinks(), perf_counter()
        system, self.start, end = model(kinks)
        self.zero, self.end = real(0), real(end)
        events = [hy.t_event(u, callback=self.flip(k), fp_type=real) for k, u in enumerate(kinks)]
        options = {"tol": real(tolerance), "t_events": events, "fp_type": real, "compact_mode": real is not float}
        self.integrator = hy.taylor_adaptive(system, np.array(self.start, real), **options)
        self.setup = perf_counter() - began
        self.signs = np.ones(len(kinks))
        for k, u in enumerate(kinks):
            value = hy.cfunc([u], [variable for variable, _ in system])
            self.signs[k] = np.sign(value(np.array(self.start, float), pars=self.signs[: value.nparams])[0])

    @staticmethod
    def flip(k):
        def on_event(integrator, direction):
            integrator.pars[k] = direction
            return True

        return on_event

    def __call__(self):
        integrator = self.integrator
        integrator.state[:], integrator.pars[:], integrator.time = self.start, self.signs, self.zero
        integrator.reset_cooldowns()
        began = perf_counter()
        integrator.propagate_until(self.end)
        return self.setup, perf_counter() - began, integrator.state.astype(float)


def main():
    command = ["cargo", "run", "--quiet", "--release", "-p", "benches", "--bin", "timed_solve"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen(command, cwd=Path(__file__).parent, **pipes) as process:

        def ours(name, tolerance):
            def solve():
                process.stdin.write(f"{name} {tolerance}\n")
                return json.loads(process.stdout.readline())

            return solve

        print("| model | error | set-up | time | heyoka's set-up | time | ratio |\n|---|" + "--:|" * 6)
        for name, model in [("law-2", law_2), ("pendulum", pendulum), ("relay", relay), ("chain", chain)]:
            reference = Peer(model, 1e-19, np.longdouble)()[2]
            for digits in (7, 11):
                tolerances = 10.0 ** -np.arange(digits - 2, 15.1, 0.5)
                entrants = [
                    next(solve for solve in settings if max(abs(solve()[2] - reference)) <= 10.0**-digits)
                    for settings in ((ours(name, t) for t in tolerances), (Peer(model, t) for t in tolerances))
                ]
                best = np.min([[solve()[:2] for solve in entrants] for _ in range(50)], axis=0)
                cells = " | ".join(f"{1e3 * seconds:.3g} ms" for seconds in best.flat)
                print(f"| {name} | 1e-{digits} | {cells} | {best[1, 1] / best[0, 1]:.2f} |", flush=True)


if __name__ == "__main__":
    main()
