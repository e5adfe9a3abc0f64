"""The two walks of the plugin's page in the manual. Each yields the name of a picture when the window shows it."""

import shutil
from pathlib import Path

import pydicom.examples
import sample_data

ORGANS = {"kidney": (0, 222, 320), "spleen": (0, 165, 380), "aorta": (0, 168, 253)}
VESSEL = (0, 177, 357)


def organs(user):
    shutil.copy(pydicom.examples.get_path("overlay"), "abdomen.dcm")
    [image] = user.open("abdomen.dcm")
    for pixel in ORGANS.values():
        user.use("Add", image, pixel[-image.ndim :])
    user.wait_for_confidence()
    yield "napari_added"

    if user.labels[VESSEL[-image.ndim :]]:
        user.use("Exclude", image, VESSEL[-image.ndim :])
    for label, name in enumerate(ORGANS, 1):
        user.name(label, name)
        user.click_cell(label, "locked")
    user.wait_for_confidence()
    yield "napari_named"

    user.save("labels", "organs.dcm")


def cells(user):
    sample_data.write_all(Path())
    user.open("plate/A2.tif")
    user.press("Find all objects")
    user.wait_for_confidence()
    user.sort_by("confidence")
    user.click_cell(user.column("label")[0], "size")
    yield "napari_cells"

    user.save("labels", "cells.tif")
    user.save("table", "cells.csv")
