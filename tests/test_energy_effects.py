"""Each energy on a scene that fails without it, and the totals and reconstructions of results."""

import itk
import numpy as np
import pytest
import SimpleITK as sitk
from scenes import ball, dice, two_balls

from itk_sobolev_rc import energies, segment

EVERYWHERE = pytest.mark.parametrize(
    ("gradient", "spacing"), [(g, s) for g in ("l2", "sobolev") for s in ((1, 1), (1.5, 1, 1))]
)
DEFAULT = [energies.PiecewiseConstant(), energies.Curvature()]


def disc(spacing, radius, x=28):
    shape = (56, 72) if len(spacing) == 2 else (32, 48, 72)
    return ball(shape, (*(size // 2 for size in shape[:-1]), x), radius, spacing)


@EVERYWHERE
@pytest.mark.parametrize(
    "terms",
    [
        [energies.PiecewiseSmooth(6), energies.Curvature(weight=0.01)],
        [energies.LocalBinaryFitting(2), energies.Curvature(weight=1e-4)],
    ],
)
def test_local_energies_on_a_ramp(gradient, spacing, terms):
    truth = disc(spacing, 15, 36)
    image, seeds, options = (
        truth + np.arange(72) / 24,
        disc(spacing, 13, 36),
        {"gradient": gradient, "spacing": spacing},
    )
    assert dice(segment(image, seeds, energies=terms, **options).labels, truth) > 0.98
    assert dice(segment(image, seeds, **options).labels, truth) < 0.7


@EVERYWHERE
@pytest.mark.parametrize("push", ["bright", "dark", "outward"])
def test_pressure_gets_a_contour_to_an_edge_that_it_cannot_feel(gradient, spacing, push):
    truth = disc(spacing, 17)
    force = {
        "bright": energies.Balloon(weight=0.1),
        "dark": energies.Balloon(weight=-0.1),
        "outward": energies.OutwardFlow(weight=0.05),
    }[push]
    image, terms = ~truth if push == "dark" else truth, [energies.PiecewiseSmooth(4), energies.Curvature()]
    options = {"gradient": gradient, "spacing": spacing}
    assert dice(segment(image, disc(spacing, 5), energies=[*terms, force], **options).labels, truth) > 0.98
    assert dice(segment(image, disc(spacing, 5), energies=terms, **options).labels, truth) < 0.3


@EVERYWHERE
def test_a_vector_field_carries_a_region(gradient, spacing):
    seeds = disc(spacing, 9, 15)
    terms = [energies.VectorFieldFlow(np.eye(len(spacing))[-1]), energies.Curvature(weight=0.5)]
    labels = segment(seeds * 0, seeds, energies=terms, gradient=gradient, spacing=spacing, max_iterations=12).labels
    shift = np.argwhere(labels).mean(0) - np.argwhere(seeds).mean(0)
    assert shift[-1] > 8 and np.abs(shift[:-1]).max() < 1


def test_toolkit_vector_images_are_in_physical_space():
    vectors = np.random.default_rng(0).normal(size=(4, 5, 2))
    simple, full = (
        sitk.GetImageFromArray(vectors, isVector=True),
        itk.image_from_array(vectors.astype("f4"), is_vector=True),
    )
    np.testing.assert_allclose(energies.VectorFieldFlow(full).field, vectors[..., ::-1], rtol=1e-6)
    simple.SetDirection((0, -1, 1, 0))  # The image's x axis points along physical y, and its y axis along -x.
    np.testing.assert_allclose(energies.VectorFieldFlow(simple).field, vectors * [-1, 1])


@EVERYWHERE
def test_the_shape_prior_restores_a_bitten_disc(gradient, spacing):
    whole = disc(spacing, 18)
    bite = whole & disc(spacing, 10, 43)
    image, options = whole & ~bite, {"gradient": gradient, "spacing": spacing}
    prior = energies.ShapePrior(disc(spacing, 12, 50), weight=10)  # Of another size, and elsewhere.
    labels = segment(image, image, energies=[*DEFAULT, prior], **options).labels
    assert (labels[bite] > 0).mean() > 0.6 and dice(labels, whole) > 0.96
    assert (segment(image, image, **options).labels[bite] > 0).mean() < 0.1


def test_the_shape_prior_follows_splits_and_merges():
    class Checked(energies.ShapePrior):
        def update(self, scene, changes):
            super().update(scene, changes)
            for label in np.flatnonzero(scene.counts):
                assert (self._positions[label] == np.argwhere(scene.unflatten(scene.labels) == label).sum(0)).all()

    image, _, truth = two_balls()
    terms = [*DEFAULT, Checked(np.ones((5, 5)), weight=0.01)]
    result = segment(image, np.pad(np.ones((36, 52)), 2), energies=terms)
    assert result.history[-1].regions == 2 and dice(result.labels, truth) > 0.99


def evaluate(image, labels, *terms, **options):
    return segment(image, labels, energies=terms, max_iterations=0, **options)


def test_totals_and_reconstructions_of_the_constant_model():
    image, _, truth = two_balls()
    forbidden = np.indices(image.shape)[1] == 27
    result = evaluate(
        image, truth, energies.OutwardFlow(weight=0.5), energies.PiecewiseConstant(weight=2), forbidden=forbidden
    )
    means = np.array([image[(truth == label) & ~forbidden].mean() if label in (0, 3, 7) else 0 for label in range(8)])
    np.testing.assert_allclose(result.reconstruction(), np.where(forbidden, np.nan, means[truth]), rtol=1e-6)
    misfit = (((image - means[truth]) / np.ptp(image[~forbidden]))[~forbidden] ** 2).sum()
    assert result.energy() == pytest.approx(2 * misfit - 0.5 * np.count_nonzero(truth))


def test_totals_of_the_priors():
    dot = np.pad([[1]], 9)
    assert evaluate(dot, dot, energies.ContourLength(weight=1)).energy() == pytest.approx(4 + 4 / 2**0.5 + 8 / 5**0.5)
    small, large = (ball((130, 130), (65, 65), radius) for radius in (25, 50))
    energy = [evaluate(mask, mask, energies.Curvature(weight=1)).energy() for mask in (small, large)]
    area_term = 3 * np.pi / 8 * (1 - 49 / (16 * np.pi))  # The ball of pixels is a little smaller than the true one.
    assert (energy[1] - area_term * large.sum()) / (energy[0] - area_term * small.sum()) == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize("noise", ["squared", "gaussian", "poisson"])
@pytest.mark.parametrize(
    "kind", [energies.PiecewiseConstant, energies.PiecewiseSmooth, lambda noise: energies.Deconvolution(0.4, noise)]
)
def test_the_truth_has_a_lower_total_than_the_seeds_and_a_faithful_model(kind, noise):
    image, seeds, truth = two_balls()
    at_truth = evaluate(image, truth, kind(noise=noise))
    assert at_truth.energy() < evaluate(image, seeds, kind(noise=noise)).energy()
    assert np.abs(at_truth.reconstruction() - (20 + 70 * (truth > 0))).mean() < 1.5


def test_energies_without_a_total_say_so():
    result = evaluate(*two_balls()[:2], energies.Balloon())
    with pytest.raises(ValueError, match="Balloon defines only differences"):
        result.energy()
    with pytest.raises(ValueError, match="none of the run's energies"):
        result.reconstruction()
