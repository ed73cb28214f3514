"""The examples of the manual, the README and the package, and the script of the figure."""

import doctest
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import nonsmooth

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manual_shows_what_its_examples_print(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = "\n".join([*blocks(page, "pycon"), nonsmooth.__doc__])
    examples = doctest.DocTestParser().get_doctest(text, {}, page, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    pyplot.close("all")
    assert (failed, tried) == (0, text.count(">>> "))


def test_the_example_of_the_readme_comes_to_rest(capsys):
    exec(*blocks("python/README.md", "python"), {})
    assert f"kind='slide', t={4 * np.pi:.7g}" in capsys.readouterr().out


def test_the_figure_shows_the_loop_closing_in_on_its_average():
    figure = runpy.run_path(ROOT / "python/examples/law_2.py")["draw"]()
    pyplot.close(figure)
    # There 20 (x - 2)**3 + 3.25 = 0.
    minimiser = 2 - np.cbrt(3.25 / 20)
    for ax, omega in zip(figure.axes, [20, 100, 1000], strict=True):
        motion, average = (line.get_ydata() for line in ax.lines)
        assert_allclose(average[-1], minimiser, rtol=1e-7)
        assert_allclose(np.ptp(motion[-2500:]) / 2, omega**-0.5, rtol=0.1)
