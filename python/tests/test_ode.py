"""`solve_ivp` and `Ode`, against scipy and closed forms."""

import pickle

import numpy as np
import pytest
import scipy.integrate
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

import nonsmooth as ns


def lotka_volterra(t, z, a, b, c, d):
    x, y = z
    return [a * x - b * x * y, -c * y + d * x * y]


def friction(t, y):
    return [y[1], -y[0] - 0.4 * np.sign(y[1])]


def harmonic(t, y):
    return [y[1], -y[0]]


def both(*args, **kwargs):
    reference = scipy.integrate.solve_ivp(*args, "DOP853", rtol=1e-12, atol=1e-13, **kwargs)
    return ns.solve_ivp(*args, **kwargs), reference


def test_changing_the_import_is_enough():
    times = np.linspace(0, 15, 40)
    ours, theirs = both(
        lotka_volterra, [0, 15], [10, 5], args=(1.5, 1, 3, 1), t_eval=times, dense_output=True
    )
    assert_array_equal(ours.t, theirs.t)
    assert_allclose(ours.y, theirs.y, rtol=1e-7)
    for t in (7.3, [1.0, 14.2]):
        assert_allclose(ours.sol(t), theirs.sol(t), rtol=1e-7, strict=True)
    for name in theirs:
        assert ours[name] is getattr(ours, name)
    assert (ours.success, ours.status, ours.t_events, ours.y_events) == (True, 0, None, None)
    assert (ours.sol.t_min, ours.sol.t_max) == (0, 15) and ours.nfev > 0


@pytest.mark.parametrize("method", ["auto", "Taylor", "DOP853", "Radau", scipy.integrate.Radau])
def test_each_method_follows_a_kink_backward(method):
    result = ns.solve_ivp(lambda t, y: abs(t), (2, -1), [0], method, max_step=0.5)
    assert_allclose(result.y[0], (result.t * abs(result.t) - 4) / 2, atol=1e-9)
    assert np.diff(result.t).min() >= -0.5 and result.sol is None


def test_a_stiff_system_agrees_with_scipy():
    def robertson(t, y):
        slow, fast = 0.04 * y[0] - 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [-slow, slow - fast, fast]

    theirs = scipy.integrate.solve_ivp(
        robertson, (0, 1e3), [1, 0, 0], "LSODA", rtol=1e-10, atol=1e-16
    )
    assert_allclose(
        ns.solve_ivp(robertson, (0, 1e3), [1, 0, 0]).y[:, -1], theirs.y[:, -1], rtol=1e-7
    )


def test_friction_stops_a_mass_after_two_periods():
    result = ns.solve_ivp(friction, (0, 20), [3, 0])
    later = [event for event in result.events if event.t > 0]
    assert [event.kind for event in later] == ["cross"] * 3 + ["slide"]
    assert_allclose([event.t for event in later], np.pi * np.arange(1, 5), rtol=1e-9)
    assert later[0].formula == "y[1]"
    assert_allclose(result.y[:, -1], [-0.2, 0], atol=1e-8)


@pytest.mark.parametrize("direction", [-1, 0, 1])
@pytest.mark.parametrize("terminal", [False, True, 3])
def test_event_functions_agree_with_scipy(direction, terminal):
    def level(t, y):
        return y[0] - 0.5

    level.direction, level.terminal = direction, terminal
    events = [level, lambda t, y: t - 4.0, lambda t, y: y[1] + 7]
    ours, theirs = both(harmonic, (0, 30), [1, 0], events=events, t_eval=np.arange(30))
    assert ours.status == theirs.status and ours.events == ()
    assert_allclose(ours.y, theirs.y, atol=1e-8)
    for k in range(3):
        assert_allclose(ours.t_events[k], theirs.t_events[k], rtol=1e-9)
        assert_allclose(ours.y_events[k], theirs.y_events[k].reshape(-1, 2), atol=1e-8)


