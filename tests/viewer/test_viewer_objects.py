"""Finding all objects, learning them, and watching or cancelling a run."""

import threading

import numpy as np
import pytest
from scenes import ball, count_regions, object_f1, rows

from itk_sobolev_rc import segment

CENTRES = [(y, x) for y in (16, 48, 80) for x in (16, 48, 80, 112)]


def cells(seed=0):
    rng, truth = np.random.default_rng(seed), np.zeros((96, 128), np.uint8)
    for label, centre in enumerate(CENTRES, 1):
        truth[ball(truth.shape, centre, rng.uniform(7, 10))] = label
    return (40 + 100 * (truth > 0) + rng.normal(0, 8, truth.shape)).clip(0).astype(np.uint8), truth


def test_find_all_shows_its_choices(user, command):
    pixels, truth = cells()
    user.viewer.add_image(255 - pixels, scale=(0.5, 0.5), units="um")
    user.press("Find all objects")
    find, table = user.panel.find, user.panel.report.table
    assert object_f1(user.result.data, truth) == 1
    assert find.kind.currentText() == "automatic (compact)"
    assert find.settings.boxes["dark"].currentText() == "automatic (dark)"
    assert not find.settings.fold.isExpanded() and "weight" in find.settings.energies.text()
    assert table.rowCount() == 12 and table.horizontalHeaderItem(1).text() == "Size\nµm²"
    user.check_repeats(command)

    user.answer("file_to_save", "cells.csv")
    user.press("Save table…")
    sizes = np.bincount(user.result.data.ravel())
    assert {int(row["label"]): float(row["size"]) for row in rows("cells.csv")} == {
        label: size / 4 for label, size in enumerate(sizes) if label and size
    }


def test_settings_reach_the_run_and_its_copies(user, command):
    user.viewer.add_image(cells()[0], colormap="gray_r")
    find = user.panel.find
    find.kind.setCurrentIndex(find.kind.findData("compact"))
    for name, word in {"dark": "dark", "gradient": "Sobolev", "allow_handles": "no", "max_iterations": "10"}.items():
        find.settings.boxes[name].setCurrentText(word)
    user.press("Find all objects")
    assert count_regions(user.result.data) == 12
    line = " ".join(user.check_repeats(command))
    assert line.endswith("--objects compact --no-dark --gradient sobolev --no-handles --max-iterations 10")


def test_a_row_leads_to_its_object(user):
    from qtpy.QtCore import Qt
    from qtpy.QtTest import QTest

    truth = ball((40, 30, 30), (8, 10, 10), 6) | ball((40, 30, 30), (30, 18, 18), 7)
    user.viewer.add_image(100 * truth + np.random.default_rng(0).normal(0, 5, truth.shape), translate=(50, 0, 0))
    user.press("Find all objects")
    table = user.panel.report.table
    table.sortByColumn(1, Qt.SortOrder.DescendingOrder)
    QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=table.visualItemRect(table.item(0, 0)).center())
    assert user.viewer.dims.point[0] == 80 and user.result.selected_label == user.result.data[30, 18, 18]


def test_learn_from_strokes(user, command):
    pixels, truth = cells()
    image = user.viewer.add_image(pixels)
    user.press("Learn and apply")
    assert "paint examples first" in user.take_error()
    user.press("Paint objects")
    for y, x in CENTRES[:4]:
        user.drag(image, (y, x - 4), (y, x + 4))
    user.press("Paint background")
    user.drag(image, (32, 4), (32, 120))
    strokes = user.viewer.layers["examples"].data.copy()
    user.press("Learn and apply")
    assert object_f1(user.result.data, truth) == 1
    assert set(np.unique(strokes)) == {0, 1, 2} and np.array_equal(user.viewer.layers["examples"].data, strokes)
    user.check_repeats(command)


def test_learn_from_a_result_and_apply_elsewhere(user, command):
    user.viewer.add_image(cells()[0], scale=(2, 2))
    user.press("Find all objects")
    examples, kept = user.result, user.result.data.copy()
    user.panel.learn.examples.choose(examples)
    user.press("Learn and apply")
    user.press("Find all objects")
    assert [layer.visible for layer in user.viewer.layers if "learned" in layer.name] == [False]
    assert user.result is not examples and np.array_equal(examples.data, kept)
    user.answer("file_to_save", "cells.npz")
    user.press("Save model…")

    pixels, truth = cells(1)
    user.viewer.add_image(pixels, scale=(2, 2), name="next")
    user.answer("file_to_open", "cells.npz")
    user.press("Load model…")
    user.press("Apply")
    assert user.result.name == "next learned" and object_f1(user.result.data, truth) == 1
    assert user.check_repeats(command)[-1].endswith("cells.npz")

    user.viewer.add_image(np.stack([pixels] * 5))
    user.press("Apply")
    assert "learned from 2D images" in user.take_error()


