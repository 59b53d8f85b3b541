"""The checks of a system, and its study across precisions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from . import _native
from ._errors import warn
from ._numbers import Number, items, text
from ._progress import Progress, shown
from ._request import Request, option_texts, span_texts
from ._setup import Setup, with_sound_functions
from ._system import System


class Check(NamedTuple):
    """One property, and what was measured."""

    name: str
    status: str
    """One of "passed", "failed" and "inconclusive"."""
    measured: float | None
    detail: str


@dataclass(frozen=True, repr=False)
class Report:
    """What `verify` returns. It is true if a check passed and none failed, so a test can assert it."""

    status: str
    checks: list[Check]

    @property
    def passed(self) -> bool:
        """Whether a check passed and none failed."""
        return self.status == "passed"

    def assert_passed(self) -> None:
        """Raises `AssertionError` with the whole report, unless it has passed."""
        if not self.passed:
            raise AssertionError(f"verification did not pass:\n{self}")

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return "\n".join(f"{check.status:13}{check.name:21} {check.detail}" for check in self.checks)


def verify(
    system: System,
    y0: Any = None,
    t0: Number | None = None,
    *,
    parameters: Mapping[Any, Any] | None = None,
    precision: str | int | None = None,
    k: int | None = None,
    s: int | None = None,
    conserve: Iterable[str] | str | None = None,
) -> Report:
    """Checks the method's theorems on a system near a start: derivatives, orders, symmetry, solvers and invariants.

    The method is HBVM(k, s), by default HBVM(2, 2).
    """
    options = option_texts({"precision": precision, "k": k, "s": s, "conserve": conserve})
    start = {} if t0 is None else {"t_start": text(t0, "`t0`")}

    def work(setup: Setup) -> Report:
        setup.check_start()
        status, checks = setup.attempt(_native.verify, setup.task)
        return Report(status, [Check(*check) for check in checks])

    return with_sound_functions(Request(system, options | start, y0, parameters), work)


class StudyRun(NamedTuple):
    """One setting, and what came of it. The adaptive run has no `k`, `s` and `steps`."""

    precision: str
    k: int | None
    s: int | None
    steps: int | None
    failure: str | None
    error: float | None
    """The largest of a component at the end time."""
    is_bound: bool
    """Whether the error is only known to be no larger."""
    energy_error: float | None
    seconds: float | None


@dataclass(frozen=True, repr=False)
class Study:
    """What `study` returns. It prints as a summary."""

    runs: list[StudyRun]
    orders: dict[tuple[str, int, int], float]
    """The observed ones, by precision, k and s."""
    reference: list[Decimal]
    """The end state that the errors are measured from."""
    reference_error: float
    bits_lost: float | None
    bits_needed: int | None
    """For an error within the target."""
    cheapest: StudyRun | None
    """The quickest run within the target."""
    summary: str = field(compare=False)

    def __repr__(self) -> str:
        return self.summary


def study(
    system: System,
    t_span: Any = None,
    y0: Any = None,
    *,
    precisions: Iterable[str | int] = ("f32", "f64", "dd"),
    methods: Iterable[tuple[int, int]] | None = None,
    steps: Iterable[int] | None = None,
    target: float | None = None,
    parameters: Mapping[Any, Any] | None = None,
    progress: Progress = False,
    **limits: Any,
) -> Study:
    """Measures errors and costs across precisions, methods and steps, against a wider reference.

    Args:
        methods: Pairs (k, s). With none, there are only the adaptive runs.
        steps: Numbers of fixed steps. By default they double until round-off.
        target: The error for which to name the bits and the quickest run.
        progress: As for `solve`, but the share is an estimate.
        **limits: `atol`, `max_step`, `max_steps` and `stops`.
    """
    for name in limits.keys() - {"atol", "max_step", "max_steps", "stops"}:
        raise TypeError(f"a study has no option `{name}`")
    if target is not None and not target > 0:
        raise ValueError(f"`target` must be positive, not {target}")
    names = [option_texts({"precision": it})["precision"] for it in items(precisions, "`precisions`")]
    pairs = None if methods is None else [(k, s) for k, s in methods]
    counts = None if steps is None else items(steps, "`steps`")
    if any(number < 1 for numbers in [counts or [], *(pairs or [])] for number in numbers):
        raise ValueError("`steps`, k and s must be at least 1")
    # Each precision rounds the start from the widest.
    options = option_texts(limits) | span_texts(t_span) | {"precision": "1024"}

    def work(setup: Setup) -> Study:
        setup.check_start()
        if len(setup.periods) > 0:
            warn("a study follows the equations alone, and leaves out the events")
        with shown(progress) as show:
            # The number of runs is not known beforehand.
            begun = show and (lambda runs: show(runs / (runs + 5 * len(names))))
            found = _native.study(setup.task, names, pairs, counts, target, begun)
            if show:
                show(1.0)
        return Study(
            runs=[StudyRun(**run) for run in found["runs"]],
            orders={(precision, k, s): order for precision, k, s, order in found["orders"]},
            reference=list(map(Decimal, found["reference"])),
            reference_error=found["reference_error"],
            bits_lost=found["bits_lost"],
            bits_needed=found["bits_needed"],
            cheapest=StudyRun(**found["cheapest"]) if found["cheapest"] else None,
            summary=found["text"],
        )

    return with_sound_functions(Request(system, options, y0, parameters), work)