def test_a_terminal_event_hides_a_failure_beyond_it():
    def large(t, y):
        return y[0] - 1e6

    large.terminal = True
    result = ns.solve_ivp(lambda t, y: y**2, (0, 2), [1], events=large, dense_output=True)
    assert_allclose([result.t[-1], result.y[0, -1]], [1 - 1e-6, 1e6], rtol=1e-8)
    with pytest.raises(ValueError, match="t must be"):
        result.sol(1 - 1e-7)


def test_event_functions_see_sticking_and_leave_it_alone():
    result = ns.solve_ivp(friction, (0, 20), [3, 0], events=lambda t, y: y[1])
    assert_allclose(result.t_events[0], np.pi * np.arange(1, 5), rtol=1e-9)
    assert_allclose(result.y[:, -1], [-0.2, 0], atol=1e-8)


def test_a_ball_bounces_to_rest():
    def bounce(t, y, restitution):
        return y[0] < 0, [y[0], -restitution * y[1]]

    def apex(t, y, restitution):
        return y[1]

    apex.direction = -1
    result = ns.solve_ivp(lambda t, y, _: [y[1], -2], (0, 5), [1, 0], args=(0.5,), resets=[bounce])
    assert_allclose([event.t for event in result.events[:3]], [1, 2, 2.5], rtol=1e-10)
    assert (result.events[0].kind, result.events[0].formula) == ("reset", "bounce")
    assert_allclose(result.y[:, -1], 0, atol=1e-12)
    result = ns.solve_ivp(
        lambda t, y, _: [y[1], -2], (0, 2.4), [1, 0], args=(0.5,), resets=[bounce], events=apex
    )
    assert_allclose(result.t_events[0], [1.5, 2.25], rtol=1e-10)


def test_an_event_function_sees_the_state_before_a_reset():
    def floor(t, y):
        return y[0]

    ball = ns.Ode(
        lambda t, y: [y[1], -2], states=2, resets=[lambda t, y: (y[0] < 0, y * [1, -0.5])]
    )
    result = ball.solve((0, 5), [1, 0], events=floor)
    assert_allclose(result.y_events[0][:3, 1], [-2, -1, -0.5], rtol=1e-10)
    assert_allclose(result.y[:, -1], 0, atol=1e-12)
    assert result.events[0].surface == 0
    floor.terminal = 2
    assert_allclose(ball.solve((0, 5), [1, 0], events=floor).t[-1], 2, rtol=1e-10)


def test_sensitivities_of_a_linear_system_are_its_exponential():
    a = np.array([[-0.2, 1.0], [-2.0, -0.1]])
    result = ns.solve_ivp(lambda t, y: a @ y, (0, 3), [1, 0], sensitivities=True)
    assert_allclose(result.dy_dy0, scipy.linalg.expm(3 * a), atol=1e-9)


def test_sensitivities_hold_through_sticking():
    # The block stops at v**2 / (2 mu).
    def block(t, y, label, mu):
        return [y[1], -mu * np.sign(y[1])]

    result = ns.solve_ivp(block, (0, 9), [0, 2], args=("block", 0.5), sensitivities=True)
    assert_allclose(result.dy_dy0, [[1, 4], [0, 0]], atol=1e-9)
    assert list(result.dy_dp) == [1]
    assert_allclose(result.dy_dp[1], [-8, 0], atol=1e-9)


def test_parameters_change_without_a_trace():
    ode = ns.Ode(lambda t, y, rate: -rate * y, states=["charge"], parameters={"rate": 1})
    result = ode.with_parameters(rate=2).solve((0, 1), [1], sensitivities=True)
    assert_allclose([result.y[0, -1], -result.dy_dp["rate"][0]], np.exp(-2), rtol=1e-9)
    assert ode.parameters == {"rate": 1}
    with pytest.raises(ValueError, match="no parameter 'gain'"):
        ode.with_parameters(gain=2)
    with pytest.raises(ValueError, match="'rat'"):
        ns.Ode(lambda t, y, rate=1: -rate * y, states=1, parameters={"rat": 2})


