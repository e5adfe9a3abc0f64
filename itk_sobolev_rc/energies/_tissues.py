"""Regions of one intensity each, on a background that has several."""

from dataclasses import dataclass

import numpy as np

from .._base import checks
from .._base.arrays import Array
from ._pixel_costs import PixelCosts, dot, sampled_pixels
from ._protocol import Scene

_ROUNDS = 8
_MOST_REGIONS = 16  # Of the largest regions, whose means claim the pixels that are like them.
_ALIKE = 1.5  # Noise strengths within which a tissue is taken for the part of a region that is still to be won.


@dataclass(eq=False)
class SeveralTissues(PixelCosts):
    """Each region has one intensity, and competes for a pixel with the background's tissue that is most like it.

    So air does not make a lesion take the whole body. The tissues are found in the initial background. A pixel costs
    between -1 and 1, whatever the contrast and the intensity range, and each channel counts in units of its noise.

    Parameters
    ----------
    count
        The most tissues to tell apart, such as air, fat, muscle and bone.
    """

    count: int = 4

    def validate(self) -> None:
        super().validate()
        if checks.whole("SeveralTissues's count", self.count, 1) > 64:
            raise ValueError(f"SeveralTissues's count must be at most 64, not {self.count}")

    def start(self, scene: Scene) -> None:
        super().start(scene)
        pixel, means = sampled_pixels(scene), self._means(scene)
        largest = 1 + np.argsort(-scene.counts[1:], kind="stable")[:_MOST_REGIONS]
        regions = means[largest[scene.counts[largest] > 0]]
        tissues = _cluster(self._values(scene, pixel[scene.labels[pixel] == 0]), regions, int(self.count))
        self._tissues = tissues if len(tissues) else means[:1]

    def _costs(self, scene: Scene, pixel: Array, means: Array) -> Array:
        """(d - t) / (d + t + 2), for the squared distances d to the region's mean and t to the nearest tissue."""
        values = self._values(scene, pixel)
        misfits = values - means
        own, ground = dot(misfits, misfits), _distances(values, self._tissues).min(axis=0)
        return np.asarray((own - ground) / (own + ground + 2))

    def reconstruct(self, scene: Scene) -> Array:
        """Each region's mean, and in the background the nearest tissue."""
        labels = scene.unflatten(scene.labels)
        model = (scene.sums / scene.counts.clip(1))[labels]
        if self._gains[0]:
            values = np.stack([scene.unflatten(channel.image)[labels == 0] for channel in scene.channels], axis=-1)
            nearest = _distances(values * self._gains, self._tissues).argmin(axis=0)
            model[labels == 0] = self._tissues[nearest, 0] / self._gains[0]
        return np.asarray(model)


def _distances(values: Array, centres: Array) -> Array:
    """Squared, with a row for each centre."""
    if values.shape[1] == 1:
        return np.asarray(np.square(values.T - centres))
    return np.array([dot(values - centre, values - centre) for centre in centres]).reshape(len(centres), len(values))


def _cluster(values: Array, regions: Array, count: int) -> Array:
    """Up to ``count`` means by Lloyd's algorithm, of the values that are not nearer to a region's."""
    if not len(values):
        return values
    to_regions = _distances(values, regions).min(axis=0, initial=1e30)
    nearest, tissues = to_regions, values[:0]
    choices = values[:: 1 + len(values) // 32]
    to_choices = _distances(values, choices)
    for _ in range(count):  # Each time the value that explains most of what is left.
        best = np.sqrt(np.minimum(to_choices, nearest)).sum(axis=1).argmin()
        nearest, tissues = np.minimum(nearest, to_choices[best]), np.vstack([tissues, choices[best]])
    for _ in range(_ROUNDS):
        owners = np.vstack([_distances(values, tissues), to_regions]).argmin(axis=0)
        sizes = np.bincount(owners, minlength=len(tissues) + 1)[:-1]
        sums = np.stack([np.bincount(owners, column, len(tissues) + 1)[:-1] for column in values.T], axis=-1)
        tissues = sums[sizes > 0] / sizes[sizes > 0, None]
    return tissues[_distances(tissues, regions).min(axis=0, initial=np.inf) > _ALIKE**2]
