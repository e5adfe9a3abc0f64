"""An energy that judges each object by its own surroundings."""

from dataclasses import dataclass

import numpy as np

from .._base import checks
from .._base.arrays import Array, slabs
from .._images.filtering import Filters, bin_factors, binned, interpolated
from . import _relief
from ._protocol import Energy, Moves, Scene

# Widths of the Gaussians, in radii, that give the objects' brightness, the background's, and what sharpening removes.
_OWN, _AROUND, _HAZE = 0.7, 2.5, 0.3
_FAINTEST = 0.6  # Share of the typical contrast that any object is taken to have, so that none floods its surroundings.
_BRIGHT = 3  # From so many times the typical contrast, an object has less say in that of its neighbours.
_STRONGEST = 0.5  # No pixel pulls harder than one of a uniform object does.
_COHESION = 0.05  # In contrasts; see :func:`_relief.rise`.
_VALLEY = 0.2  # Pull of a slope between two objects, in contrasts for each radius.


@dataclass(eq=False)
class LocalContrast(Energy):
    """Puts each outline where the image is ``level`` of the way from the background nearby to the object nearby.

    Both are measured once, from the initial labels, which must therefore cover most of each object. Dim and bright
    objects are treated alike, dark ones too, and ``intensity_range`` only clips. The border between two objects
    follows the valley between them. Channels count by how clearly they show the objects. Use it with
    ``merge_threshold=0`` and a :class:`Curvature` weight of about 0.05 radii.

    Parameters
    ----------
    radius
        Of a typical object, or half its width, in pixels of the finest axis.
    sigma
        Of a blur against noise, in the same pixels.
    level
        Lower values give larger objects.
    sharpening
        Draws outlines to the steepest slope, and keeps them out of the glow between close objects. 0 to 2.
    """

    radius: float = 10
    sigma: float = 1
    level: float = 0.5
    sharpening: float = 0.6
    steady = True
    per_channel = False

    def validate(self) -> None:
        super().validate()
        checks.number("LocalContrast's radius", self.radius, 1, 1e4)
        checks.number("LocalContrast's sigma", self.sigma, 0, 1e3)
        checks.number("LocalContrast's level", self.level, 0, 1)
        checks.number("LocalContrast's sharpening", self.sharpening, 0)

    def start(self, scene: Scene) -> None:
        _relief.check_memory(self, scene)
        if not scene.counts[1:].any():
            self._excess = np.zeros(len(scene.labels), np.float32)
            return
        factors = bin_factors(scene.shape, scene.spacing, max(self.radius / 4, 2))
        grey, ground, contrast, haze = self._levels(scene, factors)
        gains = (1 + self.sharpening) / contrast
        offsets = (ground + self.sharpening * haze) / contrast + self.level
        smooth = _relief.blurred(scene, grey, self.sigma)
        del grey
        rows = list(slabs(scene.shape))

        def scale(start: int, stop: int) -> None:
            for slab in rows[start:stop]:
                smooth[slab] *= interpolated(gains, factors, scene.shape, slab)
                smooth[slab] -= interpolated(offsets, factors, scene.shape, slab)

        scene.parallel(scale, len(rows), 4 * smooth[rows[0]].size)
        self._excess = scene.flatten(smooth)

    def _levels(self, scene: Scene, factors: list[int]) -> tuple[Array, Array, Array, Array]:
        """A grey image with bright objects; and binned, its background, the objects' contrast, and its wide blur."""
        labels, coarse = scene.unflatten(scene.labels), Filters(scene.spacing * factors, scene._workers)
        objects, allowed = labels > 0, _relief.allowed_pixels(scene)
        inside = binned(objects, factors)
        present = np.ones_like(inside) if allowed is None else binned(allowed, factors)
        # Next to an object the background has its glow, and counts only where there is no other.
        outside = present * np.where(coarse.highest(inside, coarse.spacing.min()) == 0, 1, 0.02 * (inside < 0.3))
        sums: list[Array] = []
        for channel in scene.channels:
            values = _relief.without_outliers(scene, channel)
            means = binned(values, factors) / present.clip(1e-6)
            ground = coarse.blur_within(means, outside, _AROUND * self.radius)
            excess = _binned_product(values, objects, factors) - ground * inside
            variance = float((np.square(means - ground) * present).sum(dtype=float) / present.sum(dtype=float))
            gain = np.float32(excess.sum() / inside.sum() / max(variance, 1e-20))
            values *= gain
            terms = [values, gain * means, gain * ground, gain * excess]
            sums = [np.add(total, term, out=total) for total, term in zip(sums, terms, strict=True)] if sums else terms
        grey, means, ground, excess = sums
        heights = excess / inside.clip(1e-6)
        typical = max(float(np.median(heights[inside > 0.5 * inside.max()])), 1e-6)
        says = inside / (heights / (_BRIGHT * typical)).clip(1)
        contrast, least = coarse.blur_within(heights, says, _OWN * self.radius), _FAINTEST * typical
        return grey, ground, contrast.clip(least), coarse.blur_within(means, present, 2 + _HAZE * self.radius)

    def difference(self, scene: Scene, moves: Moves) -> Array:
        change = self._excess[moves.pixel].clip(-_STRONGEST, _STRONGEST).astype(float)
        change *= np.sign(moves.source - moves.target)
        contacts = np.flatnonzero(np.minimum(moves.source, moves.target))
        if len(contacts):
            between = Moves(*(part[contacts] for part in moves))
            change[contacts] = _VALLEY * self.radius * _relief.rise(scene, self._excess, between, _COHESION)
        return change


def _binned_product(values: Array, mask: Array, factors: list[int]) -> Array:
    """``binned(values * mask)``, a few boxes at a time, so that the product stays in the cache."""
    boxes = slabs((-(-len(values) // factors[0]), values[: factors[0]].size))
    rows = (slice(part.start * factors[0], part.stop * factors[0]) for part in boxes)
    return np.concatenate([binned(values[part] * mask[part], factors) for part in rows])
