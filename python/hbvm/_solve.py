"""One run from its start to its end."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _native
from ._dense import DenseOutput
from ._errors import IntegrationError, warn
from ._events import Events
from ._numbers import Decimals, Floats, text, vector
from ._progress import Progress, of_run
from ._request import Request, option_texts, span_texts
from ._results import Results, Statistics
from ._setup import Setup, with_sound_functions
from ._system import System

MESSAGES = ["The solver successfully reached the end of the integration interval.", "A termination event occurred."]


class Result(Results):
    """What `solve` and `solve_ivp` return: SciPy's fields, and more. It is also a dict."""

    t: Floats
    y: Floats
    """A row for each variable, and a column for each time."""
    t_wide: Decimals
    y_wide: Decimals
    sol: Any
    """A `DenseOutput`, if one was asked for."""
    t_events: list[Floats] | None
    y_events: list[Floats] | None
    """For each event, a row for each occurrence: the state before any change."""
    event_names: list[str]
    status: int
    """0 at the end time, 1 at an event that stops, and -1 after a failure."""
    success: bool
    message: str
    nfev: int
    njev: int
    nlu: int
    energy_error: float | None
    """The largest relative one. A general ODE has none."""
    invariant_errors: dict[str, float]
    constraint_error: float | None
    outputs: dict[str, Floats]
    """Those of a problem file, at each time."""
    evaluation: str
    """One of "formula", "traced", "all stages" and "point by point"."""
    reason: str
    """Why a function is called, and not traced."""
    variables: list[str]
    precision: str
    statistics: Statistics
    warnings: list[str]


def solve(
    system: System,
    t_span: Any = None,
    y0: Any = None,
    t_eval: Any = None,
    *,
    parameters: Mapping[Any, Any] | None = None,
    events: Events = None,
    samples: int | None = None,
    dense_output: bool = False,
    progress: Progress = False,
    **options: Any,
) -> Result:
    """Integrates a system, by default to round-off.

    Args:
        system: From `hamiltonian`, `ode` or `load`.
        t_span: The start and the end. A problem file has its own, and so it has `y0`.
        y0: The state at the start. Here and elsewhere a number may be a formula, such as "2*pi".
        t_eval: The times of the result. By default they are the ends of the steps, which are long.
        parameters: Other values than the system's.
        events: Further events.
        samples: In place of `t_eval`, so many equally spaced times with both ends.
        dense_output: Whether the result's `sol` gives the state at any time.
        progress: True for a bar, or a function that is told the share that is done.
        **options: `precision` ("f32", "f64", "dd" or bits), `s`, `k`, `step`, `steps`, `tol` or `rtol`, `atol`,
            `first_step`, `max_step`, `max_steps`, `stops`, `solver`, `inner`, `guess`, `conserve`
            and `memory_limit`. They are the command's.

    Raises:
        IntegrationError: If the run cannot go on. Its `result` has what came before.
    """
    own = {} if samples is None else {"samples": text(samples, "`samples`")}
    request = Request(system, option_texts(options) | span_texts(t_span) | own, y0, parameters, events)
    result = integrate(request, t_eval, dense_output, progress)
    if not result["success"]:
        error = IntegrationError(result["message"])
        error.result = result
        raise error
    return result


def integrate(request: Request, t_eval: Any, dense_output: bool, progress: Progress) -> Result:
    """A failure is in the result."""
    times = None if t_eval is None else vector(t_eval, "`t_eval`")

    def work(setup: Setup) -> Result:
        run = setup.start_run(times, bool(dense_output))
        start = run.point()
        try:
            with of_run(progress, setup.task.span) as show:
                if run.stopper is None:
                    setup.advance(run, None, show)
            status = int(run.stopper is not None)
            message = MESSAGES[status]
        except IntegrationError as error:
            status, message = -1, str(error)
        setup.check(run.point())
        result = Result(message=message, success=status >= 0, status=status, precision=setup.task.precision[0])
        _add_record(result, setup, run)
        result["sol"] = DenseOutput(setup, run, start) if dense_output else None
        return result

    result = with_sound_functions(request, work)
    for warning in result["warnings"]:
        warn(warning)
    return result


def _add_record(result: Result, setup: Setup, run: _native.Run) -> None:
    record, summary, variables, names = run.take_record(), run.summary(), setup.task.variables, run.event_names
    size = len(variables)
    result._put("t", [record["times"]], lambda times: times)
    result._put("y", [record["states"]], lambda states: states.reshape(-1, size).T)
    result["t_events"] = result["y_events"] = None
    if names:
        events = np.array(record["events"], dtype=int)
        each = [events == event for event in range(len(names))]
        result._put("t_events", [record["event_times"]], lambda times: [times[it] for it in each])
        result._put("y_events", [record["event_states"]], lambda y: [y.reshape(-1, size)[it] for it in each])
    result["outputs"] = {}
    if outputs := setup.task.output_names:
        values = setup.task.outputs(record["times"], record["states"])
        result._put("outputs", [values], lambda flat: {name: flat[i :: len(outputs)] for i, name in enumerate(outputs)})
    statistics = Statistics(*summary["work"])
    result.update(
        event_names=names,
        variables=variables,
        energy_error=summary["energy_error"],
        invariant_errors=dict(summary["invariant_errors"]),
        constraint_error=summary["constraint_error"],
        **setup.evaluation(),
        nfev=statistics.evaluations,
        njev=statistics.jacobians,
        nlu=statistics.jacobians,
        statistics=statistics,
        warnings=summary["warnings"],
    )
