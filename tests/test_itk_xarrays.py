"""The ITK function with xarray's arrays, in any of its inputs."""

import itertools

import itk
import numpy as np
import pytest
import xarray as xr
from scenes import two_balls

from itk_sobolev_rc import segment
from itk_sobolev_rc import sobolev_region_competition_image_filter as function

SPACING = (2.0, 1.5, 1.0)
IMAGE, SEEDS, _ = two_balls(3, noise=30, spacing=SPACING)
MASK = (np.indices(IMAGE.shape)[2] == 14).astype(np.uint8)
DIMS = ("z", "y", "x")


@pytest.fixture(scope="module")
def expected():
    return segment(IMAGE, SEEDS, forbidden=MASK, spacing=SPACING).labels


def placed(array):
    coordinates = {dim: 7 + step * np.arange(size) for dim, step, size in zip(DIMS, SPACING, IMAGE.shape, strict=True)}
    return xr.DataArray(array, coordinates, (*DIMS, "c")[: array.ndim])


def test_each_input_may_have_its_own_order_of_dims(expected):
    orders = list(itertools.permutations(DIMS))
    for own in zip(orders, np.roll(orders, 1, 0), np.roll(orders, 3, 0), strict=True):
        image, seeds, mask = (placed(a).transpose(*o) for a, o in zip((IMAGE, SEEDS, MASK), own, strict=True))
        assert function(image, seeds, forbidden_region_input=mask).equals(placed(expected))


def test_they_mix_with_images_and_arrays(expected):
    image = itk.image_from_xarray(placed(IMAGE))
    assert (itk.array_from_image(function(image, placed(SEEDS).T, MASK)) == expected).all()
    assert (function(IMAGE, placed(SEEDS).T, MASK) == expected).all()
    assert function(placed(IMAGE).T, SEEDS.T, xr.DataArray(MASK, dims=DIMS)).equals(placed(expected))


def test_channels_and_descending_coordinates():
    image, flip = np.stack([IMAGE, IMAGE[::-1]], -1), {"y": slice(None, None, -1)}
    labels = function(placed(image).isel(flip).transpose("c", ...), placed(SEEDS).isel(flip))
    assert labels.isel(flip).equals(
        placed(segment(image[:, ::-1], SEEDS[:, ::-1], spacing=SPACING, channel_axis=-1).labels[:, ::-1])
    )


def test_inputs_that_do_not_fit_are_refused():
    seeds = placed(SEEDS)
    for other, words in (
        (seeds.assign_coords(x=seeds.x + 100), "same physical space"),
        (seeds.assign_coords(x=seeds.x**2), "not evenly spaced"),
        (seeds.isel(x=slice(5)), "has size"),
    ):
        with pytest.raises((RuntimeError, ValueError), match=words):
            function(placed(IMAGE), other)
    with pytest.raises(ValueError, match="must have the dims y and x"):
        function(placed(IMAGE).rename(z="time"), SEEDS)
