"""What the network sees of a pixel: rings of samples around it, turned with the structure that it lies on.

Arrays here have the axes (channel, z, y, x); a 2D image is one slice. A radius is the objects' along z, y and x in
pixels, and 0 along an axis that the image lacks. A saved model depends on every constant of this file.
"""

import functools
import math
from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..._base.jit import inlined, kernel
from . import filters

_BLURS = (0.1, 0.2, 0.4, 0.8)  # In radii, like all lengths here.
_RINGS = ((1, 0.4, 6), (1, 0.8, 10), (2, 1.4, 12), (3, 2.4, 10))  # The blur's number, the distance, the samples.
_MINOR_SAMPLES = 10  # A minor channel gives only the centre and the first ring.
_STEERING_BLUR, _STEERING_STEP = 2, 0.5  # Where the structure's direction is measured.
_FLAT = 0.03  # A variation below this share of the image's contrast is not magnified further.


def reach(radius: Array) -> Array:
    """How many pixels away the image still affects a pixel's features."""
    blur, distance, _ = _RINGS[-1]
    return np.array([math.ceil(distance * r) + filters.blur_reach(_BLURS[blur] * r) + 1 for r in radius])


@functools.cache
def _samples(ndim: int) -> Array:
    """A row for each sample: its blur, and its offsets along z, across the structure and along it."""
    rows = [(blur, 0.0, 0.0, 0.0) for blur in range(len(_BLURS))]
    for blur, distance, count in _RINGS:
        rows += _ring(blur, 0, distance, count)
        for height in (-distance, distance) if ndim == 3 else ():
            rows += [(blur, height, 0, 0), *_ring(blur, 0.7 * height, 0.7 * distance, 4)]
    return np.array(rows, np.float32)


def _ring(blur: int, height: float, distance: float, count: int) -> list[tuple[int, float, float, float]]:
    angles = (2 * math.pi * k / count for k in range(count))
    return [(blur, height, distance * math.cos(angle), distance * math.sin(angle)) for angle in angles]


def _sample_counts(ndim: int, channels: int, major: int) -> Array:
    return np.where(np.arange(channels) < major, len(_samples(ndim)), _MINOR_SAMPLES).astype(np.int64)


def feature_count(ndim: int, channels: int, major: int) -> int:
    return int((_sample_counts(ndim, channels, major) + 2).sum())


class Stencil:
    """The blurs of some channels, of which the first ``major`` are sampled in full."""

    def __init__(self, channels: Array, radius: Array, major: int) -> None:
        self._blurs = np.empty((len(channels), len(_BLURS), *channels.shape[1:]), np.float32)
        for blurs, channel in zip(self._blurs, channels, strict=True):
            for blurred, sigma in zip(blurs, _BLURS, strict=True):
                blurred[...] = filters.blur(channel, sigma * radius)
        self._radius = radius.astype(np.float32)
        self._ndim = int(np.count_nonzero(radius))
        self._counts = _sample_counts(self._ndim, len(channels), major)

    def features(self, points: Array, warps: Array | None = None) -> Array:
        """A row for each row (z, y, x) of ``points``. A 2 x 2 matrix for each distorts its rings."""
        warps = np.eye(2)[None] if warps is None else warps
        out = np.empty((len(points), (self._counts + 2).sum()), np.float32)
        points, warps = np.array(points, np.int64, order="C"), np.array(warps, np.float32, order="C")
        _features(self._blurs, self._radius, _samples(self._ndim), self._counts, points, warps, out)
        return out


@inlined
def _read(plane: Array, y: int, x: int, down: Any, right: Any) -> float:
    """Interpolate at an offset from a pixel. The weights depend on the offset alone, and so not on the tile."""
    rows, columns = np.floor(down), np.floor(right)
    down, right = down - rows, right - columns
    y, x, last_y, last_x = y + int(rows), x + int(columns), plane.shape[0] - 1, plane.shape[1] - 1
    top, bottom = np.uint64(min(max(y, 0), last_y)), np.uint64(min(max(y + 1, 0), last_y))
    near, far = np.uint64(min(max(x, 0), last_x)), np.uint64(min(max(x + 1, 0), last_x))
    upper = plane[top, near] + right * (plane[top, far] - plane[top, near])
    lower = plane[bottom, near] + right * (plane[bottom, far] - plane[bottom, near])
    return upper + down * (lower - upper)


