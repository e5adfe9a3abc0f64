"""Opening files as layers, and saving labels."""

from pathlib import Path

import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
from image_files import ngff, read, series
from scenes import dice, rows, two_balls

import itk_sobolev_rc as rc

OBLIQUE = (0.8, 0, 0.6, 0, 1, 0, -0.6, 0, 0.8)
FLIPPED = (-1, 0, 0, 0, -1, 0, 0, 0, 1)


@pytest.mark.parametrize("direction", [OBLIQUE, FLIPPED])
def test_a_scan_keeps_its_geometry(user, command, direction):
    pixels, _, truth = two_balls(3, spacing=(2, 1, 1))
    scan = sitk.GetImageFromArray(pixels)
    scan.SetSpacing((0.7, 0.7, 1.4))
    scan.SetOrigin((10, -20, 30))
    scan.SetDirection(direction)
    sitk.WriteImage(scan, "scan.nii.gz")
    [image] = user.open("scan.nii.gz")
    assert np.abs(image.scale) == pytest.approx((1.4, 0.7, 0.7)) and str(image.units[0]) == "millimeter"
    user.use("Add", image, (10, 15, 27), (10, 15, 31))
    assert dice(user.result.data, truth == 7) > 0.9
    words = user.check_repeats(command)
    assert words[0] == str(Path("scan.nii.gz").absolute()) and "--spacing" not in words

    command(*words, "--table", "command.csv")
    user.answer("file_to_save", "viewer.csv")
    user.press("Save table…")
    assert rows("viewer.csv")[0] | {"file": ""} == rows("command.csv")[0] | {"file": ""}

    user.answer("file_to_save", "labels.seg.nrrd")
    user.press("Save labels…")
    saved = sitk.ReadImage("labels.seg.nrrd")
    assert saved[saved.TransformPhysicalPointToIndex(scan.TransformIndexToPhysicalPoint((29, 15, 10)))] == 1
    [labels] = user.open("labels.seg.nrrd")
    assert type(labels).__name__ == "Labels" and np.array_equal(labels.data, user.result.data)
    assert labels.data_to_world((1, 2, 3)) == pytest.approx(image.data_to_world((1, 2, 3)), abs=1e-4)

    user.answer("file_to_save", "scan.nii.gz")
    user.press("Save labels…")
    assert "is the image itself" in user.take_error()


def test_a_dicom_folder_with_two_series_and_padding(user, command):
    pixels, _, truth = two_balls(3, spacing=(2, 1, 1))
    pixels = pixels.astype(np.int16)
    pixels[:, :, 34:] = -2000
    for name, uid in (("a", "1.2.3"), ("b", "1.2.4")):
        own = pixels if name == "b" else pixels[:3]
        series(Path("study", name), own, SeriesInstanceUID=uid, SeriesDescription=name, PixelPaddingValue=-2000)
    user.answer("one_of", None)
    assert user.open("study") == []
    user.answer("one_of", 1)
    [image] = user.open("study")
    user.use("Add", image, (10, 15, 29))
    assert dice(user.result.data, (truth == 7) & (pixels >= 0)) > 0.9 and not user.result.data[..., 34:].any()
    assert "--series" in user.check_repeats(command)

    user.answer("file_to_save", "labels.dcm")
    user.press("Save labels…")
    [labels] = user.open("labels.dcm")
    assert labels.get_value(image.data_to_world((10, 15, 29)), world=True) == 1
    assert np.count_nonzero(labels.data) == np.count_nonzero(user.result.data)


def write_channels(frames=None):
    pixels, _, truth = two_balls()
    stack = np.stack([pixels[::-1], pixels])
    stack, axes = (np.stack([stack] * frames), "TCYX") if frames else (stack, "CYX")
    sizes = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.25}
    tifffile.imwrite("cells.ome.tif", stack, metadata={"axes": axes, "Channel": {"Name": ["GFP", "DAPI"]}, **sizes})
    return truth


def test_channels_become_layers(user, command):
    truth = write_channels()
    first, second = user.open("cells.ome.tif")
    assert (first.name, second.name) == ("cells GFP", "cells DAPI") and tuple(second.scale) == (0.25, 0.25)
    assert user.panel.image.layer is first
    user.panel.image.chooser.choose(second)
    user.press("Find all objects")
    assert dice(user.result.data, truth) > 0.9
    assert user.check_repeats(command)[1:3] == ["--channel", "1"]

    second.scale = (0.5, 0.25)
    user.press("Find all objects")
    assert "--spacing 0.25 0.5" in " ".join(user.check_repeats(command))
    second.data = second.data[:, ::-1]
    user.press("Find all objects")
    assert user.check_repeats(command)[0].endswith("image.tif")


def test_a_film_is_not_taken_for_a_volume(user, command):
    truth = write_channels(frames=3)
    _, image = user.open("cells.ome.tif")
    user.panel.image.chooser.choose(image)
    user.go_to(image, (2, 0, 0))
    user.press("Find all objects")
    assert user.result.data.shape == (1, 40, 56) and dice(user.result.data[0], truth) > 0.9
    user.save("table", "frame.csv")
    assert {row["frame"] for row in rows("frame.csv")} == {"2"}
    user.check_repeats(command)
    user.answer("file_to_save", "labels.tif")
    user.press("Save labels…")
    assert read("labels.tif").grid.spacing == (0.25, 0.25)


