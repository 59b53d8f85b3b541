"""The live run, and Python's habits."""

import copy
import math
import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading

import hbvm
import numpy as np
import pytest

START = [0.4, 0, 0, 2]


def pendulum(t, y):
    return [y[1], -math.sin(y[0])]


def test_steps_states_and_parameters(spring, assert_near):
    run = hbvm.Integrator(spring, [0, 1])
    run.step()
    assert run.statistics.steps == 1 and "after 1 steps" in repr(run)
    assert_near(run.state_at(run.t / 2), [math.sin(run.t / 2), math.cos(run.t / 2)])
    run.advance_to("pi/2")
    run.parameters["k"] = 4
    run.state = 2 * run.state
    run.advance_to(math.pi / 2 + 1)
    assert_near(run.state, [2 * math.cos(2), -4 * math.sin(2)])
    assert run.parameters == {"k": 4} and run.energy == pytest.approx(8)
    with pytest.raises(ValueError, match="read-only"):
        run.state[0] = 1
    with pytest.raises(ValueError, match="k"):
        run.parameters["k"] = "1/0"
    assert run.parameters["k"] == 4


def test_it_goes_on_after_an_event_that_stops(spring, assert_near):
    run = hbvm.Integrator(spring, [1, 0], events=hbvm.Event("q", terminal=2, name="zero"))
    for expected in [0.5, 1.5], [2.5, 3.5]:
        found = run.advance_to(math.inf)
        assert [it.name for it in found] == ["zero"] * 2 and run.t == found[-1].t
        assert_near([it.t for it in found], np.multiply(expected, math.pi))


SYSTEMS = {
    "text": (hbvm.hamiltonian("p^2/2 - k*cos(q)", "q", "p", parameters={"k": 2}), 128),
    "lambda": (hbvm.hamiltonian(lambda t, q, p, k: p[0] ** 2 / 2 - k * np.cos(q[0]), 1, parameters={"k": 2}), "dd"),
    "called": (hbvm.ode(pendulum, 2, parameters={"k": 2}, trace=False), "f64"),
}


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_copy_goes_on_bit_for_bit(name, duplicate):
    system, precision = SYSTEMS[name]
    run = hbvm.Integrator(system, [1, 0], precision=precision, events=hbvm.Event("sin(t)", terminal=3))
    run.parameters["k"] = 3
    run.advance_to(5)
    other = duplicate(run)
    run.advance_to(20)
    assert other.t == 5
    other.advance_to(20)
    assert other.t == run.t < 10 and (other.state_wide == run.state_wide).all()


def advanced(run):
    run.advance_to(10)
    return run, hbvm.ensemble(SYSTEMS["text"][0], (0, 1), [[1, 0], [2, 0]]).y


@pytest.mark.parametrize("method", {"fork", "spawn"} & set(multiprocessing.get_all_start_methods()))
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_multiprocessing(method):
    runs = [hbvm.Integrator(system, [1, 0], precision=precision) for system, precision in SYSTEMS.values()]
    expected = [advanced(copy.copy(run)) for run in runs]
    with multiprocessing.get_context(method).Pool(2) as pool:
        found = pool.map_async(advanced, runs).get(timeout=120)
    for (a, a_members), (b, b_members) in zip(found, expected, strict=True):
        assert (a.state_wide == b.state_wide).all() and (a_members == b_members).all()


def interrupted(work):
    """The signal comes from another thread, which can run only if the GIL is released."""
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        work()
    signal.signal(signal.SIGINT, former)


@pytest.mark.parametrize("name", SYSTEMS)
def test_ctrl_c_leaves_the_run_usable(name):
    system, precision = SYSTEMS[name]
    run = hbvm.Integrator(system, [1, 0], precision=precision)
    interrupted(lambda: run.advance_to(1e12))
    fresh = hbvm.Integrator(system, run.state_wide, run.t_wide, precision=precision)
    end = math.ceil(run.t) + 1
    run.advance_to(end)
    fresh.advance_to(end)
    assert run.state == pytest.approx(fresh.state, abs=64 * end * np.finfo(float).eps)


@pytest.mark.parametrize("work", [hbvm.solve, hbvm.flow, hbvm.lyapunov, hbvm.study, hbvm.ensemble])
def test_ctrl_c_stops_all_long_work(work, kepler):
    interrupted(lambda: work(kepler, (0, 1e7), [START] * 4 if work is hbvm.ensemble else START))


def test_progress(kepler, capsys):
    shares = []
    hbvm.solve(hbvm.ode(pendulum, 2), (0, -100), [1, 0], progress=shares.append)
    assert len(shares) > 2 and shares == sorted(shares) and 0 < shares[0] and shares[-1] == 1
    hbvm.ensemble(kepler, (0, 1), [START], progress=True)
    hbvm.Integrator(kepler, START).advance_to(1, progress=True)
    assert capsys.readouterr().err.count("100%") == 2


def test_numpy_is_all_that_it_needs():
    program = """
import sys
sys.modules.update(scipy=None, sympy=None, mpmath=None)
from hbvm import *
assert solve_ivp(lambda t, y: -y, (0, 1), [1]).success
"""
    subprocess.run([sys.executable, "-c", program], check=True)
