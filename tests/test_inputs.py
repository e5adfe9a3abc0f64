"""Bad input gets an error that names the cause; odd input gets a sensible result."""

import numpy as np
import pytest
from scenes import two_balls

from itk_sobolev_rc import energies, segment

IMAGE, SEEDS, TRUTH = two_balls()


def spoiled(array, value):
    array = array.astype(float)
    array[3, 4] = value
    return array


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"image": spoiled(IMAGE, np.nan)}, "NaN or infinite"),
        ({"image": spoiled(IMAGE, -np.inf), "intensity_range": (0, 1)}, "NaN or infinite"),
        ({"image": spoiled(IMAGE, np.nan), "forbidden": SEEDS}, "NaN or infinite"),
        ({"image": IMAGE[0]}, "2D or 3D"),
        ({"image": IMAGE[None, None]}, "2D or 3D"),
        ({"image": IMAGE[:0]}, "empty"),
        ({"image": IMAGE + 0j}, "real numbers"),
        ({"image": "cells.tif"}, "real numbers"),
        ({"image": np.ma.masked_less(IMAGE, 20)}, "forbidden"),
        ({"image": np.broadcast_to(np.uint8(0), (10**5,) * 3)}, "GB of memory"),
        ({"initial_labels": SEEDS.T}, r"initial_labels has shape \(56, 40\)"),
        ({"initial_labels": None}, "initial_labels must be an array"),
        ({"initial_labels": spoiled(SEEDS, -1)}, "negative"),
        ({"initial_labels": spoiled(SEEDS, 0.5)}, "fractional"),
        ({"initial_labels": spoiled(SEEDS, np.nan)}, "NaN"),
        ({"initial_labels": spoiled(SEEDS, 1e30)}, "below 2"),
        ({"forbidden": SEEDS[1:]}, "forbidden has shape"),
        ({"spacing": (1, 0)}, "spacing must be greater than 0"),
        ({"spacing": (1, -2)}, "spacing must be greater than 0"),
        ({"spacing": (1, np.nan)}, "spacing must be finite"),
        ({"spacing": (1, 1, 1)}, "spacing must have one value"),
        ({"gradient": "L3"}, "gradient must be one of"),
        ({"sobolev_scale": 0}, "sobolev_scale"),
        ({"sobolev_epsilon": 0}, "sobolev_epsilon"),
        ({"merge_threshold": -1}, "merge_threshold"),
        ({"allow_fusion": "no"}, "allow_fusion must be True or False"),
        ({"intensity_range": (5, 5)}, "from low to high"),
        ({"max_iterations": 1.5}, "max_iterations must be a whole number"),
        ({"threads": 0}, "threads"),
        ({"callback": 3}, "callback"),
        ({"energies": []}, "energies is empty"),
        ({"energies": [energies.Curvature]}, r"write Curvature\(\)"),
        ({"energies": ["Curvature"]}, "must be an itk_sobolev_rc.energies.Energy"),
        ({"energies": [energies.PiecewiseSmooth(radius=1e5)]}, "window of radius 100000 is too large"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises((TypeError, ValueError, MemoryError), match=message):
        segment(**{"image": IMAGE, "initial_labels": SEEDS} | changes)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: energies.PiecewiseConstant("normal"), "noise must be one of"),
        (lambda: energies.PiecewiseSmooth(radius=0), "radius"),
        (lambda: energies.Curvature(weight=np.nan), "weight must be finite"),
        (lambda: energies.Curvature(0.04), "radius must be at least 1"),
    ],
)
def test_bad_energy_parameters(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    "change",
    [
        lambda a: np.asfortranarray(a),
        lambda a: np.repeat(a, 2, axis=1)[:, ::2],
        lambda a: a[::-1].copy()[::-1],
        lambda a: np.broadcast_to(a, a.shape),
        lambda a: a.tolist(),
        *(lambda a, t=t: a.astype(t) for t in (">u2", ">f8", "i1", "i8", "u8", "f2")),
    ],
)
def test_any_layout_and_type(change):
    assert (segment(change(IMAGE), change(SEEDS), forbidden=change(SEEDS * 0)).labels == TRUTH).all()


@pytest.mark.parametrize("image", [IMAGE * 1e-200, IMAGE * 1e300, IMAGE + 1e12, (IMAGE * 500.0 - 32000).astype("i2")])
def test_any_intensity_scale(image):
    assert (segment(image, SEEDS).labels == TRUTH).all()


@pytest.mark.parametrize("noise", ["squared", "gaussian", "poisson"])
@pytest.mark.parametrize("data", [energies.PiecewiseConstant, energies.PiecewiseSmooth])
def test_degenerate_scenes(data, noise):
    def run(image, seeds, **options):
        result = segment(image, seeds, energies=[data(noise=noise), energies.Curvature()], **options)
        assert result.converged
        return result.labels

    assert not run(np.full(IMAGE.shape, 7), SEEDS).any()
    assert not run(IMAGE, SEEDS * 0).any()
    assert not run(IMAGE, SEEDS, forbidden=np.ones(IMAGE.shape)).any()
    assert run(IMAGE, np.ones_like(SEEDS))[TRUTH > 0].mean() > 0.9
    assert not run(np.ones((1, 1)), np.ones((1, 1))).any()


def test_a_single_row():
    image, seeds = np.zeros((1, 60)), np.zeros((1, 60), int)
    image[0, 20:40], seeds[0, 26:33] = 1, 4
    assert (segment(image, seeds).labels == 4 * image).all()
    assert (segment(image.T, seeds.T).labels == 4 * image.T).all()
