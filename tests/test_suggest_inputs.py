"""What ``suggest`` and ``suggest_batch`` take and return."""

import pickle
import tracemalloc

import numpy as np
import pytest
import specimens as make
from scenes import dice, object_f1
from scipy import ndimage

from itk_sobolev_rc import segment, suggest, suggest_batch
from itk_sobolev_rc._automatic.kinds import KINDS
from itk_sobolev_rc._automatic.suggest import explained
from itk_sobolev_rc.energies import CostMap

TRUTH = make.balls((120, 140), 9, 12)
IMAGE = make.fluorescence(TRUTH)
COLOUR = np.stack([IMAGE, 2000 - IMAGE, IMAGE / 3], axis=-1)


def test_colour_is_not_silently_taken_for_a_volume():
    with pytest.warns(UserWarning, match="pass channel_axis=-1") as caught:
        suggest(COLOUR)
    assert caught[0].filename == __file__
    assert object_f1(segment(COLOUR, **suggest(COLOUR, channel_axis=-1)).labels, TRUTH) == 1


def test_the_front_ends_learn_what_was_found():
    settings, found = explained(-IMAGE)
    assert (settings["initial_labels"] == suggest(-IMAGE)["initial_labels"]).all()
    assert (found.objects, found.dark) == ("compact", True) and "dark compact objects about" in str(found)


@pytest.mark.parametrize("vector", [False, True])
def test_simpleitk_images(vector):
    sitk = pytest.importorskip("SimpleITK")
    from itk_sobolev_rc.sitk import SobolevRegionCompetition

    image = sitk.GetImageFromArray(
        np.pad(COLOUR, ((0, 0), (0, 8), (0, 0)))[::2][..., slice(3) if vector else 0], vector
    )
    image.SetSpacing((0.5, 1.0))
    image.SetOrigin((3, -4))
    settings = suggest(image)
    masked = suggest(image, forbidden=settings["initial_labels"] * 0)
    assert settings["initial_labels"].GetOrigin() == masked["forbidden"].GetOrigin() == (3, -4)
    labels = sitk.GetArrayFromImage(SobolevRegionCompetition(image, **settings))
    assert object_f1(labels[:, :-8], TRUTH[::2]) == 1 and not labels[:, -8:].any()


@pytest.mark.slow
def test_itk_images():
    itk = pytest.importorskip("itk")
    from itk_sobolev_rc import sobolev_region_competition_image_filter as function

    image = itk.image_from_array(IMAGE[::2].copy())
    image.SetSpacing((0.5, 1.0))
    settings = suggest(image)
    assert settings["initial_labels"].GetSpacing() == image.GetSpacing()
    assert object_f1(np.asarray(function(image, **settings)), TRUTH[::2]) == 1


def test_a_batch_has_one_choice_of_settings():
    truths = [make.balls(TRUTH.shape, 9, count, seed=count) for count in (0, 1, 6, 14)]
    truths[0][:] = 0
    frames = np.stack([make.fluorescence(truth, seed=k) for k, truth in enumerate(truths)])
    chosen = list(suggest_batch(frames))
    assert len({repr(settings["energies"][1:]) for settings in chosen}) == 1
    labels = [segment(frame, **settings).labels for frame, settings in zip(frames, chosen, strict=True)]
    assert not labels[0].any() and all(dice(*pair) > 0.95 for pair in zip(labels[1:], truths[1:], strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_same_on_any_number_of_threads_and_after_pickling(kind):
    image = np.tile(IMAGE, (6, 6))
    one, many = (pickle.loads(pickle.dumps(suggest(image, objects=kind, threads=count))) for count in (1, 3))
    assert (segment(image, **one).labels == segment(image, **many).labels).all()


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_at_most_24_bytes_a_voxel(kind):
    """With structures so fine that nothing is binned, and with padding."""
    shape = (48, 48, 48)
    part = make.noisy(make.tissue(shape, 12)[1]) if kind == "enclosed" else make.fluorescence(make.balls(shape, 4, 90))
    suggest(part, objects=kind)
    image = np.pad(np.tile(part.astype(np.uint16), (3, 4, 4)), 2)
    tracemalloc.start()
    settings = suggest(image, objects=kind)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.count_nonzero(settings["initial_labels"]) > image.size / 10 and peak <= 24 * image.size


def test_a_batch_may_have_backgrounds_at_different_levels():
    frames = [IMAGE + level for level in (0, 3000, -2000)]
    for frame, settings in zip(frames, suggest_batch(frames), strict=True):
        assert object_f1(segment(frame, **settings).labels, TRUTH) == 1


def test_the_diameter_chooses_between_cells_and_their_grains():
    cells = make.balls((300, 300), 36, 6)
    grains = make.balls(cells.shape, 4, 400) * (ndimage.distance_transform_edt(cells) > 9)
    grains *= np.bincount(grains.ravel())[grains] > 40
    image = make.noisy(ndimage.gaussian_filter(0.5 * (cells > 0) + 0.5 * (grains > 0), 1), 0.03)
    for diameter, truth in ((72, cells), (8, grains)):
        assert object_f1(segment(image, **suggest(image, diameter=diameter)).labels, truth) > 0.9


def test_a_users_energy_combines_with_the_cost_map():
    settings = suggest(IMAGE)
    left = CostMap(np.where(np.indices(IMAGE.shape)[1] < 70, 0, 50))
    labels = segment(IMAGE, **settings | {"energies": [*settings["energies"], left]}).labels
    assert not labels[:, 70:].any() and dice(labels[:, :66], TRUTH[:, :66]) > 0.95


def test_mistakes():
    for error, words, call in (
        (ValueError, "objects", lambda: suggest(IMAGE, objects="round")),
        ((TypeError, ValueError), "dark", lambda: suggest(IMAGE, dark="yes")),
        (ValueError, "diameter", lambda: suggest(IMAGE, diameter=0)),
        ((TypeError, ValueError), "diameter", lambda: suggest(IMAGE, diameter="large")),
        (ValueError, "forbidden", lambda: suggest(IMAGE, forbidden=TRUTH[1:])),
        (ValueError, "empty", lambda: suggest_batch([])),
        (TypeError, "list of images", lambda: suggest_batch(iter([IMAGE]))),
        (ValueError, "2 channels", lambda: suggest_batch([COLOUR, COLOUR[..., :2]], channel_axis=-1)),
        (ValueError, "3D", lambda: suggest_batch([IMAGE, np.stack([IMAGE] * 8)])),
    ):
        with pytest.raises(error, match=words):
            call()
