"""Finding all objects, learning them, and what happens while a run is at work."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest
from scenes import count_regions, object_f1, rows
from viewer_scenes import CENTRES, cells


def test_find_all_shows_its_choices(user, command):
    pixels, truth = cells()
    user.viewer.add_image(255 - pixels, scale=(0.5, 0.5), units="um")
    user.press("Find all objects")
    find = user.panel.find
    assert object_f1(user.labels, truth) == 1
    assert find.kind.currentText() == "automatic (compact)"
    assert float(find.diameter.text().removeprefix("automatic (").split()[0]) == pytest.approx(17, abs=3)
    assert find.settings.boxes["dark"].currentText() == "automatic (dark)"
    assert not find.settings.fold.isExpanded() and "weight" in find.settings.energies.text()
    assert len(user.column("size")) == 12 and user.heading("size") == "Size\nµm²"
    user.check_repeats(command)

    user.save("table", "cells.csv")
    sizes = np.bincount(user.labels.ravel())
    assert {int(row["label"]): float(row["size"]) for row in rows("cells.csv")} == {
        label: size / 4 for label, size in enumerate(sizes) if label and size
    }


def test_settings_reach_the_run_and_its_copies(user, command):
    user.viewer.add_image(cells()[0], colormap="gray_r")
    find = user.panel.find
    find.kind.setCurrentIndex(find.kind.findData("compact"))
    find.diameter.setValue(18)
    for name, word in {"dark": "dark", "gradient": "Sobolev", "allow_handles": "no", "max_iterations": "10"}.items():
        find.settings.boxes[name].setCurrentText(word)
    user.press("Find all objects")
    assert count_regions(user.labels) == 12 and "about 18 pixels wide" in user.status
    line = " ".join(user.check_repeats(command))
    assert line.endswith("compact --no-dark --diameter 18 --gradient sobolev --no-handles --max-iterations 10")


def test_finding_keeps_what_a_person_has_worked_on(user):
    pixels, truth = cells()
    image = user.viewer.add_image(pixels)
    user.use("Add", image, CENTRES[5])
    user.use("Eraser", image, (48, 41), (42, 44))
    own = user.labels == 1
    for _ in range(2):
        user.press("Find all objects")
        assert np.array_equal(user.labels == 1, own) and len(user.column("label")) == 12
    assert "Kept 1 object" in user.status and "Replaced 11" in user.status
    assert object_f1(user.labels, truth) == 1 and len(user.viewer.layers) == 3
    user.undo()
    user.undo()
    assert np.array_equal(user.labels, own)


def paint_examples(user, image):
    user.press("Paint objects")
    for y, x in CENTRES[:4]:
        user.drag(image, (y, x - 4), (y, x + 4))
    user.press("Paint background")
    user.drag(image, (32, 4), (32, 120))
    return user.viewer.layers[f"{image.name} examples"]


def test_learn_from_strokes(user, command):
    pixels, truth = cells()
    image = user.viewer.add_image(pixels)
    user.press("Learn from strokes")
    assert "paint strokes" in user.take_error()
    strokes = paint_examples(user, image)
    user.press("Learn from strokes")
    assert object_f1(user.labels, truth) == 1 and set(np.unique(strokes.data)) == {0, 1, 2}
    user.check_repeats(command)
    user.undo()
    assert not user.labels.any() and strokes.data.max() == 2
    user.undo()
    assert strokes.data.max() == 1


def test_examples_add_up_over_images(user, command, monkeypatch):
    from itk_sobolev_rc._napari import examples

    given, learn = [], examples.learn
    monkeypatch.setattr(examples, "learn", lambda *lists, **more: given.append(lists) or learn(*lists, **more))
    first, first_truth = cells()
    user.viewer.add_image(first, scale=(0.5, 0.5), units=("um", "um"))
    user.start_from(first_truth, scale=(0.5, 0.5), units=("um", "um"))
    user.press("Learn from result")
    assert np.array_equal(user.labels, first_truth)

    pixels, truth = cells(1)
    image = user.viewer.add_image(pixels, scale=(500, 500), units=("nm", "nm"), name="next")
    user.viewer.reset_view()
    paint_examples(user, image)
    user.press("Learn from strokes")
    images, labels = given[-1]
    assert np.array_equal(images[0].pixels, first) and np.array_equal(labels[0], first_truth) and len(images) == 2
    assert object_f1(user.labels, truth) == 1 and user.panel.learn.summary.text().startswith("From 2 images")

    user.save("model", "cells.npz")
    user.press("Forget")
    user.answer("file_to_open", "cells.npz")
    user.press("Load model…")
    user.press("Apply")
    assert object_f1(user.labels, truth) == 1
    assert user.check_repeats(command)[-1].endswith("cells.npz")

    user.viewer.add_image(np.stack([pixels] * 5), units=("nm",) * 3)
    user.press("Apply")
    assert "learned from 2D images" in user.take_error()


@pytest.fixture
def held(user, monkeypatch):
    """Starts "Find all objects", whose engine waits until the event is set. Returns the image, that and its thread."""
    from itk_sobolev_rc._napari import runs

    go_on, threads, segment = threading.Event(), [], runs.segment

    def waiting(*arguments, **options):
        threads.append(threading.current_thread())
        go_on.wait(60)
        return segment(*arguments, **options)

    monkeypatch.setattr(runs, "segment", waiting)
    image = user.viewer.add_image(cells()[0])
    user.press("Find all objects", wait=False)
    user.wait(lambda: threads)
    yield image, go_on, threads[0]
    go_on.set()
    threads[0].join()


def test_the_panel_speaks_of_compiling_only_while_it_lasts(user, held, monkeypatch):
    from itk_sobolev_rc._napari.widgets import worker

    compiling = threading.Event()
    monkeypatch.setattr(worker, "jit", SimpleNamespace(compiling=compiling))
    compiling.set()
    user.wait(lambda: "Compiling" in user.status)
    compiling.clear()
    user.wait(lambda: "Compiling" not in user.status)
    assert user.panel.editor.worker.busy and user.status.endswith("…")


@pytest.mark.parametrize("way", ["button", "undo", "removing the image"])
def test_a_cancelled_run_leaves_nothing(user, held, way):
    image, go_on, thread = held
    layer = user.result
    assert thread is not threading.main_thread()
    {"button": lambda: user.press("Cancel"), "undo": user.undo, "removing the image": lambda: user.remove(image)}[way]()
    assert not user.panel.editor.worker.busy and not user.panel.cancel_button.isVisible()
    go_on.set()
    thread.join()
    user.wait()
    assert not layer.data.any()


def test_what_is_done_during_a_run_is_not_lost(user, held):
    image, go_on, _ = held
    user.result.paint(CENTRES[0], 99)
    user.press("Delete", wait=False)
    for centre in CENTRES[1:3]:
        user.drag(image, centre, wait=False)
    user.answer("file_to_save", "saved.csv")
    user.press("Save table…", wait=False)
    go_on.set()
    user.wait()
    assert user.labels[CENTRES[0]] == 99 and not user.labels[CENTRES[1]] and not user.labels[CENTRES[2]]
    assert [row["label"] for row in rows("saved.csv")] == user.column("label") and len(user.column("label")) == 11


def test_an_image_without_objects(user):
    user.viewer.add_image(np.random.default_rng(0).normal(size=(64, 64)))
    user.press("Find all objects")
    assert user.status.startswith("Found nothing") and user.column("label") == []


def test_a_duplicate_of_the_result_is_the_users(user):
    from napari.layers._layer_actions import _duplicate_layer

    image = user.viewer.add_image(cells()[0])
    user.press("Find all objects")
    user.viewer.layers.selection.active = user.result
    _duplicate_layer(user.viewer.layers)
    duplicate, kept = user.viewer.layers[-1], user.labels
    image.data = cells(1)[0]
    user.press("Find all objects")
    assert np.array_equal(duplicate.data, kept) and not np.array_equal(user.labels, kept)
