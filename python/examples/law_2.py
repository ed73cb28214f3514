"""Remakes Figure 4 of the paper: Law 2 on the objective J2, at three frequencies.

python python/examples/law_2.py [FILE]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

import nonsmooth as ns

START, END = 5.0, 8.0


def j2(x: np.ndarray) -> ArrayLike:
    offset = x - 2
    return 5 * np.minimum(offset**4, abs(offset)) + 3 * np.minimum(offset, 0) + x / 4


def draw() -> Figure:
    seeker = ns.Seeker(j2, "two", states=["x"])
    average = seeker.average([START], END)
    figure, panels = plt.subplots(1, 3, figsize=(10, 3.6), sharey=True, layout="constrained")
    for ax, omega in zip(panels, [20, 100, 1000], strict=True):
        seeker.simulate([START], END, omega=omega).motion.plot(ax, label="Law 2")
        average.plot(ax, color="C3", linestyle="--", label="average")
        ax.set(title=rf"$\omega$ = {omega}", xlim=(0, END), ylim=(0.75, 5.5))
        ax.label_outer()
    panels[-1].legend()
    return figure


if __name__ == "__main__":
    draw().savefig(sys.argv[1] if len(sys.argv) > 1 else "law-2.png", dpi=150)
