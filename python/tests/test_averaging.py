"""`Periodic` and `Oscillator`."""

import math

import numpy as np
import pytest
import scipy.integrate
from numpy.testing import assert_allclose

import nonsmooth as ns

TAU = 2 * np.pi


def kinked(t, x, eps):
    return abs(x - np.sin(t)) - x + x * np.cos(t)


def simulated(rates, end, start, **options):
    return scipy.integrate.solve_ivp(
        rates, (0, end), start, "DOP853", rtol=1e-11, atol=1e-13, **options
    ).y


def test_g1_of_a_moving_kink_has_its_closed_form():
    system, x = ns.Periodic(kinked, period=TAU, states=1), np.linspace(-0.9, 0.9, 5)
    terms = system.g(x[:, None], order=3)
    assert terms.shape == (5, 3, 1) and system.g([0.3]).shape == (2, 1)
    assert_allclose(
        terms[:, 0, 0], 2 / np.pi * (np.sqrt(1 - x**2) + x * np.arcsin(x)) - x, rtol=1e-11
    )


def test_the_terms_of_a_filter_have_their_closed_forms():
    # The orbit starts at x = eps**2 / (1 + eps**2), and the average is z' = -eps (z - x).
    terms = ns.Periodic(lambda t, x, eps: np.cos(t) - x, period=TAU, states=1).g(0.7, order=5)
    series = terms[:, 0] / [math.factorial(k) for k in range(1, 6)]
    assert_allclose(series, [-0.7, 0, 1, 0, -1], atol=1e-10)


def test_directions_choose_the_side_of_a_fixed_kink():
    system = ns.Periodic(lambda t, x, eps: abs(x) * np.cos(t) + np.sin(t), period=TAU, states=1)
    sides = [system.g([0], directions=[[sign]])[1, 0] for sign in (1, -1)]
    assert_allclose(sides, [-1, 1], rtol=1e-11)


def test_a_comparison_agrees_with_scipy_and_its_errors_fall_with_the_order(ax):
    system, eps, times = ns.Periodic(kinked, period=TAU, states=1), 0.03, np.linspace(0, 60, 31)
    run = system.compare([-0.5], 60, eps=eps, order=3, t_eval=times)
    expected = simulated(lambda t, x: eps * kinked(t, x, eps), 60, [-0.5], t_eval=times)
    assert_allclose(run.motion.y, expected, atol=1e-7)
    assert_allclose(run.errors.z1, np.abs(run.z1(times) - expected).max(), rtol=0.3)
    assert run.errors.lifted < eps**3 * 10 and run.average(60).shape == (1,)
    assert len(run.plot(ax).lines) == 2


def test_a_forecast_estimates_its_error(ax):
    system, eps, times = ns.Periodic(kinked, period=TAU, states=1), 0.03, np.linspace(0, 60, 61)
    forecast = system.forecast([-0.5], 60, eps=eps)
    expected = simulated(lambda t, x: eps * kinked(t, x, eps), 60, [-0.5], t_eval=times)
    assert_allclose(forecast.estimate, system.compare([-0.5], 60, eps=eps).errors.lifted, rtol=0.05)
    assert_allclose(forecast.motion(times), expected, atol=forecast.estimate)
    assert len(forecast.plot(ax).collections) == 1


def test_a_billion_periods_need_no_simulation():
    system = ns.Periodic(lambda t, x, eps: np.maximum(np.sin(t), 0) - x, period=TAU, states=1)
    cycle = system.forecast([0], 1e10, eps=1e-10).motion.cycle()
    assert_allclose(cycle.mean, (1 - np.exp(-1)) / np.pi, rtol=1e-7)


def test_a_slow_time_gives_a_ramp(ax):
    def ramp(t, x, eps, tau):
        return tau * np.sin(t) ** 2

    system = ns.Periodic(ramp, period=TAU, states=1, slow_time=True)
    average = system.forecast([0], 1000 * TAU, eps=1e-3).average
    assert_allclose(average(1000 * TAU), [TAU**2 / 4, TAU], rtol=1e-6)
    assert [line.get_label() for line in average.plot(ax).lines] == ["x[0]"]


def two_tones(t, x, eps):
    return abs(x - np.sin(t) - 0.5 * np.sin(np.sqrt(2) * t)) - 2 * x


def test_frequencies_without_a_period_give_the_mean_over_a_torus():
    def over_the_first_angle(angle):
        x = 0.3 - 0.5 * np.sin(angle)
        return 2 / np.pi * (np.sqrt(1 - x**2) + x * np.arcsin(x))

    system = ns.Periodic(two_tones, frequencies=[1, np.sqrt(2)], states=1)
    expected = scipy.integrate.quad(over_the_first_angle, 0, TAU)[0] / TAU - 0.6
    assert_allclose(system.g([0.3]), [[expected]], rtol=1e-9)
    assert system.period is None
    with pytest.raises(ValueError, match="only up to order 1"):
        system.g([0.3], order=2)
    with pytest.raises(ValueError, match="no whole-number combination"):
        ns.Periodic(two_tones, frequencies=[1, np.sqrt(3)], states=1)


