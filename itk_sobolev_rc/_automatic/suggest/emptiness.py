"""Tell an image with objects from one with nothing but noise, be it white, smoothed or striped."""

import math
from dataclasses import dataclass

import numpy as np

from ..._base.arrays import Array
from .estimates import otsu
from .picture import Picture

_MARGIN = 5  # Pixels along the edges in which mirrored noise and mirrored ramps pass for structure.
_CHANCE = 4.5  # Standard errors that a statistic of noise stays within.
# Skewness that photon noise stays below in unbinned pixels, and excess kurtosis that uneven noise does.
_SKEWED, _HEAVY_TAILED, _FLAT_TOPPED = 0.4, 1.0, -0.4
_FLATS = 1.4  # Slopes that vary so many times as much as their median suggests are not those of noise.
_TWO_LEVELS, _FEWEST = 0.78, 1000  # Of normal noise it explains 0.64 and of a ramp 0.75, given so many pixels.
_KEPT_SKEW = 0.6  # Of white noise, a blur of one pixel leaves 0.4.
_COARSEST = 4  # Width of the largest pixels in which edges are sought.
_RISE = 1.2  # Found on noise with Gaussian blurs of up to three pixels, rounded to whole numbers.
_LEAST_EXCESS, _EXCESS = 1.2, 2.5  # Objects fill a band so many times as much as noise, if its pixels are many or few,
_VISIBLE = 0.02  # and with this share of a pixel's noise at least.
_MEDIAN_DEVIATION = 0.6745  # Of a unit normal distribution.


