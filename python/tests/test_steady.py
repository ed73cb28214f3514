"""Steady states, sweeps, charts and scans."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nonsmooth as ns

TAU = 2 * np.pi


def resonator(t, x, v, omega, c):
    return 0.1 * np.cos(omega * t) - x - c * v


def amplitude(omega, c=0.1):
    return 0.1 / np.hypot(1 - omega**2, c * omega)


def systems():
    parameters = {"omega": 1.05, "c": 0.1}
    ode = ns.Ode(
        lambda t, y, omega, c: [y[1], resonator(t, *y, omega, c)],
        states=["x", "v"],
        parameters=parameters,
        period=lambda omega: TAU / omega,
    )
    return [ode, ns.Oscillator(resonator, frequency=lambda omega: omega, parameters=parameters)]


@pytest.fixture(params=[0, 1], ids=["ode", "oscillator"])
def system(request):
    return systems()[request.param]


def test_a_resonator_has_its_one_orbit(system, ax):
    found = system.steady([[-2, 2]] * 2).find()
    (orbit,) = found.orbits
    assert orbit.stability == "attracting" and not found.equilibria
    assert (orbit.average is None) == isinstance(system, ns.Ode)
    assert_allclose(orbit.cycle.max[0], amplitude(1.05), rtol=1e-7)
    assert_allclose(abs(orbit.multipliers), np.exp(-0.05 * orbit.period), rtol=1e-7)
    assert_allclose(found.plot(ax).lines[0].get_xdata().max(), amplitude(1.05), rtol=1e-3)


def test_a_sweep_gives_the_response_curve(system, ax):
    response = system.steady([[-2, 2]] * 2).sweep("omega", (0.9, 1.1))
    (branch,) = response.orbits.branches
    assert_allclose(branch.max[:, 0], amplitude(branch.values), rtol=1e-6)
    assert_allclose([branch.values.min(), branch.values.max()], [0.9, 1.1])
    assert response.plot(ax).get_xlabel() == "omega"


def test_a_scan_settles_on_the_orbits(system, ax):
    scan = system.steady().scan("c", [0.2, 0.4], [0, 0])
    for own in scan.attractors:
        assert own.multiple == 1
        assert_allclose(
            np.hypot(*own.samples[0] / [1, 1.05]), amplitude(1.05, own.value), rtol=1e-5
        )
        assert_allclose(own.lyapunov, -own.value / 2, rtol=1e-4)
    assert list(scan.plot(ax).lines[0].get_xdata()) == [0.2, 0.4]


def cusp():
    return ns.Ode(lambda t, y, a, b: a + b * y - y**3, states=1, parameters={"a": 0, "b": 3})


def test_a_cubic_has_three_equilibria_and_two_folds(ax):
    search = cusp().steady([[-3, 3]])
    equilibria = search.find().equilibria
    assert_allclose([own.state[0] for own in equilibria], [-(3**0.5), 0, 3**0.5], atol=1e-9)
    assert [own.stability for own in equilibria] == ["attracting", "unstable", "attracting"]
    response = search.sweep("a", (-4, 4))
    assert [own.kind for own in response.equilibria.bifurcations] == ["fold"] * 2
    assert_allclose([own.value for own in response.equilibria.bifurcations], [-2, 2], rtol=1e-8)
    (unstable,) = [line for line in response.plot(ax).lines if line.get_linestyle() == "--"]
    assert_allclose(sorted(unstable.get_ydata()[[0, -1]]), [-1, 1], atol=1e-3)


def test_the_folds_of_a_cubic_lie_on_a_cusp(ax):
    chart = cusp().steady([[-3, 3]]).chart({"a": (-4, 4), "b": (1, 3)})
    assert [curve.kind for curve in chart.curves] == ["fold"] * 2
    for curve in chart.curves:
        a, b = curve.points.T
        assert_allclose(27 * a**2, 4 * b**3, rtol=1e-6)
    assert len(chart.plot(ax).lines) == 2


def test_the_chart_of_a_periodic_system_has_that_of_its_average():
    system = ns.Periodic(
        lambda t, x, eps, a, b: (a + b * x - x**3) * abs(np.sin(t)),
        period=np.pi,
        states=1,
        parameters={"a": 0, "b": 3},
    )
    chart = system.steady([[-3, 3]], eps=0.05).chart({"a": (-4, 4), "b": (1, 3)})
    for own in (chart, chart.average):
        a, b = np.concatenate([curve.points for curve in own.curves]).T
        assert_allclose(27 * a**2, 4 * b**3, rtol=1e-6)


def test_an_empty_search_warns():
    with pytest.warns(ns.ResultWarning) as caught:
        found = ns.Ode(lambda t, y: 1 + y**2, states=1).steady([[-1, 1]]).find()
    assert not found.equilibria and caught[0].filename == __file__


def test_bad_searches_are_refused():
    with pytest.raises(ValueError, match="period"):
        ns.Ode(lambda t, y: np.cos(t) - y, states=1).steady([[-1, 1]]).find()
    with pytest.raises(ValueError, match="rows of 2"):
        cusp().steady([-1, 1])
    with pytest.raises(ValueError, match="no parameter 'c'"):
        cusp().steady([[-1, 1]]).sweep("c", (0, 1))
    with pytest.raises(ValueError, match="two parameters"):
        cusp().steady([[-1, 1]]).chart({"a": (0, 1)})
