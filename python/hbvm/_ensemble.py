"""Many runs, from arrays of starts and of parameters."""

import copy
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import warn
from ._events import Events
from ._numbers import Decimals, Floats, is_sequence, items, nested_text, vector
from ._progress import Progress, shown
from ._request import Request, option_texts, span_texts
from ._results import Results
from ._setup import Setup, with_sound_functions
from ._statement import table_of
from ._system import System


class Members(Results):
    """What `ensemble` returns. The first index of each array is the member. It is also a dict."""

    t: Floats
    """The last good time."""
    y: Floats
    """The state then. It is NaN if the member could not start."""
    t_wide: Decimals
    y_wide: Decimals
    success: NDArray[np.bool_]
    status: NDArray[np.int_]
    """0 at the end time, 1 at an event that stops, and -1 after a failure."""
    failures: dict[int, str]
    """The reason for each member that failed."""
    energy_error: Floats
    """NaN for a general ODE."""
    invariant_errors: dict[str, Floats]
    constraint_error: Floats
    samples: Floats
    """The states at `t_eval`, by member, variable and time. They are NaN after its end."""
    t_events: list[list[Floats]]
    y_events: list[list[Floats]]
    """By member and event, a row for each occurrence."""
    event_names: list[str]
    steps: NDArray[np.int_]
    evaluation: str
    reason: str
    variables: list[str]
    precision: str
    warnings: list[str]


def ensemble(
    system: System,
    t_span: Any = None,
    starts: Any = None,
    t_eval: Any = None,
    *,
    parameters: Mapping[Any, Any] | None = None,
    events: Events = None,
    threads: int | None = None,
    progress: Progress = False,
    **options: Any,
) -> Members:
    """Integrates many members, on all cores. Each gets what `solve` would give it.

    A member that fails is recorded, with a warning, and the others go on.

    Args:
        starts: A row for each member, or one start for all.
        parameters: By name, a value for each member, or one for all.
        threads: By default there is one for each core. Functions that are not traced get one in all.

    The other arguments are those of `solve`.
    """
    if threads is not None and operator.index(threads) < 1:
        raise ValueError(f"`threads` must be at least 1, not {threads}")
    table = table_of(parameters, "`parameters`")
    shapes = getattr(system, "_shapes", {})
    varied = {
        name: [nested_text(value, f"the parameter `{name}`") for value in values]
        for name, values in table.items()
        if _depth(values) > len(shapes.get(name, ()))
    }
    # The first member stands for all, so that bad input is an error and not so many failures.
    table |= {name: values[0] for name, values in varied.items() if values}
    counts = {f"`{name}`": len(values) for name, values in varied.items()}
    rows = None
    if starts is not None and _depth(starts := items(starts, "`starts`")) > 1:
        rows = [vector(row, "each start") for row in starts]
        counts["`starts`"], starts = len(rows), rows[0]
    if len(set(counts.values())) != 1 or 0 in counts.values() or starts == []:
        found = ", ".join(f"{name} has {count}" for name, count in counts.items()) or "nothing varies"
        raise ValueError(f"give a start or a parameter for each member, and as many of each: {found}")
    if rows is None and starts and any(isinstance(value, str) for value in starts):
        # Its formulas follow each member's parameters.
        rows = [vector(starts, "`starts`")] * max(counts.values())
    request = Request(system, option_texts(options) | span_texts(t_span), starts, table, events)
    size = len(request.system._variables)
    for index, row in enumerate(rows or []):
        if len(row) != size:
            raise ValueError(f"start {index} has {len(row)} components, but the system needs {size}")
    plan: _native.Plan = {
        "count": max(counts.values()),
        "starts": rows,
        "names": list(varied),
        "values": [list(values) for values in zip(*varied.values(), strict=True)],
        "times": [] if t_eval is None else vector(t_eval, "`t_eval`"),
        "periods": [],
        "threads": threads,
    }
    with shown(progress) as show:
        members = with_sound_functions(request, lambda setup: _run(setup, plan, show))
    for warning in members["warnings"]:
        warn(warning)
    return members


def _depth(value: Any) -> int:
    return 1 + (_depth(value[0]) if len(value) else 0) if is_sequence(value) else 0


