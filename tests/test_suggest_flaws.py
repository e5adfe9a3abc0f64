"""What ordinary images have besides their objects: padding, specks, crowds, and sometimes nothing."""

import numpy as np
import pytest
import specimens as make
from scenes import ball, count_regions, dice, object_f1
from scipy import ndimage

from itk_sobolev_rc import segment, suggest
from itk_sobolev_rc._automatic.network import maps
from itk_sobolev_rc._automatic.suggest import explained
from itk_sobolev_rc.energies import LocalContrast

TRUTH = make.balls((200, 220), 10, 24)
IMAGE = make.fluorescence(TRUTH)
GAP = np.unravel_index(ndimage.distance_transform_edt(np.pad(TRUTH == 0, 1))[1:-1, 1:-1].argmax(), TRUTH.shape)
CORRELATED = ("smoothed", "very smooth", "rounded", "rows", "columns", "enlarged")


def found(image, **options):
    return segment(image, **suggest(image, **options)).labels


def assert_right(labels, truth):
    assert object_f1(labels, truth) > 0.95 and dice(labels, truth) > 0.93


@pytest.mark.slow
@pytest.mark.parametrize("fill", [0, 4095, np.nan])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("layout", ["frame", "shifted", "mostly empty", "missing tile", "rotated"])
def test_padding_is_no_object_and_no_background(layout, sign, fill):
    def laid_out(array, fill, order):
        if layout == "rotated":
            return ndimage.rotate(array, 25, order=order, cval=fill)
        if layout == "missing tile":
            return np.block([[array, array[::-1]], [array[:, ::-1], np.full_like(array, fill)]])
        margins = {"frame": 4, "shifted": ((9, 0), (0, 17)), "mostly empty": ((200, 30), (150, 90))}
        return np.pad(array, margins[layout], constant_values=fill)

    image = laid_out(700 + sign * (IMAGE - 700), fill, 1)
    assert_right(found(image), ndimage.label(laid_out(TRUTH, 0, 0))[0])


@pytest.mark.parametrize("ndim", [2, 3])
def test_the_outside_of_a_scanners_field_of_view(ndim):
    y, x = np.indices((12, 128, 128)[-ndim:])[-2:]
    body, outside = np.hypot((y - 64) / 22, (x - 64) / 34) < 1, np.hypot(y - 64, x - 64) > 63
    image = np.where(outside, -3024, np.random.default_rng(0).normal(-1000 + 1040 * body, 15)).astype(np.int16)
    assert (suggest(image, forbidden=np.zeros_like(body))["forbidden"] == outside).all()
    assert dice(found(image), body) > 0.98


def test_padding_leaves_forbidden_to_the_caller():
    image, truth = np.pad(IMAGE, 9), np.pad(TRUTH, 9)
    settings, mask = suggest(image), np.indices(image.shape)[1] < 100
    assert settings.keys() == suggest(IMAGE).keys()
    labels = segment(image, **settings, forbidden=mask).labels
    assert not labels[mask | (image == 0)].any() and dice(labels, truth * ~mask) > 0.93
    assert (segment(image, **settings).labels == found(image, forbidden=image == 0)).all()


@pytest.mark.parametrize("radius", [140, 170])
def test_the_dark_surround_of_a_well(radius):
    truth = np.pad(make.rods((190, 190), 4, 40, 12, gap=3), 55)
    light = ndimage.gaussian_filter(ball(truth.shape, (150, 150), radius) * 1.0, 2)
    image = make.noisy(light * (1 - 0.5 * ndimage.gaussian_filter((truth > 0) * 1.0, 1)), 0.02)
    assert_right(found(image), truth)


def test_a_background_without_noise_is_not_padding():
    for image in (TRUTH > 0, (IMAGE - 600).clip(0), IMAGE * (TRUTH > 0)):
        assert not suggest(image, forbidden=0 * TRUTH)["forbidden"].any()
        assert_right(found(image), TRUTH)


@pytest.mark.slow
@pytest.mark.parametrize("gain", [5, 40, 1000])
@pytest.mark.parametrize("radius", [2, 4, 10])
@pytest.mark.parametrize("sign", [1, -1])
def test_one_strong_speck_hides_no_cell(sign, radius, gain):
    labels = found(IMAGE + sign * gain * 400 * ball(IMAGE.shape, GAP, radius))
    assert_right(labels * ~ball(IMAGE.shape, GAP, radius + 5), TRUTH)


@pytest.mark.parametrize("gain", [4, 30])
def test_one_very_bright_cell_hides_no_other(gain):
    assert_right(found(IMAGE + ndimage.gaussian_filter(gain * 400.0 * (TRUTH == 1), 1)), TRUTH)


def test_two_bright_things_of_different_sizes_hide_no_cell():
    flaws = 20 * (TRUTH == 1) + 6 * ball(TRUTH.shape, GAP, 3)
    labels = found(IMAGE + 400 * ndimage.gaussian_filter(flaws * 1.0, 1))
    assert object_f1(labels * ~ball(TRUTH.shape, GAP, 8), TRUTH) == 1


