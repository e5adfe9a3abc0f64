"""One result that every tool works on, with one history, locks and a table."""

import numpy as np
import pytest
from scenes import ball, dice, two_balls
from viewer_scenes import touching

from itk_sobolev_rc import outline, read, uncertainty

PIXELS, TRUTH = touching()
BODY, LOBE, LEFT, RIGHT, LONE = (40, 30), (40, 58), (22, 90), (22, 115), (60, 110)


@pytest.fixture
def image(user):
    return user.viewer.add_image(PIXELS)


def test_split_merge_and_delete_change_nothing_else(user, image):
    given = np.where(TRUTH == 4, 3, TRUTH)
    user.start_from(given)
    user.use("Split", image, LEFT)
    assert np.array_equal(user.labels, given)
    user.click(image, RIGHT)
    split = user.labels
    assert dice(split == 3, TRUTH == 3) > 0.9 and dice(split == 6, TRUTH == 4) > 0.9
    assert np.array_equal(np.where(split == 6, 3, split), given)
    user.use("Merge", image, BODY)
    user.click(image, LOBE)
    user.use("Delete", image, LONE)
    assert np.array_equal(user.labels, np.where(split == 2, 1, split) * (split != 5))
    assert user.column("label") == ["1", "3", "6"]
    assert np.array_equal(given, np.where(TRUTH == 4, 3, TRUTH))


def test_separate_pieces_are_split_as_they_are(user, image):
    user.start_from(np.where(TRUTH == 5, 4, TRUTH))
    user.use("Split", image, RIGHT)
    user.click(image, LONE)
    assert np.array_equal(user.labels, TRUTH)
    user.click(image, BODY)
    user.click(image, LONE)
    assert "click once in each of its two parts" in user.take_error()


def test_hints_keep_to_what_was_done_by_hand(user, image):
    user.use("Add", image, LONE)
    outlined = user.labels
    user.result.brush_size = 5
    user.use("Eraser", image, (54, 104), (54, 116))
    user.use("Brush", image, (68, 110), (76, 110))
    by_hand = user.labels
    changed = by_hand != outlined
    assert outlined[changed].any() and by_hand[changed].any()
    assert user.column("size") == [str(np.count_nonzero(by_hand))]
    user.use("Include", image, (58, 122))
    assert user.labels[58, 122] == 1 and np.array_equal(user.labels[changed], by_hand[changed])
    user.use("Box", image, (45, 95), (60, 110), (79, 126), modifiers=user.SHIFT)
    assert np.array_equal(user.labels[changed], by_hand[changed])
    user.use("Include", image, (54, 110))
    assert user.labels[54, 108:113].all()


def test_one_history_for_hints_edits_and_names(user, image):
    def now():
        return user.labels.tobytes(), user.column("name"), user.column("size"), hints()

    def hints():
        return user.viewer.layers[-1].data.tolist() if len(user.viewer.layers) > 2 else []

    user.press("Add")
    states = [now()]
    for act in (
        lambda: user.use("Add", image, LONE),
        lambda: user.use("Add", image, (40, 22), (40, 38)),
        lambda: user.use("Eraser", image, (30, 20), (30, 40)),
        lambda: user.name(2, "body"),
        lambda: user.use("Delete", image, LONE),
    ):
        act()
        states.append(now())
        assert states[-1] != states[-2]
    user.viewer.layers.selection.active = image
    for state in states[-2::-1]:
        user.undo()
        assert now() == state
    user.undo()
    assert user.take_error() == "there is nothing to undo"
    user.viewer.layers.selection.active = user.result
    for state in states[1:]:
        user.redo()
        assert now() == state


def test_a_change_without_an_event_is_an_edit_too(user, image):
    user.start_from(TRUTH)
    user.result.data[TRUTH == 5] = 0
    user.save("labels", "saved.tif")
    assert np.array_equal(read("saved.tif").pixels, TRUTH * (TRUTH != 5)) and len(user.column("label")) == 4
    user.undo()
    assert np.array_equal(user.labels, TRUTH)


def test_nothing_changes_a_locked_object(user, image):
    user.start_from(TRUTH * (TRUTH != 2))
    user.click_cell(1, "locked")
    for tool in ("Delete", "Exclude", "Add"):
        user.use(tool, image, BODY)
        assert user.take_error().startswith("object 1 is locked")
    user.click_cell(1, "size")
    user.press("Smaller")
    assert user.take_error().startswith("object 1 is locked")
    user.use("Brush", image, (70, 20), (70, 40))
    assert user.take_error().startswith("object 1 is locked")
    user.use("Add", image, (40, 40), LOBE)
    assert dice(user.labels == 6, TRUTH == 2) > 0.8
    user.use("Brush", image, BODY, (40, 70))
    user.use("Eraser", image, BODY, (20, 30))
    user.press("Find all objects")
    assert np.array_equal(user.labels == 1, TRUTH == 1)
    user.click_cell(1, "locked")
    user.use("Delete", image, BODY)
    assert user.labels[BODY] == 0


