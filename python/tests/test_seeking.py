"""Extremum-seeking loops and the controller."""

import copy
import pickle

import numpy as np
import pytest
import scipy.integrate
from numpy.testing import assert_allclose, assert_array_equal

import nonsmooth as ns


def j1(x):
    return abs(x + 1) + abs(x - 2) + abs(x - 5)


def test_the_average_reaches_the_kink_and_stays():
    average = ns.Seeker(j1, "two").average([3], 5)
    assert_allclose(average([1, 2, 5]), [[2.5, 2, 2]], rtol=1e-10)
    assert average.events[0].kind == "slide"


@pytest.mark.parametrize("law", ["two", lambda s: [np.sin(s), np.cos(s)]])
def test_a_loop_agrees_with_scipy(law):
    def loop(t, x):
        return 5 * (np.sin(j1(x)) * np.cos(25 * t) + np.cos(j1(x)) * np.sin(25 * t))

    times = np.linspace(0, 3, 13)
    expected = scipy.integrate.solve_ivp(loop, (0, 3), [3], "DOP853", times, rtol=1e-11, atol=1e-12)
    run = ns.Seeker(j1, ns.Design(law)).simulate([3], 3, omega=25, t_eval=times)
    assert_allclose(run.motion.y, expected.y, atol=1e-6)
    assert_allclose(run.objectives, j1(run.final_state))


def test_a_comparison_and_a_forecast_agree_on_the_error(ax):
    seeker = ns.Seeker(lambda x: (x - 1) ** 2, "two")
    omega = seeker.omega_for_ripple([1], 0.05)
    assert_allclose([omega, *seeker.ripple([1], omega)], [400, 0.05])
    run, forecast = seeker.compare([0], 2, omega=omega), seeker.forecast([0], 2, omega=omega)
    assert_allclose(run.average(2), 1 - np.exp(-2), rtol=1e-8)
    assert_allclose(
        run.errors.z2, np.abs(run.motion.y - run.average(run.motion.t)).max(), rtol=1e-2
    )
    assert_allclose(forecast.estimate, run.errors.lifted, rtol=0.3)
    assert len(run.plot(ax).lines) == 2 and len(forecast.plot(ax).collections) == 1


def test_a_frequency_that_is_too_low_draws_a_warning():
    with pytest.warns(ns.ResultWarning) as caught:
        ns.Seeker(lambda x: 10 * (x - 1) ** 2, "two").compare([0], 1, omega=20)
    assert "low-frequency" in [own.message.kind for own in caught]


def test_a_moving_maximum_is_followed_with_a_lag():
    # z' = t - z.
    design = ns.Design("two", maximise=True, gains=2, sensitivity=0.5)
    seeker = ns.Seeker(lambda t, x: -((x - t) ** 2), design, tracking=True)
    assert_allclose(seeker.average([0], 3)(3), [2 + np.exp(-3)], rtol=1e-8)


def test_a_game_reaches_its_nash_equilibrium():
    seeker = ns.Seeker(lambda x: [(x[0] - x[1] / 2) ** 2, (x[1] - 2) ** 2 + x[0]], "two", states=2)
    assert_allclose(seeker.average([0, 0], 30)(30), [1, 2], rtol=1e-8)


def test_the_newton_scheme_learns_the_hessian():
    design = ns.Design(
        "newton", amplitudes=0.2, gains=0.2, washout=2, lowpass=1, riccati=0.5, hessian=50
    )
    run = ns.Seeker(lambda x: 15 * (x - 1) ** 2, design).simulate([0], 50, omega=200, t_eval=[50])
    assert_allclose(run.motion.y, [[1]], atol=1e-3)
    assert_allclose(run.hessian, [[30]], rtol=0.01)


def test_a_plant_is_averaged_at_its_equilibrium():
    plant = ns.Plant(lambda t, x, p: 500 * (2 * x - p), lambda t, x, p: (p - 1) ** 2, initial=[0])
    seeker = ns.Seeker(plant, ns.Design("classic", amplitudes=0.05, gains=0.125, washout=2))
    assert_allclose(seeker.average([0], 3)(3), [0.5 * (1 - np.exp(-3))], rtol=1e-6)
    assert_allclose(seeker.simulate([0], 12, omega=50).final_state, [0.5], atol=0.01)


def test_bad_designs_are_refused():
    with pytest.raises(ValueError, match="classic"):
        ns.Seeker(j1, "four")
    with pytest.raises(ValueError, match="mean"):
        ns.Seeker(j1, ns.Design("one", dither=lambda phase: [1 + np.cos(phase), np.sin(phase)]))
    with pytest.raises(ValueError, match="gains"):
        ns.Seeker(j1, ns.Design("one", gains=[1, 2]))
    with pytest.raises(ns.Failure, match="below its stated minimum"):
        ns.Seeker(j1, ns.Design("three", optimum=10)).simulate([3], 1, omega=100)


def drive(controller, count):
    for _ in range(count):
        controller.step(abs(controller.set_point[0] - 2), 1e-3)
    return controller.set_point


@pytest.mark.parametrize(
    "clone", [lambda own: pickle.loads(pickle.dumps(own)), copy.copy, copy.deepcopy]
)
def test_a_restored_controller_goes_on_to_the_bit(clone):
    design = ns.Design("classic", amplitudes=0.1, washout=5)
    controller = ns.Controller(design, [0], 100, bounds=[[-1, np.inf]])
    drive(controller, 1000)
    restored = clone(controller)
    assert_array_equal(drive(restored, 3000), drive(controller, 3000))
    assert_allclose(restored.estimate, [2], atol=0.02)
    assert controller.check() == () and controller.hessian is None


def test_a_controller_survives_a_bad_reading_and_warns_of_long_steps():
    controller = ns.Controller("two", [0], 100)
    with pytest.raises(ValueError, match="finite"):
        controller.step(np.nan, 1e-3)
    assert controller.set_point == [0]
    controller.step(1, 0.05)
    with pytest.warns(ns.ResultWarning):
        assert [own.kind for own in controller.check()] == ["slow-sampling"]


def test_a_controller_with_a_custom_law_says_that_it_cannot_be_pickled():
    with pytest.raises(ValueError, match="(?i)custom"):
        pickle.dumps(ns.Controller(ns.Design(lambda s: [s, 1]), [0], 100))


def test_an_average_that_stalls_asks_for_no_setting_that_it_lacks():
    seeker = ns.Seeker(lambda t, x: abs(x - np.sin(3e6 * t)), "two", tracking=True)
    with pytest.raises(ns.Failure, match="the average stalls") as raised:
        seeker.average([0], 1)
    assert "max_steps" not in str(raised.value)


def test_the_forecast_of_a_loop_that_comes_to_rest_draws_its_average(ax):
    forecast = ns.Seeker(lambda x: abs(x - 1), "three").forecast([2], 4, omega=2e3)
    t, x = forecast.plot(ax).lines[0].get_data()
    assert forecast.motion is None
    assert_allclose(x, np.maximum(2 - t / 2, 1), atol=1e-9)