def test_a_vectorized_function_gets_a_column():
    result = ns.solve_ivp(
        lambda t, y: np.vstack([y[1, :], -y[0, :]]), (0, 1), [1, 0], vectorized=True
    )
    assert_allclose(result.y[:, -1], [np.cos(1), -np.sin(1)], rtol=1e-9)


def test_a_failure_holds_the_result_so_far():
    with pytest.raises(ns.Failure, match="blows up") as caught:
        ns.solve_ivp(lambda t, y: y**2, (0, 2), [1], t_eval=[0, 0.5, 1.5])
    failure = pickle.loads(pickle.dumps(caught.value))
    assert_allclose(failure.time, 1, rtol=1e-8)
    assert (failure.partial.success, failure.partial.status) == (False, -1)
    assert_allclose(failure.partial.y, [[1, 2]], rtol=1e-9)


def test_a_surface_that_repels_needs_a_side():
    with pytest.raises(ns.Failure, match="leave_repelling"):
        ns.solve_ivp(lambda t, y: np.sign(y), (0, 1), [0])
    result = ns.solve_ivp(lambda t, y: np.sign(y), (0, 1), [0], leave_repelling="negative")
    assert_allclose(result.y[0, -1], -1)


def test_a_state_below_atol_draws_a_warning_at_the_callers_line():
    with pytest.warns(ns.ResultWarning, match=r"y\[0\] never rose") as caught:
        result = ns.solve_ivp(lambda t, y: -y, (0, 1), [1e-9], atol=[1e-6])
    assert caught[0].filename == __file__ and result.warnings[0].kind == "atol"
    assert repr(result).splitlines()[1].strip().startswith("warnings=")


def test_empty_spans_and_outputs():
    assert_array_equal(ns.solve_ivp(harmonic, (1, 1), [1, 2]).y, [[1], [2]])
    assert ns.solve_ivp(harmonic, (0, 1), [1, 2], t_eval=[]).y.shape == (2, 0)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"method": "RK45"}, ValueError, "DOP853"),
        ({"first_step": 0.1}, TypeError, "first_step is not honoured"),
        ({"jac": np.eye(2)}, TypeError, "jac is not honoured"),
        ({"rtoll": 1}, TypeError, "no option 'rtoll'"),
        ({"rtol": -1}, ValueError, "tol"),
        ({"atol": [1e-9, np.nan]}, ValueError, "tol"),
        ({"max_steps": -1}, ValueError, "max_steps"),
        ({"args": 3.0}, TypeError, "tuple"),
        ({"y0": [1j, 0]}, TypeError, "real"),
        ({"y0": [np.nan, 0]}, ValueError, "finite"),
        ({"y0": [[1, 0]]}, ValueError, "shape"),
        ({"y0": [1, 0, 0]}, ValueError, "must return 3 numbers"),
        ({"t_span": (0, np.inf)}, ValueError, "finite"),
        ({"t_span": (0, 1, 2)}, ValueError, "t_span"),
        ({"t_eval": [0, 2]}, ValueError, "t_eval"),
        ({"t_eval": [0.5, 0.2]}, ValueError, "t_eval"),
        ({"t_span": (1, 0), "events": lambda t, y: y[0]}, ValueError, "backward"),
        ({"events": lambda t, y: y[0] > 2}, TypeError, "change its sign"),
        ({"resets": [lambda t, y: y[0] < 0]}, TypeError, "a comparison and a state"),
    ],
)
def test_bad_arguments_are_refused(change, error, words):
    with pytest.raises(error, match=words):
        ns.solve_ivp(**{"fun": harmonic, "t_span": (0, 1), "y0": [1, 0]} | change)


def test_a_plot_resolves_the_long_steps(ax):
    ns.solve_ivp(harmonic, (0, 20), [1, 0]).plot(ax)
    t, x = ax.lines[0].get_data()
    assert_allclose(x, np.cos(t), atol=1e-8)
    assert np.diff(t).max() < 0.2 and ax.lines[1].get_label() == "y[1]"
