"""Functions that have no formula, as one run calls them."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ._errors import Mismatch
from ._function import Function
from ._numbers import Floats

# Values that differ by less than these shares of their size count as the same. NumPy's vector code rounds otherwise
# than its scalar code, and an inner solver that starts from its last answer may keep only half the digits.
_SAME_IN_STAGES = 2.0**-40
_SAME_IN_TIME = 2.0**-26
# One stage of every so many calls for all stages is also called alone. That costs about a tenth more.
_CALLS_FOR_EACH_CHECK = 4
# What `math`, a table or a division raises outside its domain.
_DOMAIN_ERRORS = (ArithmeticError, ValueError)


def _differ(a: Floats, b: Floats, allowance: Floats) -> bool:
    if a.tobytes() == b.tobytes():
        return False
    with np.errstate(invalid="ignore"):
        return not np.all((abs(a - b) <= allowance) | ~(np.isfinite(a) | np.isfinite(b)))


class Calls:
    """What the calls of any function share."""

    def __init__(self, function: Function, parameters: Mapping[str, Any]) -> None:
        self.function = function
        self.pending: BaseException | None = None
        """What the function raised where the run could only be told NaN."""
        self.outside_domain: Exception | None = None
        """What it last raised at a trial point. A shorter step may avoid that."""
        self._parameters = parameters
        self._call = functools.partial(function.call, **parameters) if parameters else function.call
        self._witnesses: list[tuple[float, Floats, Floats]] = []
        self._sizes = np.zeros(function.count)

    def _values(self, t: float, y: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.function.values(t, y, self._parameters)

    def _repeats(self, witnesses: list[tuple[float, Floats, Floats]]) -> bool:
        allowance = _SAME_IN_TIME * self._sizes
        return not any(_differ(self._values(t, y), values, allowance) for t, y, values in witnesses)

    def has_changed(self) -> bool:
        """Whether the latest or the first point of the run now gives other values."""
        return not self._repeats(self._witnesses[::-1])

    def witness(self, t: float, y: Floats) -> None:
        """Takes a point of the run, and refuses a function that has a memory."""
        latest = (t, y, values := self._values(t, y))
        self._sizes = np.fmax(self._sizes, abs(values))
        # A visit to earlier points may itself change a memory, so the latest comes again at the end.
        if self._repeats([*self._witnesses[::-1], latest]):
            self._witnesses[1:] = [latest]
            return
        raise ValueError(
            f"by t = {t}, {self.function.what} has given different values for the same arguments. It is called at "
            "trial points and out of order, so it can have no memory and no noise: make that part of the state, "
            "or change it between runs or at an event that stops"
        )

    def event(self, t: float, y: Floats) -> float:
        if self.pending is not None:
            return math.nan
        with np.errstate(all="ignore"):
            value = self._call(np.float64(t), y)
        return float(value if isinstance(value, float) else np.asarray(value).item())


class RateCalls(Calls):
    def __init__(self, function: Function, parameters: Mapping[str, Any], jacobian: Callable[..., Any] | None) -> None:
        super().__init__(function, parameters)
        self._jacobian = jacobian
        self._stage_calls = 0

    def rates(self, times: Floats, states: Floats) -> Floats:
        if self.pending is not None:
            raise self.pending
        states = states.reshape(len(times), -1)
        with np.errstate(all="ignore"):
            if len(times) > 1 and self.function.may_take_stages:
                return self._at_stages(times, states).ravel()
            return self._at_points(times, states).ravel()

    def _at_points(self, times: Floats, states: Floats) -> Floats:
        rates, call, spare = np.empty_like(states), self._call, states.copy()
        for i, t in enumerate(times):
            try:
                rates[i] = call(t, spare[i])
            except _DOMAIN_ERRORS as error:
                rates[i] = self._try_again(t, states[i], error)
                if self.outside_domain is error:
                    return np.full_like(states, math.nan)
        return rates

    def _try_again(self, t: float, y: Floats, error: Exception) -> Floats | float:
        try:
            values = self.function.values(t, y, self._parameters)
        except _DOMAIN_ERRORS:
            self.outside_domain = error
            return math.nan
        # Unless only the copy of its values failed, the exception did not follow from the arguments.
        if error.__traceback__ and error.__traceback__.tb_next:
            raise error
        return values

    def _call_for_stages(self, times: Floats, states: Floats) -> Floats:
        rows, rates = self._call(times.copy(), states.T.copy()), np.empty_like(states)
        if len(rows) != self.function.count or (isinstance(rows, np.ndarray) and rows.ndim != 2):
            raise ValueError("the result has another shape")
        if isinstance(rows, np.ndarray):
            rates[:] = rows.T
        else:
            for i, row in enumerate(rows):
                rates[:, i] = row
        return rates

    def _after_exception(self, times: Floats, states: Floats, error: Exception) -> Floats:
        """The cause may be one of the points, the arrays, or neither."""
        former, rates = self.outside_domain, self._at_points(times, states)
        if self.outside_domain is not former:
            return rates
        try:
            self._call_for_stages(times, states)
        except type(error):
            self.function.give_up_stages(f"with arrays it raises {type(error).__name__}: {error}")
            return rates
        raise error

    def _at_stages(self, times: Floats, states: Floats) -> Floats:
        try:
            rates = self._call_for_stages(times, states)
        except Exception as error:  # noqa: BLE001 (it is raised again unless the arrays are its cause)
            return self._after_exception(times, states, error)
        checks, waiting = divmod(self._stage_calls, _CALLS_FOR_EACH_CHECK)
        self._stage_calls += 1
        if waiting:
            return rates
        chosen = slice(stage := checks % len(times), stage + 1) if checks else slice(None)
        alone = self._at_points(times[chosen], states[chosen])
        if not _differ(alone, rates[chosen], _SAME_IN_STAGES * np.fmax(self._sizes, abs(rates).max(axis=0))):
            return rates
        self.function.give_up_stages(f"at t = {times[0]}, that gave other values")
        if checks:
            raise Mismatch(self.function.reason)
        return alone

    def jacobian(self, t: float, y: Floats) -> tuple[list[int], list[int], list[float]] | None:
        """Its rows, columns and values. After an exception the run takes differences, and so meets it."""
        return self._jacobian and entries(self._jacobian(np.float64(t), y, **self._parameters), len(y), "`jac`")


def entries(matrix: Any, size: int, what: str) -> tuple[list[int], list[int], list[float]]:
    """Those of an array, or of one of SciPy's sparse matrices."""
    matrix = matrix.tocoo() if hasattr(matrix, "tocoo") else np.atleast_2d(np.asarray(matrix, dtype=float))
    if matrix.shape != (size, size):
        raise ValueError(f"{what} has the shape {matrix.shape}, and should have {(size, size)}")
    if not isinstance(matrix, np.ndarray):
        return matrix.row.tolist(), matrix.col.tolist(), matrix.data.astype(float).tolist()
    rows, columns = matrix.nonzero()
    return rows.tolist(), columns.tolist(), matrix[rows, columns].tolist()
