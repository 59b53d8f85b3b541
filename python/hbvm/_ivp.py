"""SciPy's `solve_ivp`."""

import functools
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ._calls import entries
from ._events import listed, sign
from ._integrator import Integrator
from ._numbers import Floats, is_sequence
from ._progress import Progress
from ._request import OPTIONS, Request, option_texts, span_texts
from ._solve import MESSAGES, Result, integrate
from ._statement import is_function
from ._system import Calling, Recipe, System, values_of

_METHODS = ("HBVM", "RK23", "RK45", "DOP853", "Radau", "BDF", "LSODA")


class Adapted:
    """One of SciPy's functions, for a real state. A complex one has its real parts first."""

    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...], is_complex: bool) -> None:
        self.function = function
        self.args = args
        self.is_complex = is_complex

    def __call__(self, t: Any, y: Any) -> Any:
        return self.function(t, as_complex(y) if self.is_complex else y, *self.args)


class Rates(Adapted):
    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...], is_complex: bool, vectorized: bool) -> None:
        super().__init__(function, args, is_complex)
        self.vectorized = vectorized

    def __call__(self, t: Any, y: Any) -> Any:
        is_column = self.vectorized and y.ndim == 1
        rates = super().__call__(t, y[:, None] if is_column else y)
        if is_column:
            rates = np.ravel(rates)
        if self.is_complex:
            rates = np.atleast_1d(np.asarray(rates))
            return np.concatenate([rates.real, rates.imag])
        return rates


