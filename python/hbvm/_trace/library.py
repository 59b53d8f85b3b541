"""What a traced function gets in place of NumPy, `math` and the built-in functions."""

import builtins
import cmath
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import Array, Selection, apply, first_choice, holds_floats, plain, untraced, where, wrap
from .elementwise import IN_FORMULAS
from .scalars import Complex, Scalar, Traced, as_number, is_condition

# Rows are swapped only for a pivot this many times larger. Each swap is a switch that the steps must
# meet, and the threshold bounds the growth of errors as it does in sparse solvers.
PIVOT_THRESHOLD = 8


class _Conversion(type):
    """A number type that takes traced numbers."""

    dtype: np.dtype[Any]
    original: type
    traced: type

    def __instancecheck__(cls, value: object) -> bool:
        return isinstance(value, cls.original | cls.traced)

    def __call__(cls, *values: Any) -> Any:
        values = tuple(value.flat[0] if isinstance(value, Array) and value.size == 1 else value for value in values)
        if not any(isinstance(value, Traced | Array) for value in values):
            return cls.original(*values)
        if len(values) == 2:
            return values[0] + 1j * values[1]
        (value,) = values
        if isinstance(value, Array):
            return value.astype(cls.original)
        return np.trunc(value) if cls.original is int and not is_condition(value) else as_number(value)


def _conversion(original: type, traced: type) -> type:
    return _Conversion(original.__name__, (), {"dtype": np.dtype(original), "original": original, "traced": traced})


def _holds_traced(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_traced, value))
    return isinstance(value, Traced | Array | Selection)


def _maker(function: Callable[..., Any]) -> Callable[..., Any]:
    """Its arrays of floats can take traced numbers later."""

    def make(*arguments: Any, **options: Any) -> Any:
        made = function(*arguments, **options)
        return wrap(made.astype(object)) if holds_floats(made.dtype) else made

    return make


def _converter(function: Callable[..., Any]) -> Callable[..., Any]:
    def convert(values: Any, dtype: Any = None, **options: Any) -> Any:
        if _holds_traced(values) and (dtype is None or holds_floats(dtype)):
            return wrap(function(values, object, **options))
        made = function(values, dtype, **options)
        is_new = made.flags.writeable and made is not values
        return wrap(made.astype(object)) if is_new and holds_floats(made.dtype) else made

    return convert


def _like(fill: float | None) -> Callable[..., Any]:
    def make(model: Any, *arguments: Any, dtype: Any = None, shape: Any = None) -> Any:
        model = np.asarray(plain(model))
        value, dtype = [*([] if fill is None else [fill]), *arguments, dtype][:2]
        shape = model.shape if shape is None else shape
        return _maker(np.full)(shape, value, model.dtype if dtype is None else dtype)

    return make


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = wrap(np.asarray(x))
    is_of_vectors = np.ndim(x) == 1 or isinstance(axis, int)
    if not isinstance(x, Array) or (ord is not None and not is_of_vectors):
        return np.linalg.norm(untraced(x), ord, axis, keepdims)
    if ord in (None, 2):
        return np.sqrt((x.real**2 + x.imag**2).sum(axis, keepdims=keepdims))
    if math.isinf(ord):
        return (np.max if ord > 0 else np.min)(abs(x), axis, keepdims=keepdims)
    return (abs(x) ** ord).sum(axis, keepdims=keepdims) ** (1 / ord)


def _solve(matrix: Any, right: Any) -> Any:
    """Gauss's elimination, whose pivots are chosen without a branch."""
    matrix, right = (untraced(wrap(np.asarray(value))) for value in (matrix, right))
    size = len(matrix)
    if not _holds_traced([matrix, right]) or matrix.shape != (size, size):
        return np.linalg.solve(matrix, right)
    rows = wrap(np.column_stack([matrix, right]))
    for k in range(size):
        for i in range(k + 1, size):
            swaps = PIVOT_THRESHOLD * abs(rows[k, k]) < abs(rows[i, k])
            rows[k, k:], rows[i, k:] = where(swaps, rows[[i, k], k:], rows[[k, i], k:])
        for i in range(k + 1, size):
            rows[i, k + 1 :] -= rows[i, k] / rows[k, k] * rows[k, k + 1 :]
    unknowns = rows[:, size:]
    for k in reversed(range(size)):
        unknowns[k] = (unknowns[k] - rows[k, k + 1 : size] @ unknowns[k + 1 :]) / rows[k, k]
    return unknowns.reshape(right.shape)


