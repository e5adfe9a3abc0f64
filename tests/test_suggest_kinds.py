"""Each kind of object, told and guessed, in the forms in which users bring it."""

import functools

import numpy as np
import pytest
import specimens as make
from scenes import ball, count_regions, dice, object_f1
from scipy import ndimage

from itk_sobolev_rc import segment, suggest
from itk_sobolev_rc._automatic.kinds import KINDS
from itk_sobolev_rc._automatic.suggest import survey
from itk_sobolev_rc._images.validation import as_image

# In a volume the kind is guessed from sections, which cut rods short, and thick ones filaments too.
IN_SECTIONS = {"compact": "compact", "elongated": "compact", "enclosed": "enclosed", "thin": "thin"}


@functools.cache
def specimen(kind, ndim=2):
    """An image with bright structures, and its labels."""
    shape = (200, 240) if ndim == 2 else (60, 72, 72)
    if kind == "enclosed":
        truth, walls = make.tissue(shape, 20 if ndim == 2 else 18)
        return make.noisy(walls), truth
    if kind == "thin":
        truth = ndimage.label(make.filaments(shape if ndim == 2 else (40, 72, 160), 4, 5 if ndim == 2 else 2))[0]
    elif kind == "elongated":
        truth = make.rods(shape, 4, 26, 60 if ndim == 2 else 30)
    else:
        truth = make.balls(shape, 9, 45 if ndim == 2 else 20, gap=-1)
    return make.fluorescence(truth), truth


def found(image, **options):
    result = segment(image, **suggest(image, **options))
    assert result.converged
    return result.labels


def guess(image, spacing=None, channel_axis=None, **options):
    chosen = survey([(as_image("image", image, spacing, channel_axis), None)], **options)
    return chosen.objects, chosen.dark


def assert_right(labels, truth):
    """The same objects, with outlines that are off by less than a seventh of their depth, or 0.6 pixels."""
    inside = truth > 0
    rim = np.count_nonzero(inside & ~ndimage.binary_erosion(inside))
    assert object_f1(labels, truth) > 0.9
    assert np.count_nonzero((labels > 0) != inside) < max(inside.sum() / 7, 0.6 * rim)


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_found_and_guessed_on_either_side(kind, ndim):
    image, truth = specimen(kind, ndim)
    dark = kind == "enclosed"
    labels = found(image, objects=kind, dark=dark)
    assert_right(labels, truth)
    assert dice(found(-image, objects=kind), labels) > 0.995
    seen = IN_SECTIONS[kind] if ndim == 3 else kind
    assert guess(image) == guess(image, dark=dark) == (seen, dark)
    assert guess(-image) == (seen, not dark)


def test_rods_in_a_volume_are_found_untold():
    image, truth = specimen("elongated", 3)
    assert_right(found(image), truth)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_thick_slices(kind):
    image, truth = specimen(kind, 3)
    assert_right(found(image[::2], spacing=(1.0, 0.5, 0.5), objects=kind), truth[::2])
    assert guess(image[::2], (1.0, 0.5, 0.5))[0] == (IN_SECTIONS | {"thin": "elongated"})[kind]


@pytest.mark.slow
@pytest.mark.parametrize("change", ["enlarged", "noisier", "tiny values", "bytes", "shaded", "padded"])
@pytest.mark.parametrize("kind", KINDS)
def test_other_recordings_of_the_same_specimen(kind, change):
    image, truth = specimen(kind)
    if change == "enlarged":
        image, truth = ndimage.zoom(image, 3, order=1), ndimage.zoom(truth, 3, order=0)
    elif change == "padded":
        image, truth = (np.pad(array, ((30, 0), (7, 60))) for array in (image, truth))
    else:
        image = {
            "noisier": image + np.random.default_rng(1).normal(0, 80, image.shape),
            "tiny values": image.astype(float) * 1e-12 - 5e-9,
            "bytes": (image / 5).astype(np.uint8),
            "shaded": image * np.linspace(0.7, 1.3, image.shape[1]),
        }[change]
    labels = found(image, objects=kind)
    assert_right(labels, truth)
    assert (found(image) == labels).all()


@pytest.mark.parametrize("kind", KINDS)
def test_channels_count_by_what_they_show_and_not_by_their_scale(kind):
    image, truth = specimen(kind)
    nothing = np.random.default_rng(1).normal(0, 1e4, image.shape)
    channels = np.stack([image / 1000, nothing, np.full(image.shape, 7)])
    assert_right(found(channels, objects=kind, channel_axis=0), truth)


