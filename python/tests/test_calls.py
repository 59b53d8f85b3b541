"""Functions that are called: those with no formula, with side effects, or with a memory."""

import math
import random

import hbvm
import numpy as np
import pytest
from scipy import special

CALLS = 0


def test_all_stages_are_taken_at_once(assert_near):
    result = hbvm.solve_ivp(lambda t, y: [-special.j1(t), 2.0], (0, 20), [1, 0])
    assert result.evaluation == "all stages" and "j1" in result.reason
    assert_near(result.y[:, -1], [special.j0(20), 40])


def test_a_reduction_over_the_stages_is_noticed(assert_near):
    result = hbvm.solve_ivp(lambda t, y: -y * np.linalg.norm(special.cbrt(y**3)), (0, 3), [1])
    assert result.evaluation == "point by point" and "other values" in result.reason
    assert_near(result.y[0, -1], 0.25)


def test_one_that_matters_only_later_is_noticed_too(assert_near):
    result = hbvm.solve_ivp(lambda t, y: special.erf(100 + y) * np.maximum(np.max(t) - 4, 1), (0, 7), [0], stops=[5])
    assert result.evaluation == "point by point"
    assert_near(result.y[0, -1], 9.0)


def test_tracing_can_be_turned_off():
    seen = set()

    def function(t, y):
        seen.add((type(t), y.shape, y.dtype))
        return -y

    result = hbvm.solve_ivp(function, (0, 1), [1], trace=False)
    assert result.evaluation == "point by point" and seen == {(np.float64, (1,), np.dtype(float))}


def counting(t, y):
    global CALLS
    CALLS += 1
    return -y


def test_side_effects_happen_with_real_numbers_only(assert_near):
    log, buffer = [], np.zeros(1)

    def logging(t, y):
        log.append(t)
        return -y

    def buffered(t, y):
        buffer[:] = -y
        return buffer

    def overwriting(t, y):
        y *= -math.erf(100 + t)
        return y

    for function in counting, logging, buffered, overwriting:
        result = hbvm.solve_ivp(function, (0, 1), [1])
        assert result.evaluation == "point by point", result.reason
        assert_near(result.y[0, -1], math.exp(-1))
    assert CALLS > 0 and {type(t) for t in log} == {np.float64}


def test_a_branch_that_is_never_taken_changes_nothing(assert_near):
    state = {"is_broken": False}

    def function(t, y):
        if y[0] > 2:
            state["is_broken"] = True
        return 0 * y if state["is_broken"] else -y

    assert_near(hbvm.solve_ivp(function, (0, 1), [1]).y[0, -1], math.exp(-1))
    assert not state["is_broken"]


class Thermostat:
    is_on = True

    def __call__(self, t, y):
        self.is_on = y[0] < 18 or (self.is_on and y[0] < 22)
        return [1.0 if self.is_on else -1.0]


class Latch:
    has_fired = False

    def __call__(self, t, y):
        self.has_fired |= t > 1
        return -y if self.has_fired else y


@pytest.mark.parametrize(
    "function", [Thermostat(), Latch(), lambda t, y: y + random.random(), lambda t, y: y + np.random.rand()]
)
def test_a_memory_or_noise_is_refused(function):
    with pytest.raises(ValueError, match="different values for the same arguments"):
        hbvm.solve_ivp(function, (0, 30), [15])


def test_an_event_may_count_but_not_switch_the_function(assert_near):
    shared = {"calls": 0, "rate": -1.0}

    def counting(t, y):
        shared["calls"] += 1
        return t - 1

    def switching(t, y):
        shared["rate"] = 1.0 if t > 1 else shared["rate"]
        return t - 1

    assert_near(hbvm.solve_ivp(lambda t, y: shared["rate"] * y, (0, 3), [1], events=counting).y[0, -1], math.exp(-3))
    with pytest.raises(ValueError, match="has changed during the run"):
        hbvm.solve_ivp(lambda t, y: shared["rate"] * y, (0, 3), [1], events=switching)


class Mine(Exception):
    pass


@pytest.mark.parametrize("kind", [Mine, ValueError, ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("place", ["fun", "events", "jac"])
def test_an_exception_comes_back_as_itself(kind, place):
    def failing(value):
        def function(t, y):
            if t > 1:
                raise kind("mine")
            return value(y)

        return function

    functions = {"fun": lambda y: -y, "events": lambda y: y[0], "jac": lambda y: [[-1]]}
    arguments = {"fun": lambda t, y: -y, place: failing(functions[place])}
    with pytest.raises(kind, match="mine"):
        hbvm.solve_ivp(t_span=(0, 50), y0=[1], trace=place != "jac", solver="newton", **arguments)


def test_an_exception_that_is_raised_once_is_not_lost():
    calls = iter(range(10**9))

    def function(t, y):
        if next(calls) == 100:
            raise ValueError("mine")
        return -y

    with pytest.raises(ValueError, match="mine"):
        hbvm.solve_ivp(function, (0, 50), [1])


def test_a_trial_point_outside_the_domain_only_shortens_the_step():
    refused = []

    def function(t, y):
        refused.append(y[0] < 0)
        return [-(math.sqrt(y[0]) ** 2)]

    result = hbvm.solve_ivp(function, (0, 40), [1], first_step=30)
    assert any(refused) and result.y[0, -1] == pytest.approx(math.exp(-40), rel=1e-13)


@pytest.mark.parametrize(
    ("function", "kind", "message"),
    [
        (lambda t, y: None, TypeError, "must give numbers"),
        (lambda t, y: [1, 2, 3], ValueError, r"shape \(3,\), and should give \(2,\)"),
        (lambda t, y: 1j * y, TypeError, "make y0 complex"),
        (lambda t, y: undefined, NameError, "undefined"),  # noqa: F821
    ],
)
def test_a_wrong_function_is_refused(function, kind, message):
    with pytest.raises(kind, match=message):
        hbvm.solve_ivp(function, (0, 1), [1, 2])


def test_a_wide_run_needs_a_formula():
    with pytest.raises(ValueError, match="precision dd needs formulas.*plain number"):
        hbvm.solve_ivp(lambda t, y: [math.erf(t)], (0, 1), [1], precision="dd")


def test_dense_output_outlives_a_change_of_the_function():
    rate = [1.0]
    solution = hbvm.solve_ivp(lambda t, y: -rate[0] * y, (0, 3), [1], dense_output=True, trace=False).sol
    rate[0] = 2.0
    with pytest.warns(hbvm.AccuracyWarning, match="changed since the run"):
        assert solution(1.7)[0] == pytest.approx(math.exp(-1.7), rel=np.finfo(float).eps ** 0.5)
