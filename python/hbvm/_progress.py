"""A progress bar on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TypeAlias

from ._supervision import Advancing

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


Teller: TypeAlias = Callable[[Advancing], None] | None
_SILENCE = nullcontext()


def of_run(progress: Progress, span: Callable[[], tuple[float, float]]) -> AbstractContextManager[Teller]:
    return _by_time(progress, *span()) if progress else _SILENCE


@contextmanager
def _by_time(progress: Progress, start: float, end: float) -> Iterator[Teller]:
    with shown(progress) as show:
        assert show is not None

        def tell(run: Advancing) -> None:
            if (now := run.point().floats().item(0)) != end:
                show((now - start) / (end - start))

        yield tell
        show(1.0)
