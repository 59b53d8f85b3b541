"""The ways to state a system, and numbers in and out."""

import math
import pickle
from decimal import Decimal
from fractions import Fraction

import hbvm
import mpmath
import numpy as np
import pytest
import sympy as sp

mpmath.mp.prec = 1100
q, p, k, t = sp.symbols(r"\theta p k t")

SPRINGS = {
    "text": hbvm.hamiltonian("(p^2 + k*q^2)/2", ["q"], ["p"], parameters={"k": 1}),
    "arrays": hbvm.hamiltonian("p[0]^2/2 + U", 1, parameters={"k": 1}, definitions={"U": "k*q[0]^2/2"}),
    "sympy": hbvm.hamiltonian((p**2 + k * q**2) / 2, [q], [p], parameters={k: 1}),
    "function": hbvm.hamiltonian(lambda t, q, p, k: (p @ p + k * q @ q) / 2, 1, parameters={"k": 1}),
    "dict": hbvm.ode({"q": "p", "p": "-k*q"}, parameters={"k": 1}),
    "list": hbvm.ode(["y[1]", "-k*y[0]"], 2, parameters={"k": 1}),
    "matrix": hbvm.ode(sp.Matrix([p, -k * q]), (q, p), parameters={"k": 1}),
    "rates": hbvm.ode(lambda t, y, k: [y[1], -k * y[0]], "q, p", parameters={"k": 1}),
}


def error(found, expected):
    return abs(mpmath.mpf(str(found)) - expected)


@pytest.mark.parametrize("name", SPRINGS)
@pytest.mark.parametrize(("precision", "bits"), [("f32", 24), ("f64", 53), ("dd", 105), (200, 200), (600, 600)])
def test_every_statement_in_every_precision(name, precision, bits):
    system = pickle.loads(pickle.dumps(SPRINGS[name]))
    result = hbvm.solve(system, (0, "pi/3"), [0.1, 0], precision=precision, parameters={"k": Fraction(1, 9)})
    assert error(result.y_wide[0, -1], mpmath.cos(mpmath.pi / 9) / 10) < mpmath.mpf(2) ** -bits
    assert result.y.dtype == float and result.y_wide.shape == result.y.shape
    assert (pickle.loads(pickle.dumps(result)).y_wide == result.y_wide).all()


@pytest.mark.parametrize(
    "third",
    ["1/3", Fraction(1, 3), Decimal("0." + "3" * 320), mpmath.mpf(1) / 3, sp.Rational(1, 3), sp.N("1/3", 320)],
)
def test_a_number_goes_in_and_out_with_all_its_digits(third, spring):
    run = hbvm.Integrator(spring, [third, 0], third, precision=1024)
    for found in run.state_wide[0], run.t_wide:
        assert error(found, mpmath.mpf(1) / 3) < mpmath.mpf(2) ** -1024


def test_sympys_functions_and_conditions(assert_near):
    x = sp.Function("x")(t)
    expression = sp.Piecewise((sp.sqrt(2) * sp.sec(x), (x > 0) & (t < 1)), (sp.Max(x, -1) ** 2 + sp.E * 0.1, True))
    system = hbvm.ode([expression], [x])
    for time, value in (0, 0.5), (2, 0.5), (0, -3):
        expected = float(expression.subs(x, value).subs(t, time))
        assert_near(hbvm.flow(system, (time, time), [value]).rate, [expected])
    with pytest.raises(ValueError, match="nothing like besselj"):
        hbvm.ode([sp.besselj(0, q)], [q])


def test_symbols_that_differ_stay_apart(assert_near):
    symbols = [sp.Symbol(name) for name in ["k_{+}", "k_{-}", "k_{1,2}", "k_{12}", "k^*", "k'", "k^{(2)}", "k"]]
    rate = sum(2**i * symbol for i, symbol in enumerate(symbols))
    system = hbvm.ode([rate], [q], parameters={symbol: i for i, symbol in enumerate(symbols)})
    assert_near(hbvm.solve(system, (0, 1), [0]).y[:, -1], [sum(i * 2**i for i in range(len(symbols)))])


def test_symbols_with_one_name_are_refused():
    for first, second in (sp.Symbol(r"\mu"), sp.Symbol("mu")), (sp.Dummy("a"), sp.Dummy("a")):
        with pytest.raises(ValueError, match="are both"):
            hbvm.ode([first - second], [q], parameters={first: 1})
        with pytest.raises(ValueError, match="are both"):
            hbvm.ode([first, second], [q, p], parameters={first: 1, second: 2})


def test_array_parameters_reach_a_function(assert_near):
    for trace in True, False:
        system = hbvm.ode(lambda t, y, A: A @ y, 2, parameters={"A": np.zeros((2, 2)), "unused": 1}, trace=trace)
        assert system.parameters["A"].shape == (2, 2)
        result = hbvm.solve(system, (0, 1), [0, 1], parameters={"A": [[0, 1], [-1, 0]]})
        assert_near(result.y[:, -1], [math.sin(1), math.cos(1)])


def test_a_constraint_gives_the_pendulum(assert_near):
    angle = hbvm.solve(hbvm.hamiltonian("p^2/2 - cos(q)", "q", "p"), (0, 5), [math.pi / 2, 0]).y[0, -1]
    for constraint in "q[0]^2 + q[1]^2 - 1", lambda t, y: y[:2] @ y[:2] - 1:
        system = hbvm.hamiltonian(lambda t, q, p: p @ p / 2 + q[1], 2, constraints=[constraint])
        result = hbvm.solve(system, (0, 5), [1, 0, 0, 0])
        assert_near(result.y[:2, -1], [math.sin(angle), -math.cos(angle)])
        assert result.constraint_error < 64 * np.finfo(float).eps


