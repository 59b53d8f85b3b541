"""Real and complex numbers that record what is done with them.

A *value* is one of these, or an ordinary number.
"""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np

from .tape import Tape, Untraceable

REAL = (int, float, np.integer, np.floating, np.bool_, Fraction, Decimal)


class Traced:
    """What both kinds share. Their operators are NumPy's functions, as for its own scalars."""

    __slots__ = ()
    shape = ()
    ndim = 0
    size = 1

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        from .arrays import apply  # Arrays are made of these.

        return apply(ufunc, method, inputs, options)

    def __getattr__(self, name: str) -> Any:
        # NumPy asks the elements of a plain array of objects for a method of its function's name.
        ufunc = getattr(np, name, None) if name[0] != "_" else None
        if isinstance(ufunc, np.ufunc):
            return lambda *others: ufunc(self, *others)
        raise AttributeError(f"a traced number has no attribute `{name}`")

    def _refuse(self, *_: object) -> NoReturn:
        raise Untraceable("it needs a value of the time or the state as a plain number")

    __float__ = __int__ = __index__ = __complex__ = __hash__ = __round__ = __format__ = _refuse

    def item(self) -> "Traced":
        return self

    def __pos__(self) -> "Traced":
        return self


class Scalar(Traced):
    __slots__ = ("place", "tape")
    imag = 0.0

    def __init__(self, tape: Tape, place: int) -> None:
        self.tape = tape
        self.place = place

    @property
    def real(self) -> "Scalar":
        return self

    def __neg__(self) -> "Scalar":
        return record("neg", self)

    def __abs__(self) -> "Scalar":
        return record("abs", self)

    def __invert__(self) -> Any:
        return select(self, False, True)

    def __bool__(self) -> bool:
        if not is_condition(self):
            return bool(is_unequal(self, 0))
        _, a, b, then, other = self.tape.records[self.place]
        return bool(value_at(self.tape, then if self.tape.decide(a, b) else other))


class Complex(Traced):
    __slots__ = ("imag", "real")

    def __init__(self, real: Any, imag: Any) -> None:
        self.real = real
        self.imag = imag

    def __neg__(self) -> "Complex":
        return Complex(-self.real, -self.imag)

    def __abs__(self) -> Any:
        return (self.real * self.real + self.imag * self.imag) ** 0.5

    def __bool__(self) -> bool:
        return bool(self.real) or bool(self.imag)


COMPLEX = (Complex, complex, np.complexfloating)


def place_of(tape: Tape, value: Any) -> int:
    if type(value) is Scalar and value.tape is tape:
        return value.place
    if isinstance(value, np.generic):
        value = value.item()
    if not isinstance(value, REAL):
        raise Untraceable(f"it gives a {type(value).__name__.lower()} where a real number is needed")
    return tape.place(("number", value))


def value_at(tape: Tape, place: int) -> Any:
    kind, content, *_ = tape.records[place]
    return content if kind == "number" else Scalar(tape, place)


def record(operation: str, *operands: Any) -> Scalar:
    """At least one of the operands is a `Scalar`."""
    tape = next(operand.tape for operand in operands if type(operand) is Scalar)
    tape.count()
    return Scalar(tape, tape.place((operation, *[place_of(tape, operand) for operand in operands])))


def is_condition(value: Any) -> bool:
    return type(value) is Scalar and value.place in value.tape.conditions


def _is(value: Any, number: float) -> bool:
    return type(value) is not Scalar and bool(value == number)


def is_same(a: Any, b: Any) -> bool:
    if type(a) is Scalar or type(b) is Scalar:
        return type(a) is type(b) and a.place == b.place
    return bool(a == b)


def if_less(a: Any, b: Any, then: Any, other: Any) -> Any:
    """`then` where a < b, for real values."""
    if type(a) is not Scalar and type(b) is not Scalar:
        return then if a < b else other
    if is_same(then, other) or _is(a, -math.inf) or _is(b, math.inf):
        return then
    if is_same(a, b) or _is(a, math.inf) or _is(b, -math.inf):
        return other
    choice = record("if", a, b, then, other)
    if all(isinstance(value, bool | np.bool_) or is_condition(value) for value in (then, other)):
        choice.tape.conditions.add(choice.place)
    return choice


