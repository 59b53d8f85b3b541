"""The compiled part. Its sources in `python/src` have the documentation."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

VERSION: str

Given: TypeAlias = float | str
Rule: TypeAlias = tuple[str, str | Callable[..., float], int, bool, list[tuple[str, str]]]
Counter: TypeAlias = Callable[[int], object] | None

class RunError(RuntimeError): ...

class Numbers:
    def floats(self) -> NDArray[np.float64]: ...
    def texts(self) -> list[str]: ...

class Task:
    source: str
    variables: list[str]
    parameters: list[str]
    output_names: list[str]
    event_count: int
    precision: tuple[str, int]
    @staticmethod
    def parse(text: str) -> Task: ...
    @staticmethod
    def read(path: str) -> Task: ...
    @staticmethod
    def builtin(name: str) -> Task | None: ...
    def calling(
        self,
        rates: Callable[..., Any],
        jacobian: Callable[..., Any] | None,
        sparsity: list[tuple[int, int]] | None,
    ) -> Task: ...
    def changed(
        self,
        options: list[tuple[str, str]],
        values: list[tuple[str, str]],
        events: list[Rule],
        initial: Sequence[Given] | None,
    ) -> Task: ...
    def warnings(self) -> list[str]: ...
    def text(self, key: str) -> str | None: ...
    def span(self) -> tuple[float, float]: ...
    def start(self) -> Numbers: ...
    def check_times(self, times: Sequence[Given]) -> None: ...
    def numbers(self, given: Sequence[Given]) -> Numbers: ...
    def outputs(self, times: Numbers, states: Numbers) -> Numbers: ...

class Record(TypedDict):
    times: Numbers
    states: Numbers
    events: list[int]
    event_times: Numbers
    event_states: Numbers

class Summary(TypedDict):
    energy_error: float | None
    invariant_errors: list[tuple[str, float]]
    constraint_error: float | None
    work: list[int]
    warnings: list[str]

class Run:
    stopper: int | None
    event_names: list[str]
    counts: list[int]
    def __init__(self, task: Task, periods: list[int], times: Sequence[Given] | None, keeps_steps: bool) -> None: ...
    @staticmethod
    def resume(task: Task, periods: list[int], checkpoint: str) -> Run: ...
    def advance(self, target: Given | None, steps: int) -> bool: ...
    def point(self) -> Numbers: ...
    def occur(self, events: list[tuple[int, bool]]) -> None: ...
    def energy(self) -> float | None: ...
    def set_state(self, state: Sequence[Given]) -> None: ...
    def set_task(self, task: Task) -> None: ...
    def keep_step(self) -> None: ...
    def states_at(self, times: Sequence[Given], is_rough: bool) -> Numbers: ...
    def take_record(self) -> Record: ...
    def summary(self) -> Summary: ...
    def checkpoint(self) -> str: ...

class Flow(TypedDict):
    t: Numbers
    y: Numbers
    rate: Numbers
    jacobian: Numbers
    parameter_jacobian: Numbers

class FlowRun:
    stopper: int | None
    def __init__(self, task: Task, periods: list[int], names: list[str]) -> None: ...
    def advance(self, target: Given | None, steps: int) -> bool: ...
    def point(self) -> Numbers: ...
    def flow(self) -> Flow: ...
    def arrival(self) -> tuple[Flow, Numbers, Numbers] | None: ...

class LyapunovRun:
    def __init__(self, task: Task) -> None: ...
    def advance(self, target: Given | None, steps: int) -> bool: ...
    def point(self) -> Numbers: ...
    def exponents(self) -> Numbers: ...
    def warnings(self) -> list[str]: ...

class Plan(TypedDict):
    count: int
    starts: list[list[Given]] | None
    names: list[str]
    values: list[list[str]]
    times: list[Given]
    periods: list[int]
    threads: int | None

class Members(TypedDict):
    points: Numbers
    record: Record
    event_members: list[int]
    event_names: list[str]
    stoppers: list[int | None]
    failures: list[str | None]
    summaries: list[Summary | None]

def ensemble(task: Task, plan: Plan, progress: Counter) -> Members: ...
def verify(task: Task) -> tuple[str, list[tuple[str, str, float | None, str]]]: ...
def study(
    task: Task,
    precisions: list[str],
    methods: list[tuple[int, int]] | None,
    steps: list[int] | None,
    target: float | None,
    progress: Counter,
) -> dict[str, Any]: ...