def _run(setup: Setup, plan: "_native.Plan", show: Callable[[float], object] | None) -> Members:
    count, plan = plan["count"], plan | {"periods": setup.periods}
    if setup.calls:
        parts = []
        for index in range(count):
            parts.append(_run_alone(setup, plan, index))
            if show:
                show((index + 1) / count)
    else:
        parts = [_native.ensemble(setup.task, plan, show and (lambda done: show(done / count)))]
    members = _collect(setup, plan, parts)
    if setup.traces and not setup.calls:
        # As in a run, the checks grow rarer.
        for index in {min(4**n - 1, count - 1) for n in range(count.bit_length() + 1)}:
            _setup_of(setup, plan, index).check(np.append(members["t"][index], members["y"][index]))
    if len(members["failures"]) == count and not any(any(part["summaries"]) for part in parts):
        raise ValueError(members["failures"][0])
    return members


def _setup_of(setup: Setup, plan: "_native.Plan", index: int) -> Setup:
    request = copy.copy(setup.request)
    if plan["names"]:
        request.parameters = request.parameters | dict(zip(plan["names"], plan["values"][index], strict=True))
    request.y0 = plan["starts"][index] if plan["starts"] else request.y0
    return Setup(request)


def _run_alone(setup: Setup, plan: "_native.Plan", index: int) -> "_native.Members":
    """Python's functions need the GIL, and each member's have parameters of their own."""
    own = _setup_of(setup, plan, index)
    own.check_start()
    part = own.attempt(_native.ensemble, own.task, plan | {"count": 1, "starts": None, "names": []}, None)
    if part["failures"][0] is not None and (error := own.calls[0].outside_domain):
        raise error
    own.check(part["points"])
    return part


def _collect(setup: Setup, plan: "_native.Plan", parts: "list[_native.Members]") -> Members:
    count, variables, records = plan["count"], setup.task.variables, [part["record"] for part in parts]
    size = len(variables)
    reasons = [reason for part in parts for reason in part["failures"]]
    stoppers = [stopper for part in parts for stopper in part["stoppers"]]
    summaries = [summary for part in parts for summary in part["summaries"]]
    failures = {index: reason for index, reason in enumerate(reasons) if reason is not None}
    status = np.array([-1 if i in failures else int(stopper is not None) for i, stopper in enumerate(stoppers)])
    members = Members(success=status >= 0, status=status, failures=failures, precision=setup.task.precision[0])

    points = [part["points"] for part in parts]
    members._put("t", points, lambda flat: flat[:: size + 1].copy())
    members._put("y", points, lambda flat: flat.reshape(count, -1)[:, 1:].copy())
    shape = (count, len(plan["times"]), size)
    members._put("samples", [it["states"] for it in records], lambda flat: flat.reshape(shape).swapaxes(1, 2))

    names = max((part["event_names"] for part in parts), key=len)
    groups: list[list[list[int]]] = [[[] for _ in names] for _ in range(count)]
    owners = [first + member for first, part in enumerate(parts) for member in part["event_members"]]
    for place, (member, event) in enumerate(zip(owners, (i for it in records for i in it["events"]), strict=True)):
        groups[member][event].append(place)

    def grouped(rows: Any) -> Any:
        return [[rows[places] for places in member] for member in groups]

    members._put("t_events", [it["event_times"] for it in records], grouped)
    members._put("y_events", [it["event_states"] for it in records], lambda flat: grouped(flat.reshape(-1, size)))

    invariants = [dict(it["invariant_errors"]) if it else {} for it in summaries]
    warnings = list(dict.fromkeys(warning for it in summaries if it for warning in it["warnings"]))
    for index, reason in list(failures.items())[:1]:
        warnings.append(f"{len(failures)} of {count} members failed; the first is member {index}: {reason}")
    members.update(
        event_names=names,
        variables=variables,
        energy_error=np.array([it and it["energy_error"] for it in summaries], dtype=float),
        invariant_errors={
            name: np.array([it.get(name) for it in invariants], dtype=float) for name in max(invariants, key=len)
        },
        constraint_error=np.array([it and it["constraint_error"] for it in summaries], dtype=float),
        steps=np.array([it["work"][0] if it else 0 for it in summaries]),
        **setup.evaluation(),
        warnings=warnings,
    )
    return members
