"""From what a user states to the text of a problem file."""

import functools
import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from . import _native, _sympy
from ._function import Function, Shapes, parameters_taken
from ._numbers import is_sequence, is_sympy, items, nested_text, text
from ._trace import Trace


@dataclass(frozen=True)
class Model:
    """A problem, and the functions that it was made from."""

    task: _native.Task
    traces: list[tuple[Function, Trace]] = field(default_factory=list)
    called: Function | None = None
    """The right-hand side, if the problem only stands in for it."""

    def is_current(self) -> bool:
        return all(function.trace() is trace for function, trace in self.traces)


# A call of `solve_ivp` traces its function anew, and mostly gets the text of the call before.
parse = functools.lru_cache(maxsize=8)(_native.Task.parse)


def name_of(name: Any) -> str:
    if not isinstance(name, str) and not is_sympy(name):
        raise TypeError(f"a name must be text or a SymPy symbol, not {type(name).__name__}")
    return name if isinstance(name, str) else _sympy.name(name)


def is_function(value: Any) -> bool:
    return callable(value) and not is_sympy(value)


def names_of(names: Any, array: str, what: str) -> list[str]:
    """A count stands for one array."""
    if isinstance(names, int | np.integer):
        listed = [f"{array}[{int(names)}]"] * int(names > 0)
    elif isinstance(names, str):
        listed = re.findall(r"[^\s,\[]+(?:\[[^\]]*\])?", names)
    else:
        listed = [name_of(name) for name in _one_or_more(names, f"the {what}")]
    if not listed:
        raise ValueError(f"there must be at least one of the {what}")
    return listed


def _one_or_more(value: Any, what: str) -> list[Any]:
    is_single = isinstance(value, str) or (is_sympy(value) and not hasattr(value, "shape"))
    return [value] if is_single else items(value, what)


def table_of(table: Any, what: str) -> dict[str, Any]:
    if table is None:
        return {}
    if not isinstance(table, Mapping):
        raise TypeError(f"{what} must be a dict, not {type(table).__name__}")
    keys: dict[str, Any] = {}
    for key in table:
        if (first := keys.setdefault(name_of(key), key)) is not key:
            _sympy.refuse_twins(first, key, name_of(key))
    return {name: table[key] for name, key in keys.items()}


def shapes_of(elements: Sequence[str]) -> Shapes:
    """Of the arrays whose elements have these names, which are in order."""
    shapes = {}
    for element in elements:
        name, _, indices = element.partition("[")
        shapes[name] = tuple(int(index) + 1 for index in re.findall(r"\d+", indices))
    return shapes


def _toml(document: dict[str, Any]) -> str:
    quote = functools.partial(json.dumps, ensure_ascii=False)
    lines = [f"{key} = {quote(value)}" for key, value in document.items() if value and not isinstance(value, dict)]
    for name, table in document.items():
        if table and isinstance(table, dict):
            lines += ["", f"[{name}]", *(f"{quote(key)} = {quote(value)}" for key, value in table.items())]
    return "\n".join(lines) + "\n"


