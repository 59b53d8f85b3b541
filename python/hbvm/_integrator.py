"""A run that can be advanced, changed, copied and stored."""

import copy
import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._errors import warn
from ._events import Events
from ._numbers import Decimals, Floats, Number, decimals, given, text, vector
from ._progress import Progress, of_run
from ._request import Request, option_texts, parameter_texts
from ._results import Statistics
from ._setup import Setup, with_sound_functions
from ._statement import name_of, shapes_of
from ._system import System, values_of


class Occurrence(NamedTuple):
    """An event's place and name, its time, and the state before any change."""

    event: int
    name: str
    t: float
    y: Floats


class Integrator:
    """A live run. It pickles and copies, and then goes on bit for bit.

    Its arguments are those of `solve`. After an exception or Ctrl-C it has its last good state, and can go on.
    """

    def __init__(
        self,
        system: System,
        y0: Any = None,
        t0: Number | None = None,
        *,
        parameters: Mapping[Any, Any] | None = None,
        events: Events = None,
        **options: Any,
    ) -> None:
        start = {} if t0 is None else {"t_start": text(t0, "`t0`")}
        self._request = Request(system, option_texts(options) | start, y0, parameters, events)
        self._warned: set[str] = set()
        self._setup, self._run = with_sound_functions(self._request, lambda setup: (setup, setup.start_run([])))
        self._warn()

    def advance_to(self, t: Number, *, progress: Progress = False) -> list[Occurrence]:
        """Advances to this time, or to an event that stops the run, and returns what has occurred."""
        target = given(t, "the time")
        with of_run(progress, lambda: (self.t, self._setup.task.numbers([target]).floats().item())) as show:
            return self._advance(target, show, False)

    def step(self, toward: Number | None = None) -> list[Occurrence]:
        """Takes one step forward, or toward a time that it will not pass, and returns what has occurred."""
        return self._advance(self._within_range(math.inf if toward is None else toward), None, True)

    def _within_range(self, time: Number) -> float | str:
        """No step depends on a far end time, but the library takes an infinite one only if an event may stop it."""
        if isinstance(time, float) and math.isinf(time):
            return math.copysign(np.finfo(np.float32 if self.precision == "f32" else float).max / 4, time)
        return given(time, "the time")

    def _advance(self, target: float | str, show: Any, is_single_step: bool) -> list[Occurrence]:
        self._follow_functions()
        self._setup.advance(self._run, target, show, is_single_step)
        self._warn()
        record = self._run.take_record()
        if not (events := record["events"]):
            return []
        names, times = self._run.event_names, record["event_times"].floats().tolist()
        states = record["event_states"].floats().reshape(len(events), -1)
        return [Occurrence(i, names[i], t, y) for i, t, y in zip(events, times, states, strict=True)]

    def _follow_functions(self) -> None:
        """Between two calls, the user may have changed what a function reads."""
        if self._setup.has_changed():
            self._go_on_with(self._request)

    def _go_on_with(self, request: Request) -> None:
        def change(setup: Setup) -> Setup:
            setup.check(self._run.point())
            setup.attempt(self._run.set_task, setup.task)
            return setup

        self._request, self._setup = request, with_sound_functions(request, change)

    def _warn(self) -> None:
        for warning in self._run.summary()["warnings"]:
            if warning not in self._warned:
                self._warned.add(warning)
                warn(warning)

    def state_at(self, t: Number) -> Floats:
        """The state at a time within the last step, with full accuracy."""
        return self._setup.attempt(self._run.states_at, [given(t, "the time")], False).floats()

    @property
    def t(self) -> float:
        """The present time."""
        return self._run.point().floats().item(0)

    @property
    def t_wide(self) -> Decimal:
        """The same with every digit."""
        return Decimal(self._run.point().texts()[0])

    @property
    def state(self) -> Floats:
        """The present state, read-only. Assign a whole one to change it; errors then count from there."""
        (state := self._run.point().floats()[1:]).flags.writeable = False
        return state

    @state.setter
    def state(self, state: Any) -> None:
        self._setup.attempt(self._run.set_state, vector(state, "the state"))

    @property
    def state_wide(self) -> Decimals:
        """The same with every digit."""
        (state := decimals(self._run.point().texts()[1:])).flags.writeable = False
        return state

    @state_wide.setter
    def state_wide(self, state: Any) -> None:
        self.state = state

    @property
    def parameters(self) -> "Parameters":
        """Their values by name. An assignment to one of them holds for the steps to come."""
        return Parameters(self)

    @parameters.setter
    def parameters(self, values: Mapping[Any, Any]) -> None:
        request, texts = copy.copy(self._request), parameter_texts(self._request.system, values)
        # An element and its whole array override each other in the order of their assignments.
        request.parameters = {name: it for name, it in request.parameters.items() if name not in texts} | texts
        self._go_on_with(request)

    @property
    def precision(self) -> str:
        """Its name, or its bits."""
        return self._setup.task.precision[0]

    @property
    def energy(self) -> float | None:
        """H at the present state. A general ODE has none."""
        return self._run.energy()

    @property
    def energy_error(self) -> float | None:
        """The largest relative one so far."""
        return self._run.summary()["energy_error"]

    @property
    def invariant_errors(self) -> dict[str, float]:
        """The largest change of each so far."""
        return dict(self._run.summary()["invariant_errors"])

    @property
    def constraint_error(self) -> float | None:
        """The largest so far."""
        return self._run.summary()["constraint_error"]

    @property
    def statistics(self) -> Statistics:
        """The work so far."""
        return Statistics(*self._run.summary()["work"])

    @property
    def evaluation(self) -> str:
        """As in a `Result`."""
        return self._setup.evaluation()["evaluation"]

    def __repr__(self) -> str:
        return f"<hbvm.Integrator at t = {self.t} in precision {self.precision}, after {self.statistics.steps} steps>"

    def __getstate__(self) -> dict[str, Any]:
        self._follow_functions()
        stored = {"checkpoint": self._run.checkpoint(), "counts": self._run.counts, "warned": set(self._warned)}
        return {"request": self._request, **stored}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._request, self._warned = state["request"], state["warned"]
        self._setup = setup = Setup(self._request)
        self._run = setup.start(_native.Run.resume, setup.task, setup.periods, state["checkpoint"])
        self._run.counts = state["counts"]


class Parameters(Mapping[str, Any]):
    """Those of an `Integrator`."""

    def __init__(self, integrator: Integrator) -> None:
        self._integrator = integrator
        self._shapes = shapes_of(integrator._setup.task.parameters)

    def __getitem__(self, key: Any) -> Any:
        name = name_of(key)
        value = values_of(self._integrator._setup.task, {name: self._shapes[name]})[name]
        if self._shapes[name]:
            value.flags.writeable = False
        return value

    def __setitem__(self, key: Any, value: Any) -> None:
        self.update({key: value})

    def update(self, values: Mapping[Any, Any] | None = None, /, **more: Any) -> None:
        """Changes several at once."""
        self._integrator.parameters = {**(values or {}), **more}

    def __iter__(self) -> Iterator[str]:
        return iter(self._shapes)

    def __len__(self) -> int:
        return len(self._shapes)

    def __repr__(self) -> str:
        return repr(dict(self))
