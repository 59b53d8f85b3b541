"""A user's function, and how it is best evaluated."""

import inspect
import os
import traceback
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ._errors import Mismatch
from ._numbers import Floats
from ._trace import SideEffect, Trace, Untraceable, element_names

Shapes = Mapping[str, tuple[int, ...]]


def parameters_taken(function: Callable[..., Any], shapes: Shapes, positional: int) -> Shapes:
    """Those that it names after its positional arguments, or all if it has `**keywords`."""
    try:
        arguments = list(inspect.signature(function).parameters.values())[positional:] if shapes else []
    except ValueError:
        return {}
    if any(argument.kind is argument.VAR_KEYWORD for argument in arguments):
        return shapes
    return {argument.name: shapes[argument.name] for argument in arguments if argument.name in shapes}


class Function:
    """`call(t, y, **parameters)`, which gives `count` numbers."""

    def __init__(
        self, what: str, call: Callable[..., Any], variables: Sequence[str], shapes: Shapes, count: int
    ) -> None:
        self.what = what
        self.call = call
        self.variables = variables
        self.shapes = shapes
        self.count = count
        self.reason = ""
        """Why it is not traced, and then why it is not called for all stages."""
        self.error: Exception | None = None
        """What it raised for traced numbers."""
        self.may_take_stages = True
        self._trace: Trace | None = None

    def trace(self) -> Trace | None:
        """It is made anew when something that the function reads has changed."""
        if not self.reason and (self._trace is None or self._trace.is_stale()):
            try:
                self._trace = Trace(self.call, self.variables, self.shapes)
                if len(self._trace) != self.count:
                    raise Untraceable(f"it gives {len(self._trace)} values, and should give {self.count}")
            except (Untraceable, Exception) as error:  # noqa: BLE001 (a real call raises it again)
                self.give_up_trace(_explain(error))
                self.error = error if isinstance(error, Exception) else None
                if isinstance(error, SideEffect) or "read-only" in str(error):
                    self.may_take_stages = False
        return self._trace

    def formulas(self, definitions: dict[str, str] | None) -> list[str] | None:
        try:
            return None if (trace := self.trace()) is None else trace.formulas(definitions)
        except Untraceable as error:
            self.give_up_trace(str(error))
            return None

    def give_up_trace(self, reason: str) -> None:
        self._trace, self.reason = None, f"{self.what} is not traced: {reason}"

    def give_up_stages(self, reason: str) -> None:
        self.may_take_stages = False
        self.reason += f". It is not called for all stages at once: {reason}"

    def values(self, t: float, y: Floats, parameters: Mapping[str, Any]) -> Floats:
        """From a real call, with every check of what it returns."""
        returned = self.call(np.float64(t), y.copy(), **parameters)
        try:
            values = np.asarray(returned)
        except ValueError:
            values = np.concatenate([np.ravel(value) for value in returned])
        if values.dtype.kind == "c":
            raise TypeError(f"{self.what} gives complex values for a real state; make y0 complex")
        if values.dtype.kind not in "fiubO" or any(value is None for value in values.flat):
            raise TypeError(f"{self.what} must give numbers, not {returned!r}")
        if values.size != self.count or values.ndim > 1:
            raise ValueError(f"{self.what} gives the shape {values.shape}, and should give ({self.count},)")
        return values.astype(float).reshape(self.count)

    def check(self, trace: Trace, t: float, y: Floats, parameters: Mapping[str, Any]) -> None:
        """Compares a trace with a real call."""
        inputs = dict(zip(self.variables, y.tolist(), strict=True), t=t)
        for name, value in parameters.items():
            inputs |= zip(element_names(name, self.shapes[name]), np.ravel(value), strict=True)
        with np.errstate(all="ignore"):
            index = trace.first_difference(inputs, self.values(t, y, parameters).tolist())
        if index is not None:
            self.give_up_trace(f"at t = {t}, value {index} of its trace was not that of a real call")
            raise Mismatch(self.reason)


def _explain(error: BaseException) -> str:
    """With the innermost line that is the user's."""
    is_own = isinstance(error, Untraceable)
    reason = str(error) if is_own else f"with traced numbers it raises {type(error).__name__}: {error}"
    libraries = ("hbvm.", "numpy.", "scipy.")
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if not str(frame.f_globals.get("__name__")).startswith(libraries):
            return f"{reason} ({os.path.basename(frame.f_code.co_filename)}, line {line})"
    return reason
