"""SymPy's expressions as formulas. SymPy is not imported, since whoever has one of them has done that."""

import functools
import re
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from ._trace.arrays import first_choice
from ._trace.elementwise import IN_FORMULAS
from ._trace.scalars import Scalar, place_of
from ._trace.tape import Tape, Untraceable
from ._trace.writing import write

_OPERATIONS: dict[str, Callable[..., Any]] = {
    **IN_FORMULAS,
    "Pow": np.power,
    "Abs": np.absolute,
    "ceiling": np.ceil,
    "Mod": np.remainder,
    "Heaviside": lambda x, middle=0.5: np.heaviside(x, middle),
    "cot": lambda x: 1 / np.tan(x),
    "sec": lambda x: 1 / np.cos(x),
    "csc": lambda x: 1 / np.sin(x),
    "coth": lambda x: 1 / np.tanh(x),
    "sech": lambda x: 1 / np.cosh(x),
    "csch": lambda x: 1 / np.sinh(x),
    "StrictLessThan": np.less,
    "LessThan": np.less_equal,
    "StrictGreaterThan": np.greater,
    "GreaterThan": np.greater_equal,
    "Equality": np.equal,
    "Unequality": np.not_equal,
    "Not": np.logical_not,
    "BooleanTrue": lambda: True,
    "BooleanFalse": lambda: False,
    "ExprCondPair": lambda value, condition: (condition, value),
    "Piecewise": lambda *pieces: first_choice([it[0] for it in pieces], [it[1] for it in pieces], np.nan),
}
_OF_MANY = {
    "Add": np.add,
    "Mul": np.multiply,
    "Min": np.minimum,
    "Max": np.maximum,
    "And": np.logical_and,
    "Or": np.logical_or,
}
_CONSTANTS = {"Pi": "pi", "Exp1": "exp(1)"}
_SPELLINGS = str.maketrans(
    {"+": "plus", "-": "minus", "*": "star", "'": "prime", "\\": "", "{": "", "}": "", " ": ""},
)


def name(symbol: Any) -> str:
    """That of a symbol such as `\\theta_1`, or of a function of the time such as `q(t)`, in formulas."""
    base, bracket, indices = str(symbol.func if symbol.is_Function else symbol).partition("[")
    return re.sub(r"\W", "_", base.translate(_SPELLINGS)) + bracket + indices.replace(" ", "")


def refuse_twins(first: Any, second: Any, name: str) -> NoReturn:
    raise ValueError(f"`{first}` and `{second}` are both `{name}` in a formula, so rename one of them")


def formula(expression: Any, definitions: dict[str, str] | None = None) -> str:
    tape = Tape()
    symbols: dict[str, Any] = {}

    @functools.cache
    def value(part: Any) -> Any:
        kind = type(part).__name__
        is_unknown_function = type(type(part)).__name__ == "UndefinedFunction"
        if getattr(part, "is_symbol", False) or (is_unknown_function and list(map(str, part.args)) == ["t"]):
            # Symbols that differ only in their assumptions are one, but two dummies are not.
            first = symbols.setdefault(name(part), part)
            if first != part and (part.is_Dummy or str(first) != str(part)):
                refuse_twins(first, part, name(part))
            return leaf(name(part))
        if kind in _CONSTANTS:
            return leaf(_CONSTANTS[kind])
        if getattr(part, "is_Rational", False) or getattr(part, "is_Float", False):
            # As a name it stays exact under a root. One of a float's precision means its shortest text.
            digits = repr(float(part)) if part.is_Float and part._prec == 53 else str(part)
            return leaf(digits if digits.isdigit() else f"({digits})")
        if kind in _OF_MANY:
            return functools.reduce(_OF_MANY[kind], map(value, part.args))
        if kind not in _OPERATIONS or is_unknown_function:
            raise Untraceable(f"formulas have nothing like {part}")
        return _OPERATIONS[kind](*map(value, part.args))

    def leaf(text: str) -> Scalar:
        return Scalar(tape, tape.place(("name", text)))

    try:
        return write(tape, [place_of(tape, value(expression))], definitions)[0]
    except Untraceable as error:
        raise ValueError(f"a SymPy expression cannot be used: {error}") from None
