"""Outlines from clicks, strokes and boxes."""

import numpy as np
import pytest
from scenes import ball, dice, two_balls

FIRST, SECOND = (14, 15), (25, 39)
TURNED = np.array([[0.8, -0.6, 30], [0.6, 0.8, -12], [0, 0, 1]])


@pytest.fixture
def scene(user):
    image, _, truth = two_balls()
    return user.viewer.add_image(image, name="balls"), truth


def test_clicks_outline_structures(user, scene, command):
    image, truth = scene
    user.press("Click inside")
    user.click(image, FIRST)
    assert dice(user.result.data == 1, truth == 3) > 0.9

    user.panel.outline.structure.stepUp()
    user.click(image, SECOND)
    assert dice(user.result.data == 1, truth == 3) > 0.9 and dice(user.result.data == 2, truth == 7) > 0.9
    assert [layer.name for layer in user.viewer.layers] == ["balls", "balls outline", "inside clicks"]
    assert user.panel.outline.tools["inside_clicks"].isChecked()
    assert user.panel.report.summary.text().startswith("2 objects")
    assert {"1=15,14", "2=39,25"} <= set(user.check_repeats(command))


def test_one_more_click_corrects(user, scene, command):
    image, _ = scene
    user.press("Click inside")
    user.click(image, FIRST)
    assert user.result.data[14, 20] and not user.result.data[14, 24]
    user.press("Click outside")
    user.click(image, (14, 20))
    assert not user.result.data[14, 20]
    user.press("Click inside")
    user.click(image, (8, 22))
    assert user.result.data[8, 22] == 1
    user.check_repeats(command)


def test_strokes_with_a_click(user, scene, command):
    image, truth = scene
    user.press("Paint inside")
    user.drag(image, (14, 12), (14, 18))
    user.press("Paint outside")
    user.drag(image, (3, 4), (3, 27), (25, 27), (25, 4))
    strokes = user.viewer.layers["inside strokes"].data.copy()
    assert dice(user.result.data, truth == 3) > 0.9
    user.panel.outline.structure.stepUp()
    user.press("Click inside")
    user.click(image, SECOND)
    assert dice(user.result.data == 2, truth == 7) > 0.9
    assert 0 < strokes.sum() < 20 and np.array_equal(user.viewer.layers["inside strokes"].data, strokes)
    user.check_repeats(command)


def test_a_new_box_replaces_the_last(user, scene, command):
    image, truth = scene
    user.press("Draw a box")
    user.drag(image, (5, 6), (15, 15), (23, 24))
    assert dice(user.result.data, truth == 3) > 0.9
    user.drag(image, (34, 48), (25, 40), (16, 30))
    assert dice(user.result.data, truth == 7) > 0.9
    assert "30,16,48,34" in user.check_repeats(command)


@pytest.mark.parametrize(
    "place", [{"scale": (0.5, 0.5), "translate": (100, -40), "units": "um"}, {"affine": TURNED}, {"scale": (-2, 2)}]
)
def test_the_layers_place_is_respected(user, command, place):
    pixels, _, truth = two_balls()
    image = user.viewer.add_image(pixels, **place)
    user.press("Click inside")
    user.click(image, SECOND)
    assert dice(user.result.data, truth == 7) > 0.9
    assert np.allclose(user.result.data_to_world(SECOND), image.data_to_world(SECOND))
    [row] = user.panel.report.rows
    area = np.prod(np.abs(place.get("scale", 1)))
    assert row["size"] == pytest.approx(np.count_nonzero(user.result.data) * area)
    assert row["length_unit"] == place.get("units", "pixel" if area == 1 else "unit")
    assert (row["centroid_y"], row["centroid_x"]) == pytest.approx(image.data_to_world(SECOND), abs=0.5)
    assert "1=39,25" in user.check_repeats(command)


def test_hints_and_results_follow_the_image(user, scene):
    image, _ = scene
    user.press("Click inside")
    user.click(image, FIRST)
    image.scale, image.translate = (3, 2), (7, 9)
    for layer in user.viewer.layers:
        assert np.allclose(layer.data_to_world(FIRST), (49, 39))


