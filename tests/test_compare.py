"""Comparing label images."""

import math
import subprocess
import sys

import numpy as np
import pytest
import SimpleITK as sitk
from scenes import ROOT, dice, object_f1, random_scene
from scipy import ndimage
from scipy.spatial.distance import cdist

from itk_sobolev_rc import compare


def pair():
    """Object 1 has grown by two rows, 2 is missed, 3 is unchanged, and 9 is extra."""
    labels, baseline = np.zeros((2, 20, 30), np.uint8)
    baseline[2:8, 2:8], baseline[12:14, 2:4], baseline[10:18, 20:28] = 1, 2, 3
    labels[2:10, 2:8], labels[3, 25], labels[10:18, 20:28] = 7, 9, 5
    return labels, baseline


def test_figures_summary_and_difference():
    labels, baseline = pair()
    found = compare(labels, baseline, spacing=(2, 1))
    assert (found.matched, found.missed, found.extra) == ({1: 7, 3: 5}, [2], [9])
    assert found.dice == 2 * 100 / (104 + 113) and found.object_f1 == 4 / 6
    assert found.boundary_distance == 14  # From the extra pixel down to object 3.
    assert np.bincount(found.difference.ravel()).tolist() == [583, 4, 13] and not found.identical
    assert str(found) == (
        "Dice 0.9217; objects: 2 matched, 1 missed (2), 1 extra (9); largest boundary distance 14; differing pixels: 17"
    )
    large = compare(labels, baseline, min_size=5)
    assert (large.missed, large.extra, large.dice) == ([], [], found.dice)
    with pytest.raises(TypeError, match="neither true nor false"):
        bool(found)


@pytest.mark.parametrize("values", [[0, 9, 4, 6], np.float32([0, 3, 2, 1]), np.uint64([0, 2**64 - 1, 2**64 - 2, 1])])
def test_values_do_not_matter(values):
    baseline = pair()[1]
    found = compare(np.asarray(values)[baseline], baseline)
    assert found.identical and (found.dice, found.object_f1, found.boundary_distance) == (1, 1, 0)
    assert found.matched == {k: int(values[k]) for k in (1, 2, 3)}


def test_a_split_shows_although_the_foreground_is_the_same():
    baseline = np.pad(np.ones((9, 12), int), 2)
    labels = baseline * (1 + (np.arange(16) >= 10))
    found = compare(labels, baseline)
    assert (found.dice, found.matched, found.extra, found.boundary_distance) == (1, {1: 1}, [2], 4)
    assert np.array_equal(found.difference, 3 * (labels == 2))


def test_empty_and_full_images():
    empty, some = np.zeros((20, 30), bool), pair()[1]
    assert compare(empty, empty).identical and compare(empty, empty).dice == compare(~empty, ~empty).object_f1 == 1
    found = compare(empty, some)
    assert (found.dice, found.missed, found.boundary_distance) == (0, [1, 2, 3], math.inf)


@pytest.mark.parametrize("spacing", [(1, 1), (0.3, 2), (2.5, 1, 0.5)])
def test_against_plain_formulas(spacing):
    def boundary(labels):
        cross = ndimage.generate_binary_structure(labels.ndim, 1)
        varies = ndimage.maximum_filter(labels, footprint=cross) > ndimage.minimum_filter(labels, footprint=cross)
        return np.argwhere(varies & (labels > 0)) * spacing

    for seed in range(5):
        baseline = random_scene(np.random.default_rng(seed), len(spacing))[1]
        labels = np.roll(baseline, 1, axis=-1) * 3
        found, distances = compare(labels, baseline, spacing), cdist(boundary(labels), boundary(baseline))
        assert (found.dice, found.object_f1) == pytest.approx((dice(labels, baseline), object_f1(labels, baseline)))
        assert found.boundary_distance == pytest.approx(max(distances.min(0).max(), distances.min(1).max()))


def as_sitk(array):
    image = sitk.GetImageFromArray(array)
    image.SetSpacing((1, 2))
    image.SetOrigin((5, -3))
    return image


def test_simpleitk_images_bring_their_space():
    labels, baseline = pair()
    for given in ((as_sitk(labels), as_sitk(baseline)), (labels, as_sitk(baseline)), (as_sitk(labels), baseline)):
        found = compare(*given)
        assert found.boundary_distance == 14 and found.difference.GetOrigin() == (5, -3)
    with pytest.raises(ValueError, match="but baseline has size"):
        compare(as_sitk(labels), sitk.GetImageFromArray(baseline))


@pytest.mark.slow
def test_itk_images():
    import itk

    labels, baseline = pair()
    image = itk.image_from_array(labels)
    image.SetSpacing((1, 2))
    image.SetOrigin((5, -3))
    found = compare(image, as_sitk(baseline))
    assert found.boundary_distance == 14 and tuple(found.difference.GetSpacing()) == (1, 2)
    assert np.array_equal(itk.array_from_image(found.difference), compare(labels, baseline).difference)


def test_bad_input():
    labels, baseline = pair()
    with pytest.raises(ValueError, match=r"labels has shape \(19, 30\), but baseline"):
        compare(labels[1:], baseline)
    for wrong in (baseline / 2, -1 * baseline.astype(int), np.where(baseline, np.nan, 0)):
        with pytest.raises(ValueError, match="baseline contains"):
            compare(labels, wrong)


@pytest.mark.slow
def test_the_example():
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "examples/test_against_baseline.py"]
    assert "1 passed" in subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
