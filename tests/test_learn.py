"""What a model learns, and from which labels."""

import itk
import numpy as np
import pytest
import SimpleITK as sitk
from scenes import dice, object_f1
from scipy import ndimage
from specimens import balls, fluorescence, noisy, phase_contrast, rods, tissue
from trained import PIXEL, VOXEL, labels_of, nuclei, nuclei_model, stain_model, stained, volume, volume_model

from itk_sobolev_rc import learn
from itk_sobolev_rc._automatic.learn import training

IMAGE, TRUTH = nuclei(2)


def strokes_on(truth, background):
    """A dash in every other object, and two lines through the background."""
    strokes = np.zeros_like(truth)
    strokes[[40, 110]] = background * (ndimage.distance_transform_edt(truth == 0) > 2)[[40, 110]]
    for y, x in np.rint(ndimage.center_of_mass(truth, truth, range(1, truth.max() + 1, 2))).astype(int):
        strokes[y, x - 3 : x + 4] = 1
    return strokes


@pytest.fixture
def briefly(monkeypatch):
    """For tests that compare models, which need not be good ones."""
    monkeypatch.setattr(training, "_ROUNDS", 2)


@pytest.mark.slow
def test_touching_objects_come_apart():
    labels = labels_of(IMAGE, nuclei_model())
    assert object_f1(ndimage.label(TRUTH)[0], TRUTH) < 0.8
    assert object_f1(labels, TRUTH) > 0.95 and dice(labels, TRUTH) > 0.95


@pytest.mark.slow
def test_the_size_is_learned_and_specks_are_dropped():
    model, specks = nuclei_model(), balls(TRUTH.shape, 2, 40, seed=5)
    assert (model.ndim, model.channels, model.pixel_size) == (2, 1, 0.5) and model.radius == pytest.approx(8, abs=1)
    specks = (specks > 0) & (ndimage.distance_transform_edt(TRUTH == 0) > 5)
    assert ndimage.label(specks)[1] > 5
    assert not labels_of(IMAGE + 400 * ndimage.gaussian_filter(specks * 1.0, 0.7), model)[specks].any()


@pytest.mark.slow
@pytest.mark.parametrize("dashes", [False, True])
def test_cells_between_walls(dashes):
    (labels, walls), (truth, other_walls) = (tissue((144, 168), 24, seed=seed) for seed in (1, 2))
    model = learn(noisy(walls), strokes_on(labels, 2), background=2) if dashes else learn(noisy(walls), labels)
    assert object_f1(labels_of(noisy(other_walls), model), truth) > 0.9


@pytest.mark.slow
def test_dark_rods_stay_whole():
    labels, truth = (rods((160, 192), 4, 30, 30, seed, gap=1) for seed in (1, 2))
    model = learn(phase_contrast(labels, 4), labels)
    assert object_f1(labels_of(phase_contrast(truth, 4, seed=1), model), truth) > 0.9


@pytest.mark.slow
def test_a_volume_with_thick_slices():
    image, truth = volume(2)
    labels = labels_of(image, volume_model(), spacing=VOXEL)
    assert object_f1(labels, truth) > 0.9 and dice(labels, truth) > 0.9


@pytest.mark.slow
def test_colour_tells_objects_apart_wherever_the_channels_are():
    image, truth = stained(2)
    labels = labels_of(image, stain_model(), channel_axis=-1)
    assert object_f1(labels, truth) > 0.95
    assert (labels_of(np.moveaxis(image, -1, 0), stain_model(), channel_axis=0) == labels).all()


@pytest.mark.slow
def test_sparse_strokes_give_whole_objects():
    image, truth = nuclei(1)
    strokes = strokes_on(truth, background=2)
    assert np.count_nonzero(strokes) < 0.02 * strokes.size
    labels = labels_of(IMAGE, learn(image, strokes, background=2))
    assert object_f1(labels, TRUTH) > 0.9 and dice(labels, TRUTH) > 0.9


