"""Initial labels."""

import itk
import numpy as np
import pytest
import SimpleITK as sitk
from scenes import ball, count_regions, dice, two_balls

from itk_sobolev_rc import seeds, segment

FINDERS = [seeds.otsu, seeds.local_maxima, seeds.blobs]


@pytest.mark.parametrize("find", FINDERS)
@pytest.mark.parametrize("spacing", [(1, 1), (0.8, 0.4, 0.4)])
@pytest.mark.parametrize("dark", [False, True])
def test_one_seed_in_each_object(find, spacing, dark):
    image, _, truth = two_balls(len(spacing), noise=10, spacing=tuple(np.divide(spacing, spacing[-1])))
    image = 200 - image if dark else image
    labels = find(image, dark=dark, spacing=spacing)
    assert count_regions(labels) == 2 and (truth[labels > 0] > 0).mean() > 0.9
    assert dice(segment(image, labels, spacing=spacing).labels, truth) > 0.99


@pytest.mark.parametrize("find", FINDERS)
def test_a_constant_image_has_no_seeds(find):
    assert not find(np.full((20, 30), 5)).any()


@pytest.mark.parametrize("make", [*FINDERS, seeds.rectangle, seeds.bubbles])
def test_returns_the_kind_of_image_it_was_given(make):
    image = two_balls(3, spacing=(2, 1, 1))[0]
    expected = make(image, spacing=(2, 1, 1))
    assert (expected != make(image)).any()
    simple, full = sitk.GetImageFromArray(image), itk.image_from_array(image)
    for one in (simple, full):
        one.SetSpacing((0.5, 0.5, 1))
        one.SetOrigin((1, 2, 3))
    full.SetRegions(itk.ImageRegion[3]((4, 5, 6), image.shape[::-1]))
    assert make(simple).IsSameImageGeometryAs(simple) and (sitk.GetArrayFromImage(make(simple)) == expected).all()
    assert make(full).IsSameImageGeometryAs(full) and (itk.array_from_image(make(full)) == expected).all()
    assert (make(image[5:6])[0] == make(image[5])).all()
    assert make(image[5, :1]).shape == (1, 40)


def test_rectangle_and_bubbles():
    assert (seeds.rectangle(np.zeros((20, 30)), 4, spacing=(2, 1)) == np.pad(np.ones((16, 22)), ((2, 2), (4, 4)))).all()
    assert seeds.rectangle(np.zeros((4, 30, 30)))[:, 15, 15].tolist() == [0, 1, 1, 0]
    grid = seeds.bubbles(np.zeros((100, 100)), 4, 20)
    assert count_regions(grid) == 25 and ((grid == 13) == ball(grid.shape, (50, 50), 4)).all()


@pytest.mark.parametrize("spacing", [(1, 1), (2, 1, 1)])
def test_otsu_splits_touching_objects_but_not_long_ones(spacing):
    shape = (40, 120) if len(spacing) == 2 else (20, 40, 120)
    middle = [size // 2 for size in shape[:-1]]
    image = ball(shape, (*middle, 15), 10, spacing) | ball(shape, (*middle, 32), 11, spacing)
    image |= ball(shape, (*middle, 85), 9, (*spacing[:-1], 0.35))
    assert count_regions(seeds.otsu(image, spacing=spacing)) == 2
    assert count_regions(seeds.otsu(image, split=True, spacing=spacing)) == 3


def test_blobs_of_very_different_sizes():
    balls = [ball((80, 140), (40, x), r) for x, r in ((12, 3.5), (40, 8), (100, 19))]
    labels = seeds.blobs(np.any(balls, axis=0))
    sizes = [np.count_nonzero(labels[mask]) for mask in balls]
    assert count_regions(labels) == 3 and sum(sizes) == np.count_nonzero(labels) and 0 < sizes[0] < sizes[1] < sizes[2]


def test_points_by_index_and_in_space():
    array = np.zeros((12, 30, 40), np.uint8)
    expected = ball(array.shape, (5, 10, 20), 4, (2, 1, 1)) + 2 * ball(array.shape, (8, 22, 8), 4, (2, 1, 1))
    assert (seeds.points(array, [(5, 10, 20), (8, 22, 8)], 4, spacing=(1, 0.5, 0.5)) == expected).all()
    assert (seeds.points(array, [(5, 5, 10), (8, 11, 4)], 2, physical=True, spacing=(1, 0.5, 0.5)) == expected).all()

    image, indices = itk.image_from_array(array), [(120, 10, 2), (108, 22, 5)]
    image.SetRegions(itk.ImageRegion[3]((100, 0, -3), array.shape[::-1]))
    image.SetSpacing((0.5, 0.5, 1))
    image.SetDirection(itk.matrix_from_array(np.array([[0.6, -0.8, 0], [0.8, 0.6, 0], [0, 0, 1]])))
    positions = [tuple(image.TransformIndexToPhysicalPoint(index)) for index in indices]
    assert (itk.array_from_image(seeds.points(image, indices, 4)) == expected).all()
    assert (itk.array_from_image(seeds.points(image, positions, 2, physical=True)) == expected).all()
    assert not seeds.points(array, []).any()
    assert seeds.points(array[0], [(10, 10), (10, 13)], 5)[10, 9:15].tolist() == [1, 1, 1, 2, 2, 2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a: seeds.points(a, [(3, 99)]), r"\(3.0, 99.0\) lies outside"),
        (lambda a: seeds.points(a, [(3, np.nan)]), "lies outside"),
        (lambda a: seeds.points(a, [(1, 2, 3)]), "2 coordinates"),
        (lambda a: seeds.bubbles(a, 0), "radius"),
        (lambda a: seeds.blobs(a, 5, 2), "max_radius"),
        (lambda a: seeds.otsu(a * np.nan), "NaN"),
        (lambda a: seeds.otsu(a, spacing=(0, 1)), "spacing"),
        (lambda a: seeds.otsu(sitk.GetImageFromArray(a), spacing=(1, 1)), "brings its own"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(np.eye(9))
