"""A progress bar on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from . import _native
from ._setup import Advancing

Progress: TypeAlias = bool | Callable[[float], object]
"""True for a bar, or a function that is told the share that is done."""

_WIDTH = 30
_SECONDS_BETWEEN_DRAWINGS = 0.1


@contextmanager
def shown(progress: Progress) -> Iterator[Callable[[float], object] | None]:
    if callable(progress) or not progress:
        yield progress if callable(progress) else None
        return
    began, drawn = time.monotonic(), -_SECONDS_BETWEEN_DRAWINGS

    def draw(share: float) -> None:
        nonlocal drawn
        seconds = time.monotonic() - began
        if seconds - drawn >= _SECONDS_BETWEEN_DRAWINGS or share == 1:
            drawn, bar = seconds, "#" * round(share * _WIDTH)
            left = f", {seconds * (1 / share - 1):.0f} s left" if 0 < share < 1 else ""
            print(f"\r{share:4.0%} |{bar:{_WIDTH}}| {f'{seconds:.0f} s{left}':24}", end="", file=sys.stderr, flush=True)

    try:
        yield draw
    finally:
        print(file=sys.stderr)


@contextmanager
def of_run(progress: Progress, task: _native.Task) -> Iterator[Callable[[Advancing], None] | None]:
    with shown(progress) as show:
        yield None if show is None else by_time(show, *task.span())
        if show:
            show(1.0)


def by_time(show: Callable[[float], object], start: float, end: float) -> Callable[[Advancing], None]:
    def tell(run: Advancing) -> None:
        if (now := run.point().floats().item(0)) != end:
            show((now - start) / (end - start))

    return tell
