"""Report runs on crops as one run on the whole image."""

from dataclasses import dataclass, field

import numpy as np

from ..._base.arrays import Array
from ..._core.result import Progress, Result
from .boxes import Box


class WholeProgress(Progress):
    """A crop's progress, set into the labels of the whole image."""

    def __init__(self, crop: Progress, iteration: int, regions: int, labels: Array, box: Box) -> None:
        self.iteration, self.regions = iteration, regions
        self.flow, self.particles, self.moves = crop.flow, crop.particles, crop.moves
        self._crop, self._labels, self._box = crop, labels, box

    @property
    def labels(self) -> Array:
        part, whole = self._crop.labels, self._labels.copy()
        whole[self._box] = part
        return whole


@dataclass(frozen=True, eq=False)
class WholeResult(Result):
    """Its energy and its reconstruction are those of the crops."""

    _crops: list[tuple[Box, Result]] = field(repr=False)
    _shape: tuple[int, ...] = field(repr=False)  # With the channels, if there are any, last.
    _channel_axis: int | None = field(repr=False)

    def reconstruction(self) -> Array:
        """As for :func:`segment` around the structures, and NaN elsewhere."""
        whole = np.full(self._shape, np.nan)
        for box, result in self._crops:
            whole[box] = result.reconstruction()
        return whole if self._channel_axis is None else np.moveaxis(whole, -1, self._channel_axis)

    def energy(self) -> float:
        return sum(result.energy() for _, result in self._crops)
