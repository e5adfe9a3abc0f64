"""Outlines from clicks, strokes and boxes."""

import numpy as np
import pytest
from outline_scenes import noisy
from scenes import ball, dice, two_balls
from viewer_scenes import touching

FIRST, SECOND = (14, 15), (25, 39)
TURNED = np.array([[0.8, -0.6, 30], [0.6, 0.8, -12], [0, 0, 1]])


@pytest.fixture
def scene(user):
    image, _, truth = two_balls()
    return user.viewer.add_image(image, name="balls"), truth


def test_each_click_adds_an_object(user, scene, command):
    image, truth = scene
    user.use("Add", image, FIRST)
    first = user.labels
    user.use("Add", image, SECOND)
    assert dice(first, truth == 3) > 0.9 and dice(user.labels == 2, truth == 7) > 0.9
    assert np.array_equal(user.labels == 1, first)
    assert [layer.name for layer in user.viewer.layers] == ["balls", "balls labels", "balls hints"]
    assert user.viewer.layers["balls hints"].data.tolist() == [list(SECOND)]
    assert user.panel.count.text() == "2 objects" and "2=39,25" in user.check_repeats(command)


def test_each_box_adds_an_object(user, scene, command):
    image, truth = scene
    centre = user.viewer.scene.camera.center
    user.use("Box", image, (5, 6), (15, 15), (23, 24))
    user.use("Box", image, (34, 48), (25, 40), (16, 30))
    assert dice(user.labels == 1, truth == 3) > 0.9 and dice(user.labels == 2, truth == 7) > 0.9
    assert user.viewer.scene.camera.center == centre
    assert "2=30,16,48,34" in user.check_repeats(command)
    assert not any(type(layer).__name__ == "Shapes" for layer in user.viewer.layers)  # Its first shape compiles.


def test_a_drag_pans_while_the_space_bar_is_held(user, scene):
    user.press("Add")
    centre = user.viewer.scene.camera.center
    user.hold_space(True)
    user.drag(scene[0], FIRST, (14, 20), (14, 25))
    user.hold_space(False)
    assert user.viewer.scene.camera.center != centre and not user.labels.any()
    user.click(scene[0], FIRST)
    assert user.labels.any()


def test_clicks_and_strokes_correct(user, command):
    pixels, truth = touching()
    image = user.viewer.add_image(pixels)
    user.start_from(np.where(truth == 2, 1, truth))
    user.use("Exclude", image, (40, 58))
    assert user.labels[truth == 2].astype(bool).mean() < 0.2 and dice(user.labels == 1, truth == 1) > 0.9
    assert np.array_equal(user.labels[truth > 2], truth[truth > 2])
    user.check_repeats(command)
    user.use("Include", image, (34, 58), (46, 58), (46, 52), (36, 52))
    assert (user.labels[truth == 2] == 1).mean() > 0.8
    assert "--inside" in user.check_repeats(command)
    user.use("Exclude", image, (28, 58), (52, 58), (52, 54), (28, 54))
    assert user.labels[truth == 2].astype(bool).mean() < 0.3
    assert any(word.endswith("outside.tif") for word in user.check_repeats(command))


def test_smaller_and_larger_readings(user, command):
    nucleus, cell = (ball((200, 200), (100, 100), radius) for radius in (8, 40))
    image = user.viewer.add_image(noisy(80 * nucleus + 80 * cell, 5))
    user.use("Add", image, (100, 100))
    for word, direction, wanted in (("Larger", 1, cell), ("Smaller", -1, nucleus), ("Larger", 1, cell)):
        while dice(user.labels, wanted) < 0.9:
            size = np.count_nonzero(user.labels)
            user.press(word)
            assert direction * (np.count_nonzero(user.labels) - size) > 0, user.errors
    user.check_repeats(command)
    for _ in range(10):
        if not user.errors:
            user.press("Smaller")
    assert "has no smaller reading" in user.take_error()


def test_a_volume_with_thick_slices(user, command):
    spacing = (2.0, 1.0, 1.0)
    pixels, _, truth = two_balls(3, spacing=spacing)
    image = user.viewer.add_image(pixels, scale=spacing, translate=(-31, 5, 8))
    user.use("Add", image, (10, 15, 29))
    assert dice(user.labels, truth == 7) > 0.9 and "1=29,15,10" in user.check_repeats(command)
    user.use("Box", image, (9, 3, 1), (9, 12, 10), (9, 21, 19))
    assert dice(user.labels == 2, truth == 3) > 0.9 and "--extend" in user.check_repeats(command)


def test_an_outline_on_one_slice_is_extended(user, command):
    pixels, _, truth = two_balls(3)
    image = user.viewer.add_image(pixels)
    user.panel.outline.extend.click()
    user.use("Box", image, (9, 3, 1), (9, 12, 10), (9, 21, 19))
    flat = user.labels
    assert flat.sum() == flat[9].sum() and dice(flat[9], truth[9] == 3) > 0.9
    user.press("Extend")
    assert dice(user.labels, truth == 3) > 0.9 and np.array_equal(user.labels[9], flat[9])
    user.check_repeats(command)
    user.press("Extend")
    assert "only an outline on one slice" in user.take_error()


def test_boxes_on_two_slices_give_the_depth(user, command):
    pixels, _, truth = two_balls(3)
    image = user.viewer.add_image(pixels)
    user.use("Box", image, (3, 3, 1), (3, 12, 10), (3, 21, 19))
    user.use("Box", image, (17, 3, 1), (17, 12, 10), (17, 21, 19), modifiers=user.SHIFT)
    assert dice(user.labels == 1, truth == 3) > 0.9 and "1=1,3,3,19,21,17" in user.check_repeats(command)


