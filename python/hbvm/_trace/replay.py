"""Evaluating a tape in floats, to compare it with the function."""

import operator
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .elementwise import IN_FORMULAS
from .tape import Tape

_OPERATIONS: dict[str, Callable[..., Any]] = {
    **IN_FORMULAS,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "mod": operator.mod,
    "if": lambda a, b, then, other: then if a < b else other,
}
# In units of the running error bound. That counts one rounding for each operation in the tape's order, while
# NumPy sums in another, and its vector functions are off by up to four.
_SLACK = 16


class Replay:
    def __init__(self, tape: Tape, results: list[int]) -> None:
        self._results = results
        records = {place: tape.records[place] for place in tape.needed_for(results)}
        self.constants = {place: it[1] for place, it in records.items() if it[0] == "number"}
        self._floats = {place: np.float64(value) for place, value in self.constants.items()}
        self._names = {place: it[1] for place, it in records.items() if it[0] == "name"}
        self._program = [(place, _OPERATIONS[it[0]], it[1:]) for place, it in records.items() if it[0] in _OPERATIONS]

    def first_difference(self, inputs: Mapping[str, float], expected: list[float]) -> int | None:
        """The first result that differs by more than rounding explains."""
        values = self._floats | {place: np.float64(inputs[name]) for place, name in self._names.items()}
        for place, function, operands in self._program:
            values[place] = function(*[values[operand] for operand in operands])
        found = [values[place] for place in self._results]
        if found == expected:
            return None
        bounds = self._error_bounds(values)
        for index, (place, a, b) in enumerate(zip(self._results, found, expected, strict=True)):
            is_undefined = not np.isfinite(a) and not np.isfinite(b)
            if not (is_undefined or abs(a - b) <= _SLACK * bounds[place] + sys.float_info.min):
                return index
        return None

    def _error_bounds(self, values: dict[int, Any]) -> dict[int, Any]:
        bounds = {place: sys.float_info.epsilon * abs(value) for place, value in values.items()}
        for place, function, operands in self._program:
            arguments = [values[operand] for operand in operands]
            for i, operand in enumerate(operands):
                moved = [*arguments[:i], arguments[i] + bounds[operand], *arguments[i + 1 :]]
                change = abs(function(*moved) - values[place])
                bounds[place] += change if change < np.inf else 0
        return bounds
