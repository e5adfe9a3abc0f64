"""An energy for cells that fill a tissue."""

from dataclasses import dataclass

import numpy as np

from .._base import checks
from .._base.arrays import Array
from .._images.filtering import Filters, bin_factors, binned
from . import _relief
from ._protocol import Energy, Moves, Scene

_FAINTEST = 0.3  # Share of the typical height that any wall is taken to have.
_NO_GAP = 10.0  # Cost of opening a gap between two cells; more than any prior gains by it.


@dataclass(eq=False)
class Walls(Energy):
    """Moves every border to the crest of the nearest wall, as between the cells of an epithelium.

    Faint and bright walls pull alike. Use it with ``merge_threshold=0`` and a :class:`ContourLength` weight of 0.03.

    Parameters
    ----------
    sigma
        Of a blur against noise, in pixels of the finest axis; about half a wall's width.
    dark
        Whether the cells are darker than their walls.
    """

    sigma: float = 1.5
    dark: bool = True
    steady = True
    per_channel = False

    def validate(self) -> None:
        super().validate()
        checks.number("Walls' sigma", self.sigma, 0.3, 1e3)
        checks.flag("Walls' dark", self.dark)

    def start(self, scene: Scene) -> None:
        _relief.check_memory(self, scene)
        channels = zip(scene.channels, _wall_gains(scene), strict=True)
        grey = sum(_relief.without_outliers(scene, channel) * gain for channel, gain in channels)
        heights = _relief.blurred(scene, np.asarray(grey), self.sigma)
        del grey
        factors = bin_factors(scene.shape, scene.spacing, 2 * self.sigma)
        coarse, reach = Filters(scene.spacing * factors, scene._workers), 6 * self.sigma
        means = binned(heights, factors)
        spans = coarse.blur(coarse.highest(means, reach) - coarse.lowest(means, reach), reach / 2)
        spans = spans.clip(max(_FAINTEST * float(spans.mean()), 1e-12))
        self._heights = scene.flatten(np.negative(heights, out=heights) if self.dark else heights)
        self._factors, self._gains = factors, self.sigma / spans

    def difference(self, scene: Scene, moves: Moves) -> Array:
        gains = self._gains[tuple((scene.coordinates(moves.pixel) // self._factors).T)]
        change = gains * _relief.rise(scene, self._heights, moves)
        leaving = np.flatnonzero(moves.target == 0)
        beside = scene.labels[moves.pixel[leaving] + np.append(scene.strides, -scene.strides)[:, None]]
        change[leaving[(beside != 0).all(axis=0)]] = _NO_GAP
        return np.asarray(change)


def _wall_gains(scene: Scene) -> list[np.float32]:
    """A channel counts by how far the initial labels' borders stand out in it, and with its own sign."""
    if len(scene.channels) == 1:
        return [np.float32(1)]
    labels = scene.labels
    borders = np.flatnonzero((labels[1:] != labels[:-1]) & (labels[1:] >= 0) & (labels[:-1] >= 0))
    count, gains, scores = max(scene.counts.sum(), 1), [], []
    for channel in scene.channels if len(borders) else ():
        mean = channel.sums.sum() / count
        variance = max(channel.squares.sum() / count - mean**2, 1e-12)
        gains.append((channel.image[borders].mean() - mean) / variance)
        scores.append(gains[-1] * variance**0.5)
    return [np.float32(gain * np.sign(sum(scores))) for gain in gains] or [np.float32(1)] * len(scene.channels)
