"""The three potentials against their formulas, and what they do to outlines."""

import numpy as np
import pytest
from scipy import ndimage
from test_energy_formulas import compare

from itk_sobolev_rc import segment
from itk_sobolev_rc.energies import CostMap, ParticlePotential, PiecewiseConstant

POTENTIALS = ["spring", "exponential", "centre-of-mass"]
WEIGHTS = {
    2: dict(zip(POTENTIALS, [0.0028, 0.084, 0.056], strict=True)),
    3: dict(zip(POTENTIALS, [1.4e-4, 4.9e-3, 0.021], strict=True)),
}
each_potential = pytest.mark.parametrize("potential", POTENTIALS)
each_flow = pytest.mark.parametrize("gradient", ["l2", "sobolev"])
each_dimension = pytest.mark.parametrize("ndim", [2, 3])


def particles(labels, label):
    return (labels == label) & ndimage.binary_dilation((labels != label) & (labels >= 0))


@pytest.mark.slow
@each_potential
@pytest.mark.parametrize("spacing", [(1, 1), (1.5, 1), (1, 1, 1), (2.5, 1, 1), (12, 1, 1)])
def test_formula(potential, spacing):
    radius = 3

    def formula(m):
        is_neighbour = np.abs(m.offsets).max(axis=-1) == 1
        exist = m.offsets[is_neighbour & (m.labels >= 0)].tolist()
        others = m.offsets[is_neighbour & (m.labels != m.a) & (m.labels >= 0)]
        normal = others[[(-offset).tolist() in exist for offset in others]].sum(axis=0)
        own = particles(m.labels, m.a)
        products, r = -m.offsets[own] @ normal, m.distance[own]
        if potential == "spring":
            return -radius * products[r < radius].sum()
        if potential == "exponential":
            return -(np.exp(-((r / radius) ** 2)) * products)[r < 3 * radius].sum() / radius**2
        return -products[r < radius].sum() / max((r < radius).sum(), 1)

    compare(ParticlePotential(potential, radius), spacing, formula, 1e-5)


def run(labels, energies, gradient, **options):
    return segment(np.zeros(labels.shape), labels, energies=energies, gradient=gradient, l2_finish=False, **options)


def half_space(ndim, slope=0):
    """Its edge is flat, or rises by ``slope`` along x."""
    first, *_, x = np.indices((40,) + (14,) * (ndim - 2) + (32,))
    return first < 20 + slope * (x - 16)


@each_potential
@each_flow
@each_dimension
def test_a_straight_outline_stays(potential, gradient, ndim):
    flat = half_space(ndim)
    assert np.array_equal(run(flat, [ParticlePotential(potential)], gradient).labels, flat)


def held(mask, potential, gradient, strength=1):
    """The heights of an outline that a faint image holds in its place against the potential."""
    energies = [PiecewiseConstant(), ParticlePotential(potential, weight=strength * WEIGHTS[mask.ndim][potential])]
    labels = segment(0.15 * mask, mask, energies=energies, gradient=gradient, l2_finish=False, intensity_range=(0, 1))
    return np.count_nonzero(labels.labels, axis=0)


@pytest.mark.slow
@each_potential
@each_flow
@each_dimension
def test_a_slanted_outline_is_not_eroded(potential, gradient, ndim):
    slanted = half_space(ndim, 0.4)
    assert abs(np.mean(held(slanted, potential, gradient) - slanted.sum(axis=0))) < 0.3


@pytest.mark.slow
@each_potential
@each_flow
@each_dimension
def test_a_rough_outline_becomes_smooth(potential, gradient, ndim):
    first, *_, x = np.indices(half_space(ndim).shape)
    teeth = first < np.where((x + 2) % 8 < 4, 22, 18)
    heights = held(teeth, potential, gradient)
    assert heights.std() < 0.5 * held(teeth, potential, gradient, strength=0).std()
    assert 19.5 < heights.mean() < 21.5  # Gaps fill a little sooner than teeth wear away.


def test_particles_are_followed_through_merges():
    class Checked(ParticlePotential):
        def update(self, scene, changes):
            super().update(scene, changes)
            labels, marked = scene.unflatten(scene.labels), scene.unflatten(self._particles)
            assert all(np.array_equal(marked == label, particles(labels, label)) for label in range(labels.max() + 1))

    seeds, costs = np.zeros((30, 40), int), np.ones((30, 40))
    seeds[10:16, 8:14], seeds[12:18, 24:30], costs[6:22, :34] = 1, 2, -1
    assert len(np.unique(run(seeds, [CostMap(costs), Checked()], "l2").labels)) == 2


def test_wrong_parameters():
    with pytest.raises(ValueError, match="potential must be one of"):
        ParticlePotential("gravity")
    with pytest.raises(ValueError, match="radius must be greater than 1"):
        ParticlePotential(radius=1)
