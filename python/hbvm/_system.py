"""Systems, and the ways to state one."""

import copy
import functools
import os
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from . import _native
from ._events import Event, Events, as_event, listed
from ._function import Function, parameters_taken
from ._statement import Model, Statement, is_function, name_of, names_of, parse, shapes_of
from ._trace import element_names


@dataclass(frozen=True)
class Calling:
    """How functions that have no formula are called."""

    jacobian: Callable[..., Any] | None = None
    sparsity: list[tuple[int, int]] | None = None
    may_trace: bool = True
    is_vectorized: bool = False


@dataclass(frozen=True)
class Recipe:
    """All that a system is made from, which is what it pickles as."""

    stated: dict[str, Any] | str
    """The arguments of a `Statement`, or the text of a problem."""
    has_start: bool = False
    builtin: str | None = None
    calling: Calling = field(default_factory=Calling)


class System:
    """Equations with their parameters, invariants, constraints and events, in no one precision.

    `hamiltonian`, `ode` and `load` make one. It never changes, so runs and threads can share it.
    """

    def __init__(self, recipe: Recipe, events: Events = None, task: _native.Task | None = None) -> None:
        if not isinstance(recipe, Recipe):
            raise TypeError("a system comes from hbvm.hamiltonian, hbvm.ode or hbvm.load")
        self._recipe = recipe
        self._statement: Statement | None = None
        if isinstance(recipe.stated, str):
            self._model = Model(task or _native.Task.builtin(recipe.builtin or "") or parse(recipe.stated))
        else:
            self._statement = Statement(**recipe.stated)
            self._restrict(self._statement.motion)
            self._model = self._statement.model()
        self._events: list[tuple[Event, Function | None]] = []
        self._add_events(listed(events))

    def _restrict(self, function: object) -> None:
        if isinstance(function, Function) and not self._recipe.calling.may_trace:
            function.give_up_trace("trace=False")
            function.may_take_stages = self._recipe.calling.is_vectorized

    def _add_events(self, events: list[Any]) -> None:
        self._events = list(self._events)
        for event in map(as_event, events):
            function = None
            if is_function(event.when):
                shapes = parameters_taken(event.when, self._shapes, 2)
                what = f"the event `{event.name}`" if event.name else f"event {len(self._events)}"
                self._restrict(function := Function(what, event.when, self._variables, shapes, 1))
            self._events.append((event, function))

    def _with_events(self, events: list[Any]) -> "System":
        if not events:
            return self
        self._current()
        (other := object.__new__(System)).__dict__.update(self.__dict__)
        other._add_events(events)
        return other

    def _current(self) -> Model:
        if self._statement and not self._model.is_current():
            self._model = self._statement.model()
        return self._model

    @functools.cached_property
    def _variables(self) -> list[str]:
        return self._model.task.variables

    @functools.cached_property
    def _shapes(self) -> Mapping[str, tuple[int, ...]]:
        return shapes_of(self._model.task.parameters)

    @property
    def variables(self) -> list[str]:
        """The names of the state's components. A Hamiltonian's coordinates come before its momenta."""
        return list(self._variables)

    @property
    def parameters(self) -> dict[str, Any]:
        """Their values, as floats or arrays of them. A run can be given others."""
        return values_of(self._model.task, self._shapes)

    @property
    def source(self) -> str:
        """The text of its problem file, without the events that were given in Python."""
        model = self._current()
        if model.called:
            raise ValueError(f"the system has no formula, since {model.called.reason}")
        return model.task.source

    def __repr__(self) -> str:
        names = self._variables
        shown = names if len(names) <= 8 else [*names[:3], "...", *names[-3:]]
        parameters = f"; parameters {', '.join(self._shapes)}" if self._shapes else ""
        return f"<hbvm.System of {', '.join(shown)}{parameters}>"

    def __copy__(self) -> "System":
        return self

    def __deepcopy__(self, memo: object) -> "System":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """A function that does not pickle, such as a lambda, goes as its formula if it has one."""
        recipe, events = self._recipe, []
        if not self._current().called and not _pickles(recipe):
            recipe = Recipe(self.source, calling=replace(recipe.calling, jacobian=None))
        for event, function in self._events:
            formulas = function.formulas(None) if function and not _pickles(event) else None
            events.append(replace(event, when=formulas[0]) if formulas else event)
        return System, (recipe, events)