class OfPhaseSpace:
    """H(t, q, p) as a function of the state."""

    def __init__(self, energy: Callable[..., Any]) -> None:
        self.energy = energy

    def __call__(self, t: Any, y: Any, /, **parameters: Any) -> Any:
        return self.energy(t, y[: len(y) // 2], y[len(y) // 2 :], **parameters)


class Statement:
    """A problem whose parts may be text, SymPy's expressions or functions."""

    def __init__(
        self,
        names: dict[str, list[str]],
        motion: Any,
        parameters: Any = None,
        definitions: Any = None,
        invariants: Any = None,
        constraints: Any = None,
    ) -> None:
        self._names = names
        self._declared = [name for listed in names.values() for name in listed]
        self._parameters = {
            name: nested_text(value, f"the parameter `{name}`")
            for name, value in table_of(parameters, "`parameters`").items()
        }
        self._definitions = {
            name: nested_text(value, f"the definition `{name}`")
            for name, value in table_of(definitions, "`definitions`").items()
        }
        if "variables" not in names:
            self.motion = self._part("the Hamiltonian", motion, OfPhaseSpace)
        elif is_function(motion):
            variables, shapes = self._layout
            self.motion = Function(
                "the function", motion, variables, parameters_taken(motion, shapes, 2), len(variables)
            )
        else:
            self.motion = motion if isinstance(motion, Mapping) else self._by_name(motion)
        invariants = table_of(invariants, "`invariants`")
        self._invariants = {name: self._part(f"the invariant `{name}`", it) for name, it in invariants.items()}
        constraints = [] if constraints is None else constraints if is_sequence(constraints) else [constraints]
        self._constraints = [self._part(f"constraint {i}", it) for i, it in enumerate(constraints)]

    @functools.cached_property
    def _layout(self) -> tuple[list[str], Shapes]:
        """The variables and the parameters' shapes, as the library reads them."""
        zeros = self._zeros()
        document = {"variables": self._declared, "equations": zeros, "initial": zeros}
        task = parse(_toml(document | {"parameters": self._parameters}))
        return task.variables, shapes_of(task.parameters)

    def _zeros(self) -> dict[str, int]:
        return {name.partition("[")[0].strip(): 0 for name in self._declared}

    def _part(self, what: str, part: Any, adapter: type[OfPhaseSpace] | None = None) -> Any:
        if not is_function(part):
            return part
        variables, shapes = self._layout
        shapes = parameters_taken(part, shapes, 3 if adapter else 2)
        return Function(what, adapter(part) if adapter else part, variables, shapes, 1)

    def _by_name(self, rates: Any) -> dict[str, Any]:
        """There is one for each name, or else one for each element."""
        rates, names = _one_or_more(rates, "the equations"), list(self._zeros())
        if len(rates) != len(names):
            variables = self._layout[0]
            if len(rates) != len(variables):
                raise ValueError(f"there are {len(rates)} equations for {len(variables)} variables")
            if len(names) == 1 and "," not in variables[0]:
                return {names[0]: rates}
            names = variables
        return dict(zip(names, rates, strict=True))

    def model(self) -> Model:
        definitions, traces, called = dict(self._definitions), [], None

        def formulas(function: Function) -> list[str] | None:
            written, trace = function.formulas(definitions), function.trace()
            traces.extend([(function, trace)] if trace else [])
            return written

        def formula(part: Any) -> Any:
            if is_sequence(part):
                return list(map(formula, part))
            if not isinstance(part, Function):
                return _sympy.formula(part, definitions) if is_sympy(part) else text(part, "a formula")
            return (formulas(part) or _refuse(part))[0]

        document: dict[str, Any] = dict(self._names)
        if "variables" not in self._names:
            document["hamiltonian"] = formula(self.motion)
        elif not isinstance(self.motion, Function):
            document["equations"] = {name: formula(it) for name, it in table_of(self.motion, "the equations").items()}
        elif rates := formulas(self.motion):
            document["equations"] = self._by_name(rates)
        else:
            document["equations"], called = self._zeros(), self.motion
        if called and self._invariants:
            raise ValueError(f"invariants need a right-hand side that has a formula, and {called.reason}")
        document["constraints"] = list(map(formula, self._constraints))
        document["invariants"] = {name: formula(part) for name, part in self._invariants.items()}
        document |= {"parameters": self._parameters, "definitions": definitions, "initial": self._zeros()}
        return Model(parse(_toml(document)), traces, called)


def _refuse(function: Function) -> NoReturn:
    """A mistake in the function shows with ordinary numbers too, and then comes back as itself."""
    if function.error is not None:
        parameters = {name: np.ones(shape)[()] for name, shape in function.shapes.items()}
        try:
            with np.errstate(all="ignore"):
                function.call(0.0, np.linspace(0.25, 0.75, len(function.variables)), **parameters)
        except Exception as error:
            if type(error) is type(function.error):
                raise
    raise ValueError(f"{function.reason}. It needs a formula, for its derivatives") from function.error
