"""What a model learns, and from which labels."""

import warnings

import itk
import numpy as np
import pytest
import SimpleITK as sitk
from scenes import dice, object_f1
from scipy import ndimage
from specimens import balls, fluorescence, noisy, phase_contrast, rods, tissue
from trained import PIXEL, VOXEL, labels_of, nuclei, nuclei_model, stain_model, stained, volume, volume_model

from itk_sobolev_rc import learn
from itk_sobolev_rc._automatic.learn import tuning
from itk_sobolev_rc._automatic.learn.gradients import Tape, Value
from itk_sobolev_rc._automatic.learn.version1.untrained import untrained
from itk_sobolev_rc._automatic.network.layers import evaluate
from itk_sobolev_rc._automatic.network.weights import shipped

IMAGE, TRUTH = nuclei(2)


def strokes_on(truth, background):
    """A dash in every other object, and two lines through the background."""
    strokes = np.zeros_like(truth)
    strokes[[40, 110]] = background * (ndimage.distance_transform_edt(truth == 0) > 2)[[40, 110]]
    for y, x in np.rint(ndimage.center_of_mass(truth, truth, range(1, truth.max() + 1, 2))).astype(int):
        strokes[y, x - 3 : x + 4] = 1
    return strokes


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


def rings_or_discs(seed, rings):
    labels = balls((96, 96), 7, 9, seed, gap=8)
    rim = ndimage.maximum_filter(labels, 3) != ndimage.minimum_filter(labels, 3)
    return noisy(ndimage.gaussian_filter(1.0 * (rim if rings else labels > 0), 0.7), 0.05, seed), labels


@pytest.mark.slow
@pytest.mark.usefixtures("briefly")
def test_every_example_is_trained_on(monkeypatch):
    monkeypatch.setattr(tuning, "_STEPS", 4)
    examples = [rings_or_discs(seed, rings=False) for seed in range(17)]
    model = learn(*map(list, zip(*examples, strict=True)))
    for place in (0, 16):
        changed = examples.copy()
        changed[place] = (np.random.default_rng(0).normal(examples[place][0], 1), examples[place][1])
        assert learn(*map(list, zip(*changed, strict=True))) != model


@pytest.mark.slow
def test_further_examples_add_to_an_earlier_model():
    """The first model knows red objects from blue ones. Its further example shows only red ones."""
    image, truth = stained(2)
    further = balls((160, 192), 8, 20, seed=7)
    red = noisy(ndimage.gaussian_filter((further > 0)[..., None] * np.array([1, 0.6, 0.3]), (1, 1, 0)))
    model = learn(red, further, channel_axis=-1, model=stain_model())
    assert model != stain_model() and object_f1(labels_of(image, model, channel_axis=-1), truth) > 0.95
    assert object_f1(labels_of(image, None, channel_axis=-1), truth) < 0.8


@pytest.mark.slow
def test_an_earlier_model_must_fit():
    with pytest.raises(ValueError, match="from 2D images with 3 channels, but this image is 2D with 1 channel"):
        learn(IMAGE, TRUTH, model=stain_model())
    with pytest.raises(ValueError, match="version 1 cannot take further examples"):
        learn(IMAGE, TRUTH, model=untrained(2))


@pytest.mark.slow
@pytest.mark.usefixtures("briefly")
@pytest.mark.parametrize("form", ["mask from 1", "mask up to 255", "numbered from 1"])
def test_a_background_that_is_not_0_is_noticed(form):
    truth = balls((90, 100), 8, 8)
    image, mask = fluorescence(truth), (truth > 0).astype(np.uint8)
    labels = {"mask from 1": mask + 1, "mask up to 255": 255 - 100 * mask, "numbered from 1": truth + 1}[form]
    with pytest.warns(UserWarning, match="is taken for the background") as caught:
        model = learn(image, labels)
    assert caught[0].filename == __file__ and model == learn(image, truth if form == "numbered from 1" else mask)


@pytest.mark.slow
@pytest.mark.usefixtures("briefly")
def test_an_inverted_mask_is_questioned_and_a_tissue_is_not():
    truth, (cells, walls) = balls((90, 100), 8, 8), tissue((96, 96), 24)
    with pytest.warns(UserWarning, match="if it is the background, invert them"):
        learn(fluorescence(truth), truth == 0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert learn(noisy(walls), cells).radius < 15


@pytest.mark.slow
def test_the_one_telling_channel_among_many():
    def recording(seed):
        truth, others = balls((128, 128), 8, 14, seed), [balls((128, 128), 8, 14, seed + k) for k in (10, 20, 30)]
        channels = [fluorescence(labels, seed=k) for k, labels in enumerate([*others, *others, truth])]
        return np.stack(channels, axis=-1), truth

    image, truth = recording(2)
    assert object_f1(labels_of(image, learn(*recording(1), channel_axis=-1), channel_axis=-1), truth) > 0.95


def test_the_gradients_are_those_of_the_network_that_is_applied():
    rng, weights = np.random.default_rng(0), shipped("compact")
    planes, pulls = rng.normal(size=(2, 32, 48, 3)).astype(np.float32), rng.normal(size=(2, 32, 48, 2))
    tape = Tape(weights.arrays)
    maps, census = evaluate(tape, Value(planes, wanted=False))
    for ours, applied in zip((maps, census), weights.answer(np.moveaxis(planes, -1, 1)), strict=True):
        assert np.allclose(ours.array, np.moveaxis(applied, 1, -1), atol=1e-3)
    maps.gradient, census.gradient = pulls.astype(np.float32), np.ones_like(census.array)

    def loss(name, change):
        outputs = evaluate(Tape(weights.arrays | {name: weights.arrays[name] + change}), Value(planes))
        return (outputs[0].array * pulls).sum() + outputs[1].array.sum(dtype=float)

    gradients = tape.gradients()
    assert gradients.keys() == weights.arrays.keys()
    for name, gradient in gradients.items():
        change = 1e-3 * gradient / np.linalg.norm(gradient)
        assert loss(name, change) - loss(name, -change) == pytest.approx(2 * (change * gradient).sum(), rel=0.05), name