@dataclass
class Evidence:
    """Collected from band-pass filtered pictures, from fine to coarse."""

    noise: float  #: as :func:`noise.level_and_grain` gives it
    grain: float
    found: bool = False
    _inspected: float = 0  #: the pixel width of the last picture that was searched for edges
    _explained: float | None = None  #: the highest level, as white noise, that noise could reach in any band

    def add(self, band: Array, picture: Picture, gain: float) -> None:
        """``gain`` is the share of white noise that the band would hold."""
        if self.found or picture.step < self.grain:
            return
        if picture.step > self._inspected and picture.step <= _COARSEST:
            tests = _has_edges, _has_two_levels, _is_crowded
            self._inspected, self.found = picture.step, any(test(picture) for test in tests)
            if self.found:
                return
        margins = [min(size // 6, _MARGIN) for size in band.shape]
        inner = tuple(slice(margin, size - margin) for margin, size in zip(margins, band.shape, strict=True))
        allowed, amplitude = picture.allowed[inner], float(np.abs(band).max())
        band = _without_stripes(band[inner], allowed)
        answers = band[allowed]
        if len(answers) < 2 or (deviation := float(answers.std())) <= 1e-3 * amplitude:
            return
        if self._explained is None:
            # The more the finest band exceeds white noise, the smoother the noise may be, and the more it may rise.
            finest = max(float(np.median(np.abs(answers))) / _MEDIAN_DEVIATION / gain, self.noise)
            self._explained = finest * (finest / max(self.noise, 1e-30)) ** _RISE
        # Wide or faint objects may be too few for statistics, but they fill a band that noise leaves empty.
        independent = len(answers) / _grain(band, deviation)
        excess = min(_LEAST_EXCESS + _CHANCE / math.sqrt(independent), _EXCESS)
        self.found = deviation > max(excess * gain * self._explained, _VISIBLE * self.noise)
        if not self.found and max(margins) == _MARGIN:
            scores = (answers - answers.mean()) / deviation
            self.found = _not_normal(scores, independent, picture.binning)


def _has_edges(picture: Picture) -> bool:
    """Whether some steps from pixel to pixel are far larger than the others."""
    axis = int(np.argmax(picture.values.shape))
    steps = _steps(picture.values.swapaxes(axis, -1), picture.allowed.swapaxes(axis, -1))
    if len(steps) < 2 or not steps.std() > 0:
        return False
    squares = np.square((steps - steps.mean()) / steps.std())
    return bool(np.square(squares).mean() - 3 > max(3 * _HEAVY_TAILED, 2 * _CHANCE * math.sqrt(24 / len(steps))))


def _has_two_levels(picture: Picture) -> bool:
    """Whether a threshold explains more of the variance than it does of noise or a ramp, and stripes do not."""
    smooth = picture.blurred(picture.step)
    values = np.sort(smooth[picture.allowed])
    if len(values) < _FEWEST or not (variance := float(values.var())) > 0:
        return False
    parts = np.split(values, [np.searchsorted(values, otsu(values))])
    if sum(part.var() * len(part) for part in parts if len(part)) > (1 - _TWO_LEVELS) * variance * len(values):
        return False
    return bool(_without_stripes(smooth, picture.allowed)[picture.allowed].var() > variance / 4)


def _steps(values: Array, allowed: Array) -> Array:
    """Along the last axis, but not near its ends, where a blur or a smaller bin bends a ramp."""
    margin = min(values.shape[-1] // 8, _MARGIN)
    inner = slice(margin, values.shape[-1] - 1 - margin)
    return np.asarray(np.diff(values)[..., inner][(allowed[..., 1:] & allowed[..., :-1])[..., inner]])


def _is_crowded(picture: Picture) -> bool:
    """Crowded structures look normal in a narrow band. But they have flats and slopes, or a skew that a blur leaves."""
    if min(picture.values.shape[-2:]) <= 4 * _MARGIN:
        return False
    lighting, allowed = picture.blurred(_MARGIN * picture.step), picture.allowed
    blurred = picture.blurred(picture.step)
    sharp, smooth = (_without_stripes(values - lighting, allowed) for values in (picture.values, blurred))
    slopes = _steps(blurred, allowed)
    if not len(slopes) or not (deviation := float(smooth.std())) > 0:
        return False
    error = _CHANCE * math.sqrt(_grain(smooth, deviation) / len(slopes))
    slopes -= slopes.mean()
    if slopes.std() * _MEDIAN_DEVIATION > max(_FLATS, 1 + 2 * error) * np.median(np.abs(slopes)):
        return True
    before, after = (abs(_skewness(values[allowed])) for values in (sharp, smooth))
    return after > max(_KEPT_SKEW * before, math.sqrt(6) * error, _SKEWED / 2)


def _skewness(values: Array) -> float:
    scores = (values - values.mean()) / max(values.std(), 1e-30)
    return float((scores * scores * scores).mean())


def _without_stripes(band: Array, allowed: Array) -> Array:
    """Less the mean of each row and column."""
    band = band * allowed
    for axis in (-1, -2) if min(band.shape[-2:]) > 2 else ():
        band -= allowed * (band.sum(axis, keepdims=True) / allowed.sum(axis, keepdims=True, dtype=np.float32).clip(1))
    return band


def _grain(band: Array, deviation: float) -> float:
    """How many pixels vary as one, for the third and fourth moments."""
    slopes = (float(np.diff(band, axis=axis).std()) for axis in range(band.ndim) if band.shape[axis] > 1)
    return math.prod(max(1.3 * deviation / max(slope, 0.05 * deviation), 1) for slope in slopes)


def _not_normal(scores: Array, independent: float, binning: int) -> bool:
    """Filtered noise is normally distributed. Scattered objects make tails, and crowded ones a skew or two humps."""
    squares, error = scores * scores, _CHANCE * math.sqrt(6 / independent)
    skewness, kurtosis = float((squares * scores).mean()), float((squares * squares).mean()) - 3
    return (
        abs(skewness) > max(_SKEWED / math.sqrt(binning), error)
        or kurtosis > max(_HEAVY_TAILED, 4 * error)
        or kurtosis < min(_FLAT_TOPPED, -2 * error)
        or math.sqrt(squares.max()) > math.sqrt(2 * math.log(len(scores))) + 2.5
    )
