"""Advancing a run a stretch at a time, with checks of its functions in between."""

from collections.abc import Callable
from typing import Any, ParamSpec, Protocol, TypeVar

import numpy as np

from . import _native
from ._calls import Calls
from ._errors import IntegrationError
from ._function import Function
from ._numbers import Floats
from ._trace import Trace

# A trace is compared with real calls after 1, 4, 16, ... steps, so that the checks cost next to nothing.
_GROWTH = 4
_ANY_STEPS = 1 << 62


class Advancing(Protocol):
    def advance(self, target: float | str | None, steps: int) -> bool: ...

    def point(self) -> _native.Numbers: ...


Run = TypeVar("Run", bound=Advancing)
Outcome = TypeVar("Outcome")
Arguments = ParamSpec("Arguments")


class Supervisor:
    """The functions of one run."""

    def __init__(self) -> None:
        self.traces: list[tuple[Function, Trace, dict[str, Any]]] = []
        """Each with the values of its parameters."""
        self.calls: list[Calls] = []
        self._stretches = 0
        self._checked = b""

    def has_changed(self) -> bool:
        """Whether something that a function reads has changed since the last check."""
        return self._changed_trace() is not None or any(calls.has_changed() for calls in self.calls)

    def _changed_trace(self) -> Function | None:
        for function, trace, _ in self.traces:
            if (fresh := function.trace()) is not trace and not (fresh and fresh.is_equivalent(trace)):
                return function
        return None

    def check(self, point: _native.Numbers | Floats, checks_traces: bool = True) -> None:
        """Compares the functions with real calls, at a time and a state."""
        if not self.calls and not (self.traces and checks_traces):
            return
        floats = point if isinstance(point, np.ndarray) else point.floats()
        # A wide state may lie beyond the range of floats.
        if floats.tobytes() == self._checked or not np.isfinite(floats).all():
            return
        t, y = floats.item(0), floats[1:]
        for calls in self.calls:
            calls.witness(t, y)
        if checks_traces:
            for function, trace, parameters in self.traces:
                function.check(trace, t, y, parameters)
            self._checked = floats.tobytes()

    def _check_surroundings(self) -> None:
        """A function that is called, such as an event, may change what a traced one reads."""
        if function := self._changed_trace():
            raise ValueError(
                f"something that {function.what} reads has changed during the run. Events are called at trial "
                "points and out of order, so make the change between runs, or at an event that stops"
            )

    def attempt(
        self, work: Callable[Arguments, Outcome], *arguments: Arguments.args, **options: Arguments.kwargs
    ) -> Outcome:
        """Raises what a function has raised, in place of the failure that followed from it."""
        for calls in self.calls:
            calls.pending = calls.outside_domain = None
        failure: BaseException | None = None
        try:
            outcome = work(*arguments, **options)
        except _native.RunError as error:
            causes = (calls.outside_domain for calls in self.calls)
            failure = next(filter(None, causes), IntegrationError(str(error)))
        for calls in self.calls:
            failure, calls.pending = calls.pending or failure, None
        if failure is not None:
            raise failure
        return outcome

    def start(self, make: Callable[Arguments, Run], *arguments: Arguments.args, **options: Arguments.kwargs) -> Run:
        run = self.attempt(make, *arguments, **options)
        self.check(run.point())
        return run

    def advance(
        self,
        run: Advancing,
        target: float | str | None = None,
        show: Callable[[Advancing], None] | None = None,
        is_single_step: bool = False,
    ) -> None:
        """Python handles signals between the stretches."""
        is_done = False
        while not is_done:
            steps = _GROWTH ** min(self._stretches, 31) if self.traces else _ANY_STEPS
            is_done = self.attempt(run.advance, target, 1 if self.calls or is_single_step else steps) or is_single_step
            self._stretches += 1
            # Stretches stop growing once they take a twentieth of a second.
            is_due = self._stretches < 8 or self._stretches.bit_count() == 1
            if self.calls:
                self._check_surroundings()
            if self.calls or (self.traces and is_due):
                self.check(run.point(), is_due)
            if show:
                show(run)
