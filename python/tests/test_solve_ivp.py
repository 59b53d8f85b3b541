"""SciPy's call, against closed forms and against SciPy itself."""

import functools
import math
import pickle

import hbvm
import numpy as np
import pytest
import scipy.integrate
import scipy.sparse

WAYS = {
    "traced": hbvm.solve_ivp,
    "called": functools.partial(hbvm.solve_ivp, trace=False),
    "method": functools.partial(scipy.integrate.solve_ivp, method=hbvm.HBVM),
    "called method": functools.partial(scipy.integrate.solve_ivp, method=hbvm.HBVM, trace=False),
}


@pytest.fixture(params=WAYS)
def solve_ivp(request):
    return WAYS[request.param]


def oscillator(t, y, omega=1):
    return [omega * y[1], -omega * y[0]]


def event(function, **attributes):
    vars(function).update(attributes)
    return function


@pytest.mark.parametrize("end", [10, -10])
def test_samples_and_dense_output_are_at_round_off(solve_ivp, end, assert_near):
    times = np.linspace(0, end, 7)
    result = solve_ivp(oscillator, (0, end), [0, 1], t_eval=times, dense_output=True, args=(2,))
    assert result.success and result.status == 0 and result.t_events is None and result.nfev > 0
    assert (result.t == times).all()
    assert_near(result.y, [np.sin(2 * times), np.cos(2 * times)])
    others = np.array([0.9, 0.1, 1.05, 0.5]) * end
    assert_near(result.sol(others), [np.sin(2 * others), np.cos(2 * others)])
    assert_near(result.sol(end / 3), [math.sin(2 * end / 3), math.cos(2 * end / 3)])


@pytest.mark.parametrize("end", [10, -10])
@pytest.mark.parametrize("direction", [-1, 0, 1])
@pytest.mark.parametrize("terminal", [False, True, 2])
@pytest.mark.parametrize("y0", [[0, 1], [1, 1]])
def test_events_are_scipys(solve_ivp, end, direction, terminal, y0):
    events = [event(lambda t, y: y[0], direction=direction, terminal=terminal), lambda t, y: t - 100]
    theirs = scipy.integrate.solve_ivp(oscillator, (0, end), y0, "DOP853", events=events, rtol=1e-12, atol=1e-12)
    ours = solve_ivp(oscillator, (0, end), y0, events=events)
    assert (ours.status, ours.message) == (theirs.status, theirs.message)
    for name in "t_events", "y_events":
        for a, b in zip(ours[name], theirs[name], strict=True):
            assert a.shape == b.shape and a == pytest.approx(b, abs=1e-10)
    assert ours.t[-1] == pytest.approx(theirs.t[-1], abs=1e-10)


@pytest.mark.parametrize("rtol", [1e-3, 1e-8, None])
def test_no_crossing_is_missed(solve_ivp, rtol):
    options = {"rtol": rtol} if rtol else {}
    assert len(solve_ivp(oscillator, (0, 100), [1, 0], events=lambda t, y: y[0], **options).t_events[0]) == 32


def test_a_complex_state(solve_ivp, assert_near):
    matrix = np.array([[0, 1], [1, 0]])
    half = event(lambda t, y: abs(y[0]) ** 2 - 0.5, terminal=True)
    result = solve_ivp(lambda t, y: -1j * matrix @ y, (0, 2), [1 + 0j, 0], events=half, dense_output=True)
    assert_near(result.t_events[0], [math.pi / 4])
    assert_near(result.y_events[0], np.array([[1, -1j]]) / math.sqrt(2))
    assert_near(result.y[:, -1], np.array([1, -1j]) / math.sqrt(2))
    assert_near(result.sol(0.5), [math.cos(0.5), -1j * math.sin(0.5)])


def test_a_complex_function_is_traced():
    assert hbvm.solve_ivp(lambda t, y: 1j * abs(y) ** 2 * y.conj(), (0, 0.5), [1j]).evaluation == "traced"


