"""At which scale an image has its objects, on which side of the background, and whether it has any."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._base.arrays import Array
from ..._images.filtering import bin_factors, lattice
from . import background, estimates
from .emptiness import Evidence
from .greying import Greying, Source
from .noise import level_and_grain
from .picture import Picture

_WINDOW = {2: 2**15, 3: 2**16}  # Pixels that are looked at in each octave; half as many at full resolution.
_FEWEST = 4000  # Pixels down to which they are thinned out.
_SIGMAS = (1, math.sqrt(2), 2, math.sqrt(8))  # Of the blurs in an octave, in its pixels; the last is in the next one.
_PIXEL_VARIANCE = 1 / 12  # The blur that a pixel has from its own width.
_BAND = 0.43  # Noise in a band, as a share of that in its finer blur.
_FLOOR, _TAIL = 3, 0.01  # Deviations of the noise that do not count, and the power that photon noise keeps beyond them.
_ANSWER = 0.17  # Of an object in its best band, as a share of its contrast.
_PLATEAU = 0.7  # Share of the strongest answer from which another is as good.
_COLONY = 2.5  # A colony answers at a scale at least so many times its members'.
_LIGHTING = 0.08  # Share of the image's width from which a scale may be that of the lighting.


@dataclass(frozen=True)
class Spectrum:
    """How strongly bright and dark things answer a band-pass filter, by its scale."""

    scales: Array
    strengths: Array  #: (side, scale); the bright side is the first
    heights: Array  #: the same, for the answer of the things that answer most
    structured: bool  #: False if the image could be noise at every scale
    noise: float
    sharp_step: float  #: see :func:`estimates.sharp_step`

    def stronger_side(self) -> bool:
        """True for the dark one."""
        return bool(self.strengths[1].max() > self.strengths[0].max())

    def one_sidedness(self) -> float:
        """How many times as much the stronger side answers."""
        weaker, stronger = np.sort(self.strengths.max(axis=1))
        return float(stronger / max(weaker, 1e-300))

    def peak(self, dark: bool, members: bool = False) -> tuple[float, float]:
        """The scale that answers most, and about the contrast of the stronger things there; 0 if there are none.

        The scale is about 0.6 of a ball's radius, or 0.8 of half a bar's width. A colony answers more than its
        ``members`` do, which are therefore sought with a bias towards fine scales.
        """
        strengths = self.strengths[int(dark)]
        best, finer = int(strengths.argmax()), int((strengths / self.scales).argmax())
        level = _PLATEAU * strengths[best]
        while best + 2 < len(strengths) and strengths[best + 1 : best + 3].min() > level:
            best += 1  # Texture and edges answer at every scale up to that of their objects.
        if members and self.scales[best] > _COLONY * self.scales[finer]:
            best = finer
        near = slice(max(best - 1, 0), best + 2)
        scale = np.exp(np.average(np.log(self.scales[near]), weights=strengths[near] ** 2 + 1e-300))
        return float(scale), float(self.heights[int(dark), best] / _ANSWER)


def spectrum(source: Source, greying: Greying) -> Spectrum:
    """The fourth power lets whole objects outweigh their edges and texture; dividing by the scale, their clusters."""
    octaves = (octave.window(_WINDOW[len(source.shape)]) for octave in _octaves(source, greying))
    finest = next(octaves)
    evidence = Evidence(*level_and_grain(finest))
    scales: list[float] = []
    powers, heights, overlap = np.empty((2, 0)), np.empty((2, 0)), 0.0
    for window in itertools.chain([finest], octaves):
        partial = window.values.size * window.binning < math.prod(source.shape)
        own_powers, own_heights = _bands(window, evidence, _SIGMAS if partial else _SIGMAS[:-1])
        if overlap:  # A window is livelier than the whole. The band that two octaves share tells by how much.
            powers *= np.clip(own_powers[:, 0].sum() / overlap, 2.0 ** -(window.values.ndim + 1), 1)
        overlap = own_powers[:, -1].sum() if partial else 0.0
        powers, heights = np.hstack([powers, own_powers[:, :2]]), np.hstack([heights, own_heights[:, :2]])
        scales += [window.step * math.sqrt(fine * coarse) for fine, coarse in itertools.pairwise(_SIGMAS[:-1])]
    strengths = powers / scales
    _drop_lighting(strengths, np.array(scales) > _LIGHTING * (source.spacing * source.shape).max())
    return Spectrum(np.array(scales), strengths, heights, evidence.found, evidence.noise, estimates.sharp_step(finest))


def _bands(window: Picture, evidence: Evidence, widths: tuple[float, ...]) -> Array:
    """The powers and heights, as (side, band), of the differences between these blurs. The evidence sees them too."""
    sigmas = [window.step * math.sqrt(width**2 - _PIXEL_VARIANCE) for width in widths]
    blurs, answers = [window.blurred(sigma) for sigma in sigmas], []
    for sigma, (fine, coarse) in zip(sigmas, itertools.pairwise(blurs), strict=False):
        band, gain = fine - coarse, _BAND * estimates.noise_gain(sigma, window.spacing) / math.sqrt(window.binning)
        evidence.add(band, window, gain)
        some = lattice(band.shape, max(band.size // 2**band.ndim, _FEWEST))  # A band is smooth.
        answers.append(_answers(band[some][window.allowed[some]], gain * evidence.noise))
    return np.transpose(answers)


def _answers(band: Array, noise: float) -> list[tuple[float, float]]:
    """For each side the mean fourth power of what exceeds the floor, and the mean height by those weights."""
    unit, floor, answers = float(np.abs(band).max(initial=1e-30)), _FLOOR * noise, []
    for sign in (1, -1):
        excess = np.maximum(band * np.float32(sign / unit) - np.float32(floor / unit), 0)
        powers = np.square(np.square(excess))
        total = float(powers.sum())
        height = floor + unit * float((powers * excess).sum()) / total if total else 0.0
        power = total * unit**4 / max(len(band), 1) - _TAIL * noise**4
        answers.append((power, height) if power > 0 else (0.0, 0.0))
    return answers


def _drop_lighting(strengths: Array, coarse: Array) -> None:
    """An answer as wide as the image is the lighting, if a deep dip parts it from a finer one."""
    both = strengths.max(axis=0)
    best = int(both.argmax())
    dip = best
    while dip > 0 and both[dip - 1] < both[dip]:
        dip -= 1
    if coarse[best] and dip > 0 and both[:dip].max() > max(2 * both[dip], 1e-4 * both[best]):
        strengths[:, dip:] = 0


def _octaves(source: Source, greying: Greying) -> Iterator[Picture]:
    """A window at full resolution, then the whole image with ever larger pixels, less its lighting's trend."""
    yield greying.window(source, 1, _WINDOW[len(source.shape)] // 2)
    picture = estimates.without_spikes(greying.picture(source, bin_factors(source.shape, source.spacing, 2)))
    picture.values -= background.trend_of(picture.values, picture.allowed)
    step = 2
    while picture.step >= 0.75 * step:
        yield picture
        step *= 2
        picture = picture.coarser(bin_factors(picture.values.shape, picture.spacing, step))
