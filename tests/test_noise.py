"""Heavy noise: the warning of ``segment``, and the settings that ``suggest`` chooses for a user's seeds."""

import warnings

import numpy as np
import pytest
from scenes import ball

from itk_sobolev_rc import NoiseWarning, energies, segment


def discs(ndim=2):
    """The truth, and small seeds in it."""
    shape, radius = ((110, 160), 22) if ndim == 2 else ((26, 26, 50), 9)
    centres = [(*np.array(shape[:-1]) // 2, shape[-1] * k // 4) for k in (1, 3)]
    return (sum(k * ball(shape, centre, r) for k, centre in enumerate(centres, 1)) for r in (radius, radius / 2))


def noisy(truth, strength):
    return (truth > 0) + np.random.default_rng(1).normal(0, strength, truth.shape)


@pytest.mark.parametrize("ndim", [2, 3])
def test_the_defaults_warn_where_they_fail(ndim):
    truth, seeds = discs(ndim)
    with pytest.warns(NoiseWarning, match=r"about (0\.9|1\.0|1\.1) times the contrast.*initial_labels=seeds"):
        segment(noisy(truth, 1), seeds, max_iterations=2)
    with warnings.catch_warnings(action="error", category=NoiseWarning):
        segment(noisy(truth, 0.35), seeds, max_iterations=2)
        segment(np.zeros(truth.shape), seeds, max_iterations=2)
        segment(noisy(truth, 1), seeds, energies=[energies.PiecewiseConstant()], max_iterations=2)