def test_an_invariant_can_be_conserved():
    invariants = {"V": lambda t, y: np.sum(y - np.log(y))}
    system = hbvm.ode(["x*(1 - y)", "y*(x - 1)"], "x y", invariants=invariants)
    errors = [
        hbvm.solve(system, (0, 20), [2, 1], s=2, k=12, step=0.25, conserve=names).invariant_errors["V"]
        for names in (None, ["V"])
    ]
    assert errors[0] > 1e-8 and errors[1] < 64 * np.finfo(float).eps


BALL = """
coordinates = ["q"]
momenta = ["p"]
hamiltonian = "p^2/2 + g*q"
parameters = { g = 2 }
initial = { q = "g/2", p = 0 }
outputs = { speed = "abs(p)" }
run = { t_end = 2.6, samples = 3, precision = "dd" }

[[events]]
name = "floor"
when = "q"
direction = "falling"
set = { p = "-p/2" }
"""


def test_a_file_brings_its_start_events_and_options(tmp_path):
    (path := tmp_path / "ball.toml").write_text(BALL)
    ball = pickle.loads(pickle.dumps(hbvm.load(path)))
    result = hbvm.solve(ball, parameters={"g": 4}, events=hbvm.Event("p", direction="falling", name="top"))
    assert result.event_names == ["floor", "top"] and result.precision == "dd"
    assert error(result.t_events_wide[0][2], mpmath.mpf("2.5")) < 1e-30
    assert result.t.tolist() == [0, 1.3, 2.6] and result.outputs["speed"][1] == pytest.approx(0.8)


def test_events_change_the_state_and_stop_at_a_count(assert_near):
    floor = hbvm.Event(lambda t, y: y[0], direction=-1, set={"p": "-p/2"}, terminal=3)
    ball = hbvm.hamiltonian("p^2/2 + 2*q", "q", "p", events=floor)
    result = hbvm.solve(ball, (0, math.inf), [1, 0], dense_output=True)
    assert result.status == 1
    assert_near(result.t_events[0], [1, 2, 2.5])
    assert_near(result.y_events[0][:, 1], [-2, -1, -0.5])
    assert_near(result.sol([0.5, 1.5]), [[0.75, 0.25], [-1, 0]])
    assert (result.sol(result.t) == result.y).all()


def test_a_builtin_problem():
    result = hbvm.solve(hbvm.load("kepler"), (0, "20*pi"))
    assert result.y[:, -1] == pytest.approx(result.y[:, 0], abs=1e-12) and result.energy_error < 1e-14


def test_a_failure_raises_and_keeps_what_came_before():
    with pytest.raises(hbvm.IntegrationError, match=r"limit of steps.*\(max_steps\)") as caught:
        hbvm.solve(SPRINGS["text"], (0, 1e3), [1, 0], max_steps=5)
    assert len(caught.value.result.t) == 6


def test_the_librarys_warnings_are_pythons():
    with pytest.warns(hbvm.AccuracyWarning, match="decimal comma") as caught:
        hbvm.solve(hbvm.ode({"y": "max(y - 0,5, 0)"}), (0, 1), [1])
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda s: hbvm.hamiltonian("p^2/2 + 2q", "q", "p"), ValueError, "operator is missing"),
        (lambda s: hbvm.hamiltonian("p^2/2 + z", "q", "p"), ValueError, "`z`"),
        (lambda s: hbvm.hamiltonian("p^2", ["q"]), TypeError, "momenta"),
        (lambda s: hbvm.hamiltonian(None, 1), TypeError, "formula"),
        (lambda s: hbvm.ode(["1"], ["x", "y"]), ValueError, "1 equations for 2 variables"),
        (lambda s: hbvm.ode(["1"], 0), ValueError, "at least one"),
        (lambda s: hbvm.load("no such file"), FileNotFoundError, "no such file"),
        (lambda s: hbvm.solve(print, (0, 1), [1]), TypeError, "a system comes from"),
        (lambda s: hbvm.solve(s, (0, 1)), TypeError, "give `y0`"),
        (lambda s: hbvm.solve(s, y0=[1, 0]), ValueError, "no end time"),
        (lambda s: hbvm.solve(s, (0, 1), [1]), ValueError, "1 components"),
        (lambda s: hbvm.solve(s, (0, 1), [1, 1j]), TypeError, "real number"),
        (lambda s: hbvm.solve(s, (0, 1), [1, 0], precison=64), TypeError, "did you mean `precision`"),
        (lambda s: hbvm.solve(s, (0, 1), [1, 0], precision=5000), ValueError, "precision"),
        (lambda s: hbvm.solve(s, (0, 1), [1, 0], s=3, k=2), ValueError, r"HBVM\(2,3\)"),
        (lambda s: hbvm.solve(s, (0, 1), [1, 0], parameters={"q": 1}), ValueError, "no parameter `q`"),
        (lambda s: hbvm.solve(s, (0, 1), [1, 0], events="z"), ValueError, "`z`"),
        (lambda s: hbvm.Event("q", direction="up"), ValueError, "direction"),
    ],
)
def test_bad_input(call, kind, message, spring):
    with pytest.raises(kind, match=message):
        call(spring)
