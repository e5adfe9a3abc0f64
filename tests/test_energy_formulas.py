"""Each energy against its formula in plain NumPy."""

import math

import numpy as np
import pytest
from scenes import all_moves, ball, laid_out, random_scene

from itk_sobolev_rc import energies

NOISES = ["squared", "gaussian", "poisson"]
pytestmark = pytest.mark.parametrize("spacing", [(1, 1), (1.5, 1), (1, 1, 1), (2.5, 1, 1)])


class Move:
    """One proposed move, with whole-image arrays to state formulas in."""

    def __init__(self, scene, pixel, a, b):
        self.labels, self.image = scene.unflatten(scene.labels), scene.unflatten(scene.image).astype(float)
        self.at, self.a, self.b = tuple(scene.coordinates(pixel)), a, b
        self.x = self.image[self.at]
        self.offsets = np.moveaxis(np.indices(scene.shape), 0, -1) - self.at
        self.distance = np.linalg.norm(self.offsets * scene.spacing, axis=-1)
        self.after = self.labels.copy()
        self.after[self.at] = b


def compare(make_energy, spacing, formula, tolerance=1e-6, scale=None):
    """``make_energy`` is an energy, or a function that makes one for an image shape."""
    rng = np.random.default_rng(len(spacing))
    image, labels, forbidden = random_scene(rng, len(spacing))
    energy = make_energy(image.shape) if callable(make_energy) else make_energy
    with laid_out(image, labels, [energy], spacing, forbidden) as (state, (own,)):
        scene = state.scene
        moves = all_moves(state)
        own.start(scene)
        found = own.difference(scene, moves)
        assert np.isfinite(found).all()
        sample = rng.choice(len(found), 120, replace=False)
        expected = [formula(Move(scene, *(array[i] for array in moves))) for i in sample]
    assert np.abs(expected).max() > 0
    np.testing.assert_allclose(
        found[sample], expected, rtol=tolerance, atol=tolerance * (scale or np.median(np.abs(expected))) + 1e-12
    )


def variance(values):
    return max(values.var(ddof=1), 1e-10) if len(values) > 1 else 1.0


@pytest.mark.parametrize("noise", NOISES)
def test_piecewise_constant(spacing, noise):
    def region(values):
        if len(values) == 0:
            return 0
        if noise == "gaussian":
            return len(values) * math.log(variance(values)) / 2
        return -values.sum() * math.log(max(values.mean(), 1e-10))

    def formula(m):
        if noise == "squared":
            return (m.x - m.image[m.after == m.b].mean()) ** 2 - (m.x - m.image[m.labels == m.a].mean()) ** 2
        return sum(region(m.image[m.after == label]) - region(m.image[m.labels == label]) for label in (m.a, m.b))

    compare(energies.PiecewiseConstant(noise), spacing, formula)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("radius", [2, 9.5])
def test_piecewise_smooth(spacing, noise, radius):
    def local(m, label):
        values = m.image[(m.labels == label) & (m.distance <= radius) & (m.distance > 0)]
        values = values if len(values) else m.image[m.labels == label]
        return values.mean(), variance(values)

    def formula(m):
        (m_a, v_a), (m_b, v_b) = local(m, m.a), local(m, m.b)
        if noise == "squared":
            return (m.x - m_b) ** 2 - (m.x - m_a) ** 2
        if noise == "gaussian":
            return (m.x - m_b) ** 2 / (2 * v_b) - (m.x - m_a) ** 2 / (2 * v_a) + math.log(v_b / v_a) / 2
        return m.x * math.log(m_a / m_b) - m_a + m_b

    # Window sums are float32, and the Gaussian model divides by a variance that may rest on two similar pixels.
    compare(energies.PiecewiseSmooth(radius, noise), spacing, formula, 1e-2 if noise == "gaussian" else 1e-4)


