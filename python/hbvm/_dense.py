"""The solution between the steps."""

import contextlib
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import IntegrationError, warn
from ._numbers import Decimals, Floats, Number, decimals, given, text
from ._request import Request
from ._setup import Setup


def states_in_steps(setup: Setup, run: _native.Run, times: list[float | str]) -> list[_native.Numbers]:
    """It repeats a part of each step, unless the function is no longer that of the run."""
    is_rough = bool(setup.model.called) and setup.calls[0].has_changed()
    if is_rough:
        warn(
            "the function has changed since the run, so the solution between the steps is from their "
            "polynomials, which have about half the digits"
        )
    size, parts = len(setup.model.task.variables), []
    while times:
        parts.append(setup.attempt(run.states_at, times, is_rough))
        times = times[len(parts[-1].floats()) // size :]
    return parts


class DenseOutput:
    """The state at any time, as accurate as at the steps. Each time costs most of a step.

    Beyond the ends of the run it integrates on from there, without events.
    """

    def __init__(self, setup: Setup, run: _native.Run, start: _native.Numbers) -> None:
        self._setup = setup
        self._run = run
        self._ends = sorted([start, run.point()], key=lambda point: point.floats()[0])
        self._lock = threading.RLock()
        self.t_min, self.t_max = (point.floats().item(0) for point in self._ends)

    def __call__(self, t: Any) -> Floats:
        """For a time, the state. For an array of times, a row for each variable."""
        return self._arranged(t, [part.floats() for part in self._states(t)])

    def wide(self, t: Number | Any) -> Decimals:
        """The same with every digit."""
        return self._arranged(t, [decimals(part.texts()) for part in self._states(t)])

    def _arranged(self, t: Any, parts: list[NDArray[Any]]) -> NDArray[Any]:
        states = np.concatenate(parts or [np.empty(0)]).reshape(-1, len(self._setup.request.system._variables))
        return states.T if np.ndim(t) else states[0]

    def _states(self, t: Any) -> list[_native.Numbers]:
        if np.ndim(t) > 1:
            raise ValueError("`t` must be a number or a 1-dimensional array.")
        times = [given(time, "a time") for time in np.atleast_1d(np.asarray(t, dtype=object))]
        floats = self._setup.task.numbers(times).floats()
        parts: list[_native.Numbers] = []
        first = 0
        with self._lock:
            for index in [*np.flatnonzero((floats < self.t_min) | (floats > self.t_max)), len(times)]:
                parts += states_in_steps(self._setup, self._run, times[first:index])
                if index < len(times):
                    parts += self._beyond(self._ends[int(floats[index] > self.t_max)], times[index])
                first = index + 1
        return parts

    def _beyond(self, end: _native.Numbers, time: float | str) -> list[_native.Numbers]:
        setup, (start, *state) = self._setup, end.texts()
        task = setup.eventless.changed([("t_start", start), ("t_end", text(time, "a time"))], [], [], [*state])
        if task.event_count:
            raise ValueError(f"the time {time} is outside the run, from {self.t_min} to {self.t_max}")
        setup.advance(run := setup.start(_native.Run, task, [], [time], False))
        return [run.take_record()["states"]]

    def __repr__(self) -> str:
        return f"<hbvm.DenseOutput from {self.t_min} to {self.t_max}>"

    def __deepcopy__(self, memo: object) -> "DenseOutput":
        return self

    def __copy__(self) -> "DenseOutput":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """The same numbers give the same steps, so the run is made again."""
        if self._setup.has_changed():
            raise ValueError("the solution cannot be pickled, since its function has changed after the run")
        return _repeat, (self._setup.request,)


def _repeat(request: Request) -> DenseOutput:
    setup = Setup(request)
    run = setup.start_run([], keeps_steps=True)
    start = run.point()
    with contextlib.suppress(IntegrationError):
        if run.stopper is None:
            setup.advance(run)
    return DenseOutput(setup, run, start)