def select(condition: Any, then: Any, other: Any) -> Any:
    """Chooses without a branch."""
    if not isinstance(condition, Traced):
        return then if condition else other
    if isinstance(then, COMPLEX) or isinstance(other, COMPLEX):
        return Complex(select(condition, then.real, other.real), select(condition, then.imag, other.imag))
    if not isinstance(condition, Scalar) or not is_condition(condition):
        return select(is_unequal(condition, 0), then, other)
    a, b, yes, no = (value_at(condition.tape, at) for at in condition.tape.records[condition.place][1:])
    return if_less(a, b, select(yes, then, other), select(no, then, other))


def as_number(value: Any) -> Any:
    return select(value, 1.0, 0.0) if is_condition(value) or isinstance(value, bool | np.bool_) else value


def truth(value: Any) -> Any:
    return select(value, True, False)


def is_unequal(a: Any, b: Any) -> Any:
    if isinstance(a, COMPLEX) or isinstance(b, COMPLEX):
        return select(is_unequal(a.real, b.real), True, is_unequal(a.imag, b.imag))
    return if_less(a, b, True, if_less(b, a, True, False))


# In these, one operand at least is traced.


def add(a: Any, b: Any) -> Any:
    if isinstance(a, COMPLEX) or isinstance(b, COMPLEX):
        return Complex(a.real + b.real, a.imag + b.imag)
    if is_condition(a) and is_condition(b):
        raise Untraceable("it adds conditions, which Python counts and NumPy takes for `or`")
    return b if _is(a, 0) else a if _is(b, 0) else record("+", a, b)


def subtract(a: Any, b: Any) -> Any:
    if isinstance(a, COMPLEX) or isinstance(b, COMPLEX):
        return Complex(a.real - b.real, a.imag - b.imag)
    return 0.0 if is_same(a, b) else -b if _is(a, 0) else a if _is(b, 0) else record("-", a, b)


def multiply(a: Any, b: Any) -> Any:
    if isinstance(a, COMPLEX) or isinstance(b, COMPLEX):
        return Complex(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real)
    for factor, other in (a, b), (b, a):
        if is_condition(factor):
            return select(factor, other, False if is_condition(other) else 0.0)
        if _is(factor, 0):
            other.tape.count()
            return 0.0
    return b if _is(a, 1) else a if _is(b, 1) else record("*", a, b)


def divide(a: Any, b: Any) -> Any:
    if isinstance(b, COMPLEX):
        return a * Complex(b.real, -b.imag) / (b.real * b.real + b.imag * b.imag)
    if isinstance(a, COMPLEX):
        return Complex(a.real / b, a.imag / b)
    return 0.0 if _is(a, 0) or _is(b, math.inf) else a if _is(b, 1) else record("/", a, b)


def power(base: Any, exponent: Any) -> Any:
    if not isinstance(base, COMPLEX) and not isinstance(exponent, COMPLEX):
        return base if _is(exponent, 1) else record("^", base, exponent)
    if not isinstance(exponent, REAL) or exponent % 1:
        raise Untraceable("it takes a complex power whose exponent is not a whole number")
    exponent = int(exponent)
    if exponent <= 0:
        return 1 / power(base, -exponent) if exponent else 1.0
    root = power(base, exponent // 2)
    return root * root * base if exponent % 2 else root * root


BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "add": add,
    "sub": subtract,
    "mul": multiply,
    "truediv": divide,
    "pow": power,
    "mod": lambda a, b: record("mod", a, b),
    "floordiv": lambda a, b: np.floor(a / b),
    "and": lambda a, b: select(a, truth(b), False),
    "or": lambda a, b: select(a, True, truth(b)),
    "xor": lambda a, b: select(a, select(b, False, True), truth(b)),
}
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "lt": lambda a, b: if_less(a, b, True, False),
    "gt": lambda a, b: if_less(b, a, True, False),
    "le": lambda a, b: if_less(b, a, False, True),
    "ge": lambda a, b: if_less(a, b, False, True),
    "ne": is_unequal,
    "eq": lambda a, b: select(is_unequal(a, b), False, True),
}


def _method(function: Callable[[Any, Any], Any], is_reflected: bool) -> Callable[[Any, Any], Any]:
    def method(self: Traced, other: Any) -> Any:
        if not isinstance(other, (Traced, *REAL, *COMPLEX)):
            return NotImplemented
        return function(other, self) if is_reflected else function(self, other)

    return method


for _name, _function in (BINARY | COMPARISONS).items():
    setattr(Traced, f"__{_name}__", _method(_function, False))
    if _name in BINARY:
        setattr(Traced, f"__r{_name}__", _method(_function, True))
