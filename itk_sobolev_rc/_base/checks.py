"""Checks of single parameters, with errors that name them."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from .machine import available_memory


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, strict: bool = False) -> float:
    """A finite number from ``low`` (excluded if ``strict``) to ``high``."""
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):  # The last is slow to test.
        raise TypeError(f"{name} must be a number, not {value!r}")
    result = float(value)
    if not math.isfinite(result):
        raise ValueError(f"{name} must be finite, not {value}")
    if result < low or (strict and result == low):
        raise ValueError(f"{name} must be {'greater than' if strict else 'at least'} {low:g}, not {value}")
    if result > high:
        raise ValueError(f"{name} must be at most {high:g}, not {value}")
    return result


def positive(name: str, value: Any) -> float:
    return number(name, value, 0, strict=True)


def whole(name: str, value: Any, low: int) -> int:
    if number(name, value, low) != int(value):
        raise ValueError(f"{name} must be a whole number, not {value}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, (bool, np.bool_, numbers.Integral)) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def interval(name: str, value: Any) -> tuple[float, float]:
    if np.ndim(value) != 1 or len(value) != 2:
        raise ValueError(f"{name} must be a pair (low, high), not {value!r}")
    low, high = (number(name, bound) for bound in value)
    if low >= high:
        raise ValueError(f"{name} must run from low to high, not from {low:g} to {high:g}")
    return low, high


def memory(what: str, needed: float) -> None:
    """Refuse an allocation that the machine cannot hold, before the system has to kill the process for it."""
    if needed > 2**28:
        available = available_memory()
        if needed > available:
            raise MemoryError(
                f"{what} needs {needed / 1e9:.3g} GB of memory, but {available / 1e9:.3g} GB is available"
            )
