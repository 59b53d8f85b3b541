"""A trace must be the function: each is compared with real calls, through the compiled formula."""

import collections
import functools
import math
import types
from fractions import Fraction
from math import sin as bare_sin

import hbvm
import numpy as np
import pytest

MATRIX = np.array([[0.0, 1, 0], [-2, 0, 0.5], [1, 1, -3]])
TABLE = {"rates": [1.0, 2.0, 3.0]}
Pair = collections.namedtuple("Pair", "a b")


def filled(t, y):
    rates = np.zeros(3)
    rates[0] = y[1]
    rates[1:] -= y[:2] * t
    return rates


def branching(t, y):
    if y[0] > 0.5 and t < 1:
        return [1, y[0], 2]
    elif y[1] <= -0.25 or not y[2] > 0:
        return -y
    return y**2


def masked(t, y):
    rates = y.copy()
    rates[y < 0] = 0.5
    rates[y > 1] *= 3
    rates[y > 0.5] = t * np.log(y[y > 0.5]) + rates[y > 0.5]
    rates[0] += y[y > 0].sum() + len(y[y < -1]) + np.sum(y[y > 0] ** 2)
    return rates


def importing(t, y):
    import numpy

    return numpy.array([float(y[0]), 0.0, 1.0], dtype=float) + helper(y)


def helper(y, power=2):
    return np.ones_like(y) * y**power


def bodies(t, y):
    gaps = y[:, None] - y[None, :]
    distances = np.sqrt(gaps**2 + 1)
    np.fill_diagonal(distances, np.inf)
    return (gaps / distances**3).sum(axis=1)


def scattered(t, y):
    rates = np.zeros_like(y)
    np.add.at(rates, [0, 0, 2], y)
    return rates


class Model:
    damping = 0.25

    def __init__(self):
        self.settings = types.SimpleNamespace(pair=Pair(2, 3))

    @property
    def gain(self):
        return self.settings.pair.b * self.damping

    def __call__(self, t, y):
        return self.gain * np.roll(y, 1)


class Derived(Model):
    def rates(self, t, y):
        return super().__call__(t, y) + math.cos(t)


