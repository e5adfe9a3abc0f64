"""The valid values of ``segment``'s plain options, for every interface that takes them."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .._base import checks
from .._images.validation import is_pair_for_each


def _intensity_range(name: str, value: Any) -> Any:
    """None, a pair, or a pair for each channel."""
    if value is None:
        return None
    if is_pair_for_each(value):
        return tuple(checks.interval(name, pair) for pair in value)
    return checks.interval(name, value)


def _scale(name: str, value: Any) -> float | str | None:
    if isinstance(value, str) and value != "contour":
        raise ValueError(f'{name} must be a number or "contour", not {value!r}')
    return value if value is None or isinstance(value, str) else checks.number(name, value, 1, 1e6)


OPTIONS: dict[str, Callable[[str, Any], Any]] = {
    "gradient": partial(checks.choice, choices=("sobolev", "l2")),
    "l2_finish": checks.flag,
    "sobolev_scale": _scale,
    "sobolev_distance": partial(checks.choice, choices=("euclidean", "geodesic")),
    "sobolev_epsilon": partial(checks.number, low=1e-3),
    "allow_fusion": checks.flag,
    "allow_fission": checks.flag,
    "allow_handles": checks.flag,
    "merge_threshold": partial(checks.number, low=0),
    "intensity_range": _intensity_range,
    "max_iterations": partial(checks.whole, low=0),
    "exact": checks.flag,
}


def check_option(keyword: str, value: Any) -> Any:
    return OPTIONS[keyword](keyword, value)


def check_callback(callback: Any) -> None:
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function, not {callback!r}")
