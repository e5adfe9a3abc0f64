"""Settings chosen from the image."""

import numpy as np
import pytest
import skimage.data
from scenes import ball, count_regions, dice, load_case, object_f1

from itk_sobolev_rc import energies, segment, suggest


def automatic(image, spacing=None, **options):
    result = segment(image, **suggest(image, spacing, **options))
    assert result.converged
    return result.labels


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["split", "counts", "shaded", "ring", "faint", "spheres", "spheres_anisotropic", "membranes", "membranes_3d"],
)
def test_regression_scenes(name):
    case = load_case(name)
    labels = automatic(case["image"], case["settings"].get("spacing"))
    assert dice(labels, case["truth"]) > 0.94
    assert "membranes" in name or object_f1(labels, case["truth"]) == 1


def test_real_photographs():
    coins = automatic(skimage.data.coins())
    sizes = np.bincount(coins.ravel())[1:]
    assert len(sizes) == 24 and 900 < sizes.min() and sizes.max() < 3500
    assert count_regions(automatic(skimage.data.cell())) == 1


@pytest.mark.parametrize("shape", [(64, 64), (300, 300), (24, 40, 40)])
@pytest.mark.parametrize("seed", range(3))
def test_pure_noise_has_no_objects(shape, seed):
    rng = np.random.default_rng(seed)
    for image in (rng.normal(size=shape), rng.poisson(3, shape), rng.random(shape)):
        assert not automatic(image).any()


@pytest.mark.parametrize("flaw", ["dark", "hot pixels", "ramp", "vignette", "hole"])
def test_flawed_images(flaw):
    case, rng = load_case("counts"), np.random.default_rng(0)
    image, forbidden = case["image"].astype(float), None
    y, x = np.indices(image.shape) / 100 - 1
    if flaw == "hot pixels":
        image.flat[rng.choice(image.size, 40)] = 65535
    elif flaw == "hole":
        forbidden = (x + y < -1) & (case["truth"] == 0)
        image[forbidden] = np.nan
    else:
        image = {"dark": -image, "ramp": image + 60 * x, "vignette": image - 40 * (x * x + y * y)}[flaw]
    labels = automatic(image, forbidden=forbidden)
    assert object_f1(labels, case["truth"]) == 1 and dice(labels, case["truth"]) > 0.97


def test_touching_objects_are_separated():
    truth = np.zeros((80, 120), int)
    for label, centre in enumerate([(30, 30), (30, 52), (50, 41), (45, 95)], 1):
        truth[ball(truth.shape, centre, 12) & (truth == 0)] = label
    assert object_f1(automatic(np.random.default_rng(0).poisson(5 + 30 * (truth > 0))), truth) == 1


def test_settings_follow_the_noise_and_are_plain():
    clean, noisy = suggest(load_case("split")["image"]), suggest(load_case("faint")["image"], (2, 2))
    assert noisy["spacing"] == (2, 2)
    assert list(map(type, clean["energies"])) == [energies.CostMap, energies.LocalContrast, energies.Curvature]
    assert noisy["energies"][1].sigma > 1.5 * clean["energies"][1].sigma


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (2, 2), (1, 1, 30), (2, 3, 2), (1, 20, 20), (9, 9)])
def test_tiny_and_constant_images(shape):
    assert not automatic(np.full(shape, 3)).any()
    for image in (np.random.default_rng(0).random(shape), np.indices(shape)[-1] > shape[-1] * 0.7):
        assert automatic(image).shape == shape


def test_a_single_row():
    image = np.zeros((1, 200))
    image[0, 30:50] = image[0, 120:145] = 1
    assert ((automatic(image + np.random.default_rng(0).normal(0, 0.05, image.shape)) > 0) == image).all()


def test_bad_input():
    for image, message in ((np.full((9, 9), np.inf), "infinite"), (np.zeros(9), "2D or 3D")):
        with pytest.raises(ValueError, match=message):
            suggest(image)
