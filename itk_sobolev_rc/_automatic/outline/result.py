"""Report runs on crops as one run on the whole image."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..._base.arrays import Array
from ..._core.given import Given
from ..._core.result import Progress, Result
from .boxes import Box


class OutlineWarning(UserWarning):
    """An outline is probably not that of the structure that was meant."""


class WholeProgress(Progress):
    """A crop's progress, set into the labels of the whole image."""

    def __init__(self, crop: Progress, iteration: int, regions: int, labels: Callable[[], Array]) -> None:
        self.iteration, self.regions = iteration, regions
        self.flow, self.particles, self.moves = crop.flow, crop.particles, crop.moves
        self._labels = labels

    @property
    def labels(self) -> Array:
        return self._labels()


@dataclass(frozen=True, eq=False)
class Outlines(Result):
    """The outcome of :func:`outline`. Its energy and its reconstruction are those of the crops."""

    _crops: list[tuple[Box, Result]] = field(repr=False)
    _shape: tuple[int, ...] = field(repr=False)  # With the channels, if there are any, last.
    _channel_axis: int | None = field(repr=False)
    _sizes: Callable[[int], dict[int, float]] = field(repr=False)
    _known: Given = field(repr=False)
    #: The PSF that the structures were deconvolved with, as :class:`~energies.Deconvolution` takes it; or None.
    psf: Array | None = field(repr=False)

    def _given(self) -> Given:
        return self._known

    def readings(self, label: int) -> dict[int, float]:
        """The ways to read a structure's hints, from the smallest to the largest, with about the size of each.

        The keys are what ``outline`` takes as ``reading``: 0 for its own choice, negative ones for smaller readings and
        positive ones for larger. Sizes are in the unit of the spacing. They are found now, in the time of a few clicks.
        """
        return self._sizes(label)

    def reconstruction(self) -> Array:
        """As for :func:`segment` around the structures, and NaN elsewhere."""
        whole = np.full(self._shape, np.nan)
        for box, result in self._crops:
            whole[box] = result.reconstruction()
        return whole if self._channel_axis is None else np.moveaxis(whole, -1, self._channel_axis)

    def energy(self) -> float:
        return sum(result.energy() for _, result in self._crops)