FUNCTIONS = {
    "arithmetic": lambda t, y: [y[0] - (y[1] - y[2]), -(y[0] ** 2) / (y[1] * y[2]), (-y[0]) ** 3 - -2 * t],
    "powers": lambda t, y: [2 ** -y[0], (y[1] ** 2) ** 1.5, abs(y[2]) ** Fraction(1, 4) * (y[0] ** 2) ** y[1]],
    "angles": lambda t, y: [np.arctan2(y[0], y[1]), np.tan(y[1]) + np.arcsinh(t), np.arccos(np.tanh(y[2]))],
    "logarithms": lambda t, y: np.log1p(np.exp(y)) + np.log10(1 + y * y) - np.expm1(y) * np.cbrt(y) + np.exp2(y),
    "math": lambda t, y: [bare_sin(y[0]), math.hypot(*y), math.log(2 + abs(y[2]), 3) + math.pi * math.sqrt(2)],
    "rounding": lambda t, y: [y[0] % 0.3 + y[1] // 0.4, np.ceil(y[1]) + np.trunc(3 * y[2]), np.fmod(y[2], 0.3)],
    "choices": lambda t, y: np.where((y > 0) & ~(y > 1), y, np.sign(y)) + np.clip(y, -0.5, np.inf),
    "scalar choices": lambda t, y: [max(y[0], 0, t), np.clip(y[1], 0, 1), (t > 1) * y[2] + np.heaviside(y[0], 0)],
    "first choice": lambda t, y: np.select([y > 1, y > 0, True], [t, y**2, -y], default=np.nan),
    "conversions": lambda t, y: [int(3 * t) % 2, float(t > 0) + int(t > 1), ((y > 0).astype(float) + 1).sum()],
    "reductions": lambda t, y: [y.max() - np.min(y), y.mean() * np.prod(y), np.any(y > 1) * 2.0 + sum(y)],
    "products": lambda t, y: MATRIX @ y + np.cross(y, MATRIX[1]) + y.dot(y) + np.outer(y, y)[0] * TABLE["rates"],
    "einsum": lambda t, y: np.einsum("ij,j->i", MATRIX, y),
    "norms": lambda t, y: [np.linalg.norm(y), np.linalg.norm(y[:2], 1), np.linalg.norm([y[0], 1], np.inf)],
    "solve": lambda t, y: np.linalg.solve(MATRIX + np.diag(y) / 8, y),
    "inverse": lambda t, y: np.linalg.inv(np.array([[2, y[0] / 4, 0], [y[1] / 4, 3, 0], [0, 0, 1]])) @ y,
    "constant inverse": lambda t, y: np.linalg.pinv(np.eye(3) * 2) @ y,
    "pieces": lambda t, y: np.concatenate([np.diff(y), [t]]) + np.r_[y[1:], 0] + np.cumsum(y) + np.pad(y[:1], 1),
    "guarded": lambda t, y: np.divide(1, y, out=np.zeros(3), where=y > 0.25),
    "complex": lambda t, y: (np.exp(1j * y) * (y + 2j) ** 2 / (1 + 1j * t)).real + abs(y + 1j),
    "phases": lambda t, y: np.angle(np.exp(1j * y).mean()) - np.angle(y + 1j * t),
    "constant choices": lambda t, y: y[np.select([np.arange(3) > 1], [2], default=0)] * np.angle(1j, deg=True),
    "partial": functools.partial(lambda t, y, k: k * y, k=np.arange(3)),
    "object": Model(),
    "method": Derived().rates,
    **{it.__name__: it for it in [filled, branching, masked, importing, bodies, scattered]},
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_formula_has_the_functions_values(name, assert_near):
    function = FUNCTIONS[name]
    formula = hbvm.ode(function, 3)
    assert formula.source
    for t, *y in np.random.default_rng(1).uniform(-2, 2, (20, 4)).tolist():
        found = hbvm.flow(formula, (t, t), y)
        assert found.evaluation == "traced", found.reason
        assert_near(found.rate, np.array(function(t, np.array(y)), dtype=float))


def test_a_long_sum_and_a_deep_nest_are_written_in_parts(assert_near):
    def function(t, y):
        x = y[0]
        for _ in range(400):
            x = np.sin(x)
        return [x, sum(np.cos(i * y[1]) / 2**10 for i in range(3000))]

    found = hbvm.flow(hbvm.ode(function, 2), (0, 0), [1.0, 1e-4])
    assert found.evaluation == "traced"
    assert_near(found.rate, function(0, [1.0, 1e-4]))


def test_a_mask_is_no_branch():
    def function(t, y):
        rates = np.zeros_like(y)
        rates[y > 0] = -np.sqrt(y[y > 0])
        return rates

    result = hbvm.solve_ivp(function, (0, 1), np.tile([-1, 1], 50))
    assert result.evaluation == "traced" and result.y[:2, -1] == pytest.approx([-1, 0.25], abs=1e-15)


def test_an_exact_comparison_holds_where_the_state_rests():
    result = hbvm.solve_ivp(lambda t, y: [0, 1 if y[0] == 0 else 2, 1 if y[0] >= 0 else 2], (0, 1), [0, 0, 0])
    assert result.evaluation == "traced"
    assert result.y[:, -1] == pytest.approx([0, 1, 1], abs=1e-15)


def test_a_jump_is_located(assert_near):
    result = hbvm.solve_ivp(lambda t, y: [1.0 if t < 0.3 else -y[0]], (0, 1), [0])
    assert_near(result.y[0, -1], 0.3 * math.exp(-0.7))


def test_a_changed_global_is_followed(assert_near):
    rates, scale = np.array([1.0]), {"late": 1.0}
    system = hbvm.ode(lambda t, y: rates * (scale["late"] if t > 0.5 else 1), 1)
    run = hbvm.Integrator(system, [0])
    run.advance_to(1)
    rates[0], scale["late"] = 2, 3
    run.advance_to(2)
    assert_near(run.state, [7.0])
    assert_near(hbvm.solve(system, (0, 1), [0]).y[0, -1], 4.0)


def test_a_trace_that_goes_wrong_later_is_given_up(assert_near):
    def function(t, y):
        # It tells traced numbers from floats, and only after the start does that matter.
        return [1 + t if y.dtype == float else 1.0]

    result = hbvm.solve_ivp(function, (0, 2), [0])
    assert result.evaluation != "traced" and "not that of a real call" in result.reason
    assert_near(result.y[0, -1], 4.0)
    run = hbvm.Integrator(hbvm.ode(function, 1), [0])
    with pytest.raises(RuntimeError, match="not that of a real call"):
        run.advance_to(2)


def test_cancellation_is_no_mismatch():
    matrix = np.random.default_rng(2).normal(size=(30, 30))
    rest = np.linalg.solve(matrix, np.ones(30))
    assert hbvm.solve_ivp(lambda t, y: matrix @ y - 1, (0, 1e-3), rest).evaluation == "traced"


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda t, y: [math.erf(y[0])], "plain number"),
        (lambda t, y: [TABLE["rates"][int(t)]], "plain number"),
        (lambda t, y: [sum(1.0 if t > i else 0.0 for i in range(20))], "too many branches"),
        (lambda t, y: np.nextafter(y, 2), "no function nextafter"),
    ],
)
def test_the_reason_names_the_cause_and_the_line(function, reason):
    result = hbvm.solve_ivp(function, (0, 0.5), [1])
    assert result.success and reason in result.reason and "test_tracing.py, line" in result.reason


def test_a_hamiltonian_must_be_traced():
    with pytest.raises(ValueError, match="Hamiltonian is not traced.*needs a formula"):
        hbvm.hamiltonian(lambda t, q, p: math.erf(q[0]), 1)
    with pytest.raises(IndexError):
        hbvm.hamiltonian(lambda t, q, p: q[3], 1)


def test_a_rounded_constant_is_warned_of_in_a_wide_run():
    system = hbvm.ode(lambda t, y: [np.pi], 1)
    with pytest.warns(hbvm.AccuracyWarning, match="3.141592653589793"):
        hbvm.solve(system, (0, 1), [0], precision="dd")
