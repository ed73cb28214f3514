"""Long calls, signals, threads, forks and panics."""

import multiprocessing
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nonsmooth as ns
from nonsmooth import _core


def endless_solution():
    # It is slow to step, so that it stores little.
    ode = ns.Ode(lambda t, y: np.roll(y, 1) - np.roll(y, -1), states=40)
    return lambda: ode.solve((0, 1e12), np.arange(40), method="Radau", max_steps=10**15)


def endless_sensitivities():
    ode = ns.Ode(lambda t, y: np.roll(y, 1) - np.roll(y, -1), states=40)
    return lambda: ode.solve((0, 1e12), np.arange(40), sensitivities=True, max_steps=10**15)


def endless_loop():
    seeker = ns.Seeker(abs, "two")
    return lambda: seeker.simulate([1], 1e9, omega=1e3, max_steps=10**15)


def endless_scan():
    ode = ns.Ode(
        lambda t, y, a: [y[1], -a * y[0] + np.cos(t)],
        states=2,
        parameters={"a": 2},
        period=2 * np.pi,
    )
    return lambda: ode.steady().scan("a", [2], [1, 0], samples=10**9)


@pytest.mark.parametrize(
    "endless", [endless_solution, endless_sensitivities, endless_loop, endless_scan]
)
def test_ctrl_c_stops_a_long_call(endless):
    work = endless()
    # The timer's thread can raise the signal only if the call has released the GIL.
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            work()
    finally:
        timer.cancel()
    assert_allclose(ns.solve_ivp(lambda t, y: [1], (0, 1), [0]).y[0, -1], 1)


def test_threads_trace_and_solve_side_by_side():
    def decay(rate):
        return ns.solve_ivp(lambda t, y: -rate * y, (0, 1), [1]).y[0, -1]

    rates = np.linspace(0, 3, 40)
    with ThreadPoolExecutor(4) as pool:
        assert_allclose(list(pool.map(decay, rates)), np.exp(-rates), rtol=1e-9)


def equilibrium(level):
    return ns.Ode(lambda t, y: level - y, states=1).steady([[-3, 3]]).find().equilibria[0]


@pytest.mark.skipif(sys.platform != "linux", reason="only there is a fork in common use")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_parallel_work_goes_on_in_a_forked_process():
    equilibrium(1.0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_allclose(pool.apply_async(equilibrium, [2.0]).get(timeout=60).state, [2])


@pytest.mark.skipif(not hasattr(_core, "_provoke_panic"), reason="only a debug build can do that")
@pytest.mark.parametrize("apart", [False, True])
def test_a_panic_is_an_ordinary_exception(apart, capfd):
    with pytest.raises(ns.InternalError, match="provoked"):
        _core._provoke_panic(apart)
    assert capfd.readouterr().err == ""
