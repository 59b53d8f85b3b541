"""Events, as users state them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Real
from typing import Any, TypeAlias

from ._numbers import is_sympy

_DIRECTIONS = {"any": 0, "rising": 1, "falling": -1}


@dataclass(frozen=True)
class Event:
    """The zeros of a formula, of a SymPy expression or of a function of `(t, y)`.

    Attributes:
        when: What crosses zero.
        direction: "rising" or 1, "falling" or -1, or "any" or 0, all in forward time.
        terminal: Whether it stops the run, or at which occurrence.
        set: Formulas for the new values of variables, all from the state before the event.
        name: Its name in results and messages.
    """

    when: Any
    _: KW_ONLY
    direction: str | float = "any"
    terminal: bool | int = False
    set: Mapping[Any, Any] = field(default_factory=dict)
    name: str | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.when, str) or is_sympy(self.when) or callable(self.when)):
            raise TypeError(f"an event needs a formula or a function, not {type(self.when).__name__}")
        if not isinstance(self.direction, Real) and self.direction not in _DIRECTIONS:
            raise ValueError(f'an event\'s direction is "rising", "falling" or "any", not {self.direction!r}')
        if self.terminal not in (True, False) and not (
            isinstance(self.terminal, Real) and self.terminal > 0 and self.terminal % 1 == 0
        ):
            raise ValueError("The `terminal` attribute of each event must be a boolean or positive integer.")


Events: TypeAlias = "Event | str | Callable[..., Any] | Iterable[Event | str | Callable[..., Any]] | None"


def sign(event: Event) -> int:
    direction = event.direction
    return _DIRECTIONS[direction] if isinstance(direction, str) else int(direction > 0) - int(direction < 0)


def reversed_in_time(event: Event) -> Event:
    return replace(event, direction=-sign(event))


def listed(events: Any) -> list[Any]:
    is_single = isinstance(events, str) or not isinstance(events, Iterable)
    return [] if events is None else [events] if is_single else list(events)


def as_event(event: Any) -> Event:
    """A function may have SciPy's attributes `terminal` and `direction`."""
    if isinstance(event, Event):
        return event
    if isinstance(event, str) or is_sympy(event):
        return Event(event)
    direction, terminal = getattr(event, "direction", 0), getattr(event, "terminal", None)
    return Event(event, direction=direction, terminal=terminal or False)