def test_large_dark_objects_under_a_strong_vignette():
    truth = make.balls((220, 260), 20, 9)
    y, x = np.indices(truth.shape) / 240
    light = np.exp(-1.5 * ((y - 0.4) ** 2 + (x - 0.35) ** 2))
    assert object_f1(found(make.noisy(light * (2 - 0.8 * (truth > 0)), 0.03)), truth) > 0.9


CROWDS = {
    "a third": lambda: make.lattice_of_balls((180, 180), 10, 30),
    "more than half": lambda: make.lattice_of_balls((180, 180), 13.3, 30),
    "scattered": lambda: make.balls((200, 200), 10, 200, gap=1),
    "one large": lambda: ball((100, 100), (50, 50), 42),
    "off centre": lambda: ball((100, 120), (30, 35), 45),
    "in a corner": lambda: np.pad(make.lattice_of_balls((90, 90), 12, 30), ((0, 130), (110, 0))),
    "a volume": lambda: make.lattice_of_balls((48, 48, 48), 10.5, 24),
    "one large ball": lambda: ball((40, 40, 40), (20, 20, 20), 18),
}


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("name", CROWDS)
def test_polarity_however_much_the_objects_fill(name, sign):
    truth = CROWDS[name]().astype(int)
    assert_right(found(sign * make.noisy(truth > 0)), truth)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(100, 90), (256, 256), (24, 64, 64)])
@pytest.mark.parametrize("noise", [*CORRELATED, "few photons", "ramp", "vignette", "hot pixels"])
def test_an_empty_field_has_no_objects(noise, shape):
    rng = np.random.default_rng(0)
    white, (y, x) = rng.normal(size=shape), np.indices(shape)[-2:] / shape[-1] - 0.5
    image = {
        "smoothed": ndimage.gaussian_filter(white, 1),
        "very smooth": ndimage.gaussian_filter(white, 3),
        "rounded": (20 * ndimage.gaussian_filter(white, 2)).round(),
        "rows": white + rng.normal(0, 0.7, (*shape[:-1], 1)),
        "columns": white + rng.normal(0, 2, shape[-1]),
        "enlarged": ndimage.zoom(white, (1, 2, 2)[-len(shape) :], order=1),
        "few photons": rng.poisson(0.3, shape),
        "ramp": white + 20 * x,
        "vignette": white - 20 * (x * x + y * y),
        "hot pixels": white + 100 * (rng.random(shape) < 0.001),
    }[noise]
    assert not found(image).any()
    assert not any(found(image, objects=kind).any() for kind in ("elongated", "enclosed", "thin"))


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.02, 0.3])
@pytest.mark.parametrize("blur", [0.7, 2])
@pytest.mark.parametrize("shape", [(70, 90), (150, 150), (40, 48, 48)])
def test_a_small_crowded_field_is_not_taken_for_noise(shape, blur, noise):
    truth = make.balls(shape, 9, 100, gap=1)
    assert object_f1(found(make.fluorescence(truth, blur, noise)), truth) > 0.9


@pytest.mark.parametrize("change", ["enlarged", "smoothed", "median"])
def test_dim_objects_in_noise_that_is_not_white(change):
    image, zoom = make.fluorescence(TRUTH, noise=0.7), 2 if change == "enlarged" else 1
    image = {
        "enlarged": ndimage.zoom(image, 2, order=1),
        "smoothed": ndimage.gaussian_filter(image, 0.7),
        "median": ndimage.median_filter(image, 3),
    }[change]
    assert object_f1(found(image), ndimage.zoom(TRUTH, zoom, order=0)) > 0.9


def test_one_faint_object_in_a_large_field_is_found():
    truth = ball((600, 700), (450, 130), 9)
    labels = found(make.noisy(truth, 0.5))
    assert count_regions(labels) == 1 and dice(labels, truth) > 0.85


def test_a_diameter_that_is_off_does_not_make_a_field_empty():
    truth = make.balls((256, 256), 10, 3)
    labels = found(make.fluorescence(truth, noise=1.5, dimmest=0.9), diameter=11)
    assert labels[truth > 0].any()


def test_objects_without_any_contrast_are_not_outlined_by_their_brightness():
    truth = make.balls((200, 220), 13, 16)
    grain = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=truth.shape), 1)
    settings = suggest(make.noisy(0.4 * grain / grain.std() * (truth > 0), 0.03), objects="compact", dark=False)
    assert settings["initial_labels"].any()
    assert not any(isinstance(term, LocalContrast) for term in settings["energies"])


def test_further_glances_at_a_doubtful_image_do_not_depend_on_tiles_or_threads(monkeypatch):
    image = make.fluorescence(TRUTH, noise=1.2)
    whole, survey = explained(image, threads=1)
    assert len(survey.finder.glances) > 1 and object_f1(whole["initial_labels"], TRUTH) > 0.85
    monkeypatch.setattr(maps, "_TILE", 70)
    assert (suggest(image, threads=3)["initial_labels"] == whole["initial_labels"]).all()


def test_the_intensity_range_acts_like_clipping():
    image = IMAGE + 5000 * ball(IMAGE.shape, (100, 110), 45)
    given, clipped = suggest(image, intensity_range=(400, 900)), suggest(image.clip(400, 900))
    assert given["intensity_range"] == (400, 900) and (given["initial_labels"] == clipped["initial_labels"]).all()
