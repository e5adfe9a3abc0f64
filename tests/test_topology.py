"""Topological numbers against SciPy's labelling."""

import numba
import numpy as np
import pytest
from scipy import ndimage

from itk_sobolev_rc._base.lanes import WIDTH
from itk_sobolev_rc._engine.topology import topological_numbers


@numba.njit
def numbers(labels, faces):
    return topological_numbers(labels, faces, len(labels) // 2, 1)


def reference(mask):
    steps = np.abs(np.indices(mask.shape) - 1).sum(0)
    parts = ndimage.label(mask & (steps > 0) & (steps < 3))[0]
    return len(set(parts[steps == 1]) - {0}), ndimage.label(~mask & (steps > 0), np.ones(mask.shape))[1]


@pytest.mark.parametrize("ndim", [2, 3])
def test_against_labelling(ndim):
    rng = np.random.default_rng(0)
    if ndim == 2:
        masks = [(code >> np.arange(9) & 1).reshape(3, 3) > 0 for code in range(512)]
    else:
        masks = [rng.random((3, 3, 3)) < share for share in np.linspace(0, 1, 4000)]
    faces = np.array([-1, 1, -3, 3, -9, 9][: 2 * ndim])
    for mask in masks:
        labels = np.where(mask, 1, rng.choice([-1, 0, 2], mask.shape)).astype(np.int32)
        assert divmod(numbers(np.pad(labels.ravel(), WIDTH), faces), 16)[::-1] == reference(mask)
