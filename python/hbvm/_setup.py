"""From a system and the arguments of a call to a task, and the watch over its functions during a run."""

import difflib
import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

import numpy as np

from . import _native
from ._calls import Calls, RateCalls
from ._errors import IntegrationError, Mismatch, warn
from ._events import Event, as_event, listed, reversed_in_time, sign
from ._function import Function
from ._numbers import Floats, is_sequence, items, nested_text, text, vector
from ._statement import name_of, table_of
from ._system import System, values_of

OPTIONS = """precision k s step steps tol atol first_step max_step max_steps stops solver inner guess conserve
memory_limit samples""".split()  # noqa: SIM905
# A trace is compared with real calls after 1, 4, 16, ... steps, so that the checks cost next to nothing.
_GROWTH = 4
_ANY_STEPS = 1 << 62

Outcome = TypeVar("Outcome")


class Advancing(Protocol):
    def advance(self, target: float | str | None, steps: int) -> bool: ...

    def point(self) -> _native.Numbers: ...


Run = TypeVar("Run", bound=Advancing)


def option_texts(options: Mapping[str, Any]) -> dict[str, str]:
    texts = {}
    for name, value in options.items():
        key = "tol" if name == "rtol" else name
        if key not in OPTIONS:
            hint = "".join(f"; did you mean `{it}`?" for it in difflib.get_close_matches(key, OPTIONS, 1))
            raise TypeError(f"there is no option `{name}`{hint}")
        if value is None or (key == "max_step" and value == math.inf):
            continue
        if key in ("stops", "conserve") and is_sequence(value):
            texts[key] = ", ".join(text(item, f"each item of `{key}`") for item in value)
        elif key == "precision" and value in (float, np.float64, np.float32):
            texts[key] = "f32" if value is np.float32 else "f64"
        else:
            texts[key] = text(value, f"`{name}`")
    return texts


def span_texts(t_span: Any) -> dict[str, str]:
    if t_span is None:
        return {}
    ends = items(t_span, "`t_span`")
    if len(ends) != 2:
        raise ValueError(f"`t_span` must be a start and an end, and has {len(ends)} items")
    is_endless = isinstance(ends[1], float) and math.isinf(ends[1])
    end = repr(float(ends[1])) if is_endless else text(ends[1], "the end time")
    return {"t_start": text(ends[0], "the start time"), "t_end": end}


def parameter_texts(system: System, parameters: Any) -> dict[str, str]:
    table = table_of(parameters, "`parameters`")
    for name in table:
        if name.partition("[")[0] not in system._shapes:
            raise ValueError(f"there is no parameter `{name}`; the system has {list(system._shapes) or 'none'}")
    return {name: nested_text(value, f"the parameter `{name}`") for name, value in table.items()}


class Request:
    """A system, and what a call says of its run. It pickles."""

    def __init__(
        self, system: System, options: dict[str, str], y0: Any, parameters: Any = None, events: Any = None
    ) -> None:
        if not isinstance(system, System):
            raise TypeError(
                f"a system comes from hbvm.hamiltonian, hbvm.ode or hbvm.load, and is no {type(system).__name__}"
            )
        self.system = system
        self.options = options
        self.parameters = parameter_texts(system, parameters)
        self.y0 = None if y0 is None else vector(y0, "`y0`")
        self.has_start = y0 is not None or system._recipe.has_start
        self.events_at_start: list[tuple[int, bool]] = []
        """The places of events that count as occurring there, and whether they stop."""
        # The direction of a function is SciPy's, which is along the run.
        self.system = system._with_events(
            [
                reversed_in_time(as_event(it)) if not isinstance(it, Event) and self.runs_backward() else it
                for it in listed(events)
            ]
        )

    def runs_backward(self) -> bool:
        task = self.system._model.task.changed([*self.options.items()], [*self.parameters.items()], [], None)
        if task.text("t_end") is None or "inf" in (task.text("t_end") or ""):
            return task.text("t_end") == "-inf"
        start, end = task.span()
        return end < start


