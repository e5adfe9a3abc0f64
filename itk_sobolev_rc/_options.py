"""The valid values of ``segment``'s plain options, for every interface that takes them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from . import _checks


def _intensity_range(name: str, value: Any) -> tuple[float, float] | None:
    if value is None:
        return None
    if np.ndim(value) != 1 or len(value) != 2:
        raise ValueError(f"{name} must be a pair (low, high), not {value!r}")
    low, high = (_checks.number(name, bound) for bound in value)
    if low >= high:
        raise ValueError(f"{name} must run from low to high, not from {low:g} to {high:g}")
    return low, high


def _scale(name: str, value: Any) -> float | str:
    if isinstance(value, str) and value != "contour":
        raise ValueError(f'{name} must be a number or "contour", not {value!r}')
    return value if isinstance(value, str) else _checks.number(name, value, 1, 1e6)


OPTIONS: dict[str, Callable[[str, Any], Any]] = {
    "gradient": partial(_checks.choice, choices=("sobolev", "l2")),
    "l2_finish": _checks.flag,
    "sobolev_scale": _scale,
    "sobolev_distance": partial(_checks.choice, choices=("euclidean", "geodesic")),
    "sobolev_epsilon": partial(_checks.number, low=1e-3),
    "allow_fusion": _checks.flag,
    "allow_fission": _checks.flag,
    "allow_handles": _checks.flag,
    "merge_threshold": partial(_checks.number, low=0),
    "intensity_range": _intensity_range,
    "max_iterations": partial(_checks.whole, low=0),
}


def check_option(keyword: str, value: Any) -> Any:
    return OPTIONS[keyword](keyword, value)
