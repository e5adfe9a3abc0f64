"""Weighted sums over the pixels around a move, for every energy that looks through a window."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined
from .._base.lanes import WIDTH, add_where, aligned, full, lane_bits, load, prefetch, total
from ._protocol import Moves, Scene

_LARGEST_BOX = 2**24
_BATCH = 2**18


#: Kernels take groups of arrays as plain tuples, such as ``moves[:]``. Named ones cost half a microsecond a call.
Arrays = tuple[Array, ...]


class LocalWindow(NamedTuple):
    """A window cut into runs of ``WIDTH`` pixels along the image's rows."""

    starts: Array  #: flat offset of each run from the centre
    weights: Array  #: ``WIDTH`` weights for each run, 0 outside the window

    @property
    def cost(self) -> float:
        """About the nanoseconds that a sum over the window takes."""
        return 10.0 + len(self.starts)


def ball_margin(radius: float, spacing: Array) -> Array:
    """Pixels that a ball reaches along each axis."""
    reach = [int(min(radius / step + 1e-9, _LARGEST_BOX)) for step in spacing.tolist()]
    if math.prod(2 * r + 1 for r in reach) > _LARGEST_BOX:
        raise ValueError(f"a window of radius {radius:g} is too large: its bounding box may hold {_LARGEST_BOX} pixels")
    return np.array(reach)


def distances(margin: Array, spacing: Array) -> Array:
    """Each pixel's distance from the centre of a box that reaches ``margin`` pixels each way."""
    axes = [(np.arange(-m, m + 1) * step) ** 2 for m, step in zip(margin, spacing, strict=True)]
    return np.sqrt(functools.reduce(np.add.outer, axes))


def ball(radius: float, spacing: Array) -> Array:
    return distances(ball_margin(radius, spacing), spacing) <= radius * (1 + 1e-9)


def without_centre(box: Array) -> Array:
    box = box.copy()
    box.flat[box.size // 2] = 0
    return box


def gaussian(sigma: float, spacing: Array) -> Array:
    """Cut at three sigma, and 1 at the centre."""
    r = distances(ball_margin(3 * sigma, spacing), spacing)
    return np.exp(-0.5 * (r / sigma) ** 2) * ball(3 * sigma, spacing)


def _runs(box: Array) -> tuple[Array, Array]:
    corners, weights = [], []
    for row in np.ndindex(box.shape[:-1]):
        used = np.flatnonzero(box[row])
        line = np.append(box[row], np.zeros(WIDTH))
        for x in range(used[0], used[-1] + 1, WIDTH) if len(used) else ():
            corners.append((*row, x))
            weights.append(line[x : x + WIDTH])
    offsets = np.array(corners, np.int64).reshape(-1, box.ndim) - np.array(box.shape) // 2
    return offsets, aligned(np.array(weights))


@functools.lru_cache(maxsize=16)
def _cached_runs(shape: Callable[[Any, Array], Array], size: float, spacing: tuple[float, ...]) -> tuple[Array, Array]:
    return _runs(shape(size, np.array(spacing)))


def make_window(scene: Scene, shape: Callable[[Any, Array], Array], size: float) -> LocalWindow:
    """The window whose centred box of weights is ``shape(size, spacing)``."""
    offsets, weights = _cached_runs(shape, size, tuple(scene.spacing.tolist()))
    return LocalWindow(offsets @ scene.strides, weights)


def box_window(scene: Scene, box: Array) -> LocalWindow:
    offsets, weights = _runs(box)
    return LocalWindow(offsets @ scene.strides, weights)


def every_pixel(scene: Scene) -> Iterator[Moves]:
    """All allowed pixels in batches, as moves to the background, for totals and reconstructions."""
    for start in range(0, len(scene.labels), _BATCH):
        pixel = start + np.flatnonzero(scene.labels[start : start + _BATCH] >= 0)
        yield to_background(pixel, scene.labels[pixel])


def to_background(pixel: Array, source: Array) -> Moves:
    moves = Moves(pixel, source, np.zeros_like(source))
    for array in moves:
        array.setflags(write=False)  # Like the engine's, so that no kernel is compiled twice.
    return moves


@inlined
def fetch_ends(starts: Array, labels: Array, pixel: int) -> None:
    """Ask for the first and last runs of a window that is to come. Earlier moves have seldom read those."""
    last = len(starts) - 1
    for run in (0, min(1, last), max(last - 1, 0), last):
        prefetch(labels, pixel + starts[np.uint64(run)])


@inlined
def clear_count(starts: Array, inside: Array, labels: Array, pixel: int, label: int) -> float:
    """The pixels of one label under a window whose weights are int32 ones, or -1 if it may touch missing pixels.

    Far less work than the general sum.
    """
    count = bits = full(np.int32(0))
    for run in range(len(starts)):
        seen = load(labels, pixel + starts[run])
        count, bits = add_where(seen == label, count, load(inside, run * WIDTH)), bits | seen
    return -1.0 if lane_bits(bits < 0) else total(count)


@inlined
def window_shares(window: LocalWindow, labels: Array, pixel: int, a: int, b: int) -> tuple[float, float, float]:
    """The window's weight on label a, on label b, and on pixels that are outside the image or forbidden."""
    on_a = on_b = missing = full(0)
    for run in range(len(window.starts)):
        seen, weight = load(labels, pixel + window.starts[run]), load(window.weights, run * WIDTH)
        on_a = add_where(seen == a, on_a, weight)
        on_b = add_where(seen == b, on_b, weight)
        missing = add_where(seen == -1, missing, weight)
    return total(on_a), total(on_b), total(missing)


@inlined
def window_moments(
    window: LocalWindow, labels: Array, image: Array, pixel: int, a: int, b: int
) -> tuple[tuple[float, float, float], tuple[float, float, float]]:
    """For labels a and b, the weighted sums of 1, d and d^2, where d is a value minus the centre's.

    Measuring from the centre keeps variances accurate in float32.
    """
    n_a = n_b = s_a = s_b = q_a = q_b = full(0)
    centre = image[pixel]
    for run in range(len(window.starts)):
        start = pixel + window.starts[run]
        seen, weight = load(labels, start), load(window.weights, run * WIDTH)
        d = load(image, start) - centre
        first = weight * d
        second = first * d
        in_a, in_b = seen == a, seen == b
        n_a, s_a, q_a = add_where(in_a, n_a, weight), add_where(in_a, s_a, first), add_where(in_a, q_a, second)
        n_b, s_b, q_b = add_where(in_b, n_b, weight), add_where(in_b, s_b, first), add_where(in_b, q_b, second)
    return (total(n_a), total(s_a), total(q_a)), (total(n_b), total(s_b), total(q_b))
