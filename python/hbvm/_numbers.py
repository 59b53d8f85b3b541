"""Numbers on their way in and out, with all their digits."""

from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import NDArray

Number: TypeAlias = str | SupportsFloat
"""An int, a float, a constant formula, a `Decimal`, a `Fraction`, or a number of mpmath or SymPy."""
Floats: TypeAlias = NDArray[np.float64]
Decimals: TypeAlias = NDArray[np.object_]

# The widest precision has 309 digits. The rest keep a second rounding from showing.
_WIDEST = Context(prec=340)


def is_sympy(value: object) -> bool:
    return hasattr(value, "free_symbols")


def text(value: Any, what: str) -> str:
    """A number as a constant formula. A float means its shortest decimal text."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    if isinstance(value, float):
        written = float.__repr__(value).removesuffix(".0")
    elif isinstance(value, int | np.integer | np.floating | Decimal):
        written = str(value)
    elif isinstance(value, Fraction):
        written = str(_WIDEST.divide(value.numerator, value.denominator))
    elif is_sympy(value):
        from ._sympy import formula  # It needs the tracer, which needs this.

        return formula(value)
    elif hasattr(value, "_mpf_"):
        written = _mpmath_text(value)
    elif isinstance(value, np.ndarray) and value.ndim == 0:
        return text(value[()], what)
    else:
        raise TypeError(f"{what} must be a real number or a formula, not {type(value).__name__}")
    if not written[-1].isdigit():
        raise ValueError(f"{what} must be finite, not {written}")
    return written


def _mpmath_text(value: Any) -> str:
    # A constant such as mpmath.pi has as many digits as it is asked for.
    sign, mantissa, exponent, _ = (value(dps=_WIDEST.prec) if callable(value) else value)._mpf_
    if not mantissa:
        return repr(float(value))
    return str(_WIDEST.multiply(int(-mantissa if sign else mantissa), _WIDEST.power(2, exponent)))


def given(value: Any, what: str) -> float | str:
    """What the compiled part takes: a float, which is quick, or text."""
    return value if type(value) is float else text(value, what)


def items(values: Any, what: str) -> list[Any]:
    if isinstance(values, np.ndarray) and values.ndim > 0:
        return list(values.tolist() if values.dtype == np.float64 else values)
    # The matrices of SymPy and of mpmath are iterated by their indices.
    is_iterable = isinstance(values, Iterable) or hasattr(values, "rows")
    if isinstance(values, str | bytes | dict | set | np.ndarray) or not is_iterable:
        raise TypeError(f"{what} must be a sequence, not {type(values).__name__}")
    return list(values)


def vector(values: Any, what: str) -> list[float | str]:
    listed = items(values, what)
    if listed and is_sequence(listed[0]):
        raise ValueError(f"{what} must be 1-dimensional.")
    return [given(value, f"each item of {what}") for value in listed]


def is_sequence(value: object) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def nested_text(value: Any, what: str) -> str:
    """The same for a number, or for an array of them."""
    if is_sequence(value):
        return "[" + ", ".join(nested_text(item, what) for item in value) + "]"
    return text(value, what)


def decimals(texts: Iterable[str]) -> Decimals:
    return np.array([Decimal(written) for written in texts], dtype=object)
