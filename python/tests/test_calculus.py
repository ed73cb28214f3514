"""Derivatives and integrals across kinks."""

import numpy as np
import pytest
import scipy.integrate
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal

import nonsmooth as ns


def test_a_smooth_gradient_is_scipys():
    def rosenbrock(x):
        return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)

    x = np.array([1.3, 0.7, -0.8, 1.9])
    assert_allclose(ns.l_derivative(rosenbrock, x), scipy.optimize.rosen_der(x), strict=True)


def test_kinks_that_cancel_leave_the_slope_one():
    assert ns.l_derivative(lambda x: np.maximum(x, 0) + np.minimum(x, 0), 0.0) == 1


def test_directions_choose_the_side():
    def f(x):
        return [abs(x[0] - x[1]), x[0], 3 * x[1]]

    assert_array_equal(ns.l_derivative(f, [0, 0]), [[1, -1], [1, 0], [0, 3]])
    assert_array_equal(ns.l_derivative(f, [0, 0], [[0, 1], [1, 0]])[0], [-1, 1])
    # The first direction runs along the kink, and the second leaves it.
    assert_array_equal(ns.ld_derivative(f, [0, 0], [[1, 0, 1], [1, 2, 0]])[0], [0, 2, -1])


def test_the_one_norm_has_four_limiting_gradients():
    found = ns.limiting_jacobians(lambda x: np.linalg.norm(x, 1), [0, 0])
    assert sorted(map(tuple, found)) == [(-1, -1), (-1, 1), (1, -1), (1, 1)]


def test_the_bracket_of_linear_fields_is_their_commutator():
    a, b, x = np.array([[1.0, 2], [0, 3]]), np.array([[0.0, 1], [4, 1]]), np.array([1.0, -2])
    assert_allclose(ns.lie_bracket(lambda x: a @ x, lambda x: b @ x, x), (b @ a - a @ b) @ x)
    assert [ns.lie_bracket(lambda x: 1, abs, 0.0, [[sign]]) for sign in (1, -1)] == [1, -1]


@pytest.mark.parametrize(
    ("f", "words"), [(np.sqrt, "Lipschitz"), (np.sign, "jumps"), (np.log, "finite")]
)
def test_no_derivative_is_an_error(f, words):
    with pytest.raises(ValueError, match=words):
        ns.l_derivative(f, 0.0)


def test_the_mean_of_a_rectified_sine():
    found = ns.mean(lambda t: [abs(np.sin(t)), np.sign(t - 1)], (0, 2 * np.pi))
    assert_allclose(found.value, [2 / np.pi, 1 - 1 / np.pi], rtol=1e-13)
    assert_allclose(found.kinks, [1, np.pi], rtol=1e-13)
    assert found.error < 1e-12


def test_an_integral_agrees_with_scipy():
    def f(t):
        return np.exp(-t) * np.interp(t, [0, 1, 2.5], [1, -2, 4])

    expected, _ = scipy.integrate.quad(f, 0, 4, points=[1, 2.5], epsabs=1e-13)
    assert_allclose(float(ns.integral(f, (0, 4))), expected, rtol=1e-11)


def test_an_integral_that_diverges_fails():
    with pytest.raises(ns.Failure):
        ns.integral(lambda t: 1 / abs(t - 0.3), (0, 1))