def test_points_of_the_users_own_are_a_structure_each(user, scene):
    _, truth = scene
    points = user.viewer.add_points(np.array([FIRST, SECOND]) / 2 - 5, scale=(2, 2), translate=(10, 10))
    user.panel.outline.choosers["inside_clicks"].choose(points)
    user.press("Outline")
    assert dice(user.result.data == 1, truth == 3) > 0.9 and dice(user.result.data == 2, truth == 7) > 0.9


def test_a_volume_with_thick_slices(user, command):
    spacing, centre = (2.0, 1.0, 1.0), (10, 15, 29)
    pixels, _, truth = two_balls(3, spacing=spacing)
    image = user.viewer.add_image(pixels, scale=spacing, translate=(-31, 5, 8))
    user.press("Click inside")
    user.click(image, centre)
    assert dice(user.result.data, truth == 7) > 0.9
    assert "1=29,15,10" in user.check_repeats(command)

    user.press("Start anew")
    user.press("Draw a box")
    user.drag(image, (9, 4, 2), (9, 12, 10), (9, 20, 18))
    assert dice(user.result.data, truth == 3) > 0.9 and "as deep as it is wide" in user.panel.report.summary.text()
    assert "2,4,5,18,20,13" in user.check_repeats(command)
    user.drag(image, (4, 4, 2), (4, 12, 10), (4, 20, 18))
    user.drag(image, (14, 4, 2), (14, 12, 10), (14, 20, 18))
    assert "2,4,4,18,20,14" in user.check_repeats(command)
    assert dice(user.viewer.layers[1].data, truth == 7) > 0.9


def test_a_click_in_another_plane(user):
    pixels, _, truth = two_balls(3)
    image = user.viewer.add_image(pixels)
    user.viewer.dims.order = (1, 0, 2)
    user.press("Click inside")
    user.click(image, (10, 15, 29))
    assert dice(user.result.data, truth == 7) > 0.9


def test_each_frame_of_a_film_has_its_own_outline(user, command):
    pixels, _, truth = two_balls()
    image = user.viewer.add_image(np.stack([pixels, pixels[::-1], pixels]), scale=(5, 1, 1), translate=(2, 0, 0))
    user.panel.image.planar.click()
    user.press("Click inside")
    user.click(image, (1, 25, 15))
    first = user.result
    assert dice(first.data[0], truth[::-1] == 3) > 0.9
    assert np.allclose(first.data_to_world((0, 25, 15)), image.data_to_world((1, 25, 15)))
    user.click(image, (2, *SECOND))
    assert user.result is not first and dice(user.result.data[0], truth == 7) > 0.9
    user.check_repeats(command)


def coloured_disc():
    """Only the second channel shows it."""
    disc = ball((40, 56), FIRST, 8)
    pixels = np.random.default_rng(0).normal(100, 3, (40, 56, 3))
    pixels[disc, 1] += 80
    return pixels.astype(np.uint8), disc


@pytest.mark.parametrize("alpha", [False, True])
def test_colour(user, command, alpha):
    pixels, disc = coloured_disc()
    image = user.viewer.add_image(
        np.dstack([pixels, np.full(disc.shape, 255, np.uint8)]) if alpha else pixels, rgb=True
    )
    user.press("Click inside")
    user.click(image, FIRST)
    assert dice(user.result.data, disc) > 0.9
    assert user.panel.report.rows[0]["mean_intensity_green"] == pytest.approx(180, abs=5)
    user.check_repeats(command)


def test_channels_in_layers_of_their_own(user, command):
    from qtpy.QtCore import Qt

    pixels, disc = coloured_disc()
    image, *_ = user.viewer.add_image(pixels, channel_axis=2, name=["a", "b", "c"])
    user.panel.image.chooser.choose(image)
    user.panel.image.channels.item(0).setCheckState(Qt.CheckState.Checked)
    user.press("Click inside")
    user.click(image, FIRST)
    assert dice(user.result.data, disc) > 0.9
    assert "mean_intensity_b" in user.panel.report.rows[0] and "mean_intensity_c" not in user.panel.report.rows[0]
    user.check_repeats(command)


