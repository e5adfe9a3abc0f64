"""What the network is shown of a window. All of it comes from the window's own pixels, and has no unit or polarity.

The network is trained on exactly this: after any change here, run ``python -m training.outline.train`` again.
"""

import functools

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from . import boxes, paths
from .subject import Subject
from .window import Window, along_axes

COUNT = 14
VALID = 0  #: the feature that tells which cells have usable pixels
_BINS = 32


def features(subject: Subject, window: Window, earlier: Array | None) -> Array:
    """For each cell, on the last axis. ``earlier`` is each cell's share in an outline that is to be improved."""
    channels, valid = sampled(subject.pixels, subject.forbidden, window)
    inside = window.marked(subject.inside)
    outside = window.marked(subject.outside) & ~inside
    valid |= inside
    if not valid.any():
        return np.zeros((*window.shape, COUNT), np.float32)
    earlier = np.zeros(window.shape, np.float32) if earlier is None else earlier * valid
    in_box = np.ones(window.shape, np.float32) if subject.box is None else window.within(subject.box)
    to_inside, to_outside = paths.distances(inside), paths.distances(outside)

    seed = inside if inside.any() else _stand_in(earlier, valid)
    own = (seed | (to_inside < 1.5)) & valid
    fine, usual, coarse = contrasts(grey(channels, own | (earlier > 0.5), valid), own, valid)
    heights = ndimage.gaussian_filter(fine + usual, 0.6, mode="nearest", truncate=2)
    rim = np.ones(window.shape, bool)
    rim[(slice(1, -1),) * rim.ndim] = False
    beyond = (rim | ~valid | (in_box < 0.5)) & ~seed
    toll = 0.3 / window.shape[0]
    from_seed, from_outside, from_beyond = (
        paths.climbs(mask, heights, ~valid, toll) for mask in (seed, outside, beyond)
    )
    from_beyond = np.minimum(from_beyond, from_outside)
    nearness = (from_beyond - from_seed) / (from_beyond + from_seed + 1e-6)

    share = np.maximum(np.maximum(nearness, 0), earlier) * valid
    shown = [
        valid,
        fine,
        usual,
        coarse,
        np.exp(-to_inside.clip(max=30) / 2),
        np.maximum(1 - to_inside / (0.7 * window.shape[0]), 0),
        np.exp(-to_outside.clip(max=45) / 3),
        1 - in_box,
        earlier,
        1 / (1 + from_seed),
        1 / (1 + 2 * from_outside),
        nearness * valid,
        likeness(heights, share, (1 - share) * valid),
        1 - radii(window.shape),
    ]
    return np.stack(shown, axis=-1, dtype=np.float32)


def sampled(pixels: Array, forbidden: Array | None, window: Window) -> tuple[Array, Array]:
    """Each cell's channels, up to an offset and a factor for each, and whether it has usable pixels."""
    shape = pixels.shape[:-1]
    read, weights = window.sampling(shape)
    values: Array = pixels[read].astype(np.float32 if pixels.dtype.itemsize < 4 else np.float64)
    usable = np.isfinite(values).all(axis=-1) if pixels.dtype.kind == "f" else np.ones(values.shape[:-1], bool)
    if forbidden is not None:
        usable &= forbidden[read] == 0
    valid = window.within(boxes.whole(shape)) >= 0.5
    if not usable.any():
        return np.zeros((*window.shape, 1), np.float32), np.zeros_like(valid)

    complete = usable.all()
    typical = values[np.unravel_index(usable.argmax(), usable.shape)].copy()
    if not complete:
        values[~usable] = typical
    values -= typical  # With the scaling, this lets float32 hold an image in any unit.
    for channel in np.moveaxis(values, -1, 0):
        channel /= max(channel.max(), -channel.min()) or 1
    cells = along_axes(weights, np.asarray(values, np.float32))
    if complete:
        return cells, valid
    share = along_axes(weights, np.asarray(usable, np.float32))
    return cells / np.maximum(share, 1e-6)[..., None], valid & (share >= 0.5)


def grey(channels: Array, own: Array, valid: Array) -> Array:
    """The channels' mixture in which the ``own`` cells differ most from the valid ones, beside the noise."""
    if channels.shape[-1] == 1:
        return channels[..., 0]
    rows = channels[valid].astype(float)
    spread = rows.std(axis=0) + 1e-9
    scatter = np.cov(rows / spread, rowvar=False, bias=True) + 0.3 * np.eye(len(spread))
    direction = np.linalg.solve(scatter, (channels[own].mean(axis=0) - rows.mean(axis=0)) / spread) / spread
    return np.asarray(channels @ (direction / (np.abs(direction).max() + 1e-30)).astype(np.float32))


def likeness(values: Array, first: Array, second: Array) -> Array:
    """From 1 for a value that occurs only in the first set of weighted cells, to -1 for one only in the second."""
    low, high = values.min(), values.max()
    bins = ((values - low) * (_BINS / (high - low + 1e-6))).clip(0, _BINS - 1).astype(np.intp)
    counts = (np.bincount(bins.ravel(), side.ravel(), _BINS) / max(side.sum(), 1e-9) for side in (first, second))
    p, q = (ndimage.gaussian_filter1d(count, 1.0) for count in counts)
    return np.asarray(((p - q) / (p + q + 1e-9)).astype(np.float32)[bins])


def _stand_in(earlier: Array, valid: Array) -> Array:
    """For the inside marks, where a window has none: the earlier outline, or else the window's middle."""
    if (earlier > 0.5).any():
        return np.asarray(earlier > 0.5)
    away = radii(valid.shape)
    return np.asarray(valid & (away <= away[valid].min() + 1 / 8))


@functools.cache
def radii(shape: tuple[int, ...]) -> Array:
    """Each cell's distance from the window's middle, which is 1 at the middle of a side."""
    return np.asarray(np.linalg.norm(np.indices(shape) - (shape[0] - 1) / 2, axis=0) / (shape[0] / 2))


def contrasts(values: Array, own: Array, valid: Array) -> tuple[Array, Array, Array]:
    """The difference from the ``own`` cells' level: beside the noise, the usual difference and the large ones.

    The first two are logarithmic far from that level: beside soft tissue, air and bone count for little more than fat.
    """
    differences = values - _quantile(values[own], 0.5)
    seen = differences[valid]
    if np.sign(seen).sum() > 0:
        differences = -differences
    floor = 0.01 * np.abs(seen).mean() + 1e-6
    noise = _quantile(np.abs(np.diff(values)[valid[..., 1:]]), 0.5) + floor
    usual, large = (_quantile(np.abs(seen), level) + noise for level in (0.5, 0.9))
    return np.arcsinh(differences / (2 * noise)) / 2, np.arcsinh(differences / usual), np.tanh(differences / large)


def _quantile(values: Array, level: float) -> np.float32:
    sample = np.sort(values[:: 1 + 2 * (len(values) // 4000)])
    if not len(sample):
        return np.float32(0)
    place = level * (len(sample) - 1)
    return np.float32((sample[int(place)] + sample[int(np.ceil(place))]) / 2)
