"""The arguments of a call, as the library takes them."""

import difflib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._events import Event, as_event, listed, reversed_in_time
from ._numbers import is_sequence, items, nested_text, text, vector
from ._statement import table_of
from ._system import System

OPTIONS = """precision k s step steps tol atol first_step max_step max_steps stops solver inner guess conserve
memory_limit""".split()  # noqa: SIM905


def option_texts(options: Mapping[str, Any]) -> dict[str, str]:
    texts = {}
    for name, value in options.items():
        key = "tol" if name == "rtol" else name
        if key not in OPTIONS:
            hint = "".join(f"; did you mean `{it}`?" for it in difflib.get_close_matches(key, OPTIONS, 1))
            raise TypeError(f"there is no option `{name}`{hint}")
        if value is None or (key == "max_step" and isinstance(value, float) and value == math.inf):
            continue
        if key in ("stops", "conserve") and is_sequence(value):
            texts[key] = ", ".join(text(item, f"each item of `{key}`") for item in value)
        elif key == "precision" and isinstance(value, type) and value in (float, np.float64, np.float32):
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
