"""Arrays of traced numbers."""

import functools
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .elementwise import for_values
from .scalars import Traced, as_number, is_same, select
from .tape import MOST_OPERATIONS, SideEffect, Untraceable


class Array(np.ndarray[Any, np.dtype[np.object_]]):
    """Unlike a plain array of objects, it has every function, and compares without a branch."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return apply(ufunc, method, inputs, options)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, Array) and key.shape == self.shape:
            return Selection(self.copy(), key.copy())
        return super().__getitem__(_decided(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(key, Array) and key.shape == self.shape and _goes_with(key, value):
            key, value = ..., where(key, _whole(value), self)
        # An array of one element would itself be stored as the object.
        is_single = isinstance(value, np.ndarray) and value.size == 1
        super().__setitem__(_decided(key), value.flat[0] if is_single else value)

    def astype(self, dtype: Any, *_: Any, **__: Any) -> Any:
        if holds_floats(dtype):
            return wrap(np.frompyfunc(as_number, 1, 1)(plain(self)))
        return plain(self).astype(dtype)

    real = property(lambda self: wrap(np.frompyfunc(lambda z: z.real, 1, 1)(plain(self))))
    imag = property(lambda self: wrap(np.frompyfunc(lambda z: z.imag, 1, 1)(plain(self))))

    def conj(self) -> Any:
        return np.conjugate(self)

    conjugate = conj


class Selection(NDArrayOperatorsMixin):
    """`array[mask]`. While it only goes through functions and back under that mask, it needs no branch."""

    def __init__(self, whole: Array, mask: Array) -> None:
        self.whole = whole
        self.mask = mask

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        # The result of `+=` is assigned to the array.
        options = {name: it for name, it in options.items() if name != "out" or it[0] is not self}
        return apply(ufunc, method, inputs, options)

    def __array__(self, *_: Any, **__: Any) -> Any:
        return plain(self.whole)[_decided(self.mask)]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(wrap(self.__array__()), name)

    def __len__(self) -> int:
        return len(self.__array__())

    def __getitem__(self, key: Any) -> Any:
        return wrap(self.__array__())[key]


def _goes_with(mask: Array, value: Any) -> bool:
    if isinstance(value, Selection):
        return value.mask.shape == mask.shape and all(map(is_same, value.mask.flat, mask.flat))
    return np.ndim(value) == 0


def _whole(value: Any) -> Any:
    return value.whole if isinstance(value, Selection) else value


def holds_floats(dtype: Any) -> bool:
    """Whether its arrays take any number of the function's without rounding it."""
    return np.dtype(dtype) in (np.float64, np.complex128, np.object_)


def _decided(key: Any) -> Any:
    """A mask that selects elements decides the shape of the result, so it is a branch."""
    if isinstance(key, tuple):
        return tuple(map(_decided, key))
    return plain(key).astype(bool) if isinstance(key, Array) else key


def plain(value: Any) -> Any:
    """Without what would make NumPy hand it back to this module."""
    if isinstance(value, Traced):
        return np.array(value, dtype=object)
    return np.asarray(value) if isinstance(value, Array | Selection) else value


def wrap(value: Any) -> Any:
    if isinstance(value, list | tuple) and type(value) in (list, tuple):
        return type(value)(map(wrap, value))
    if not isinstance(value, np.ndarray) or value.dtype != object:
        return value
    return value.view(Array) if value.ndim else value[()]


def untraced(value: Any) -> Any:
    """As an array of numbers, if it is an `Array` that holds nothing else."""
    if isinstance(value, Array) and not any(isinstance(item, Traced) for item in value.flat):
        return np.array(value.tolist())
    return value


def where(condition: Any, then: Any, other: Any) -> Any:
    return wrap(np.frompyfunc(select, 3, 1)(plain(condition), plain(then), plain(other)))


def first_choice(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    """NumPy's `select`, by its names for the arguments."""
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = where(condition, choice, default)
    return default


@functools.cache
def _for_arrays(ufunc: np.ufunc) -> Any:
    if ufunc is np.matmul:
        return ufunc
    if ufunc.signature or ufunc.nout != 1:
        raise TypeError(f"formulas have no function {ufunc.__name__}")
    return np.frompyfunc(for_values(ufunc), ufunc.nin, 1, identity=ufunc.identity)


def apply(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """A universal function of values and arrays."""
    mask = next((value.mask for value in inputs if isinstance(value, Selection)), None)
    is_elementwise = method == "__call__" and not options and not ufunc.signature
    if mask is not None and is_elementwise and all(_goes_with(mask, value) for value in inputs):
        return Selection(wrap(np.asarray(ufunc(*map(_whole, inputs)), dtype=object)), mask)
    if ufunc is np.matmul and 2 * np.size(inputs[0]) * np.size(inputs[1]) > MOST_OPERATIONS * np.shape(inputs[0])[-1]:
        raise Untraceable(f"it has more than {MOST_OPERATIONS} operations")
    if is_elementwise and not any(np.iterable(value) for value in inputs):
        return for_values(ufunc)(*(wrap(value) for value in inputs))
    options = {name: value for name, value in options.items() if name != "dtype"}
    (out,) = options.pop("out", [None])
    target = inputs[0] if method == "at" else out
    if target is not None and not target.flags.writeable:
        raise SideEffect("it changes an array outside itself")
    chosen = options.pop("where", True) if method == "__call__" else True
    result = wrap(getattr(_for_arrays(ufunc), method)(*map(plain, inputs), **options))
    if out is None:
        # What is only true and false can then index any array.
        is_mask = isinstance(result, Array) and result.size and isinstance(result.flat[0], np.bool_)
        return untraced(result) if is_mask else result
    if not isinstance(untraced(result), Array | Traced) or out.dtype == object:
        out[...] = result if chosen is True else where(chosen, result, out)
        return out
    raise Untraceable("it writes the state into an array that it did not make with np.zeros or the like")