@pytest.fixture
def stepping(user, monkeypatch):
    """Makes "Find all objects" start from small seeds, and take one iteration for each release of the semaphore."""
    from itk_sobolev_rc._napari import runs

    steps, threads = threading.Semaphore(0), []

    def slowed(image, initial_labels, callback, **_):
        def step(progress):
            steps.acquire(timeout=60)
            callback(progress)

        threads.append(threading.current_thread())
        return segment(image, sum(ball(image.shape, centre, 2) for centre in CENTRES), callback=step)

    def watch():
        """Starts a run, and returns its layer once that shows the first iteration."""
        user.press("Find all objects", wait=False)
        steps.release()
        user.wait(lambda: user.panel.status.text().startswith("Iteration 1"))
        user.wait(lambda: any(0 < np.count_nonzero(layer.data) < 1000 for layer in user.viewer.layers))
        return user.viewer.layers[-1]

    user.viewer.add_image(cells()[0])
    yield lambda: monkeypatch.setattr(runs, "segment", slowed) or watch(), steps, threads
    steps.release(1000)
    for thread in threads:
        thread.join()


def test_the_outline_moves_and_cancel_takes_it_back(user, stepping):
    watch, steps, threads = stepping
    user.press("Find all objects")
    finished = user.result.data.copy()
    layer = watch()
    first = np.count_nonzero(layer.data)
    assert layer is user.result and threads[0] is not threading.main_thread()
    user.wait(lambda: user.panel.worker._task.wants_picture)
    steps.release()
    user.wait(lambda: np.count_nonzero(layer.data) > first)

    user.press("Cancel")
    assert np.array_equal(layer.data, finished) and not user.panel.cancel_button.isVisible()
    steps.release()
    threads[0].join(30)
    assert not threads[0].is_alive()


def test_a_cancelled_first_run_leaves_no_labels(user, stepping):
    layer = stepping[0]()
    user.press("Cancel")
    assert not layer.data.any()


def test_what_is_painted_during_a_run_stays(user, stepping):
    watch, steps, _ = stepping
    layer = watch()
    layer.paint((2, 2), 99)
    kept = layer.data.copy()
    steps.release(1000)
    user.wait()
    assert user.result is not layer and np.array_equal(layer.data, kept) and count_regions(user.result.data) == 12


def test_removing_the_image_cancels(user, stepping):
    layer = stepping[0]()
    user.remove(user.viewer.layers[0])
    assert not user.panel.worker.busy and not layer.data.any()


def test_an_image_without_objects(user):
    user.viewer.add_image(np.random.default_rng(0).normal(size=(64, 64)))
    user.press("Find all objects")
    assert user.panel.report.summary.text().startswith("0 objects") and user.panel.report.table.rowCount() == 0


def test_a_duplicate_of_the_result_is_the_users(user):
    from napari.layers._layer_actions import _duplicate_layer

    image = user.viewer.add_image(cells()[0])
    user.press("Find all objects")
    user.viewer.layers.selection.active = user.result
    _duplicate_layer(user.viewer.layers)
    duplicate, kept = user.viewer.layers[-1], user.result.data.copy()
    image.data = cells(1)[0]
    user.press("Find all objects")
    assert np.array_equal(duplicate.data, kept) and not np.array_equal(user.result.data, kept)


def test_a_model_follows_a_layer_of_another_unit(user, command):
    pixels, truth = cells()
    user.viewer.add_image(pixels, scale=(0.5, 0.5), units=("um", "um"))
    user.panel.learn.examples.choose(user.viewer.add_labels(truth, scale=(0.5, 0.5), units=("um", "um")))
    user.press("Learn and apply")
    pixels, truth = cells(1)
    user.viewer.add_image(pixels, scale=(500, 500), units=("nm", "nm"), name="next")
    user.press("Apply")
    assert user.result.name == "next learned" and object_f1(user.result.data, truth) == 1
    user.check_repeats(command)