def test_objects_that_show_in_different_channels():
    _, truth = specimen("compact")
    channels = [make.fluorescence(np.where(truth % 2 == k, truth, 0), seed=k) * 10**k for k in range(2)]
    assert_right(found(np.stack(channels, axis=-1), channel_axis=-1), truth)


@pytest.mark.parametrize(("kind", "radius", "length"), [("compact", 10, 0), ("elongated", 4, 26)])
@pytest.mark.parametrize("count", [12, 60])
def test_phase_contrast(kind, radius, length, count):
    truth = make.rods((220, 260), radius, length, count, gap=1)
    image = make.phase_contrast(truth, radius)
    assert_right(found(image, objects=kind, dark=True), truth)
    assert guess(image) == (kind, True)


def test_rods_side_by_side():
    y, x = np.indices((120, 160))
    along, across = (x - 20) % 40 - 19.5, (y - 20) % 9 - 4
    thickness = np.sqrt((1 - ((np.abs(along) - 15).clip(0) ** 2 + across**2) / 4.5**2).clip(0))
    thickness *= (np.abs(y - 60) < 41) & (np.abs(x - 79.5) < 60)
    truth = (thickness > 0) * (1 + (y - 20) // 9 * 3 + (x - 20) // 40)
    assert object_f1(found(make.noisy(thickness), objects="elongated"), truth) == 1


def test_a_colony_in_phase_contrast():
    truth = np.pad(make.rods((130, 130), 4, 20, 70, gap=0), 50)
    image = make.phase_contrast(truth, 4)
    assert object_f1(found(image, objects="elongated", dark=True), truth) > 0.9
    assert guess(image) == guess(image, objects="elongated") == ("elongated", True)


def test_wide_rods_with_sharp_edges():
    truth = make.rods((300, 300), 13, 80, 7, gap=4)
    assert_right(found(make.noisy(truth > 0, 0.03), objects="elongated"), truth)


def test_a_gap_in_a_wall_joins_no_cells():
    truth, walls = make.tissue((200, 240), 30)
    gaps = ndimage.binary_dilation(np.random.default_rng(0).random(walls.shape) < 0.004, iterations=2)
    assert object_f1(found(make.noisy(walls * ~gaps), objects="enclosed"), truth) > 0.95


def test_the_space_around_a_tissue_is_no_cell():
    truth, walls = make.tissue((260, 260), 20)
    inner = np.isin(truth, truth[70:190, 70:190])
    labels = found(make.noisy(walls * ndimage.binary_dilation(inner, iterations=3)), objects="enclosed")
    assert_right(labels, truth * inner)


def test_the_walls_themselves():
    walls = specimen("enclosed")[0]
    labels = found(walls, objects="thin")
    assert count_regions(labels) < 8 and walls[labels > 0].mean() > walls[labels == 0].mean() + 150


@pytest.mark.parametrize("noise", [0, 0.05, 0.1])
@pytest.mark.parametrize(("shape", "radius"), [((48, 48), 12), ((200, 200), 50), ((16, 32, 32), 6)])
@pytest.mark.parametrize("cornered", [False, True])
def test_a_sharp_phantom_is_outlined_exactly(shape, radius, noise, cornered):
    truth = ball(shape, np.array(shape) // 2, radius)
    if cornered:
        truth[ndimage.find_objects(truth.astype(int))[0]] = True
    image = truth + np.random.default_rng(0).normal(0, noise, shape)
    assert np.array_equal(segment(image, **suggest(image)).labels, truth)


def test_blurred_and_enlarged_edges_are_not_taken_for_sharp():
    blurred = ndimage.gaussian_filter(ball((60, 60), (30, 30), 15).astype(float), 1.5)
    for image in (blurred, blurred.repeat(2, 0).repeat(2, 1)):
        assert suggest(image)["energies"][1].sigma > 0


def test_the_seams_of_a_mosaic_are_not_taken_for_sharp_objects():
    tile = make.noisy(ndimage.gaussian_filter(ball((60, 60), (30, 50), 18).astype(float), 2), 0.01)
    assert not survey([(as_image("image", np.tile(tile, (3, 3))), None)]).edges.sharp
