"""An image as seeds and measurements see it: grey, float32, and no finer than they need."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._base.arrays import Array
from ..._images.filtering import Filters, binned, enlarged, lattice

_WINDOWS_PER_AXIS = 6  # At most, among which the liveliest is sought.


@dataclass
class Picture:
    """Lengths are in the finest pixels of the original image, however coarse the picture is.

    Making seeds uses a picture up: to save memory, its values are flattened and blurred in place.
    """

    values: Array  #: continued smoothly over the pixels that are not allowed
    allowed: Array
    filters: Filters
    binning: int  #: original pixels in each of these

    @property
    def spacing(self) -> Array:
        return self.filters.spacing

    @property
    def step(self) -> float:
        return float(self.spacing.min())

    def ball(self, radius: float) -> float:
        """The number of pixels in a ball, or in as much of it as a thin image holds."""
        sides = (2 * radius / self.spacing).clip(None, self.values.shape)
        return float(sides.prod() * math.pi / (2 * self.values.ndim))

    def blurred(self, sigma: float) -> Array:
        return self.filters.blur(self.values, sigma)

    def blur(self, sigma: float) -> None:
        self.values = self.filters.blur(self.values, sigma, overwrite=True)

    def copy(self) -> Self:
        return replace(self, values=self.values.copy())

    def coarser(self, factors: list[int]) -> "Picture":
        if max(factors) == 1:
            return self
        values = binned(self.values, factors)
        allowed = np.ones(values.shape, bool) if self.allowed.all() else binned(self.allowed, factors) > 0.5
        return Picture(
            values,
            allowed,
            replace(self.filters, spacing=self.spacing * factors),
            self.binning * box_size(factors, self.values.shape),
        )

    def window(self, pixels: int) -> "Picture":
        box = liveliest(self.values, self.allowed, self.spacing, pixels)
        return replace(self, values=self.values[box], allowed=self.allowed[box])


def box_size(factors: list[int], shape: tuple[int, ...]) -> int:
    return math.prod(map(min, factors, shape))


def continued(values: Array, weights: Array) -> Array:
    """Where the weight is 0, the mean of the nearest pixels that have one. No step is left to pass for an edge."""
    known = weights > 0
    if known.all() or not known.any():
        return values
    factors = [2] * values.ndim
    coarse_weights = binned(weights, factors)
    coarse = binned(values * weights, factors) / coarse_weights.clip(1e-30)
    return np.where(known, values, enlarged(continued(coarse, coarse_weights), factors, values.shape))


def liveliest(values: Array, allowed: Array | None, spacing: Array, pixels: int) -> tuple[slice, ...]:
    """A box of about so many pixels, in which the values vary most. They may have channels."""
    shape, sides = values.shape[: len(spacing)], [0] * len(spacing)
    if math.prod(shape) <= pixels:
        return (slice(None),) * len(shape)
    left = list(np.argsort(shape * spacing))
    while left:  # As near to a cube as the short axes allow.
        side = (pixels * spacing[left].prod()) ** (1 / len(left))
        axis = left.pop(0)
        sides[axis] = max(min(int(side / spacing[axis]), shape[axis]), 1)
        pixels //= sides[axis]
    starts = (
        np.linspace(0, size - side, min(math.ceil(size / side), _WINDOWS_PER_AXIS)).astype(int)
        for size, side in zip(shape, sides, strict=True)
    )
    boxes = [
        tuple(slice(start, start + side) for start, side in zip(corner, sides, strict=True))
        for corner in itertools.product(*starts)
    ]

    def variation(box: tuple[slice, ...]) -> float:
        some = lattice(tuple(sides), 1000)
        sample = values[box][some] if allowed is None else values[box][some][allowed[box][some]]
        return float(np.abs(sample - sample.mean(dtype=float)).sum()) if sample.size else -1.0

    return max(boxes, key=variation)
