"""Heavy noise: the warning of ``segment``, and the settings that ``suggest`` chooses for a user's seeds."""

import warnings

import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
from scenes import ball, dice

from itk_sobolev_rc import NoiseWarning, energies, segment, suggest
from itk_sobolev_rc.sitk import SobolevRegionCompetitionImageFilter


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


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize(("strength", "least"), [(0.1, 0.99), (1, 0.92)])
def test_settings_for_a_users_seeds(ndim, strength, least):
    truth, seeds = discs(ndim)
    image = 500 - 80 * noisy(truth, strength)
    settings = suggest(image, initial_labels=seeds)
    labels = segment(image, **settings).labels
    assert settings["l2_finish"] == (strength < 1) and settings["energies"][0].noise == "squared"
    assert all(dice(labels == value, truth == value) > least for value in (1, 2))


def test_the_noise_model_follows_the_image():
    (truth, seeds), rng = discs(), np.random.default_rng(2)
    images = {"poisson": rng.poisson(0.25 + 0.8 * (truth > 0)), "gaussian": rng.normal(0, 1 + 2 * (truth > 0))}
    for model, image in images.items():
        settings = suggest(image, initial_labels=seeds)
        assert settings["energies"][0].noise == model
        assert dice(segment(image, **settings).labels, truth) > 0.92


def test_channels_and_missing_pixels():
    truth, seeds = discs()
    image = np.stack([noisy(truth, 1), np.ones(truth.shape)])
    image[:, :9] = np.nan
    assert dice(segment(image, **suggest(image, initial_labels=seeds, channel_axis=0)).labels, truth) > 0.92


def test_what_does_not_go_with_seeds():
    truth, seeds = discs()
    with pytest.raises(ValueError, match="leave them out with initial_labels"):
        suggest(truth, initial_labels=seeds, objects="thin")
    with pytest.raises(ValueError, match="initial_labels"):
        suggest(truth, initial_labels=seeds[1:])


def test_the_filter_and_the_command(command):
    truth, seeds = discs()
    image, seeds = noisy(truth, 1).astype(np.float32), seeds.astype(np.uint8)
    expected = segment(image, **suggest(image, initial_labels=seeds)).labels
    segmenter, inputs = SobolevRegionCompetitionImageFilter(), [sitk.GetImageFromArray(one) for one in (image, seeds)]
    with pytest.warns(NoiseWarning):
        segmenter.Execute(*inputs)
    segmenter.SuggestSettingsOn()
    assert np.array_equal(sitk.GetArrayFromImage(segmenter.Execute(*inputs)), expected)

    tifffile.imwrite("image.tif", image)
    tifffile.imwrite("seeds.tif", seeds)
    words = "image.tif", "--init", "seeds.tif", "-o", "labels.tif"
    assert "Use --suggest" in command(*words).err
    printed = command(*words, "--suggest", "-v")
    assert "--no-l2-finish" in printed.out and not printed.err
    assert np.array_equal(tifffile.imread("labels.tif"), expected)


def test_hot_pixels_and_objects_of_two_brightnesses():
    truth, seeds = discs()
    hot = noisy(truth, 1)
    hot.flat[::3001] = 300
    for image in (hot, noisy(truth, 1) + 2.5 * (truth == 2)):
        assert dice(segment(image, **suggest(image, initial_labels=seeds)).labels == 1, truth == 1) > 0.92