def test_a_vectorized_function_always_gets_columns(solve_ivp, assert_near):
    result = solve_ivp(lambda t, y: np.vstack([y[1, :], -y[0, :]]), (0, 1), [0, 1], vectorized=True)
    assert_near(result.y[:, -1], [math.sin(1), math.cos(1)])


STIFF = np.array([[-1e6, 1e6], [0, -1]])


@pytest.mark.parametrize(
    "hint",
    [
        {},
        {"jac": STIFF},
        {"jac": scipy.sparse.csc_matrix(STIFF)},
        {"jac": lambda t, y: STIFF},
        {"jac_sparsity": STIFF != 0},
        {"lband": 0, "uband": 1},
    ],
)
def test_a_stiff_problem(solve_ivp, hint):
    result = solve_ivp(lambda t, y: STIFF @ y, (0, 5), [0, 1], rtol=1e-8, atol=[1e-12, 1e-10], **hint)
    assert result.njev > 0 and len(result.t) < 1000
    assert result.y[:, -1] == pytest.approx(np.array([1e6 / (1e6 - 1), 1]) * math.exp(-5), rel=1e-7)


def test_a_failure_is_in_the_result(solve_ivp):
    result = solve_ivp(lambda t, y: y**2, (0, 2), [1])
    assert (result.success, result.status) == (False, -1) and "singularity" in result.message
    assert result.t[-1] == pytest.approx(1)


def test_an_event_may_end_an_endless_span(solve_ivp, assert_near):
    ground = event(lambda t, y: y[0], terminal=True)
    assert_near(solve_ivp(lambda t, y: [y[1], -2], (0, np.inf), [1, 0], events=ground).t[-1], 1.0)


def test_nothing_to_do(solve_ivp):
    assert solve_ivp(oscillator, (1, 1), [1, 2], dense_output=True).sol(1).tolist() == [1, 2]
    assert solve_ivp(oscillator, (0, 1), [], dense_output=True).sol([0, 1]).shape == (0, 2)


@pytest.mark.parametrize("function", [oscillator, lambda t, y: [y[1], -y[0]]])
def test_a_result_pickles_with_its_dense_output(function):
    result = hbvm.solve_ivp(function, (0, 10), [0, 1], dense_output=True, events=lambda t, y: y[0])
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.y == result.y).all() and (copy.sol(3.3) == result.sol(3.3)).all()
    assert repr(copy) == repr(result)


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"fun": 3}, TypeError, "callable"),
        ({"y0": [[1, 2]]}, ValueError, "1-dimensional"),
        ({"y0": [1, np.nan]}, ValueError, "finite"),
        ({"y0": [1, None]}, TypeError, "y0"),
        ({"t_span": (0, 1, 2)}, ValueError, "a start and an end"),
        ({"t_span": 1}, TypeError, "t_span"),
        ({"t_span": (0, np.nan)}, ValueError, "end time must be finite"),
        ({"t_span": (0, np.inf)}, ValueError, "needs an event"),
        ({"t_eval": [0, 2]}, ValueError, "not within"),
        ({"t_eval": [1, 0]}, ValueError, "sorted"),
        ({"t_eval": [np.nan]}, ValueError, "not within"),
        ({"args": 1}, TypeError, "cannot be unpacked"),
        ({"method": "Euler"}, ValueError, "method"),
        ({"rtol": -1}, ValueError, "tolerance"),
        ({"max_step": 0}, ValueError, "longest step"),
        ({"jac": np.eye(3)}, ValueError, "shape"),
        ({"events": 3}, TypeError, "an event needs"),
        ({"events": event(lambda t, y: t, terminal=1.5)}, ValueError, "terminal"),
    ],
)
def test_bad_input(change, kind, message):
    with pytest.raises(kind, match=message):
        hbvm.solve_ivp(**{"fun": oscillator, "t_span": (0, 1), "y0": [1, 2]} | change)