@pytest.mark.parametrize(
    "place", [{"scale": (0.5, 0.5), "translate": (100, -40), "units": "um"}, {"affine": TURNED}, {"scale": (-2, 2)}]
)
def test_the_layers_place_is_respected(user, command, place):
    pixels, _, truth = two_balls()
    image = user.viewer.add_image(pixels, **place)
    user.use("Add", image, SECOND)
    assert dice(user.labels, truth == 7) > 0.9
    assert np.allclose(user.result.data_to_world(SECOND), image.data_to_world(SECOND))
    [row] = user.panel.table.rows
    area = np.prod(np.abs(place.get("scale", 1)))
    assert row["size"] == pytest.approx(np.count_nonzero(user.labels) * area)
    assert row["length_unit"] == place.get("units", "pixel" if area == 1 else "unit")
    assert (row["centroid_y"], row["centroid_x"]) == pytest.approx(image.data_to_world(SECOND), abs=0.5)
    assert "1=39,25" in user.check_repeats(command)


def test_hints_the_result_and_its_table_follow_the_image(user, scene):
    image, _ = scene
    user.use("Add", image, FIRST)
    image.scale, image.translate = (3, 2), (7, 9)
    user.wait()
    for layer in user.viewer.layers:
        assert np.allclose(layer.data_to_world(FIRST), (49, 39))
    assert user.column("size") == [str(6 * np.count_nonzero(user.labels))]


@pytest.mark.parametrize("kind", ["points", "labels"])
def test_hints_from_a_layer_of_the_users_own(user, scene, kind):
    _, seeds, truth = two_balls()
    if kind == "points":
        layer = user.viewer.add_points(np.array([FIRST, SECOND]) / 2 - 5, scale=(2, 2), translate=(10, 10))
    else:
        layer = user.viewer.add_labels(seeds)
    user.panel.outline.settings.fold.expand(animate=False)
    user.panel.outline.source.choose(layer)
    user.press("Add from it")
    assert dice(user.labels == 1, truth == 3) > 0.9 and dice(user.labels == 2, truth == 7) > 0.9


def test_a_click_in_another_plane(user):
    pixels, _, truth = two_balls(3)
    image = user.viewer.add_image(pixels)
    user.viewer.dims.order = (1, 0, 2)
    user.use("Add", image, (10, 15, 29))
    assert dice(user.labels, truth == 7) > 0.9


def test_each_frame_of_a_film_has_its_own_result(user, command):
    pixels, _, truth = two_balls()
    image = user.viewer.add_image(np.stack([pixels, pixels[::-1], pixels]), scale=(5, 1, 1), translate=(2, 0, 0))
    user.panel.image.planar.click()
    user.use("Add", image, (1, 25, 15))
    first = user.result
    assert dice(first.data[0], truth[::-1] == 3) > 0.9
    assert np.allclose(first.data_to_world((0, 25, 15)), image.data_to_world((1, 25, 15)))
    user.click(image, (2, *SECOND))
    assert user.result is not first and dice(user.labels[0], truth == 7) > 0.9
    user.check_repeats(command)
    user.go_to(image, (1, 0, 0))
    assert user.result is first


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
    user.use("Add", image, FIRST)
    assert dice(user.labels, disc) > 0.9
    assert user.panel.table.rows[0]["mean_intensity_green"] == pytest.approx(180, abs=5)
    user.check_repeats(command)


def test_channels_in_layers_of_their_own(user, command):
    from qtpy.QtCore import Qt

    pixels, disc = coloured_disc()
    image, *_ = user.viewer.add_image(pixels, channel_axis=2, name=["a", "b", "c"])
    user.panel.image.chooser.choose(image)
    user.panel.image.channels.item(0).setCheckState(Qt.CheckState.Checked)
    user.use("Add", image, FIRST)
    assert dice(user.labels, disc) > 0.9
    assert "mean_intensity_b" in user.panel.table.rows[0] and "mean_intensity_c" not in user.panel.table.rows[0]
    user.check_repeats(command)


def test_a_lazy_pyramid_with_gaps(user, command):
    import dask.array as da

    pixels, _, truth = two_balls()
    pixels = pixels.astype(np.float32)
    pixels[:4, :4] = np.nan
    levels = [da.from_array(pixels), da.from_array(pixels[::2, ::2])]
    image = user.viewer.add_image(levels, contrast_limits=(0, 127))
    user.use("Add", image, FIRST)
    assert dice(user.labels, truth == 3) > 0.9
    user.check_repeats(command)


def test_a_doubtful_outline_says_so(user):
    image = user.viewer.add_image(np.random.default_rng(0).normal(size=(100, 100)))
    user.use("Add", image, (50, 50))
    assert "no clear border" in user.status


def test_mistakes_are_one_line(user):
    user.press("Add")
    assert user.take_error() == "open an image first"
    image = user.viewer.add_image(two_balls()[0])
    for button, words in (("Save labels…", "no result yet"), ("Copy Python", "run nothing"), ("Larger", "select an")):
        user.press(button)
        assert words in user.take_error()
    for tool, words in (("Exclude", "no object here"), ("Delete", "no object here"), ("Box", "drag from one corner")):
        user.use(tool, image, FIRST)
        assert words in user.take_error()
    user.use("Add", image, (-3, 20))
    assert not user.labels.any()
    user.start_from(two_balls()[2], scale=(2, 2))
    assert "given does not lie on the pixels" in user.take_error()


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
    user.use("Box", image, (*lead, 3, 1), (*lead, 12, 10), (*lead, 21, 19))
    assert dice(np.squeeze(user.labels), expected) > 0.9
    user.check_repeats(command)