@pytest.mark.parametrize("radius", [4, 2.5])
def test_curvature(spacing, radius):
    ndim = len(spacing)
    volume = (math.pi * radius**2 if ndim == 2 else 4 / 3 * math.pi * radius**3) / math.prod(spacing)
    factor = 3 * math.pi / radius if ndim == 2 else 16 / (3 * radius)
    size = (np.linalg.norm((np.indices((9,) * ndim).T - 4) * spacing, axis=-1) <= radius).sum()

    def formula(m):
        seen = m.labels[(m.distance <= radius) & (m.labels >= 0)]
        c_a, c_b = ((seen == label).sum() * size / len(seen) for label in (m.a, m.b))
        return factor * ((m.a > 0) * (c_a / volume - 0.5) - (m.b > 0) * (c_b / volume - 0.5))

    compare(energies.Curvature(radius), spacing, formula)


def test_contour_length(spacing):
    def formula(m):
        steps = np.abs(m.offsets)
        linked = (steps.max(-1) == 1) | ((steps.prod(-1) == 2) & (len(spacing) == 2))
        return (((m.labels != m.b).astype(int) - (m.labels != m.a))[linked] / m.distance[linked]).sum()

    compare(energies.ContourLength(), spacing, formula, 1e-5)


def test_local_binary_fitting(spacing):
    sigma = 1.6
    r = np.linalg.norm((np.indices((11,) * len(spacing)).T - 5) * spacing, axis=-1)
    g = 1 / np.exp(-(r[r <= 3 * sigma] ** 2) / (2 * sigma**2)).sum()

    def term(m, label):
        used = (m.labels == label) & (m.distance <= 3 * sigma) & (m.distance > 0)
        w = g * np.exp(-(m.distance[used] ** 2) / (2 * sigma**2))
        return g * w.sum() / (w.sum() + g) * (m.x - np.average(m.image[used], weights=w)) ** 2 if used.any() else 0

    compare(energies.LocalBinaryFitting(sigma), spacing, lambda m: term(m, m.b) - term(m, m.a), 1e-4)


def test_balloon_and_outward_flow(spacing):
    compare(energies.Balloon(), spacing, lambda m: -m.x * (m.a == 0))
    compare(energies.Balloon(weight=-1), spacing, lambda m: (1 - m.x) * (m.a == 0))  # Times the weight: -(1 - x).
    compare(energies.OutwardFlow(), spacing, lambda m: int(m.b == 0) - int(m.a == 0))


@pytest.mark.parametrize("components_first", [False, True])
def test_vector_field_flow(spacing, components_first):
    def vectors(shape):
        return np.random.default_rng(1).normal(size=(*shape, len(shape)))

    def flux(m, label):
        inward = (m.offsets[(m.labels == label) & (np.linalg.norm(m.offsets, axis=-1) < 2.5)] / spacing).sum(0)
        length = np.linalg.norm(inward)
        return -inward @ vectors(m.labels.shape)[m.at] / length if label and length > 1e-9 else 0

    def make(shape):
        return energies.VectorFieldFlow(np.moveaxis(vectors(shape), -1, 0) if components_first else vectors(shape))

    compare(make, spacing, lambda m: flux(m, m.a) - flux(m, m.b))


def test_shape_prior(spacing):
    """With a ball as template, the cost is the distance from the centroid over the equivalent radius, less 1."""
    ndim = len(spacing)
    template = ball((81,) * ndim, (40,) * ndim, 38, spacing)

    def cost(m, label):
        offsets = m.offsets[m.labels == label] * spacing
        if label == 0 or len(offsets) < 50:
            return 0
        radius = (len(offsets) * math.prod(spacing) / (math.pi if ndim == 2 else 4 / 3 * math.pi)) ** (1 / ndim)
        return np.linalg.norm(offsets.mean(0)) / radius - 1

    # The template is a ball of pixels, whose outline lies within a pixel or two of the true one: 5% of its radius.
    compare(energies.ShapePrior(template), spacing, lambda m: cost(m, m.b) - cost(m, m.a), 0.05, scale=1)