def test_a_lazy_pyramid_with_gaps(user, command):
    import dask.array as da

    pixels, _, truth = two_balls()
    pixels = pixels.astype(np.float32)
    pixels[:4, :4] = np.nan
    levels = [da.from_array(pixels), da.from_array(pixels[::2, ::2])]
    image = user.viewer.add_image(levels, contrast_limits=(0, 127))
    user.press("Click inside")
    user.click(image, FIRST)
    assert dice(user.result.data, truth == 3) > 0.9
    user.check_repeats(command)


def test_painting_on_the_result_is_kept_and_measured(user, scene):
    image, _ = scene
    user.press("Click inside")
    user.click(image, FIRST)
    painted, size = user.result, user.panel.report.rows[0]["pixels"]
    user.viewer.layers.selection.active, painted.mode, painted.brush_size = painted, "paint", 3
    user.drag(image, (35, 5), (35, 12))
    kept = painted.data.copy()
    assert user.panel.report.rows[0]["pixels"] == np.count_nonzero(kept) > size

    user.press("Click inside")
    user.click(image, SECOND)
    assert user.result is not painted and painted in user.viewer.layers and np.array_equal(painted.data, kept)


def test_hints_are_undone_in_turn(user, scene):
    image, results = scene[0], []
    for tool, *pixels in (
        ("Click inside", FIRST),
        ("Draw a box", (9, 6), (23, 24)),
        ("Paint outside", (9, 18), (20, 18)),
    ):
        user.press(tool)
        user.drag(image, *pixels)
        results.append(user.result.data.copy())
    assert results[0].sum() > results[1].sum() > results[2].sum()
    for expected in results[1::-1]:
        user.press("Undo hint")
        assert np.array_equal(user.result.data, expected)
    user.press("Undo hint")
    assert not user.viewer.layers["balls outline"].data.any() and not user.panel.report.isVisible()
    user.press("Undo hint")
    assert user.take_error() == "there is no hint to take back"


def test_each_image_keeps_its_hints(user, scene):
    image, _ = scene
    user.press("Click inside")
    user.click(image, FIRST)
    assert user.viewer.add_image(image.data[::-1]) is user.panel.image.layer
    user.press("Outline")
    assert "mark a structure first" in user.take_error()
    user.panel.image.chooser.choose(image)
    assert user.panel.outline.inputs == [user.viewer.layers["inside clicks"]]


def test_mistakes_are_one_line(user):
    user.press("Click inside")
    assert user.take_error() == "open an image first"
    image = user.viewer.add_image(two_balls()[0])
    user.press("Click inside")
    user.click(image, FIRST)
    before = user.result.data.copy()
    user.press("Click outside")
    user.click(image, FIRST)
    assert user.take_error() == "the pixel (14, 15) is marked both inside and outside"
    assert np.array_equal(user.result.data, before)

    user.panel.outline.choosers["inside_strokes"].choose(user.viewer.add_labels(before, scale=(2, 2), name="other"))
    user.press("Outline")
    assert "other does not lie on the pixels" in user.take_error()


@pytest.mark.parametrize("form", ["one slice", "mask", "below a volume", "series of volumes"])
def test_other_forms_of_image(user, command, form):
    pixels, _, truth = two_balls(3)
    if form == "series of volumes":
        image, lead, expected = user.viewer.add_image(np.stack([pixels[::-1], pixels])), (1, 9), truth == 3
    else:
        if form == "below a volume":
            user.viewer.add_image(pixels)
        plane = {"one slice": pixels[9:10], "mask": truth[9] > 0}.get(form, pixels[9])
        image, lead, expected = user.viewer.add_image(plane), (0,) * (plane.ndim - 2), truth[9] == 3
    user.press("Draw a box")
    user.drag(image, (*lead, 3, 1), (*lead, 12, 10), (*lead, 21, 19))
    user.press("Paint inside")
    user.drag(image, (*lead, 12, 8), (*lead, 12, 12))
    assert dice(np.squeeze(user.result.data), expected) > 0.9
    user.check_repeats(command)
