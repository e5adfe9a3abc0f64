"""The image that regions of constant intensity would give under a PSF, kept in step with the labels."""

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, int64, kernel
from ._protocol import Changes, Scene
from ._psf import Blur, scatter

_SAMPLE, _FEWEST = 8192, 256  # The background's median comes from a sample of the image, if enough of that is in it.
_TOLERANCE = 2e-3  # A contrast that would change by a smaller share stays, so settled regions need no new blur.
_BRIGHTEST = 1e4


class BlurredModel:
    """J = background + blurred, where ``blurred`` is the PSF's convolution with each region's ``contrast``."""

    def __init__(self, scene: Scene, blur: Blur, darkest: float) -> None:
        self._blur, self._darkest = blur, darkest
        means = np.maximum(scene.sums / scene.counts.clip(1), darkest)
        self.background = float(means[0])
        self.contrast = means - self.background
        self.blurred = np.zeros(len(scene.labels), np.float32)
        self._known = int(np.flatnonzero(scene.counts).max(initial=0)) + 1
        self._listed = scene.labels > 0
        self._foreground = np.flatnonzero(self._listed)
        inner = np.pad(np.zeros(np.maximum(np.array(scene.shape) - 2, 0), bool), 1, constant_values=True)
        self._on_edge = scene.flatten(inner[tuple(map(slice, scene.shape))])
        self._sample = allowed = np.flatnonzero(scene.labels >= 0)
        if len(allowed) > _SAMPLE:  # Multiples of the golden ratio spread evenly, and resonate with no row length.
            self._sample = np.sort(allowed[(np.arange(_SAMPLE) * 0.6180339887498949 % 1 * len(allowed)).astype(int)])
        self._convolve(scene)

    def follow(self, scene: Scene, changes: Changes) -> None:
        if missing := len(scene.counts) - len(self.contrast):
            self.contrast = np.pad(self.contrast, (0, missing))
        pixel, source, target, _ = changes
        amounts, self._known = _steps(source, target, self.contrast, self._known)
        self._foreground = _relist(self._foreground, pixel, scene.labels, self._listed)
        self._add(scene, pixel, amounts)

    def refine(self, scene: Scene) -> bool:
        """Improve the intensities by medians, which let edges move on while the fit is poor. True if any changed."""
        if scene.counts[0]:
            level, seen = _background(self._sample, scene.labels, scene.image, self.blurred)
            if seen < min(_FEWEST, scene.counts[0]):
                level, seen = _background(np.flatnonzero(scene.labels == 0), scene.labels, scene.image, self.blurred)
            self.background = max(level, self._darkest) if seen else self.background
        pixel, amounts = _rescale(
            self._foreground, scene.labels, scene.image, self.blurred, scene.counts, self.contrast, self.background,
            self._darkest,
        )  # fmt: skip
        self._add(scene, pixel, amounts)
        return len(pixel) > 0

    def _add(self, scene: Scene, pixel: Array, amounts: Array) -> None:
        # An edge pixel also stands for those beyond it, which only the full convolution accounts for.
        if len(pixel) * self._blur.window.cost > self._blur.transform_cost or self._on_edge[pixel].any():
            self._convolve(scene)
        else:
            scatter(self.blurred, pixel, amounts, *self._blur.window)

    def _convolve(self, scene: Scene) -> None:
        sharp = self.contrast.take(scene.unflatten(scene.labels), mode="clip")
        scene.unflatten(self.blurred)[...] = self._blur.convolve(sharp)


@kernel
def _steps(source: Array, target: Array, contrast: Array, known: int) -> tuple[Array, int]:
    """By how much each change alters its pixel. A new region starts with the contrast of the one it split from."""
    amounts = np.empty(len(source))
    newest = known
    for i in range(len(source)):
        if target[i] >= newest:
            contrast[target[i]], newest = contrast[source[i]], target[i] + 1
        amounts[i] = contrast[target[i]] - contrast[source[i]]
    return amounts, newest


@kernel
def _relist(foreground: Array, changed: Array, labels: Array, listed: Array) -> Array:
    pixels, n = np.empty(len(foreground) + len(changed), np.int64), 0
    for pixel in foreground:
        pixels[n], listed[pixel] = pixel, labels[pixel] > 0
        n += labels[pixel] > 0
    for pixel in changed:
        if labels[pixel] > 0 and not listed[pixel]:
            pixels[n], listed[pixel] = pixel, True
            n += 1
    return pixels[:n]


@inlined
def _median(values: Array, low: int, high: int) -> float:
    """The upper median of values[low:high], which are reordered. The partitions do not branch on the data."""
    middle = (low + high) // 2
    while high - low > 1:
        a, b, c = values[low], values[(low + high) // 2], values[high - 1]
        pivot, split = max(min(a, b), min(max(a, b), c)), low
        for i in range(low, high):
            value = values[np.uint64(i)]
            values[np.uint64(i)], values[np.uint64(split)] = values[np.uint64(split)], value
            split += value < pivot
        if middle < split:
            high = split
        elif split > low:
            low = split
        else:  # The pivot is the smallest: step over its copies.
            for i in range(low, high):
                value = values[i]
                values[i], values[low] = values[low], value
                low += not value > pivot
            if middle < low:
                return float(pivot)
    return float(values[middle])


@kernel
def _background(sample: Array, labels: Array, image: Array, blurred: Array) -> tuple[float, int]:
    """The median of I - J + t_0 over the sample's background pixels, and their number."""
    values, n = np.empty(len(sample), np.float32), int64(0)
    for pixel in sample:
        values[np.uint64(n)] = image[np.uint64(pixel)] - blurred[np.uint64(pixel)]
        n += labels[np.uint64(pixel)] == 0
    return _median(values, int64(0), n) if n else 0.0, n


@kernel
def _rescale(
    foreground: Array, labels: Array, image: Array, blurred: Array, counts: Array, contrast: Array, background: float,
    darkest: float,
) -> tuple[Array, Array]:  # fmt: skip
    """Multiply each contrast by the region's median of (I - t_0) / (J - t_0). Returns the pixels' changes."""
    ends, change = np.empty(len(counts), np.int64), np.zeros(len(counts))
    filled = 0
    for label in range(1, len(counts)):
        ends[label], filled = filled, filled + counts[label]
    ratios = np.empty(filled, np.float32)
    for pixel in foreground:
        label, model = labels[np.uint64(pixel)], blurred[np.uint64(pixel)]
        ratios[ends[label]] = (image[np.uint64(pixel)] - background) / model if abs(model) > 1e-7 else 1
        ends[label] += 1
    for label in range(1, len(counts)):
        if counts[label]:
            wanted = contrast[label] * _median(ratios, ends[label] - counts[label], ends[label])
            wanted = min(max(wanted, darkest - background), _BRIGHTEST)
            if abs(wanted - contrast[label]) > _TOLERANCE * abs(contrast[label]):
                change[label], contrast[label] = wanted - contrast[label], wanted
    pixels, amounts, n = np.empty(len(foreground), np.int64), np.empty(len(foreground)), 0
    for pixel in foreground:
        pixels[n], amounts[n] = pixel, change[labels[np.uint64(pixel)]]
        n += amounts[n] != 0
    return pixels[:n], amounts[:n]
