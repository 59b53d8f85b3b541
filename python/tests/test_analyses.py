"""Ensembles, derivatives, exponents, checks and studies."""

import math
import pickle
from decimal import Decimal

import hbvm
import numpy as np
import pytest

SPRINGS = {
    "formula": hbvm.ode({"q": "p", "p": "-k*q"}, parameters={"k": 1}),
    "traced": hbvm.ode(lambda t, y, k: [y[1], -k * y[0]], "q p", parameters={"k": 1}),
    "point by point": hbvm.ode(lambda t, y, k: [y[1], -k * y[0]], "q p", parameters={"k": 1}, trace=False),
}


@pytest.mark.parametrize("name", SPRINGS)
def test_members_have_their_own_starts_and_parameters(name, assert_near):
    sizes, omegas = np.array([1.0, 2, 3]), np.array([1.0, 2, 0.5])
    starts = np.column_stack([sizes, 0 * sizes])
    members = hbvm.ensemble(SPRINGS[name], (0, 3), starts, [0, 1], parameters={"k": omegas**2}, events="q")
    assert members.success.all() and members.evaluation == name
    assert_near(members.y[:, 0], sizes * np.cos(3 * omegas))
    assert_near(members.samples[:, 0], sizes[:, None] * np.cos(np.outer(omegas, [0, 1])))
    assert [len(times[0]) for times in members.t_events] == [1, 2, 0]
    assert_near(members.t_events[1][0], [math.pi / 4, 3 * math.pi / 4])


def test_a_member_is_what_solve_gives_on_any_number_of_threads(kepler):
    values, start = ["1", "11/10", "1.2", "1.3", "1.4"], ["0.4*mu", 0, 0, 2]
    alone = [hbvm.solve(kepler, (0, 9), start, parameters={"mu": mu}, precision=100) for mu in values]
    for threads in 1, 3:
        members = hbvm.ensemble(kepler, (0, 9), start, parameters={"mu": values}, precision=100, threads=threads)
        members = pickle.loads(pickle.dumps(members))
        assert members.y_wide.tolist() == [it.y_wide[:, -1].tolist() for it in alone]
        assert members.invariant_errors["L"].tolist() == [it.invariant_errors["L"] for it in alone]


def test_a_member_may_fail_or_be_stopped():
    stop = hbvm.Event("y + 1", terminal=True)
    with pytest.warns(hbvm.AccuracyWarning, match="2 of 4 members failed; the first is member 0"):
        members = hbvm.ensemble(hbvm.ode({"y": "y^2"}), (0, 2), [[1], [-2], [math.nan], [0.25]], [2], events=stop)
    assert members.status.tolist() == [-1, 1, -1, 0] and "singularity" in members.failures[0]
    assert members.t == pytest.approx([1, 0.5, math.nan, 2], nan_ok=True)
    assert members.samples.ravel() == pytest.approx([math.nan] * 3 + [0.5], nan_ok=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"starts": [[1, 0]] * 2, "parameters": {"k": [1, 2, 3]}}, "`k` has 3, `starts` has 2"),
        ({"starts": [1, 0]}, "nothing varies"),
        ({"starts": [[1, 0], [1]]}, "start 1 has 1 components"),
        ({"starts": [[1, 0]], "s": 0}, "HBVM"),
        ({"starts": [[1, 0]], "threads": 0}, "threads"),
    ],
)
def test_a_bad_ensemble(arguments, message, spring):
    with pytest.raises(ValueError, match=message):
        hbvm.ensemble(spring, (0, 1), **arguments)


def test_derivatives_for_the_start_and_a_parameter(assert_near):
    flow = hbvm.flow(SPRINGS["traced"], (0, 2), [1, 0], [1, 2], wrt="k")
    assert flow.t.tolist() == [1, 2]
    for t, jacobian, by_k in zip(flow.t, flow.jacobian, flow.parameter_jacobian, strict=True):
        cos, sin = math.cos(t), math.sin(t)
        assert_near(jacobian, [[cos, sin], [-sin, cos]])
        assert_near(by_k, [[-t * sin / 2], [-(sin + t * cos) / 2]])
    called = hbvm.flow(SPRINGS["point by point"], (0, 2), [1, 0])
    assert called.jacobian == pytest.approx(flow.jacobian[1], abs=np.finfo(float).eps ** 0.6)
    with pytest.raises(ValueError, match="need formulas"):
        hbvm.flow(SPRINGS["point by point"], (0, 2), [1, 0], wrt="k")


def test_the_time_of_arrival_has_derivatives():
    fall = hbvm.hamiltonian("p^2/2 + g*q", "q", "p", parameters={"g": 2}, events=hbvm.Event("q", terminal=True))
    arrival = hbvm.flow(fall, (0, math.inf), [1, 0], wrt=["g"], precision="dd").arrival
    # The fall takes sqrt(2 q/g).
    assert abs(arrival.time_gradient_wide[0] - Decimal("0.5")) < 1e-30
    assert abs(arrival.time_parameter_gradient_wide[0] + Decimal("0.25")) < 1e-30


@pytest.mark.parametrize("trace", [True, False])
def test_exponents_of_a_linear_system(trace):
    system = hbvm.ode(lambda t, y: [y[0] / 2 + y[1], -2 * y[1]], 2, trace=trace)
    assert hbvm.lyapunov(system, (0, 40), [0, 0], transient=20).exponents == pytest.approx([0.5, -2], abs=1e-9)
    assert hbvm.lyapunov(system, (0, 40), [0, 0], exponents=1).exponents.shape == (1,)


def test_verify_passes_a_right_system_and_fails_a_wrong_invariant(kepler):
    assert hbvm.verify(kepler, [0.4, 0, 0, 2])
    assert hbvm.verify(SPRINGS["point by point"], [1, 0.5])
    report = hbvm.verify(hbvm.ode({"q": "p", "p": "-q"}, invariants={"wrong": "q^2 + 2*p^2"}), [1, 0.5])
    assert not report and any(check.status == "failed" for check in report.checks)
    with pytest.raises(AssertionError, match="wrong"):
        report.assert_passed()


def test_a_study(kepler):
    study = hbvm.study(kepler, (0, "2*pi"), ["2/5", 0, 0, 2], precisions=["f32", "f64"], methods=[(4, 2)], target=1e-9)
    assert study.orders["f64", 4, 2] == pytest.approx(4, abs=0.1)
    assert abs(study.reference[0] - Decimal("0.4")) < 1e-28
    assert study.cheapest.precision == "f64" and 30 < study.bits_needed < 53 and "f32" in repr(study)
