"""Random numbers and fields."""

import functools

import numpy as np
from scipy import ndimage

from itk_sobolev_rc._automatic.outline import boxes

Random = np.random.Generator


def log_uniform(random: Random, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


_GRAINS = (0.0, 0.7, 1.2, 2.0, 3.5, 6.0, 10.0, 18.0)


@functools.cache
def _noise_bank(ndim: int, grain: float) -> np.ndarray:
    white = np.random.default_rng(int(10 * grain)).normal(size=(128,) * 3 if ndim == 3 else (768,) * 2)
    smooth = np.fft.irfftn(ndimage.fourier_gaussian(np.fft.rfftn(white), grain, len(white)))
    return ((smooth - smooth.mean()) / smooth.std()).astype(np.float32)


def noise(random: Random, shape: tuple[int, ...], grain: float) -> np.ndarray:
    """A smooth random field of unit variance, whose features are about ``grain`` pixels wide."""
    bank = _noise_bank(len(shape), min(_GRAINS, key=lambda known: abs(known - grain)))
    corner = random.integers(len(bank) - np.array(shape) + 1)
    return bank[boxes.shifted(boxes.whole(shape), corner)] * np.float32(random.choice((-1, 1)))
