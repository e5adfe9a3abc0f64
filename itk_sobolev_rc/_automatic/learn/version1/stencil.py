"""What the network sees of a pixel: rings of samples around it, turned with the structure that it lies on.

Arrays here have the axes (channel, z, y, x); a 2D image is one slice. A radius is the objects' along z, y and x in
pixels, and 0 along an axis that the image lacks. A saved model depends on every constant of this file.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ...._base.arrays import Array
from ...._base.jit import inlined, kernel
from ...._images.filtering import tile_blur, tile_blur_reach

_BLURS = (0.1, 0.2, 0.4, 0.8)  # In radii, like all lengths here.
_RINGS = ((1, 0.4, 6), (1, 0.8, 10), (2, 1.4, 12), (3, 2.4, 10))  # The blur's number, the distance, the samples.
_MINOR_SAMPLES = 10  # A minor channel gives only the centre and the first ring.
_STEERING_BLUR, _STEERING_STEP = 2, 0.5  # Where the structure's direction is measured.
_FLAT = 0.03  # A variation below this share of the image's contrast is not magnified further.


def reach(radius: Array) -> Array:
    """How many pixels away the image still affects a pixel's features."""
    blur, distance, _ = _RINGS[-1]
    return np.array([math.ceil(distance * r) + tile_blur_reach(_BLURS[blur] * r) + 1 for r in radius])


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
                blurred[...] = tile_blur(channel, sigma * radius)
        self._radius = radius.astype(np.float32)
        ndim = int(np.count_nonzero(radius))
        self._samples, self._counts = _samples(ndim).copy(), _sample_counts(ndim, len(channels), major)
        self._samples[:, 1] = np.rint(self._samples[:, 1] * radius[0])  # In slices.

    def features(self, points: Array, warps: Array | None = None) -> Array:
        """A row for each row (z, y, x) of ``points``. A 2 x 2 matrix for each distorts its rings."""
        warps = np.eye(2)[None] if warps is None else warps
        out = np.empty((len(points), (self._counts + 2).sum()), np.float32)
        points, warps = np.array(points, np.int64, order="C"), np.array(warps, np.float32, order="C")
        _features(self._blurs, self._radius, self._samples, self._counts, points, warps, out.ravel())
        return out


class _Place(NamedTuple):
    """A pixel of a slice, in flat arrays of slices of this size. Views of slices would cost as much as the samples."""

    y: int
    x: int
    height: int
    width: int


@inlined
def _read(flat: Array, plane: int, at: _Place, down: Any, right: Any) -> Any:
    """Interpolate at an offset from a pixel. The weights depend on the offset alone, and so not on the tile."""
    rows, columns = np.floor(down), np.floor(right)
    down, right = down - rows, right - columns
    y, x, below, beside = at.y + int(rows), at.x + int(columns), at.width, 1
    if np.uint64(y) >= np.uint64(at.height - 1):
        y, below = min(max(y, 0), at.height - 1), 0
    if np.uint64(x) >= np.uint64(at.width - 1):
        x, beside = min(max(x, 0), at.width - 1), 0
    first = (plane * at.height + y) * at.width + x
    upper, lower = flat[np.uint64(first)], flat[np.uint64(first + below)]
    upper += right * (flat[np.uint64(first + beside)] - upper)
    lower += right * (flat[np.uint64(first + below + beside)] - lower)
    return upper + down * (lower - upper)


@inlined
def _across(flat: Array, plane: int, at: _Place, dy: Any, dx: Any) -> tuple[float, float]:
    """The unit vector across an edge or a ridge, uphill: the main axis of g g' + H H for gradient g and Hessian H."""
    zero = np.float32(0)
    centre = _read(flat, plane, at, zero, zero)
    north, south = _read(flat, plane, at, -dy, zero), _read(flat, plane, at, dy, zero)
    west, east = _read(flat, plane, at, zero, -dx), _read(flat, plane, at, zero, dx)
    falling = _read(flat, plane, at, dy, dx) + _read(flat, plane, at, -dy, -dx)
    rising = _read(flat, plane, at, -dy, dx) + _read(flat, plane, at, dy, -dx)
    gy, gx = (south - north) / 2, (east - west) / 2
    hyy, hxx, hxy = south + north - 2 * centre, east + west - 2 * centre, (falling - rising) / 4
    cosine, sine = gx * gx - gy * gy + hxx * hxx - hyy * hyy, 2 * (gx * gy + hxy * (hxx + hyy))  # Of twice the angle.
    cosine /= math.sqrt(cosine * cosine + sine * sine) + 1e-30
    uy, ux = math.copysign(math.sqrt(max(1 - cosine, 0) / 2), sine), math.sqrt(max(1 + cosine, 0) / 2)
    return (uy, ux) if uy * gy + ux * gx >= 0 else (-uy, -ux)


@inlined
def _normalise(out: Array, first: int, count: int) -> None:
    """Give these samples the mean 0 and the spread 1, and append their mean and the logarithm of their spread."""
    total = squares = 0.0
    for k in range(first, first + count):
        value = float(out[np.uint64(k)])
        total, squares = total + value, squares + value * value
    mean = total / count
    spread = math.sqrt(max(squares / count - mean * mean, 0) + _FLAT**2)
    shift, factor = np.float32(mean), np.float32(1 / spread)
    for k in range(first, first + count):
        out[np.uint64(k)] = (out[np.uint64(k)] - shift) * factor
    out[first + count], out[first + count + 1] = mean, math.log(spread)


@kernel
def _features(
    blurs: Array, radius: Array, samples: Array, counts: Array, points: Array, warps: Array, out: Array
) -> None:
    """Fill the flat array ``out`` with the normalised samples of each point and channel."""
    flat, (_, levels, slices, height, width) = blurs.ravel(), blurs.shape
    dy, dx = np.float32(max(_STEERING_STEP * radius[1], 1)), np.float32(max(_STEERING_STEP * radius[2], 1))
    first = 0
    for k in range(len(points)):
        z, at = points[k, 0], _Place(points[k, 1], points[k, 2], height, width)
        uy, ux = _across(flat, _STEERING_BLUR * slices + z, at, dy, dx)
        vy, vx = ux, -uy
        coarsest, down, right = (levels - 1) * slices + z, np.float32(vy * radius[1]), np.float32(vx * radius[2])
        if _read(flat, coarsest, at, down, right) < _read(flat, coarsest, at, -down, -right):  # Undo any mirroring.
            vy, vx = -vy, -vx
        w = min(k, len(warps) - 1)
        across_y = np.float32(radius[1] * (warps[w, 0, 0] * uy + warps[w, 0, 1] * ux))
        across_x = np.float32(radius[2] * (warps[w, 1, 0] * uy + warps[w, 1, 1] * ux))
        along_y = np.float32(radius[1] * (warps[w, 0, 0] * vy + warps[w, 0, 1] * vx))
        along_x = np.float32(radius[2] * (warps[w, 1, 0] * vy + warps[w, 1, 1] * vx))
        for channel in range(len(counts)):
            for s in range(counts[channel]):
                level, up, across, along = samples[s, 0], samples[s, 1], samples[s, 2], samples[s, 3]
                plane = (channel * levels + int(level)) * slices + min(max(z + int(up), 0), slices - 1)
                down, right = across * across_y + along * along_y, across * across_x + along * along_x
                out[np.uint64(first + s)] = _read(flat, plane, at, down, right)
            _normalise(out, first, counts[channel])
            first += counts[channel] + 2
