"""What the image and the hints say about each outline."""

import numpy as np
from scipy import ndimage

from .._base.arrays import Array
from .._core.given import Given
from .bands import Band

_SMOOTHING = 0.08  # In radii, and at least half a pixel.
_SHELL = 0.25  # The width of a shell along an outline, in the object's half thickness; at least a pixel.
_MOST_SLACK = 0.35  # A box that is wider still may just be a careless one.
_BEYOND, _OUTSIDE, _INSIDE, _DEEP = range(4)
_SHELLS = np.array([_BEYOND, _BEYOND, _OUTSIDE, _INSIDE, _DEEP, _DEEP])  # From three widths outside to three inside.


class Clues:
    def __init__(self, given: Given, band: Band) -> None:
        self._band, self._planes = band, _smoothed(band)
        thickness, values = len(band.spacing) * band.sizes / band.areas, band.values.tolist()
        self._describe_shells(np.maximum(_SHELL * thickness, 1))
        # Between objects that touch, the edge is a wall: the rim differs from what lies deeper.
        edge = (1 - band.contacts) * self._apart(_INSIDE, _OUTSIDE) + band.contacts * self._apart(_INSIDE, _DEEP)
        slack = _slack(given, band)
        #: For each clue, a value for each object.
        self.table = {
            "constant": np.ones(len(values)),
            "edge": _stretched(edge),
            "surroundings": _stretched(self._apart(_DEEP, _BEYOND)),
            "thickness": np.log(thickness),
            "enclosed": np.array([value in given.hints and given.hints[value].encloses for value in values], float),
            "boxed": np.isfinite(slack).astype(float),
            "slack": np.nan_to_num(slack),
            "network": _stretched(np.array([given.expected_dice.get(value, np.nan) for value in values])),
        }

    def rim_slopes(self) -> Array:
        """How steep the image is at each pixel of the outlines."""
        band, squares = self._band, np.zeros(len(self._band.rim))
        for (before, after), step in zip(band.neighbours(band.rim), band.spacing, strict=True):
            for plane in self._planes:
                squares += np.square((plane[after] - plane[before]) / step)
        return np.asarray(np.sqrt(squares))

    def _describe_shells(self, widths: Array) -> None:
        """Each object's means in each shell and channel, and the variances summed over the channels."""
        band = self._band
        places = np.floor(band.depths.ravel()[band.pixels] / widths[band.owners]).astype(int) + len(_SHELLS) // 2
        near = np.flatnonzero((places >= 0) & (places < len(_SHELLS)))
        pixels, bins = band.pixels[near], 4 * band.owners[near] + _SHELLS[places[near]]

        def sums(values: Array | None) -> Array:
            return np.bincount(bins, values, 4 * len(widths)).reshape(-1, 4)

        counts, values = sums(None), [plane[pixels].astype(float) for plane in self._planes]
        means = np.array([sums(channel) for channel in values]) / counts.clip(1)
        squares = np.array([sums(channel**2) for channel in values]) / counts.clip(1)
        for farther, nearer in ((_BEYOND, _OUTSIDE), (_DEEP, _INSIDE)):  # A thin object or gap has only one shell.
            missing = counts[:, farther] == 0
            for table in (means, squares, counts):
                table[..., missing, farther] = table[..., missing, nearer]
        self._means, self._variances, self._seen = means, (squares - means**2).clip(0).sum(axis=0), counts > 0

    def _apart(self, first: int, second: int) -> Array:
        """From 0 to 1: the correlation between a pixel's value and which of two shells it lies in."""
        step = np.square(self._means[..., first] - self._means[..., second]).sum(axis=0)
        step *= self._seen[:, first] & self._seen[:, second]
        return np.asarray(np.sqrt(step / (step + 2 * (self._variances[:, first] + self._variances[:, second]) + 1e-9)))


def _slack(given: Given, band: Band) -> Array:
    """The logarithm of how many times wider than its object a user's box is; NaN without one that holds it all."""
    slack = np.full(len(band.values), np.nan)
    for k, tight in enumerate(ndimage.find_objects(band.numbers.clip(0), len(slack)) if given.hints else ()):
        hints = given.hints.get(int(band.values[k]))
        if tight is not None and hints is not None and hints.box is not None:
            drawn, own = (np.array([part.stop - part.start for part in box]) for box in (hints.box, tight))
            slack[k] = min(np.log(drawn / own).mean(), _MOST_SLACK) if (drawn >= own).all() else np.nan
    return slack


def _stretched(shares: Array) -> Array:
    """So that 0.9 and 0.95 differ about as much as 0.5 and 0.7."""
    return np.asarray(-np.log(1.02 - shares))


def _smoothed(band: Band) -> list[Array]:
    """Each channel, flat and in units of its standard deviation."""
    sigmas, planes = max(_SMOOTHING * float(np.median(band.radii)), 0.5) / band.spacing, []
    for channel in np.moveaxis(band.image, -1, 0):
        usable = (band.numbers >= 0) & np.isfinite(channel)
        known = channel[usable]
        middle, spread = known.mean(dtype=float), known.std(dtype=float)
        plane = np.where(usable, (channel - middle) / (spread or 1), 0).astype(np.float32)
        planes.append(ndimage.gaussian_filter(plane, sigmas, truncate=2.5).ravel())
    return planes
