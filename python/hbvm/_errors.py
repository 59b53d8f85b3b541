"""What can go wrong, beside bad input."""

import inspect
import warnings
from typing import Any


class IntegrationError(RuntimeError):
    """A run cannot go on. From `solve`, its `result` has all that came before."""

    result: Any = None


class AccuracyWarning(UserWarning):
    """A reason to doubt a result."""


class Mismatch(RuntimeError):
    """A quick way of evaluating a function gave other values than the function, and has been given up."""


def warn(message: str) -> None:
    """Points at the nearest caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("hbvm."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
