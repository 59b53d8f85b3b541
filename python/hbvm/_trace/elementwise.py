"""NumPy's universal functions, for single traced numbers."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .scalars import BINARY, COMPARISONS, COMPLEX, Complex, Traced, if_less, record, select
from .tape import Untraceable

IN_FORMULAS: dict[str, np.ufunc] = {
    **{
        name: getattr(np, name)
        for name in ["sqrt", "cbrt", "exp", "expm1", "log", "log1p", "log2", "log10", "sign", "floor", "hypot"]
    },
    **{name: getattr(np, name) for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh"]},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ["sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh"]},
}
"""The functions that formulas have, under their names there."""


def _extreme(name: str, neutral: float) -> Callable[[Any, Any], Any]:
    def function(a: Any, b: Any) -> Any:
        others = [value for value in (a, b) if isinstance(value, Traced) or value != neutral]
        return record(name, a, b) if len(others) == 2 else others[0]

    return function


def _conjugate(z: Any) -> Any:
    return Complex(z.real, -z.imag) if isinstance(z, Complex) else z


def _complex_exp(z: Complex) -> Complex:
    size = np.exp(z.real)
    return Complex(size * np.cos(z.imag), size * np.sin(z.imag))


def _truncate(x: Any) -> Any:
    return np.sign(x) * np.floor(abs(x))


_OPERATORS = {
    "add": "add",
    "sub": "subtract",
    "mul": "multiply",
    "truediv": "divide",
    "pow": "power float_power",
    "mod": "remainder",
    "floordiv": "floor_divide",
    "and": "logical_and bitwise_and",
    "or": "logical_or bitwise_or",
    "xor": "logical_xor bitwise_xor",
    "lt": "less",
    "gt": "greater",
    "le": "less_equal",
    "ge": "greater_equal",
    "ne": "not_equal",
    "eq": "equal",
}

_FOR_ANY: dict[str, Callable[..., Any]] = {
    **{name: (BINARY | COMPARISONS)[key] for key, names in _OPERATORS.items() for name in names.split()},
    "negative": lambda z: -z,
    "positive": lambda z: z,
    "absolute": abs,
    "conjugate": _conjugate,
    "square": lambda z: z**2,
    "reciprocal": lambda z: 1 / z,
}
_FOR_COMPLEX: dict[str, Callable[..., Any]] = _FOR_ANY | {"exp": _complex_exp}
_FOR_REAL: dict[str, Callable[..., Any]] = _FOR_ANY | {
    **{ufunc.__name__: functools.partial(record, name) for name, ufunc in IN_FORMULAS.items()},
    "fabs": abs,
    "minimum": _extreme("min", math.inf),
    "maximum": _extreme("max", -math.inf),
    "clip": lambda x, low, high: np.minimum(np.maximum(x, low), high),
    "heaviside": lambda x, middle: if_less(0, x, 1.0, if_less(x, 0, 0.0, middle)),
    "copysign": lambda x, y: if_less(y, 0, -abs(x), abs(x)),
    "ceil": lambda x: -np.floor(-x),
    "trunc": _truncate,
    "fmod": lambda x, y: x - y * _truncate(x / y),
    "exp2": lambda x: 2**x,
    "radians": lambda x: x * (math.pi / 180),
    "deg2rad": lambda x: x * (math.pi / 180),
    "degrees": lambda x: x * (180 / math.pi),
    "rad2deg": lambda x: x * (180 / math.pi),
    "logical_not": lambda x: select(x, False, True),
    "invert": lambda x: select(x, False, True),
}


@functools.cache
def for_values(ufunc: np.ufunc) -> Callable[..., Any]:
    name = ufunc.__name__
    # Another library's function may have the same name and mean something else.
    is_own = name == "clip" or getattr(np, name, None) is ufunc

    def function(*values: Any) -> Any:
        if not any(isinstance(value, Traced) for value in values):
            return ufunc(*values)
        is_complex = any(isinstance(value, COMPLEX) for value in values)
        known = (_FOR_COMPLEX if is_complex else _FOR_REAL).get(name)
        if known is None or not is_own:
            raise Untraceable(f"formulas have no function {name}" + " of complex numbers" * is_complex)
        return known(*values)

    return function