def as_complex(y: Any) -> Any:
    return y[: len(y) // 2] + 1j * y[len(y) // 2 :]


def initial_state(y0: Any) -> tuple[Any, bool]:
    """As real numbers, and whether it is complex."""
    state = np.asarray(y0)
    if state.ndim != 1:
        raise ValueError("`y0` must be 1-dimensional.")
    if state.dtype.kind not in "fciub":
        return list(y0), False
    if not np.isfinite(state).all():
        raise ValueError("All components of the initial state `y0` must be finite.")
    is_complex = state.dtype.kind == "c"
    return (np.concatenate([state.real, state.imag]) if is_complex else state).astype(float), is_complex


def system_of(
    fun: Any, args: tuple[Any, ...], size: int, is_complex: bool, vectorized: bool, options: dict[str, Any]
) -> System:
    """Takes the options on functions out of `options`."""
    jac, pattern, trace = options.pop("jac", None), options.pop("jac_sparsity", None), options.pop("trace", True)
    lower, upper = options.pop("lband", None), options.pop("uband", None)
    if isinstance(fun, System):
        if args or is_complex:
            raise TypeError("a System takes neither `args` nor a complex state")
        return fun
    if not callable(fun):
        raise TypeError(f"`fun` must be callable, not {type(fun).__name__}")
    calling = Calling(may_trace=trace, is_vectorized=vectorized)
    # The Jacobian of a complex function need not be that of its real and imaginary parts.
    if not is_complex and lower is None and upper is None and jac is not None:
        is_constant = not callable(jac)
        if is_constant:
            entries(jac, size, "`jac`")
        calling = replace(
            calling, jacobian=functools.partial(_constant, jac) if is_constant else Adapted(jac, args, False)
        )
    elif not is_complex and pattern is not None:
        calling = replace(calling, sparsity=list(zip(*entries(pattern, size, "`jac_sparsity`")[:2], strict=True)))
    elif not is_complex and (lower is not None or upper is not None):
        band = [(i, j) for i in range(size) for j in range(max(i - (lower or 0), 0), min(i + (upper or 0) + 1, size))]
        calling = replace(calling, sparsity=band)
    rates = Rates(fun, args, is_complex, vectorized) if args or is_complex or vectorized else fun
    return System(Recipe({"names": {"variables": [f"y[{size}]"]}, "motion": rates}, calling=calling))


def _constant(value: Any, t: float, y: Floats) -> Any:
    return value


def library_options(options: dict[str, Any]) -> dict[str, Any]:
    """SciPy's options as ours. Of a tolerance for each component, the least counts."""
    unknown = [name for name in options if name not in (*OPTIONS, "rtol")]
    if unknown:
        names = ", ".join(f"`{name}`" for name in unknown)
        warnings.warn(f"The following arguments have no effect for a chosen solver: {names}.", stacklevel=3)
    known = {name: value for name, value in options.items() if name not in unknown and value is not None}
    for name in "rtol", "atol":
        if is_sequence(known.get(name)):
            known[name] = min(known[name], default=None)
        if known.get(name) == 0:
            del known[name]
    rtol = known.get("rtol")
    if isinstance(rtol, float) and 0 < rtol < sys.float_info.epsilon and known.get("precision", "f64") == "f64":
        warnings.warn("At least one element of `rtol` is too small. The run goes to round-off.", stacklevel=3)
        del known["rtol"]
    return known


def solve_ivp(
    fun: Callable[..., Any] | System,
    t_span: Any,
    y0: Any,
    method: Any = "HBVM",
    t_eval: Any = None,
    dense_output: bool = False,
    events: Any = None,
    vectorized: bool = False,
    args: Any = None,
    *,
    progress: Progress = False,
    **options: Any,
) -> Result:
    """Solves y' = fun(t, y), with the arguments and the result of `scipy.integrate.solve_ivp`.

    Without `rtol` and `atol` it runs to round-off. Whatever `method` says, the method is HBVM, and finds out by
    itself whether the problem is stiff.

    `fun` is traced into a formula if it can be. Else it is called for all stages at once, or point by point. The
    result's `evaluation` says which, and its `reason` why. With `trace=False`, `fun` and the events are only
    called as SciPy would call them. `progress` and the options of `solve` are accepted too.
    """
    if method not in _METHODS and not isinstance(method, type):
        raise ValueError(f"`method` must be one of {_METHODS} or OdeSolver class.")
    try:
        args = () if args is None else tuple(args)
    except TypeError as error:
        advice = f"Please supply `args` as a tuple (e.g. `args=({args},)`)"
        raise TypeError(f"Supplied 'args' cannot be unpacked. {advice}") from error
    state, is_complex = initial_state(y0)
    if len(state) == 0:
        return _without_variables(t_span, t_eval, dense_output)
    system = system_of(fun, args, len(state), is_complex, vectorized, options)
    adapted = [_adapted_event(event, args, is_complex) for event in listed(events)]
    request = Request(system, option_texts(library_options(options)) | span_texts(t_span), state, None, adapted)
    if adapted:
        request.events_at_start = _events_at_start(request, system)
    result = integrate(request, t_eval, dense_output, progress)
    _as_in_scipy(result, is_complex, events is not None)
    return result


def _adapted_event(event: Any, args: tuple[Any, ...], is_complex: bool) -> Any:
    if not is_function(event) or not (args or is_complex):
        return event
    adapted = Adapted(event, args, is_complex)
    vars(adapted).update({name: getattr(event, name, 0) for name in ("terminal", "direction")})
    return adapted


def _events_at_start(request: Request, eventless: System) -> list[tuple[int, bool]]:
    """SciPy counts a function that is zero there and leaves zero in its direction. The library does not."""
    task = eventless._model.task.changed([*request.options.items()], [], [], request.y0)
    t0, *y0 = task.start().floats().tolist()
    heading, found = -1 if request.runs_backward() else 1, []
    for place, (event, function) in list(enumerate(request.system._events))[len(eventless._events) :]:
        if function is None or function.values(t0, np.array(y0), values := values_of(task, function.shapes)):
            continue
        leaves_toward = 0.0
        if sign(event):
            probe = Integrator(eventless, y0, t0)
            probe.step(float(end) if "inf" in (end := request.options["t_end"]) else end)
            # The earliest value that is not zero, since the step may be a period long.
            times = [t0 + share * (probe.t - t0) for share in (2.0**-20, 2.0**-10)] + [probe.t]
            leaves_toward = next(filter(None, (function.values(t, probe.state_at(t), values)[0] for t in times)), 0.0)
        if leaves_toward * heading * sign(event) >= 0:
            found.append((task.event_count + place, bool(event.terminal)))
    return found


def _as_in_scipy(result: Result, is_complex: bool, has_events: bool) -> None:
    times, states = result["t_events"] or [], result["y_events"] or []
    if is_complex:
        result._keep_digits("y", "y_events")
        result["y"], states = as_complex(result["y"]), [as_complex(it.T).T for it in states]
        result["sol"] = result["sol"] and ComplexOutput(result["sol"])
    if result["sol"] and result["sol"].t_min == result["sol"].t_max:
        result["sol"] = functools.partial(_unchanged, result["sol"](result["sol"].t_min))
    if len(result["t"]) == 0:
        result.update(t=[], y=[])
    if has_events or times:
        result.update(t_events=times, y_events=[it if len(it) else np.empty(0) for it in states])


class ComplexOutput:
    """The state at any time."""

    def __init__(self, parts: Any) -> None:
        self._parts = parts
        self.t_min, self.t_max = parts.t_min, parts.t_max

    def __call__(self, t: Any) -> Any:
        return as_complex(self._parts(t))


def _unchanged(state: Any, t: Any) -> Any:
    """SciPy's dense output where nothing was integrated."""
    return np.multiply.outer(state, np.ones(np.shape(t)))


def _without_variables(t_span: Any, t_eval: Any, dense_output: bool) -> Result:
    times = np.array(t_span if t_eval is None else t_eval, dtype=float)
    solution = functools.partial(_unchanged, np.empty(0))
    fields = {"t": times, "y": solution(times), "sol": solution if dense_output else None}
    counts = dict.fromkeys(["status", "nfev", "njev", "nlu"], 0)
    return Result(message=MESSAGES[0], success=True, t_events=None, y_events=None, **fields, **counts)