@pytest.mark.slow
def test_objects_outside_the_known_area_are_not_taken_for_background():
    image, truth = nuclei(1)
    known = np.zeros(truth.shape, bool)
    known[30:110, 40:130] = True
    assert object_f1(labels_of(IMAGE, learn(image, truth * known, known=known)), TRUTH) > 0.9


@pytest.mark.slow
@pytest.mark.usefixtures("briefly")
def test_both_ways_to_mark_what_is_known_agree():
    strokes = strokes_on(TRUTH, background=7)
    assert learn(IMAGE, strokes, background=7) == learn(IMAGE, strokes == 1, known=strokes > 0)


@pytest.mark.slow
@pytest.mark.usefixtures("briefly")
def test_training_twice_gives_the_same_model_on_any_thread_count():
    model = learn(IMAGE, TRUTH, threads=1)
    assert learn([IMAGE], [TRUTH], threads=1) == model == learn(IMAGE, TRUTH, threads=3) != learn(*nuclei(1))


@pytest.mark.slow
@pytest.mark.usefixtures("briefly")
def test_examples_may_differ_in_shape_be_empty_or_have_gaps():
    gaps, blank = IMAGE.copy(), np.zeros((70, 90), np.uint8)
    gaps[:20] = np.nan
    model = learn([gaps, fluorescence(blank)], [TRUTH, blank])
    assert model.radius == pytest.approx(8, abs=1) and dice(labels_of(IMAGE, model), TRUTH) > 0.9


@pytest.mark.slow
@pytest.mark.usefixtures("briefly")
@pytest.mark.parametrize("toolkit", [sitk, itk], ids=["SimpleITK", "ITK"])
def test_a_toolkit_brings_its_spacing_and_components(toolkit):
    pixels, truth = stained(1)
    image, labels = toolkit.GetImageFromArray(pixels, True), toolkit.GetImageFromArray(truth)
    for one in (image, labels):
        one.SetSpacing((0.5, 0.75))
    assert learn(image, labels) == learn(pixels, truth, (0.75, 0.5), channel_axis=-1)
    labels.SetOrigin((9.0, 0.0))
    with pytest.raises(ValueError, match="labels has .*origin"):
        learn(image, labels)


@pytest.mark.parametrize(
    ("words", "images", "labels", "options"),
    [
        ("hold no object", IMAGE, 0 * TRUTH, {}),
        ("hold no object", IMAGE, TRUTH, {"known": TRUTH == 0}),
        ("hold no object", IMAGE, TRUTH > 0, {"background": 1}),
        ("nothing but one object", IMAGE, 0 * TRUTH + 1, {}),
        (r"labels has shape \(159, 192\), but the image has shape \(160, 192\)", IMAGE, TRUTH[1:], {}),
        (r"labels\[1\] has shape", [IMAGE, IMAGE], [TRUTH, TRUTH.T], {}),
        ("known has shape", IMAGE, TRUTH, {"known": TRUTH[1:] > 0}),
        ("pass channel_axis=-1", stained(1)[0], TRUTH, {}),
        ("labels has 1 image, but images has 2", [IMAGE, IMAGE], TRUTH, {}),
        ("images is empty", [], [], {}),
        (r"images\[1\] is 3D with 1 channel, but images\[0\] is 2D", *zip((IMAGE, TRUTH), volume(1), strict=True), {}),
        ("fractional", IMAGE, TRUTH / 2, {}),
        ("negative", IMAGE, TRUTH.astype(int) - 1, {}),
        ("infinite", np.where(TRUTH == 1, np.inf, IMAGE), TRUTH, {}),
        ("give one of them", IMAGE, TRUTH, {"known": TRUTH > 0, "background": 1}),
        ("background must be", IMAGE, TRUTH, {"background": 0}),
        ("spacing must have one value for each", IMAGE, TRUTH, {"spacing": (*PIXEL, 1)}),
    ],
)
def test_mistakes_are_named(words, images, labels, options):
    with pytest.raises(ValueError, match=words):
        learn(images, labels, **options)
