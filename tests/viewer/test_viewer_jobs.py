"""Two whole jobs, from the file of the image to that of its labels, with mouse and keys alone."""

import highdicom
import numpy as np
import pytest
import tifffile
from image_files import series
from outline_scenes import noisy
from scenes import ball, dice, object_f1, rows

SPACING = (2, 1, 1)


def abdomen():
    """Three organs in fat. A muscle with the liver's own density lies against the liver."""
    shape = (28, 90, 110)
    parts = {"liver": ((14, 45, 34), 19), "kidney": ((12, 28, 80), 10), "spleen": ((16, 62, 78), 12)}
    organs = {name: ball(shape, centre, radius, SPACING) for name, (centre, radius) in parts.items()}
    muscle = ball(shape, (14, 70, 34), 10, SPACING) & ~organs["liver"]
    clean = np.where(ball(shape[1:], (45, 55), 52), -100, np.full(shape, -1000))
    clean[organs["liver"] | muscle], clean[organs["kidney"]], clean[organs["spleen"]] = 60, 150, 90
    return noisy(clean, 10).astype(np.int16), organs, muscle


def test_three_organs_become_a_named_segmentation(user):
    pixels, organs, muscle = abdomen()
    series("ct", pixels)
    [image] = user.open("ct")
    user.choose(user.panel.image.presets, "Soft tissue")
    assert list(image.contrast_limits) == [-160, 240]

    user.use("Add", image, (14, 35, 34), (14, 68, 34))  # A line that runs too far, so that the outline leaks.
    assert user.labels[muscle].mean() > 0.5
    user.use("Exclude", image, (14, 68, 30), (14, 68, 38), (14, 74, 34))
    assert user.labels[muscle].mean() < 0.2
    user.name(1, "liver")
    user.click_cell(1, "locked")
    liver = user.labels == 1

    user.use("Box", image, (12, 15, 67), (12, 30, 80), (12, 41, 93))
    user.use("Add", image, (14, 10, 40))  # A slip.
    user.undo()
    user.use("Add", image, (16, 62, 78))
    user.name(2, "kidney")
    user.name(3, "spleen")
    user.answer("colour", (0.0, 0.0, 1.0))
    user.click_cell(3, "label", twice=True)
    assert user.column("name") == list(organs) and np.array_equal(user.labels == 1, liver)
    assert user.heading("size") == "Size\nmL"
    for label, organ in enumerate(organs.values(), 1):
        assert dice(user.labels == label, organ) > 0.9
        assert float(user.column("size")[label - 1]) == pytest.approx(2 * (user.labels == label).sum() / 1000, 1e-3)

    user.save("labels", "organs.dcm")
    saved, shown = highdicom.seg.segread("organs.dcm"), user.labels
    assert [segment.SegmentLabel for segment in saved.SegmentSequence] == list(organs)
    blue = highdicom.color.CIELabColor.from_rgb(0, 0, 255).value
    assert tuple(saved.SegmentSequence[2].RecommendedDisplayCIELabValue) == blue
    found = np.zeros_like(shown)
    for groups, plane in zip(saved.PerFrameFunctionalGroupsSequence, saved.pixel_array, strict=True):
        depth = round(groups.PlanePositionSequence[0].ImagePositionPatient[2] / SPACING[0])
        found[depth][plane > 0] = groups.SegmentIdentificationSequence[0].ReferencedSegmentNumber
    assert np.array_equal(found, shown)

    user.remove(*user.viewer.layers)
    user.open("ct")
    user.open("organs.dcm")
    assert np.array_equal(user.labels, shown) and user.column("name") == list(organs)


def field():
    """Its truth is not what the image suggests: two discs are one dividing cell, one oval is two, and one is dirt."""
    shape, centres = (130, 170), [(y, x) for y in (22, 65, 108) for x in (22, 64, 106, 148)]
    truth = np.zeros(shape, np.uint8)
    for label, centre in enumerate(centres[3:], 1):
        truth[ball(shape, centre, 10)] = label
    truth[ball(shape, (22, 13), 9) | ball(shape, (22, 32), 9)] = 10
    oval, dirt = ball(shape, (22, 68), 13, (1.2, 1)), ball(shape, (22, 106), 9)
    truth[oval] = np.where(np.indices(shape)[1] < 68, 11, 12)[oval]
    return noisy(40 + 100 * ((truth > 0) | dirt), 6).astype(np.uint8), truth


def test_a_field_of_cells_is_finished_saved_and_reopened(user):
    pixels, truth = field()
    tifffile.imwrite("field.tif", pixels, imagej=True, resolution=(2, 2), metadata={"unit": "um"})
    [image] = user.open("field.tif")
    user.press("Find all objects")
    found = user.labels
    assert len(user.column("label")) == 13 and object_f1(found, truth) < 1

    user.use("Merge", image, (22, 13))
    user.click(image, (22, 32))
    user.use("Split", image, (22, 61))
    user.click(image, (22, 74))
    user.use("Delete", image, (65, 64))  # The wrong one.
    user.undo()
    user.click(image, (22, 106))
    shown = user.labels
    assert object_f1(shown, truth) == 1 and len(user.column("label")) == 12
    assert np.array_equal(shown[44:], found[44:]) and user.result.visible

    user.viewer.layers.selection.active = image
    user.save("labels", "cells.tif")
    user.save("table", "cells.csv")
    assert np.array_equal(tifffile.imread("cells.tif"), shown)
    assert {int(row["label"]): float(row["size"]) for row in rows("cells.csv")} == {
        label: size / 4 for label, size in enumerate(np.bincount(shown.ravel())) if label and size
    }

    user.remove(*user.viewer.layers)
    [image] = user.open("field.tif")
    [labels] = user.open("cells.tif")
    assert user.panel.image.layer is image and user.result is labels and np.array_equal(labels.data, shown)
    user.use("Delete", image, (65, 64))
    assert len(user.column("label")) == 11
