"""What ``outline`` takes, returns and refuses."""

import numpy as np
import pytest
import SimpleITK as sitk
from outline_scenes import abdomen, noisy
from scenes import ball, dice

from itk_sobolev_rc import Result, energies, outline

IMAGE, ORGAN, CENTRE = abdomen()


def test_the_engine_improves_its_start_and_reports_it():
    seen = []
    result = outline(IMAGE, [CENTRE], callback=lambda progress: seen.append(progress.labels))
    start = outline(IMAGE, [CENTRE], max_iterations=0)
    assert isinstance(result, Result) and len(seen) == result.iterations == len(result.history) > 0
    assert (seen[-1] == result.labels).all() and not start.converged
    assert dice(result.labels, ORGAN) > dice(start.labels, ORGAN)
    assert np.isfinite(result.energy()) and result.reconstruction()[CENTRE] == pytest.approx(60, abs=10)


def test_a_callback_ends_the_run_of_all_structures():
    def stop(progress):
        raise StopIteration

    truth = ball((500, 900), (40, 40), 12) | ball((500, 900), (450, 850), 12)
    result = outline(noisy(truth * 100, 10), [(40, 40), (450, 850)], callback=stop)
    assert result.iterations == 1 and not result.converged and dice(result.labels, truth) > 0.9


def test_options_override_the_choices():
    assert outline(IMAGE, [CENTRE], gradient="sobolev").history[0].flow == "sobolev"
    grown = outline(IMAGE, [CENTRE], energies=[energies.OutwardFlow()], max_iterations=5).labels
    assert grown.sum() > 1.5 * ORGAN.sum()
    shrunk = outline(IMAGE, [CENTRE], energies=lambda chosen: [*chosen, energies.OutwardFlow(weight=-9)]).labels
    assert shrunk[CENTRE] and shrunk.sum() < 10


def test_no_input_is_changed_and_threads_do_not_matter():
    inside, outside = ball(IMAGE.shape, CENTRE, 2), ~ball(IMAGE.shape, CENTRE, 25)
    arrays = IMAGE.copy(), inside, outside
    for array in arrays:
        array.setflags(write=False)
    assert (outline(*arrays, threads=1).labels == outline(*arrays, threads=2).labels).all()


def test_forbidden_and_missing_pixels_join_no_structure():
    missing = np.zeros_like(ORGAN)
    missing[:38] = True
    with_nan = outline(np.where(missing, np.nan, IMAGE), [CENTRE]).labels
    assert (with_nan == outline(IMAGE, [CENTRE], forbidden=missing).labels).all()
    assert not with_nan[missing].any() and dice(with_nan, ORGAN & ~missing) > 0.93


@pytest.mark.slow
@pytest.mark.parametrize(
    "shape", [(1, 1), (1, 9), (2, 2), (3, 4), (30, 30), (1, 8, 8), (2, 2, 2), (9, 1, 1), (9, 9, 9)]
)
@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.filterwarnings("ignore::itk_sobolev_rc.OutlineWarning")
def test_tiny_and_constant_images_keep_the_marks(shape, noise):
    image = 7 + noise * np.random.default_rng(0).normal(size=shape)
    first, last, whole = (0,) * len(shape), tuple(size - 1 for size in shape), (slice(None),) * len(shape)
    assert outline(image, [first]).labels[first] == 1
    assert outline(image, box=whole).labels.shape == shape
    assert outline(image, np.ones(shape, bool), allow_handles=False).labels.all()
    if first != last:
        assert outline(image, [first], [last], whole).labels[last] == 0
        assert outline(image, [first, last]).labels[last] == 2


def test_simpleitk_images_count_in_their_own_order_and_space():
    image = sitk.Compose([sitk.GetImageFromArray(plane) for plane in (IMAGE, -IMAGE)])
    image.SetSpacing((0.5, 0.5))
    image.SetOrigin((10, -4))
    image.SetDirection((0, -1, 1, 0))
    by_index = outline(image, [CENTRE[::-1]]).labels
    by_place = outline(image, [image.TransformIndexToPhysicalPoint(CENTRE[::-1])], physical=True).labels
    assert by_index.GetOrigin() == image.GetOrigin() and by_index.GetDirection() == image.GetDirection()
    assert sitk.Hash(by_index) == sitk.Hash(by_place) and dice(sitk.GetArrayFromImage(by_index), ORGAN) > 0.93
    with pytest.raises(ValueError, match="inside has"):
        outline(image, sitk.GetImageFromArray(ORGAN.astype(np.uint8)))


@pytest.mark.slow
def test_itk_images_go_in_and_come_out():
    import itk

    image, strokes = map(itk.image_from_array, (IMAGE, 5 * ball(IMAGE.shape, CENTRE, 3).astype(np.uint8)))
    for one in (image, strokes):
        one.SetOrigin((3, 4))
    labels = outline(image, strokes).labels
    assert tuple(labels.GetOrigin()) == (3, 4) and dice(itk.array_from_image(labels) == 5, ORGAN) > 0.93


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({}, ValueError, "marks no pixel"),
        ({"inside": [(5, 112)]}, ValueError, r"\(5, 112\) lies outside the image"),
        ({"inside": [(5, np.nan)]}, ValueError, "lies outside the image"),
        ({"inside": [(5, 6, 7)]}, ValueError, "must have 2 coordinates"),
        ({"inside": [(5, 6)], "outside": [(5, 6)]}, ValueError, r"\(5, 6\) is marked both"),
        ({"inside": [(5, 6), (5, 6)]}, ValueError, "both structure 1 and 2"),
        ({"inside": [(5, 6)], "box": np.s_[10:20, 10:20]}, ValueError, "lies outside the box"),
        ({"inside": [(0, 0)]}, ValueError, r"\(0, 0\) is marked inside, but is NaN"),
        ({"inside": [CENTRE], "forbidden": ORGAN}, ValueError, "is forbidden"),
        ({"inside": ORGAN[1:]}, ValueError, "has shape"),
        ({"inside": ORGAN * -1}, ValueError, "whole numbers from 0"),
        ({"inside": "liver"}, TypeError, "must be points"),
        ({"box": np.s_[200:210, 0:5]}, ValueError, "holds no pixel"),
        ({"inside": [CENTRE], "window": 3}, TypeError, "window"),
        ({"inside": [CENTRE], "gradient": "steep"}, ValueError, "gradient"),
    ],
)
def test_wrong_hints_are_named(arguments, error, words):
    image = IMAGE.astype(float)
    image[0, 0] = np.nan
    with pytest.raises(error, match=words):
        outline(image, **arguments)