def test_a_picture_that_napari_opened_is_named_in_the_command(user, command):
    from PIL import Image

    pixels = two_balls()[0]
    Image.fromarray(np.dstack([pixels, pixels // 2, pixels // 3])).save("my cells.png")
    user.viewer.open("my cells.png", plugin="napari")
    user.press("Find all objects")
    assert user.check_repeats(command)[0].endswith("my cells.png")


def test_an_ome_zarr(user, command):
    pytest.importorskip("ome_zarr")
    pixels, _, truth = two_balls()
    ngff("cells.ome.zarr", pixels, {"y": "micrometer", "x": "micrometer"}, scale=[0.5, 0.5], shift=[10, 20])
    [image] = user.open("cells.ome.zarr")
    assert image.data_to_world((2, 2)) == (11, 21)
    user.press("Find all objects")
    assert dice(user.result.data, truth) > 0.9
    assert user.check_repeats(command)[0].endswith("cells.ome.zarr")


def test_what_cannot_be_opened(user):
    from itk_sobolev_rc._napari.reader import reader_for

    Path("empty").mkdir()
    assert reader_for("empty") is None
    Path("cut.nii").write_bytes(b"")
    with pytest.raises(ValueError, match="^cut.nii: it is empty$"):
        user.open("cut.nii")


def open_oblique_scan(user):
    pixels, _, truth = two_balls(3)
    scan = sitk.GetImageFromArray(pixels)
    scan.SetOrigin((10, -20, 30))
    scan.SetDirection(OBLIQUE)
    sitk.WriteImage(scan, "scan.nii.gz")
    return *user.open("scan.nii.gz"), rc.read("scan.nii.gz"), truth


@pytest.mark.filterwarnings("ignore:.*cannot keep the image's")
@pytest.mark.parametrize("ending", [".tif", ".ome.tif", ".nii.gz", ".nrrd", ".seg.nrrd", ".mha"])
def test_saved_labels_reopen_as_the_result(user, ending):
    image, scan, truth = open_oblique_scan(user)
    rc.write("saved" + ending, truth, like=scan)
    [labels] = user.open("saved" + ending)
    assert user.panel.image.layer is image and user.result is labels and np.array_equal(labels.data, truth)
    assert labels.data_to_world((1, 2, 3)) == pytest.approx(image.data_to_world((1, 2, 3)))
    assert user.column("label") == ["3", "7"] and user.column("name") == ["", ""]


def test_labels_that_naparis_reader_takes_for_an_image_do_not_become_the_input(user):
    pixels, _, truth = two_balls()
    image = user.viewer.add_image(pixels)
    rc.write("saved.tif", truth)
    [grey] = user.open("saved.tif", plugin="napari")
    assert user.panel.image.layer is image and not grey.visible and np.array_equal(user.labels, truth)


def test_labels_may_be_opened_before_their_image(user):
    pixels, _, truth = two_balls()
    rc.write("saved.tif", truth)
    [labels] = user.open("saved.tif")
    user.viewer.add_image(pixels)
    user.wait()
    assert user.result is labels


@pytest.mark.parametrize("name", ["labels.png", "rois.zip", "other.tif"])
def test_any_file_of_labels_can_be_opened_as_the_result(user, name):
    pixels, _, truth = two_balls()
    truth = np.searchsorted([0, 3, 7], truth).astype(np.uint8)
    user.viewer.add_image(pixels)
    (tifffile.imwrite if name == "other.tif" else rc.write)(name, truth)
    user.answer("file_to_open", name)
    user.press("Open…")
    assert np.array_equal(user.labels, truth)


def test_opened_labels_do_not_push_work_aside(user):
    pixels, _, truth = two_balls()
    user.viewer.add_image(pixels)
    work = user.start_from(truth * (truth == 3))
    rc.write("saved.tif", truth)
    [labels] = user.open("saved.tif")
    assert user.result is work and "choose it as the result" in user.status
    user.choose(user.panel.result_choice.box, "saved")
    assert user.result is labels and not work.visible


def test_names_and_colours_reach_the_files_or_their_loss_is_told(user):
    pixels, _, truth = two_balls()
    user.viewer.add_image(pixels)
    user.start_from(truth)
    user.name(7, "left one")
    user.answer("colour", (1.0, 0.0, 0.0))
    user.click_cell(7, "label", twice=True)
    user.save("labels", "named")
    segments = rc.read("named.seg.nrrd")._recording.segments
    assert segments[7].name == "left one" and segments[7].colour == (1, 0, 0)
    for label in (3, 7):
        assert segments[label].colour == pytest.approx(user.result.get_color(label)[:3], abs=1e-5)
    user.save("table", "named.csv")
    assert [row["name"] for row in rows("named.csv")] == ["", "left one"]
    user.save("labels", "named.tif")
    assert "cannot keep names" in user.take_error()