def test_what_is_saved_is_what_is_shown_whichever_layer_is_selected(user, image):
    first = user.start_from(TRUTH)
    user.press("New")
    user.use("Add", image, LONE)
    assert not first.visible and user.column("label") == ["1"]
    user.viewer.layers.selection.active = first
    user.save("labels", "new.tif")
    assert dice(read("new.tif").pixels, TRUTH == 5) > 0.9
    second = user.result
    user.choose(user.panel.result_choice.box, "given")
    user.save("labels", "first.tif")
    assert first.visible and not second.visible and np.array_equal(read("first.tif").pixels, TRUTH)


def test_each_image_has_its_result_and_its_history(user, image):
    user.use("Add", image, LONE)
    first = user.result
    other = user.viewer.add_image(PIXELS[::-1])
    user.wait()
    assert user.column("label") == []
    user.click(other, BODY)
    second = user.result
    user.panel.image.chooser.choose(image)
    user.undo()
    assert user.result is first and not first.data.any() and second.data.any()


def test_a_panel_that_is_opened_again_goes_on(user, image):
    user.use("Add", image, LONE)
    user.name(1, "lone")
    user.close_panel()
    user.drag(image, BODY, wait=False)
    user.open_panel()
    user.wait()
    assert user.column("name") == ["lone"]
    user.undo()
    assert user.column("name") == [""]


def test_an_empty_layer_of_the_users_becomes_the_result(user, image):
    layer = user.viewer.add_labels(np.zeros(PIXELS.shape, np.uint8))
    user.wait()
    layer.mode = "paint"
    user.drag(image, (70, 10), (70, 30))
    assert user.result is layer and user.column("label") == ["1"]


def test_labels_beyond_sixteen_bits(user, image):
    user.start_from((TRUTH == 1) * np.uint16(65535))
    user.use("Add", image, LONE)
    assert user.column("label") == ["65535", "65536"] and dice(user.labels == 65536, TRUTH == 5) > 0.9


def test_a_row_leads_to_its_object_and_an_object_to_its_row(user):
    truth = ball((40, 30, 30), (8, 10, 10), 6) + 2 * ball((40, 30, 30), (30, 18, 18), 7)
    place = {"translate": (50, 0, 0), "units": ("mm",) * 3}
    image = user.viewer.add_image(100.0 * (truth > 0), **place)
    user.start_from(truth, **place)
    assert user.heading("size") == "Size\nmL"
    assert list(map(float, user.column("size"))) == [np.count_nonzero(truth == k) / 1000 for k in (1, 2)]
    user.sort_by("size")
    user.sort_by("size")
    assert user.column("label") == ["2", "1"]
    user.click_cell(2, "size")
    assert user.viewer.dims.point[0] == 80 and user.result.get_color(2)[3] > 2 * user.result.get_color(1)[3]
    frame = user.viewer.layers[-1].data
    assert set(frame[:, 0]) == {30} and (frame.min(axis=0)[1:] < 11).all() and (frame.max(axis=0)[1:] > 25).all()
    user.use("Select", image, (8, 10, 10))
    assert user.panel.table.currentIndex().row() == 1 and user.result.get_color(1)[3] == 1
    user.click(image, (8, 25, 25))
    assert not user.panel.table.currentIndex().isValid() and user.result.selected_label == 3


def test_a_ct_has_windows(user):
    pixels, presets = two_balls()[0], user.panel.image.presets
    user.viewer.add_image(pixels)
    assert not presets.isVisible()
    image = user.viewer.add_image(10 * pixels.astype(np.int16) - 1000)
    user.choose(presets, "Lung")
    assert presets.isVisible() and list(image.contrast_limits) == [-1350, 150]
    user.choose(presets, "All values")
    assert list(image.contrast_limits) == [image.data.min(), image.data.max()]


@pytest.mark.parametrize("is_large", [False, True])
def test_the_table_sorts_by_confidence_and_follows_edits(user, image, monkeypatch, is_large):
    from itk_sobolev_rc._napari.widgets import rating

    if is_large:
        monkeypatch.setattr(rating, "_MOST_UNASKED", PIXELS.size - 1)
    given = np.where(ball(TRUTH.shape, (66, 76), 8), 6, TRUTH)  # Nothing in the image shows it.
    user.start_from(given)
    user.wait_for_confidence()
    assert (user.column("confidence") == [""] * 6) == ("click" in user.heading("confidence")) == is_large
    user.sort_by("confidence")
    user.wait_for_confidence()
    expected = uncertainty(outline(PIXELS, start=given)).confidence
    assert user.column("label")[0] == "6"
    assert user.column("confidence") == [f"{value:.2f}" for value in sorted(expected.values())]

    user.result.brush_size = 15
    user.use("Eraser", image, (50, 103), (70, 103))
    user.wait_for_confidence()
    assert float(user.column("confidence")[user.column("label").index("5")]) < round(expected[5], 2)
