"""What all results share."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._numbers import decimals


class Statistics(NamedTuple):
    """The work of a run, in rejected steps too. Output and the search for events are not counted."""

    steps: int
    rejections: int
    iterations: int
    evaluations: int
    jacobians: int


class Results(dict[str, Any]):
    """A dict whose items are attributes too, as in SciPy.

    Each array of floats, such as `y`, has a twin, such as `y_wide`, of `Decimal`s with every digit.
    """

    def __init__(self, **fields: Any) -> None:
        super().__init__(fields)
        self.__dict__["_wide"] = {}

    def _put(self, name: str, parts: Sequence[_native.Numbers], arrange: Callable[[Any], Any]) -> None:
        self[name] = arrange(
            parts[0].floats() if len(parts) == 1 else np.concatenate([[], *(it.floats() for it in parts)])
        )
        # In f64 the floats have all the digits.
        if self["precision"] != "f64":
            self._wide[name] = lambda: arrange(decimals(digits for part in parts for digits in part.texts()))

    def _keep_digits(self, *names: str) -> None:
        """Before these items are replaced by something else than real numbers."""
        for name in names:
            self._wide.setdefault(name, functools.partial(_as_decimals, self[name]))

    def __getattr__(self, name: str) -> Any:
        if name in self:
            return self[name]
        if (narrow := name.removesuffix("_wide")) not in self:
            raise AttributeError(f"the result has no `{name}`")
        self.__dict__[name] = self._wide[narrow]() if narrow in self._wide else _as_decimals(self[narrow])
        return self.__dict__[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __dir__(self) -> list[str]:
        return [*self, *(f"{name}_wide" for name in ("t", "y") if name in self)]

    def __reduce__(self) -> tuple[Any, ...]:
        names = [f"{name}_wide" for name in self._wide] + [name for name in self.__dict__ if name != "_wide"]
        return type(self), (), {name: getattr(self, name) for name in names}, None, iter(self.items())

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)

    def __repr__(self) -> str:
        shown = {name: value for name, value in self.items() if not _is_blank(value)}
        width = max(map(len, shown), default=0)
        with np.printoptions(threshold=8, edgeitems=2):
            texts = {name: value if isinstance(value, str) else repr(value) for name, value in shown.items()}
        indent = "\n" + " " * (width + 2)
        return "\n".join(f"{name:>{width}}: {indent.join(text.splitlines())}" for name, text in texts.items())


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str | list | dict) and not value)


def _as_decimals(value: Any) -> Any:
    if value is None or isinstance(value, list):
        return value and list(map(_as_decimals, value))
    if isinstance(value, dict):
        return {name: _as_decimals(item) for name, item in value.items()}
    floats = np.asarray(value)
    if floats.dtype != np.float64:
        raise AttributeError("only real numbers have a wide twin")
    return decimals(map(repr, floats.ravel().tolist())).reshape(floats.shape)[()]