def _pickles(value: object) -> bool:
    try:
        pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


def values_of(task: _native.Task, shapes: Mapping[str, tuple[int, ...]]) -> dict[str, Any]:
    """Those of these parameters."""
    values = {name: task.numbers([*element_names(name, shape)]).floats() for name, shape in shapes.items()}
    return {name: it.reshape(shapes[name]) if shapes[name] else it.item() for name, it in values.items()}


def hamiltonian(
    energy: Any,
    coordinates: Any,
    momenta: Any = None,
    *,
    parameters: Mapping[Any, Any] | None = None,
    definitions: Mapping[Any, Any] | None = None,
    invariants: Mapping[str, Any] | None = None,
    constraints: Any = None,
    events: Events = None,
) -> System:
    """The system of a Hamiltonian. Its state holds the coordinates, then the momenta.

    Args:
        energy: H as text, as a SymPy expression, or as a function of `(t, q, p)` that can be traced.
        coordinates: Their names or symbols. A count stands for the arrays `q` and `p`.
        momenta: Their names or symbols.
        parameters: Numbers or arrays by name. A function gets those that it names as further arguments.
        definitions: Subformulas by name.
        invariants: By name, what the motion keeps: formulas, or functions of `(t, y)`.
        constraints: The same, for what stays zero.
        events: Each an `Event`, a formula, or a function of `(t, y)`.
    """
    if momenta is None and not hasattr(coordinates, "__index__"):
        raise TypeError("give the names of the momenta too, or else only the number of coordinates")
    names = {
        "coordinates": names_of(coordinates, "q", "coordinates"),
        "momenta": names_of(coordinates if momenta is None else momenta, "p", "momenta"),
    }
    parts = {"parameters": parameters, "definitions": definitions, "invariants": invariants}
    return System(_recipe(names, energy, constraints=constraints, **parts), events)


def ode(
    equations: Any,
    variables: Any = None,
    *,
    parameters: Mapping[Any, Any] | None = None,
    definitions: Mapping[Any, Any] | None = None,
    invariants: Mapping[str, Any] | None = None,
    events: Events = None,
    trace: bool = True,
) -> System:
    """The system y' = f(t, y).

    Args:
        equations: The right-hand sides, as text or SymPy expressions: in a list, or in a dict by variable.
            Or a function of `(t, y)`.
        variables: Their names or symbols. A count stands for the array `y`. A dict needs none.
        trace: If false, functions are only ever called, point by point and with floats.

    The other arguments are those of `hamiltonian`.
    """
    if variables is None:
        if not isinstance(equations, Mapping):
            raise TypeError("give the variables' names or their number, or else the equations as a dict")
        variables = [name_of(name) for name in equations]
    names = {"variables": names_of(variables, "y", "variables")}
    recipe = _recipe(names, equations, parameters=parameters, definitions=definitions, invariants=invariants)
    return System(replace(recipe, calling=Calling(may_trace=trace)), events)


def _recipe(names: dict[str, list[str]], motion: Any, **parts: Any) -> Recipe:
    """What the caller changes afterwards must not reach it."""
    parts["motion"] = motion
    own = {key: copy.copy(part) if isinstance(part, list | dict) else part for key, part in parts.items()}
    return Recipe({"names": names, **own, "parameters": copy.deepcopy(parts["parameters"])})


def load(path: str | os.PathLike[str]) -> System:
    """The system of a problem file, or of a built-in problem such as "kepler", with its start and its options."""
    name = os.fspath(path)
    builtin = None if os.path.isfile(name) else _native.Task.builtin(name)
    if builtin is None:
        # For Python's own exceptions, such as FileNotFoundError.
        open(name, "rb").close()
    task = builtin or _native.Task.read(name)
    return System(Recipe(task.source, has_start=True, builtin=name if builtin else None), task=task)
