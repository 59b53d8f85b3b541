"""From a Python function to formulas, by calling it with numbers that record what is done with them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .arrays import wrap
from .replay import Replay
from .sandbox import Sandbox
from .scalars import Scalar, if_less, place_of
from .tape import SideEffect, Tape, Untraceable
from .writing import write

__all__ = ["SideEffect", "Trace", "Untraceable", "element_names"]

# A float that needs so many digits is most likely a rounded one, such as 1/3 or np.pi.
_ROUNDED_DIGITS = 15


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    return [f"{name}[{','.join(map(str, at))}]" for at in np.ndindex(shape)] if shape else [name]


class Trace:
    """Of `function(t, y, **parameters)`, which gives a number or a vector.

    It raises `Untraceable`, or whatever the function raises for traced numbers.
    """

    def __init__(
        self, function: Callable[..., Any], variables: Sequence[str], shapes: Mapping[str, tuple[int, ...]]
    ) -> None:
        self._tape, self._sandbox = Tape(), Sandbox()
        copy = self._sandbox.view(function)

        def named(names: Sequence[str], shape: tuple[int, ...]) -> Any:
            leaves = [Scalar(self._tape, self._tape.place(("name", name))) for name in names]
            return wrap(np.array(leaves, dtype=object).reshape(shape))

        def call() -> list[Any]:
            parameters = {name: named(element_names(name, shape), shape) for name, shape in shapes.items()}
            values = copy(named(["t"], ()), named(variables, (len(variables),)), **parameters)
            listed = np.array(values, dtype=object)
            if listed.ndim > 1:
                raise Untraceable(f"it gives an array of shape {listed.shape}")
            return list(listed.flat)

        with np.errstate(all="ignore"):
            self._results = [place_of(self._tape, value) for value in self._explore(call, {})]
        self._replay = Replay(self._tape, self._results)
        self.first_difference = self._replay.first_difference
        self.is_stale = self._sandbox.is_stale

    def _explore(self, call: Callable[[], list[Any]], start: dict[tuple[int, int], bool]) -> list[Any]:
        """The results on all ways that begin with these decisions."""
        tape = self._tape
        tape.decisions = decisions = dict(start)
        results = call()
        # A new comparison was answered with no. Now each gets its yes, the latest first.
        while len(decisions) > len(start):
            comparison, _ = decisions.popitem()
            others = self._explore(call, decisions | {comparison: True})
            if len(others) != len(results):
                raise Untraceable("its branches give different numbers of values")
            a, b = (Scalar(tape, place) for place in comparison)
            results = [if_less(a, b, yes, no) for yes, no in zip(others, results, strict=True)]
        return results

    def __len__(self) -> int:
        return len(self._results)

    def is_equivalent(self, other: "Trace") -> bool:
        return self._results == other._results and self._tape.records == other._tape.records

    def formulas(self, definitions: dict[str, str] | None) -> list[str]:
        return write(self._tape, self._results, definitions)

    def rounded_constant(self) -> float | None:
        """One that seems to have lost digits to `float`."""
        floats = (value for value in self._replay.constants.values() if isinstance(value, float))
        return next((x for x in floats if float(f"{x:.{_ROUNDED_DIGITS - 1}g}") != x), None)
