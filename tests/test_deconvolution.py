"""Deconvolution against its formula, and on blurred scenes."""

import itk
import numpy as np
import pytest
import SimpleITK as sitk
from scenes import ball, dice, laid_out, random_scene
from scipy import ndimage, signal

from itk_sobolev_rc import energies, segment
from itk_sobolev_rc._engine.loop import Competition, EngineSettings
from itk_sobolev_rc._engine.terms import Terms
from itk_sobolev_rc.energies import _contrasts

NOISES = ["squared", "gaussian", "poisson"]
SETTINGS = EngineSettings("l2", True, 12, 1 / 24, True, True, True, 0.2)


def blur(values, psf):
    """Each pixel spreads the PSF around itself, centred at size // 2. The edge is repeated."""
    padded = np.pad(values, [(n - 1 - n // 2, n // 2) for n in psf.shape], "edge")
    return signal.convolve(padded, psf / psf.sum(), "valid")


@pytest.mark.slow
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("shape", [(5, 4), (2, 19), (3, 4, 5), (41, 44)])
@pytest.mark.parametrize("transform_cost", [0, np.inf])
def test_formula_after_some_iterations(noise, shape, transform_cost):
    rng = np.random.default_rng(len(shape))
    image, initial, forbidden = random_scene(rng, len(shape))
    psf = rng.uniform(0.5, 1, shape)
    with laid_out(image, initial, [energies.Deconvolution(psf, noise)], None, forbidden) as (state, (energy,)):
        scene, competition = state.scene, Competition(state, Terms(state.scene, [energy]), SETTINGS)
        energy._blur.transform_cost = transform_cost
        for _ in range(3):
            competition.step()
        moves, labels, data = competition._propose()[0], scene.unflatten(scene.labels), scene.unflatten(scene.image)
        found = energy.difference(scene, moves)
    levels = energy._image.background + energy._image.contrast
    model = blur(levels[labels.clip(0)], psf)
    np.testing.assert_allclose(scene.unflatten(energy._image.blurred) + levels[0], model, atol=1e-4)

    squares = np.bincount(labels[~forbidden], ((model - data) ** 2)[~forbidden], len(levels))
    variances = np.where(scene.counts < 2, 1, squares / scene.counts.clip(1))

    def likelihood(model, labels):
        if noise == "poisson":
            return (model - data * np.log(model.clip(1e-10)))[~forbidden].sum()
        v = variances[labels] if noise == "gaussian" else 0.5
        return ((model - data) ** 2 / (2 * v) + np.log(v) / 2)[~forbidden].sum()

    sample, expected = rng.choice(len(found), 60, replace=False), []
    for i in sample:
        at, after, step = tuple(scene.coordinates(moves.pixel[i])), labels.copy(), np.zeros(labels.shape)
        after[at], step[at] = moves.target[i], levels[moves.target[i]] - levels[moves.source[i]]
        spread = signal.convolve(step, psf / psf.sum())[
            tuple(slice(n // 2, n // 2 + s) for n, s in zip(shape, step.shape, strict=True))
        ]
        expected.append(likelihood(model + spread, after) - likelihood(model, labels))
    np.testing.assert_allclose(found[sample], expected, rtol=2e-3, atol=2e-3 * np.median(np.abs(expected)))


@pytest.mark.slow
@pytest.mark.parametrize("gradient", ["l2", "sobolev"])
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("spacing", [(1, 1), (2, 1, 1)])
def test_recovers_the_size_that_a_constant_model_overestimates(gradient, noise, spacing):
    shape, centre = ((64, 64), (32, 32)) if len(spacing) == 2 else ((24, 44, 44), (12, 22, 22))
    truth, seeds = ball(shape, centre, 7.2, spacing), ball(shape, centre, 10, spacing)
    image = np.random.default_rng(0).poisson(200 + 8000 * ndimage.gaussian_filter(truth * 1.0, 4 / np.array(spacing)))

    def run(data, gaussian_weight):  # Residual variances are far smaller than the constant model's.
        prior = energies.Curvature(weight={"squared": 0.04, "gaussian": gaussian_weight, "poisson": 0.1}[noise])
        return segment(image, seeds, energies=[data, prior], gradient=gradient, spacing=spacing)

    result = run(energies.Deconvolution(4, noise), 400)
    assert result.converged and dice(result.labels, truth) > 0.9
    assert run(energies.PiecewiseConstant(noise), 1).labels.astype(bool).sum() > 1.3 * truth.sum()


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(260, 300), (40, 44, 48)])
def test_skipping_regions_by_their_votes_changes_nothing(shape, monkeypatch):
    class Thorough(energies.Deconvolution):
        def update(self, scene, changes):
            self._image._contrasts.forget_votes()
            super().update(scene, changes)

    monkeypatch.setattr(_contrasts, "_PIXELS_PER_CHANGE", 0)
    rng = np.random.default_rng(0)
    truth = ndimage.gaussian_filter(rng.normal(size=shape), min(shape) / 16) > 0
    truth &= ball(shape, np.array(shape) / 2, min(shape) / 2 - 6)
    image = rng.poisson(10 + 100 * ndimage.gaussian_filter(truth * 1.0, 1))
    seeds = ndimage.binary_dilation(truth, iterations=2)
    quick, thorough = (
        segment(image, seeds, energies=[kind(1), energies.Curvature()]) for kind in (energies.Deconvolution, Thorough)
    )
    assert quick.history == thorough.history and (quick.labels == thorough.labels).all() and quick.iterations > 10


@pytest.mark.slow
def test_an_asymmetric_even_psf_in_every_form():
    psf = np.zeros((6, 10))
    psf[3, 5:], psf[:3, 5] = [5, 4, 3, 2, 1], 1
    truth = ball((48, 56), (22, 25), 11)
    image = blur(truth * 1.0, psf)
    for form in (psf, itk.image_from_array(psf), sitk.GetImageFromArray(psf)):
        terms = [energies.Deconvolution(form), energies.Curvature(weight=0.005)]
        result = segment(image, ball(truth.shape, (22, 27), 8), energies=terms)
        assert dice(result.labels, truth) > 0.995
    assert np.abs(result.reconstruction() - image).mean() < 0.002
    assert dice(segment(image, truth).labels, truth) < 0.97


@pytest.mark.parametrize("noise", ["squared", "poisson"])
def test_a_wide_psf(noise):
    truth = ball((220, 220), (110, 110), 22)
    image = np.random.default_rng(0).poisson(10 + 300 * ndimage.gaussian_filter(truth * 1.0, 15))
    terms = [energies.Deconvolution(15, noise), energies.Curvature(weight=0.01)]
    result = segment(image, ball(truth.shape, (110, 110), 32), energies=terms)
    assert result.converged and dice(result.labels, truth) > 0.9


@pytest.mark.parametrize(
    ("psf", "message"),
    [
        (0, "positive sigma"),
        (-np.ones((3, 3)), "no negative values"),
        (np.zeros((3, 3)), "some positive"),
        (np.full((3, 3), np.nan), "NaN"),
        (np.ones((3, 3, 3)), "psf is 3D, but the image is 2D"),
        ((1, 2, 3), "3 sigmas"),
        ("psf.tif", "must be an array"),
        (1e5, "too large"),
    ],
)
def test_bad_psf(psf, message):
    with pytest.raises((TypeError, ValueError), match=message):
        segment(np.eye(9), np.eye(9), energies=[energies.Deconvolution(psf)])
