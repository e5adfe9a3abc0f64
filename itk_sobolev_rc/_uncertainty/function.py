"""The public function."""

from functools import cached_property
from typing import Any

import numpy as np

from .._base import checks
from .._base.arrays import Array
from .._core.result import Result
from .._images import toolkits, validation
from . import calibration
from .bands import bands
from .clues import Clues
from .outlines import PlausibleOutlines


class Uncertainty:
    """What :func:`uncertainty` returns. ``sizes`` and ``probability`` are worked out when they are first read."""

    #: For each label value, the Dice to expect between the object and a person's outline of it.
    confidence: dict[int, float]

    def __init__(self, result: Result, seed: int) -> None:
        self._given, self._seed, self._like = result._given(), seed, toolkits.toolkit(result.labels)
        image = self._given.image
        labels = validation.as_image("labels", result.labels, channels=False).pixels
        self._parts, self.confidence = [], {}
        for band in bands(self._given, labels.reshape(image.scene_channels.shape[:-1])):
            clues = Clues(self._given, band)
            expected = calibration.predict(clues.table)
            self.confidence |= zip(band.values.tolist(), expected.dice.round(3).tolist(), strict=True)
            self._parts.append((band, clues, expected))

    @property
    def sizes(self) -> dict[int, tuple[float, float]]:
        """For each label value, a 90% interval of the object's area or volume, in the unit of the spacing."""
        return self._sizes

    @property
    def probability(self) -> Any:
        """For each pixel, the share of the plausible outlines that hold it: float32, of the same kind as the labels."""
        return self._probability

    @cached_property
    def _sizes(self) -> dict[int, tuple[float, float]]:
        image = self._given.image
        found: dict[int, tuple[float, float]] = {}
        pixel = np.take(image.spacing, image.scene_axes).prod()
        for outlines in self._outlines:
            ends = zip((pixel * outlines.least).tolist(), (pixel * outlines.most).tolist(), strict=True)
            found.update(zip(outlines.band.values.tolist(), ends, strict=True))
        return found

    @cached_property
    def _probability(self) -> Any:
        image = self._given.image
        whole: Array = np.zeros(image.scene_channels.shape[:-1], np.float32)
        for outlines in self._outlines:
            part = whole[outlines.band.box]
            np.maximum(part, outlines.shares(), out=part)
        whole = whole.reshape(image.shape)
        return toolkits.like(whole, image) if self._like else whole

    @cached_property
    def _outlines(self) -> list[PlausibleOutlines]:
        return [
            PlausibleOutlines(self._given, band, clues.rim_slopes(), expected, self._seed)
            for band, clues, expected in self._parts
        ]

    def __repr__(self) -> str:
        least = sorted(self.confidence.items(), key=lambda item: item[1])[:5]
        return f"<Uncertainty of {len(self.confidence)} objects; the least confident: {dict(least)}>"


def uncertainty(result: Result, *, seed: int = 0) -> Uncertainty:
    """How far to trust each object of a result: a confidence, an interval of its size, and a probability map.

    The intervals and the map come from ten plausible outlines of each object, which keep the hints, the fixed and
    forbidden pixels, and the topology. How far they stray depends on the clarity of the object's edge, as calibrated on
    people's outlines in CT, MR, ultrasound, photographs and microscopy, and on generated images.

    It cannot know which structure you meant: a clear outline of the wrong one gets a high confidence. Nor does it know
    of objects that were missed.

    Parameters
    ----------
    result
        From :func:`segment` or :func:`outline`. Its image must not have changed since.
    seed
        Of the random bends in the outlines. The same seed gives the same figures.
    """
    if not isinstance(result, Result):
        raise TypeError(
            f"uncertainty takes the result of segment() or outline(), not {type(result).__name__}. "
            "For labels from elsewhere, use segment(image, labels, keep_values=True, max_iterations=0)"
        )
    return Uncertainty(result, checks.whole("seed", seed, 0))