def _extreme(original: Callable[..., Any], ufunc: np.ufunc) -> Callable[..., Any]:
    def function(*values: Any, **options: Any) -> Any:
        listed = list(values[0] if len(values) == 1 else values)
        if options or not any(isinstance(value, Scalar) for value in listed):
            return original(listed, **options)
        return functools.reduce(ufunc, listed)

    return function


def _either(original: Callable[..., Any], traced: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values, **options: (traced if _holds_traced(values) else original)(*values, **options)


class Universal:
    """A universal function that also takes lists of traced numbers."""

    def __init__(self, ufunc: np.ufunc) -> None:
        self._ufunc = ufunc

    def __call__(self, *inputs: Any, **options: Any) -> Any:
        return self._call("__call__", *inputs, **options)

    def __getattr__(self, method: str) -> Any:
        return functools.partial(self._call, method)

    def _call(self, method: str, *inputs: Any, **options: Any) -> Any:
        if method == "at":
            return apply(self._ufunc, method, inputs, options)
        inputs = tuple(
            wrap(np.array(value)) if isinstance(value, list | tuple) and _holds_traced(value) else value
            for value in inputs
        )
        return getattr(self._ufunc, method)(*inputs, **options)


def numpy_function(function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any, **options: Any) -> Any:
        try:
            return wrap(function(*arguments, **options))
        except TypeError:
            # Many take no objects, though these may be only numbers.
            return wrap(function(*map(untraced, arguments), **options))

    return call


_MATH: dict[str, Callable[..., Any]] = {
    **{name: ufunc for name, ufunc in IN_FORMULAS.items() if hasattr(math, name)},
    **{name: getattr(np, name) for name in ["fabs", "ceil", "trunc", "fmod", "copysign", "radians", "degrees"]},
    "log": lambda x, base=None: np.log(x) if base is None else np.log(x) / np.log(base),
    "hypot": lambda *values: np.sqrt(sum(value**2 for value in values)),
    "pow": np.power,
    "fsum": sum,
}

REPLACEMENTS: dict[Any, Any] = {
    **{getattr(math, name): _either(getattr(math, name), traced) for name, traced in _MATH.items()},
    cmath.exp: _either(cmath.exp, np.exp),
    builtins.min: _extreme(min, np.minimum),
    builtins.max: _extreme(max, np.maximum),
    int: _conversion(int, int),
    **{kind: _conversion(kind, Scalar) for kind in (float, np.float64)},
    **{kind: _conversion(kind, Complex) for kind in (complex, np.complex128)},
    **{function: _maker(function) for function in (np.zeros, np.ones, np.full, np.eye, np.identity)},
    **{function: _converter(function) for function in (np.array, np.asarray, np.asanyarray)},
    np.empty: _maker(np.zeros),
    np.copy: _converter(np.array),
    np.zeros_like: _like(0.0),
    np.empty_like: _like(0.0),
    np.ones_like: _like(1.0),
    np.full_like: _like(None),
    np.where: lambda *values: where(*values) if len(values) == 3 and _holds_traced(values) else np.where(*values),
    np.select: _either(np.select, first_choice),
    np.angle: _either(np.angle, lambda z: np.arctan2(np.imag(z), np.real(z))),
    np.clip: _either(np.clip, lambda x, low, high: np.clip(wrap(np.atleast_1d(x)), low, high).reshape(np.shape(x))[()]),
    np.dot: lambda a, b: wrap(np.matmul(a, b) if {np.ndim(a), np.ndim(b)} <= {1, 2} else np.dot(a, b)),
    np.isscalar: lambda value: isinstance(value, Traced) or np.isscalar(value),
    np.linalg.norm: _norm,
    np.linalg.solve: _solve,
    np.linalg.inv: lambda matrix: _solve(matrix, np.eye(len(matrix))),
}