def test_an_average_that_does_not_exist_is_none():
    system = ns.Periodic(two_tones, frequencies=[1, np.sqrt(2)], states=1)
    run = system.compare([1], 20, eps=0.02, rtol=1e-6)
    assert (run.z2, run.resolved, run.errors.z2, run.errors.resolved) == (None,) * 4
    assert_allclose(run.errors.z1, np.abs(run.motion.y - run.z1(run.motion.t)).max(), rtol=0.01)


def test_frequencies_follow_the_parameters():
    system = ns.Periodic(
        lambda t, x, eps, w: x * np.cos(2 * t) * np.cos(w * t),
        frequencies=lambda w: [2, w],
        states=1,
        parameters={"w": np.pi},
    )
    assert system.period is None
    assert_allclose(system.with_parameters(w=3).period, TAU)
    assert_allclose(
        [system.with_parameters(w=w).g([1])[0, 0] for w in (2, 3)], [0.5, 0], atol=1e-12
    )


def test_van_der_pol_in_a_frame_has_the_classical_formula():
    system = ns.Periodic(
        lambda t, x, eps, mu: [0, mu * (1 - x[0] ** 2) * x[1]],
        unperturbed=lambda t, x: [x[1], -x[0]],
        period=TAU,
        states=["a", "b"],
        parameters={"mu": 1},
    )
    at = {"a": 0.7, "b": -1.1, "mu": 0.3}
    values = [[eval(text, at.copy()) for text in term] for term in system.formulas()]
    assert_allclose(values[0], 0.3 / 2 * (1 - (0.7**2 + 1.1**2) / 4) * np.array([0.7, -1.1]))
    assert_allclose(values, system.with_parameters(mu=0.3).g([0.7, -1.1]), rtol=1e-10)


def test_a_parameter_of_the_timing_is_a_number_in_formulas():
    system = ns.Oscillator(
        lambda t, x, v, omega, c: -(omega**2) * x - c * v,
        frequency=lambda omega: omega,
        coordinates=["x"],
        parameters={"omega": 1, "c": 0.1},
    ).with_parameters(omega=3)
    assert_allclose(system.period, TAU / 3)
    at = {"x": 2.0, "x_dot": 1.0, "c": 0.1}
    values = [[eval(text, at.copy()) for text in term] for term in system.formulas()]
    assert_allclose(values[0], [-0.1, -0.05])
    assert_allclose(values, system.g([2, 1]), rtol=1e-10)


def test_a_moving_kink_has_no_formula():
    with pytest.raises(ValueError, match="g1 has no closed form"):
        ns.Periodic(kinked, period=TAU, states=1).formulas()


def test_dry_friction_takes_the_same_amplitude_from_each_period():
    mass = ns.Oscillator(lambda t, x, v: -x - 0.01 * np.sign(v), frequency=1)
    forecast = mass.forecast([1, 0], 10 * TAU)
    assert_allclose(forecast.average(10 * TAU), [0.6, 0], atol=1e-6)
    t, low, high = forecast.motion.envelope()
    assert_allclose(high[0], 1 - 0.04 * (t / TAU - 0.5), atol=1e-6)
    assert_allclose(low[0], 0.02 - high[0], atol=1e-6)


def test_an_average_that_slides_draws_a_warning():
    system = ns.Periodic(lambda t, x, eps: abs(x) * np.cos(t) + np.sin(t), period=TAU, states=1)
    with pytest.warns(ns.ResultWarning) as caught:
        run = system.compare([0.5], 200, eps=0.1)
    assert [own.message for own in caught] == list(run.warnings)
    assert "sliding" in [own.kind for own in run.warnings]


def test_an_average_that_fails_at_a_standstill_leaves_the_whole_motion():
    mass = ns.Oscillator(lambda t, x, v: -x - 0.1 * np.sign(v), frequency=1)
    with pytest.raises(ns.Failure, match="second-order average") as caught:
        mass.compare([0.95, 0], 30, t_eval=[30])
    assert "max_steps" not in str(caught.value)
    assert_allclose(caught.value.partial.y, [[0.05], [0]], atol=1e-8)


def test_a_failed_comparison_holds_the_motion_so_far():
    system = ns.Periodic(lambda t, x, eps: x**2 * (1 + np.cos(t)), period=TAU, states=1)
    with pytest.raises(ns.Failure, match="blows up") as caught:
        system.compare([1], 200, eps=0.01, t_eval=[0, 50, 150])
    assert_allclose(caught.value.partial.y, [[1, 1 / (1 - 0.01 * (50 + np.sin(50)))]], rtol=1e-8)


def test_bad_systems_and_arguments_are_refused():
    with pytest.raises(ValueError, match="does not have the period"):
        ns.Periodic(kinked, period=3, states=1)
    with pytest.raises(TypeError, match="list of names"):
        ns.Periodic(kinked, period=TAU, states="x y")
    system = ns.Periodic(kinked, period=TAU, states=1)
    with pytest.raises(TypeError, match="eps="):
        system.forecast([0], 1)
    for bad in ({"point": [1, 2]}, {"point": [np.nan]}, {"order": 0}, {"order": 9}, {"order": -1}):
        with pytest.raises(ValueError, match="must"):
            system.g(**{"point": [0.1]} | bad)
