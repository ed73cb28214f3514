"""A traced function gives what numpy gives on numbers, or is refused with advice."""

import contextlib
import functools
import math

import numpy as np
import pytest
import scipy.interpolate
import scipy.special
from numpy.testing import assert_allclose

import nonsmooth as ns

A = np.array([[2.0, -1.0, 0.5], [0.3, 1.5, -2.0], [1.0, 0.0, 3.0]])
XP, FP = [-1.0, 0.0, 0.5, 1.0], [2.0, -1.0, 0.0, 3.0]
POINTS = [[0.3, -0.7, 1.9], [-2.5, 0.6, 0.1], [1.5, 2.5, -0.5], [0.0, 0.5, -1.0]]


def traced_value(f, point):
    """f at a point, through a program: the point is the time 1 of some frozen states."""
    n, size = len(point), np.size(f(np.array(point)))

    def rates(t, y):
        return np.concatenate([np.zeros(n), np.ravel(np.asanyarray(f(y[:n]), dtype=object))])

    return ns.solve_ivp(rates, (0, 1), [*point, *np.zeros(size)]).y[n:, -1]


def ufunc(name, operands):
    return lambda y: getattr(np, name)(*operands(y))


def updated(y):
    f = np.zeros_like(y)
    f[0] = y[1]
    f[1:] += y[:2] * y[2]
    f *= 2
    np.add.at(f, [0, 0, 2], y)
    return f


UNARY = """negative positive absolute fabs sign floor ceil trunc rint square exp exp2 expm1 sin cos
    tan arctan sinh cosh tanh arcsinh cbrt deg2rad rad2deg radians degrees conjugate"""
BINARY = """add subtract multiply divide minimum maximum fmin fmax hypot arctan2 remainder fmod
    floor_divide copysign logaddexp heaviside greater less greater_equal less_equal"""
