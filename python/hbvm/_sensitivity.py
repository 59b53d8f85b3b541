"""How a run depends on its start and its parameters, and Lyapunov exponents."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from . import _native
from ._errors import warn
from ._events import Events
from ._numbers import Decimals, Floats, Number, text, vector
from ._progress import Progress, of_run
from ._request import Request, option_texts, span_texts
from ._results import Results
from ._setup import Setup, with_sound_functions
from ._statement import name_of
from ._system import System


class Flow(Results):
    """What `flow` returns. With `t_eval`, the first index of each array is the time. It is also a dict."""

    t: Any
    y: Floats
    y_wide: Decimals
    rate: Floats
    """The derivative of `y` with respect to the time."""
    jacobian: Floats
    """Entry (i, j) is the derivative of `y[i]` with respect to `y0[j]`, at a fixed time."""
    jacobian_wide: Decimals
    parameter_jacobian: Floats
    """A column for each parameter of `wrt`, or for each of its elements."""
    arrival: "Flow | None"
    """If an event stopped the run: the state before its change, with the derivatives of a Poincaré map, in which
    the time moves with the event. It also has `event`, `time_gradient` and `time_parameter_gradient`."""
    evaluation: str
    reason: str
    precision: str


class Exponents(Results):
    """What `lyapunov` returns. It is also a dict."""

    exponents: Floats
    """The largest first."""
    exponents_wide: Decimals
    t: float
    y: Floats
    evaluation: str
    reason: str
    precision: str
    warnings: list[str]


def flow(
    system: System,
    t_span: Any = None,
    y0: Any = None,
    t_eval: Any = None,
    *,
    wrt: Iterable[Any] | str = (),
    parameters: Mapping[Any, Any] | None = None,
    events: Events = None,
    progress: Progress = False,
    **options: Any,
) -> Flow:
    """The end of a run, with its derivatives for the start and for the parameters named in `wrt`.

    They follow events and jumps. A function that is not traced is differentiated by differences, which have about
    two thirds of the digits. The other arguments are those of `solve`.
    """
    request = Request(system, option_texts(options) | span_texts(t_span), y0, parameters, events)
    names = [name_of(name) for name in (wrt if isinstance(wrt, Iterable) and not isinstance(wrt, str) else [wrt])]
    times = None if t_eval is None else vector(t_eval, "`t_eval`")

    def work(setup: Setup) -> Flow:
        for calls in setup.calls:
            if names and calls.function.shapes:
                raise ValueError(f"derivatives for parameters need formulas, and {calls.function.reason}")
        if times:
            setup.task.check_times(times)
        run, flows = setup.start(_native.FlowRun, setup.task, setup.periods, names), []
        with of_run(progress, setup.task.span) as show:
            for time in [None] if times is None else times:
                setup.advance(run, time, show)
                if run.stopper is None or time is None:
                    flows.append(run.flow())
                if run.stopper is not None:
                    break
        setup.check(run.point())
        result = _flow(setup, run.flow(), flows, () if times is None else (len(flows),))
        result.update(arrival=_arrival(setup, run), **setup.evaluation())
        return result

    return with_sound_functions(request, work)


def _flow(setup: Setup, model: "_native.Flow", flows: "list[_native.Flow]", leading: tuple[int, ...]) -> Flow:
    result, size = Flow(precision=setup.task.precision[0]), len(model["y"].floats())
    columns = len(model["parameter_jacobian"].floats()) // size
    result._put("t", [it["t"] for it in flows], lambda flat: flat.reshape(leading)[()])
    result._put("y", [it["y"] for it in flows], lambda flat: flat.reshape(*leading, size))
    result._put("rate", [it["rate"] for it in flows], lambda flat: flat.reshape(*leading, size))
    result._put("jacobian", [it["jacobian"] for it in flows], lambda flat: _matrices(flat, leading, size, size))
    parts = [it["parameter_jacobian"] for it in flows]
    result._put("parameter_jacobian", parts, lambda flat: _matrices(flat, leading, size, columns))
    return result


def _matrices(flat: Any, leading: tuple[int, ...], rows: int, columns: int) -> Any:
    return np.swapaxes(flat.reshape(*leading, columns, rows), -1, -2)


def _arrival(setup: Setup, run: _native.FlowRun) -> Flow | None:
    if run.stopper is None or (found := run.arrival()) is None:
        return None
    arrival = _flow(setup, found[0], [found[0]], ())
    arrival["event"] = run.stopper
    arrival._put("time_gradient", [found[1]], lambda flat: flat)
    arrival._put("time_parameter_gradient", [found[2]], lambda flat: flat)
    return arrival


def lyapunov(
    system: System,
    t_span: Any = None,
    y0: Any = None,
    *,
    exponents: int | None = None,
    transient: Number = 0,
    parameters: Mapping[Any, Any] | None = None,
    events: Events = None,
    progress: Progress = False,
    **options: Any,
) -> Exponents:
    """The largest Lyapunov exponents: so many `exponents`, or else all.

    The first `transient` of the span is left out of their average. The other arguments are those of `solve`.
    """
    own = {"transient": text(transient, "`transient`")}
    if exponents is not None:
        own["exponents"] = text(exponents, "`exponents`")
    request = Request(system, option_texts(options) | span_texts(t_span) | own, y0, parameters, events)

    def work(setup: Setup) -> Exponents:
        if max(setup.periods, default=1) > 1:
            raise ValueError("an event can stop a run for exponents only at its first occurrence")
        run = setup.start(_native.LyapunovRun, setup.task)
        with of_run(progress, setup.task.span) as show:
            setup.advance(run, None, show)
        setup.check(point := run.point())
        result = Exponents(precision=setup.task.precision[0], warnings=run.warnings(), **setup.evaluation())
        result._put("exponents", [run.exponents()], lambda flat: flat)
        result._put("t", [point], lambda flat: flat[0])
        result._put("y", [point], lambda flat: flat[1:])
        return result

    result = with_sound_functions(request, work)
    for warning in result["warnings"]:
        warn(warning)
    return result