class Setup:
    """The task of a request, with its functions as they are now."""

    def __init__(self, request: Request) -> None:
        if not request.has_start:
            raise TypeError("the system has no start of its own, so give `y0`")
        self.request, system = request, request.system
        self.model = system._current()
        task = self.model.task.changed([*request.options.items()], [*request.parameters.items()], [], request.y0)
        self.task = task
        self._traces = [(function, trace, self._values(function)) for function, trace in self.model.traces]
        self.calls: list[Calls] = []
        self._rates: RateCalls | None = None
        if function := self.model.called:
            calling = system._recipe.calling
            self._rates = rates = RateCalls(function, self._values(function), calling.jacobian)
            self.calls.append(rates)
            task = task.calling(rates.rates, rates.jacobian if calling.jacobian else None, calling.sparsity)
        self.eventless = task
        rules = [self._rule(i, *event) for i, event in enumerate(system._events, task.event_count)]
        self.task = task.changed([], [], rules, None) if rules else task
        self.periods = [1] * task.event_count + [min(max(int(it.terminal), 1), sys.maxsize) for it, _ in system._events]
        self._stretches = 0
        if self._traces or self.calls:
            self._check_precision()

    def _values(self, function: Function) -> dict[str, Any]:
        return values_of(self.task, function.shapes)

    def _rule(self, index: int, event: Event, function: Function | None) -> "_native.Rule":
        trigger: str | Callable[..., float]
        if function is None:
            trigger = text(event.when, "an event")
        elif (formulas := function.formulas(None)) and (trace := function.trace()):
            self._traces.append((function, trace, self._values(function)))
            trigger = formulas[0]
        else:
            self.calls.append(Calls(function, self._values(function)))
            trigger = self.calls[-1].event
        changes = [(name_of(name), nested_text(value, "a new value")) for name, value in event.set.items()]
        return event.name or f"event{index + 1}", trigger, sign(event), bool(event.terminal), changes

    def _check_precision(self) -> None:
        name, bits = self.task.precision
        if name != "f64" and self.calls:
            raise ValueError(f"the precision {name} needs formulas, and {self.calls[0].function.reason}")
        for function, trace, _ in self._traces if bits > sys.float_info.mant_dig else ():
            if (constant := trace.rounded_constant()) is not None:
                warn(
                    f"{function.what} has the constant {constant}, which has only a float's digits; "
                    'for all of them, make it a parameter such as "pi" or "1/3"'
                )

    def has_changed(self) -> bool:
        is_traced_anew = any(function.trace() is not trace for function, trace, _ in self._traces)
        return is_traced_anew or any(calls.has_changed() for calls in self.calls)

    def evaluation(self) -> dict[str, str]:
        """How the equations are evaluated, and why functions are called."""
        if function := self.model.called:
            how = "all stages" if function.may_take_stages else "point by point"
        else:
            how = "traced" if self.model.traces else "formula"
        return {"evaluation": how, "reason": ". ".join(calls.function.reason for calls in self.calls)}

    def check(self, point: _native.Numbers | Floats, checks_traces: bool = True) -> None:
        """Compares the functions with real calls, at a time and a state."""
        floats = point if isinstance(point, np.ndarray) else point.floats()
        t, y = floats.item(0), floats[1:]
        # A wide state may lie beyond the range of floats.
        if np.isfinite(floats).all():
            for function, trace, parameters in self._traces if checks_traces else ():
                function.check(trace, t, y, parameters)
            for calls in self.calls:
                calls.witness(t, y)

    def check_start(self) -> None:
        """For work that has no run of Python's. A start of the wrong length is for the library to refuse."""
        if self.has_functions and len((start := self.task.start()).floats()) == len(self.task.variables) + 1:
            self.check(start)

    @property
    def has_functions(self) -> bool:
        return bool(self._traces or self.calls)

    def raise_pending(self) -> None:
        for calls in self.calls:
            if (error := calls.pending) is not None:
                calls.pending = None
                raise error

    @contextmanager
    def failures(self) -> Iterator[None]:
        """Gives what a function has raised in place of the failure that followed from it."""
        if self._rates:
            self._rates.outside_domain = None
        try:
            yield
        except _native.RunError as error:
            cause = next((calls.pending for calls in self.calls if calls.pending), None)
            cause = cause or (self._rates.outside_domain if self._rates else None)
            failure = cause or IntegrationError(str(error))
        else:
            return self.raise_pending()
        finally:
            for calls in self.calls:
                calls.pending = None
        raise failure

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
            steps = _GROWTH ** min(self._stretches, 31) if self._traces else _ANY_STEPS
            with self.failures():
                is_done = run.advance(target, 1 if self.calls or is_single_step else steps) or is_single_step
            if self.has_functions:
                self._stretches += 1
                # Stretches stop growing once they take a twentieth of a second.
                is_due = self._stretches < 8 or self._stretches.bit_count() == 1
                if is_due or self.calls:
                    self.check(run.point(), is_due)
            if show:
                show(run)

    def start(self, make: Callable[[], Run]) -> Run:
        with self.failures():
            run = make()
        if self.has_functions:
            self.check(run.point())
        return run

    def start_run(self, times: list[float | str] | None, keeps_steps: bool = False) -> _native.Run:
        run = self.start(lambda: _native.Run(self.task, self.periods, times, keeps_steps))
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