@inlined
def _across(plane: Array, y: int, x: int, dy: Any, dx: Any) -> tuple[float, float]:
    """The unit vector across an edge or a ridge, uphill: the main axis of g g' + H H for gradient g and Hessian H."""
    zero, centre = np.float32(0), plane[y, x]
    north, south = _read(plane, y, x, -dy, zero), _read(plane, y, x, dy, zero)
    west, east = _read(plane, y, x, zero, -dx), _read(plane, y, x, zero, dx)
    falling = _read(plane, y, x, dy, dx) + _read(plane, y, x, -dy, -dx)
    rising = _read(plane, y, x, -dy, dx) + _read(plane, y, x, dy, -dx)
    gy, gx = (south - north) / 2, (east - west) / 2
    hyy, hxx, hxy = south + north - 2 * centre, east + west - 2 * centre, (falling - rising) / 4
    cosine, sine = gx * gx - gy * gy + hxx * hxx - hyy * hyy, 2 * (gx * gy + hxy * (hxx + hyy))  # Of twice the angle.
    cosine /= math.sqrt(cosine * cosine + sine * sine) + 1e-30
    uy, ux = math.copysign(math.sqrt(max(1 - cosine, 0) / 2), sine), math.sqrt(max(1 + cosine, 0) / 2)
    return (uy, ux) if uy * gy + ux * gx >= 0 else (-uy, -ux)


@kernel
def _features(
    blurs: Array, radius: Array, samples: Array, counts: Array, points: Array, warps: Array, out: Array
) -> None:
    """For each channel the samples with mean 0 and spread 1, then their mean and the logarithm of their spread."""
    dy, dx = np.float32(max(_STEERING_STEP * radius[1], 1)), np.float32(max(_STEERING_STEP * radius[2], 1))
    for k in range(len(points)):
        z, y, x = points[k, 0], points[k, 1], points[k, 2]
        uy, ux = _across(blurs[0, _STEERING_BLUR, z], y, x, dy, dx)
        vy, vx = ux, -uy
        coarse, down, right = blurs[0, -1, z], np.float32(vy * radius[1]), np.float32(vx * radius[2])
        if _read(coarse, y, x, down, right) < _read(coarse, y, x, -down, -right):  # Mirror images look the same.
            vy, vx = -vy, -vx
        warp = warps[min(k, len(warps) - 1)]
        across_y = np.float32(radius[1] * (warp[0, 0] * uy + warp[0, 1] * ux))
        across_x = np.float32(radius[2] * (warp[1, 0] * uy + warp[1, 1] * ux))
        along_y = np.float32(radius[1] * (warp[0, 0] * vy + warp[0, 1] * vx))
        along_x = np.float32(radius[2] * (warp[1, 0] * vy + warp[1, 1] * vx))
        first = 0
        for channel in range(len(counts)):
            count = counts[channel]
            row, total, squares = out[k, first:], 0.0, 0.0
            for s in range(count):
                height = min(max(z + int(np.rint(samples[s, 1] * radius[0])), 0), blurs.shape[2] - 1)
                down = samples[s, 2] * across_y + samples[s, 3] * along_y
                right = samples[s, 2] * across_x + samples[s, 3] * along_x
                row[s] = _read(blurs[channel, int(samples[s, 0]), height], y, x, down, right)
                total += row[s]
                squares += row[s] * row[s]
            mean = total / count
            spread = math.sqrt(max(squares / count - mean * mean, 0) + _FLAT**2)
            for s in range(count):
                row[s] = (row[s] - mean) * (1 / spread)
            row[count], row[count + 1] = mean, math.log(spread)
            first += count + 2
