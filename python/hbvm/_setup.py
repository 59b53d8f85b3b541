"""From a request to a task that the library can run."""

import sys
from collections.abc import Callable
from typing import Any

from . import _native
from ._calls import Calls, RateCalls
from ._errors import Mismatch, warn
from ._events import Event, sign
from ._function import Function
from ._numbers import nested_text, text
from ._request import Request
from ._statement import table_of
from ._supervision import Outcome, Supervisor
from ._system import values_of


class Setup(Supervisor):
    """The task of a request, with its functions as they are now."""

    def __init__(self, request: Request) -> None:
        if not request.has_start:
            raise TypeError("the system has no start of its own, so give `y0`")
        super().__init__()
        self.request, system = request, request.system
        self.model = system._current()
        task = self.model.task.changed([*request.options.items()], [*request.parameters.items()], [], request.y0)
        self.task = task
        self.traces = [(function, trace, self._values(function)) for function, trace in self.model.traces]
        if function := self.model.called:
            calling = system._recipe.calling
            rates = RateCalls(function, self._values(function), calling.jacobian)
            self.calls.append(rates)
            task = task.calling(rates.rates, rates.jacobian if calling.jacobian else None, calling.sparsity)
        self.eventless = task
        rules = [self._rule(i, *event) for i, event in enumerate(system._events, task.event_count)]
        self.task = task.changed([], [], rules, None) if rules else task
        self.periods = [1] * task.event_count + [min(max(int(it.terminal), 1), sys.maxsize) for it, _ in system._events]
        if self.traces or self.calls:
            self._check_precision()

    def _values(self, function: Function) -> dict[str, Any]:
        return values_of(self.task, function.shapes)

    def _rule(self, index: int, event: Event, function: Function | None) -> "_native.Rule":
        trigger: str | Callable[..., float]
        if function is None:
            trigger = text(event.when, "an event")
        elif (formulas := function.formulas(None)) and (trace := function.trace()):
            self.traces.append((function, trace, self._values(function)))
            trigger = formulas[0]
        else:
            self.calls.append(Calls(function, self._values(function)))
            trigger = self.calls[-1].event
        changes = [(name, nested_text(value, "a new value")) for name, value in table_of(event.set, "`set`").items()]
        return event.name or f"event{index + 1}", trigger, sign(event), bool(event.terminal), changes

    def _check_precision(self) -> None:
        name, bits = self.task.precision
        if name != "f64" and self.calls:
            raise ValueError(f"the precision {name} needs formulas, and {self.calls[0].function.reason}")
        for function, trace, _ in self.traces if bits > sys.float_info.mant_dig else ():
            if (constant := trace.rounded_constant()) is not None:
                warn(
                    f"{function.what} has the constant {constant}, which has only a float's digits; "
                    'for all of them, make it a parameter such as "pi" or "1/3"'
                )

    def evaluation(self) -> dict[str, str]:
        """How the equations are evaluated, and why functions are called."""
        if function := self.model.called:
            how = "all stages" if function.may_take_stages else "point by point"
        else:
            how = "traced" if self.model.traces else "formula"
        return {"evaluation": how, "reason": ". ".join(calls.function.reason for calls in self.calls)}

    def check_start(self) -> None:
        """For work that has no run of Python's. A start of the wrong length is for the library to refuse."""
        if len((start := self.task.start()).floats()) == len(self.task.variables) + 1:
            self.check(start)

    def start_run(self, times: list[float | str] | None, keeps_steps: bool = False) -> _native.Run:
        run = self.start(_native.Run, self.task, self.periods, times, keeps_steps)
        if self.request.events_at_start:
            run.occur(self.request.events_at_start)
        return run


def with_sound_functions(request: Request, work: Callable[[Setup], Outcome]) -> Outcome:
    """Does the work again whenever a quick way of evaluating a function has proved wrong. Each is tried once."""
    while True:
        try:
            return work(Setup(request))
        except Mismatch:
            continue