MODELS = {
    **{name: getattr(np, name) for name in UNARY.split()},
    **{name: ufunc(name, lambda y: (y, y[::-1] + 0.25)) for name in BINARY.split()},
    **{
        name: ufunc(name, lambda y: (y + 4,))
        for name in ["sqrt", "log", "log2", "log10", "log1p", "arccosh", "reciprocal"]
    },
    **{name: ufunc(name, lambda y: (y / 3,)) for name in ["arcsin", "arccos", "arctanh"]},
    "operators": lambda y: [1 - y[0], 2 / (y[1] + 9), 2 ** y[2], y[0] ** 3, y[1] % 2, y[2] // 0.7],
    "built-ins": lambda y: [abs(y[0]), sum(y), round(y[1]), math.floor(y[2]), +y[0]],
    "numpy scalars": lambda y: [np.float64(2) * y[0], np.int64(3) - y[1], np.float32(0.5) < y[2]],
    "scalar and array": lambda y: y[0] * A[0] + A[1] / (y[1] + 9) + (A[2] > y[2]),
    "matmul": lambda y: A @ y + y @ A + y @ y + A.dot(y) + np.dot(A, y),
    "outer": lambda y: np.outer(y, y) @ A + np.subtract.outer(y, y).T,
    "cross": lambda y: np.abs(np.cross(y, A[0])),
    "einsum": lambda y: np.sign(np.einsum("ij,j->i", A, y)),
    "slices": lambda y: y[::-1] + y[[1, 1, 0]] + y.reshape(3, 1)[:, 0] + y[np.array([True] * 3)],
    "concatenate": lambda y: np.maximum(np.diff(np.concatenate(([0.0], y, [1]))), 0),
    "stack": lambda y: np.sign(np.stack([y[0], 1.0, -y[1]])) + np.hstack([y[0], y[1:]]).clip(0),
    "r_": lambda y: np.abs(np.r_[0, y, y[0]]) + np.pad(y, 1) + np.append(y, [1, 2]),
    "roll": lambda y: np.roll(y, 1) - np.flip(y) + np.cumsum(y) + np.cumprod(y),
    "reductions": lambda y: [y.sum(), np.prod(y), y.mean(), np.max(y), y.min(), np.var(y)],
    "axes": lambda y: np.max(A * y, axis=0) + (A * y).sum(axis=1) + np.sum(y[:0]),
    "where": lambda y: np.where(y > 0, y**2, -y) + np.where(y[0] <= 0, 1, y),
    "where on numbers": lambda y: np.where([True, False, True], y, 7.0),
    "logic": lambda y: np.where((y > 0) & ~(y >= 1.5) | (y < -1) ^ (y[0] > 0), 1, 2),
    "any and all": lambda y: [np.where(np.any(y > 2), 1, 2), np.where((y > -0.8).all(), 1, 2)],
    "truths as numbers": lambda y: [(y[0] > 0) * y[1], np.sum(y > 0), (y[0] > 0) * (y[1] > 0)],
    "select": lambda y: np.select([y < -1, y < 1], [y, 2 * y], default=5),
    "clip": lambda y: np.clip(y, -0.5, 1) + np.clip(y[0], None, 0) + np.clip(y, y[1], np.inf),
    "heaviside at zero": lambda y: [np.heaviside(y[0], middle) for middle in (0, 0.5, 1)],
    "interp": lambda y: np.interp(y, XP, FP) + np.interp(y[0], XP, FP, left=7, right=-7),
    "periodic interp": lambda y: np.interp(y, XP, FP, period=2.2),
    "round": lambda y: np.round(y * 1.03, 1),
    "polyval": lambda y: np.polyval([1, -2, 3], y) + np.polyval([2, 1], y[0]),
    "norms": lambda y: [np.linalg.norm(y, order) for order in (None, 1, 2, 3, np.inf, -np.inf)],
    "norms of matrices": lambda y: np.linalg.norm(A * y, axis=1) + np.linalg.norm(A * y),
    "norm of a list": lambda y: np.linalg.norm([y[0], y[1]]) + np.linalg.norm(y[2:]),
    "solve": lambda y: np.linalg.solve(A + np.diag(y**2), y) + np.linalg.inv(A + y[0] ** 2)[0],
    "plain arrays": lambda y: np.sin(np.array([y[0], y[1]])) * np.abs(np.asarray(y)[1:]),
    "in place": updated,
    "like, with a type": lambda y: np.add(np.ones_like(y, dtype=float), y, dtype=float),
    "truths stay truths": lambda y: (~np.maximum(abs(y > 0), y < -1)).astype(int),
    "isscalar": lambda y: y[0] if np.isscalar(y[0]) else 0.0,
    "astype": lambda y: y.astype(float) + np.full_like(y, y[0]) + y.copy(),
}


@pytest.mark.parametrize("name", MODELS)
def test_symbols_give_what_numbers_give(name):
    for point in POINTS:
        expected = np.ravel(MODELS[name](np.array(point))).astype(float)
        assert_allclose(traced_value(MODELS[name], point), expected, rtol=1e-13, atol=1e-14)


def stored_in_floats(y):
    f = np.zeros(3)
    f[0] = y[0]
    return f


def sliced_into_floats(y):
    f = np.zeros(3)
    f[:2] = y[1:]
    return f


def added_to_floats(y):
    f = np.zeros(3)
    f += y
    return f


def masked(y):
    y[y < 0] = 0
    return y


def swallowed(y):
    with contextlib.suppress(Exception):
        return max(y[0], 0) * y
    return y


REFUSED = {
    "if": (lambda y: y if y[0] > 0 else -y, "np.where"),
    "truth": (lambda y: y if y[0] else -y, "np.where"),
    "max": (lambda y: max(y[0], 0) * y, "np.maximum"),
    "np.max of a list": (lambda y: np.max([y[0], 0]) * y, "np.maximum"),
    "chained": (lambda y: np.where(0 < y[0] < 1, y, 0), "&"),
    "sorted": (np.sort, "cannot branch"),
    "sign of a plain array": (lambda y: np.sign(np.array(list(y))), "np.stack"),
    "math.sin": (lambda y: math.sin(y[0]) * y, r"np.sin\(x\)"),
    "float": (lambda y: np.asarray(y, dtype=float), "dtype=float"),
    "interpolator": (scipy.interpolate.CubicSpline(XP, FP), "np.interp"),
    "stored": (stored_in_floats, "np.zeros_like"),
    "sliced": (sliced_into_floats, "np.zeros_like"),
    "added": (added_to_floats, "np.zeros_like"),
    "int": (lambda y: int(y[0]) * y, "np.floor"),
    "astype(int)": (lambda y: y.astype(int), "np.floor"),
    "index": (lambda y: A[y[0]], "np.interp"),
    "mask": (masked, "np.where"),
    "where=": (lambda y: np.divide(1, y, out=np.zeros_like(y), where=y > 0), "np.where"),
    "equal": (lambda y: y if y[0] == 0 else -y, "equality"),
    "unequal": (lambda y: np.where(y[0] != 0, y, 1), "equality"),
    "equal arrays": (lambda y: np.where(y == 0, y, 1), "equality"),
    "equal to a list": (lambda y: y * (y[0] == [1]), "equality"),
    "difference of truths": (lambda y: np.diff(y > 0, append=True), "1.0"),
    "number as condition": (lambda y: np.where(y, y, 1), "comparison"),
    "sum of truths": (lambda y: ((y > 0) + (y > 1)) * y, r"a \| b"),
    "caret": (lambda y: y ^ 2, r"\*\*"),
    "cache": (lambda y: functools.cache(np.sin)(y[0]) * y, "uncached"),
    "special": (scipy.special.erf, "erf cannot be traced"),
    "piecewise": (lambda y: np.piecewise(y, [y < 0], [0, 1]), "np.select"),
    "table of symbols": (lambda y: np.interp(y, [0, 1, 2], y), "must be numbers"),
    "spectral norm": (lambda y: np.linalg.norm(A * y, 2) * y, "ord=2"),
    "complex": (lambda y: 1j * y, "real"),
    "no return": (lambda y: None, "return"),
    "unset": (np.empty_like, "never set"),
    "swallowed": (swallowed, "np.maximum"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_traced_says_what_to_write(name):
    model, advice = REFUSED[name]
    with pytest.raises(TypeError, match=advice):
        ns.solve_ivp(lambda t, y: model(y), (0, 1), [1, 2, 3])


def test_a_model_is_called_once():
    calls = []
    ns.solve_ivp(lambda t, y: calls.append(t) or -y, (0, 10), [1])
    assert len(calls) == 1


def test_a_symbol_of_another_call_is_refused():
    kept = []
    ns.solve_ivp(lambda t, y: kept.append(y[0]) or -y, (0, 1), [1])
    with pytest.raises(ns.TraceError, match="another call"):
        ns.solve_ivp(lambda t, y: y * kept[0], (0, 1), [1])


def test_a_models_own_exception_arrives_and_leaves_no_trace_open():
    with pytest.raises(KeyError, match="gain"):
        ns.solve_ivp(lambda t, y: {}["gain"], (0, 1), [1])
    with pytest.raises(KeyError, match="gain"):
        ns.solve_ivp(lambda t, y: y, (0, 1), [1], resets=[lambda t, y: {}["gain"]])
    assert ns.l_derivative(np.sin, 0.0) == 1


def test_a_model_may_solve_another_on_numbers():
    def rates(t, y):
        return -y * ns.solve_ivp(lambda t, z: [2], (0, 1), [0]).y[0, -1]

    assert_allclose(ns.solve_ivp(rates, (0, 1), [1]).y[0, -1], np.exp(-2), rtol=1e-9)
