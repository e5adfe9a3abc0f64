"""The whole job from Python: read, measure, write, and a result's overlay."""

import io
import pickle
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas
import pydicom
import pytest
import SimpleITK as sitk
import tifffile
from image_files import series
from PIL import Image
from scenes import ball, dice, rows

from itk_sobolev_rc import compare, measure, outline, read, seeds, segment, suggest, write
from itk_sobolev_rc._files.reading import says_labels

pytestmark = pytest.mark.usefixtures("in_empty_folder")

LESION = ball((12, 32, 32), (6, 16, 14), 9, spacing=(2, 1, 1))
CELLS = (ball((48, 64), (20, 20), 8) + 2 * ball((48, 64), (30, 58), 8)).astype("u1")


def noisy(truth, contrast=400):
    return (100 + contrast * truth + np.random.default_rng(0).normal(0, 10, truth.shape)).astype("i2")


@pytest.fixture
def ct():
    series("ct", noisy(LESION), [[10, 20, 30 + 2 * k] for k in range(len(LESION))])
    return read("ct")


@pytest.fixture
def two_channels():
    pixels = np.stack([noisy(CELLS > 0), noisy(CELLS == 1, 100)])
    metadata = {"axes": "CYX", "Channel": {"Name": ["DAPI", "GFP"]}, "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5}
    tifffile.imwrite("a.ome.tif", pixels, metadata=metadata)
    return pixels


def test_a_folder_becomes_an_outline_a_volume_and_a_segmentation(ct):
    assert (ct.shape, ct.spacing, ct.unit, ct.channel_axis) == ((12, 32, 32), (2, 1, 1), "mm", None)
    assert ct.affine @ [6, 16, 14, 1] == pytest.approx([24, 36, 42, 1])
    result = outline(ct, [(6, 16, 14)])
    assert isinstance(result.labels, np.ndarray) and dice(result.labels, LESION) > 0.97
    assert measure(result.labels, ct)["volume_ml"] == pytest.approx([4 / 3 * np.pi * 0.9**3], rel=0.05)
    write("lesion.dcm", result, like=ct, names={1: "lesion"})
    back = read("lesion.dcm", like=ct)
    assert (back.pixels == result.labels).all() and back.names == {1: "lesion"}
    assert pydicom.dcmread("lesion.dcm").StudyInstanceUID == "1.2.3"


def test_a_scan_does_what_its_array_does_with_its_spacing(ct):
    start = seeds.points(ct, [(6, 16, 14)])
    assert (start == seeds.points(ct.pixels, [(6, 16, 14)], spacing=ct.spacing)).all()
    assert (segment(ct, start).labels == segment(np.asarray(ct), start, spacing=ct.spacing).labels).all()
    assert (pickle.loads(pickle.dumps(ct)).pixels == ct.pixels).all()
    with pytest.raises(ValueError, match="brings its own spacing"):
        segment(ct, start, spacing=(1, 1, 1))


def test_labels_from_a_file_are_put_on_the_scan(ct):
    write("rough.dcm", LESION, like=ct)
    rough = read("rough.dcm")
    assert rough.shape < ct.shape
    assert (segment(ct, rough, max_iterations=0).labels == LESION).all()
    assert measure(rough, ct)["pixels"] == [LESION.sum()] and compare(read("rough.dcm", like=ct), LESION).identical


def test_no_object_lies_on_a_scans_padding():
    pixels = noisy(LESION)
    pixels[:, :, :12] = 2000
    series("ct", pixels, PixelPaddingValue=2000)
    labels = segment(read("ct"), LESION).labels
    assert labels.any() and not labels[:, :, :12].any()


def test_channels_are_all_read_unless_some_are_chosen_and_all_measured(two_channels):
    both, one = read("a.ome.tif"), read("a.ome.tif", channel="DAPI")
    assert (both.shape, both.channel_axis, both.channel_names) == ((48, 64, 2), -1, ("DAPI", "GFP"))
    assert (read("a.ome.tif", channel=[1, "dapi"]).pixels == both.pixels[..., ::-1]).all()
    assert dice(segment(both, CELLS).labels, CELLS) > 0.95 and segment(both, CELLS).reconstruction().shape == both.shape
    assert dice(segment(one, **suggest(one)).labels, CELLS) > 0.9
    for scan in (one, both):
        table = measure(CELLS, scan)
        assert table["mean_intensity_GFP"] == pytest.approx([two_channels[1][CELLS == k].mean() for k in (1, 2)])
        assert (table["mean_intensity"] == table["mean_intensity_DAPI"]).all()
        assert table["touches_border"].tolist() == [False, True] and set(table["size_unit"]) == {"um^2"}


def test_the_table_is_the_commands(command, two_channels):
    scan = read("a.ome.tif", channel="DAPI")
    write("cells.tif", CELLS, like=scan)
    given = "--init", "cells.tif", "--max-iterations", 0, "--name", "2=Läsion"
    command("a.ome.tif", "-o", "l.tif", "--channel", "DAPI", "--table", "command.csv", *given)
    table = measure(CELLS, scan, names={2: "Läsion"})
    write("dict.csv", table)
    write("frame.csv", pandas.DataFrame(table))
    write("labels.csv", CELLS, like=scan, names={2: "Läsion"})
    assert len({Path(f"{name}.csv").read_bytes() for name in ("command", "dict", "frame", "labels")}) == 1
    assert list(rows("command.csv")[0])[18:21] == ["surface_unit", "name", "touches_border"]
    assert Path("command.csv").read_bytes().startswith(b"file,")


def test_excel_gets_accents_numbers_and_no_formula(command, two_channels):
    write("cells.tif", CELLS)
    names = "--name", "Läsion é", "--name", "2==1+1"
    command(
        "a.ome.tif",
        "-o",
        "l.tif",
        "--channel",
        0,
        "--init",
        "cells.tif",
        "--max-iterations",
        0,
        "--table",
        "t.xlsx",
        *names,
    )
    heading, *lines = openpyxl.load_workbook("t.xlsx").active.iter_rows()
    cells = {name.value: column for name, *column in zip(heading, *lines, strict=True)}
    assert [(cell.value, cell.data_type) for cell in cells["name"]] == [("Läsion é", "s"), ("=1+1", "s")]
    assert [cell.value for cell in cells["size"]] == [(CELLS == k).sum() / 4 for k in (1, 2)]


def test_arrays_and_toolkit_images_are_measured_and_written_too():
    image = sitk.GetImageFromArray(noisy(LESION))
    image.SetSpacing((1, 1, 2))
    image.SetOrigin((5, 6, 7))
    for table in (measure(LESION, image), measure(LESION.astype(float), noisy(LESION), (2, 1, 1))):
        assert table["size"] == pytest.approx([2 * LESION.sum()]) and table["mean_intensity"] == pytest.approx(
            500, abs=1
        )
    assert "mean_intensity" not in measure(LESION) and len(pandas.DataFrame(measure(0 * LESION, image))) == 0
    write("a.nrrd", LESION, like=image)
    assert sitk.ReadImage("a.nrrd").GetOrigin() == (5, 6, 7) and measure(read("a.nrrd"))["centroid_z"] == [19]


@pytest.mark.parametrize("ending", [".nii.gz", ".seg.nrrd", ".mhd", ".ome.zarr", ".dcm"])
def test_labels_come_back_where_they_were(ct, ending):
    write(f"a{ending}", 0 * LESION + 1, like=ct)
    write(Path(f"a{ending}"), LESION, like=ct)
    assert (np.asarray(read(f"a{ending}", like=ct)) == LESION).all()
    assert measure(read(f"a{ending}"))["centroid_z"] == pytest.approx([42])


def test_meshes_and_lost_geometry(ct):
    write("part-{label}.stl", 3 * LESION, like=ct)
    assert Path("part-3.stl").stat().st_size > 1000
    with pytest.warns(UserWarning, match="cannot keep the image's origin"):
        write("a.tif", LESION, like=ct)


def test_a_series_is_segmented_by_frames_and_measured_whole():
    frames = np.stack([noisy(CELLS > 0, contrast) for contrast in (100, 200, 300)]).astype("u2")
    tifffile.imwrite("a.tif", frames, imagej=True, metadata={"axes": "TYX", "finterval": 2})
    film = read("a.tif")
    with pytest.raises(ValueError, match="time series of 3 frames; give one of its .frames"):
        segment(film, CELLS)
    results = [segment(frame, CELLS) for frame in film.frames]
    for labels in (results, CELLS):
        table = measure(labels, film)
        assert table["frame"].tolist() == [0, 0, 1, 1, 2, 2]
        assert table["mean_intensity"] == pytest.approx(np.repeat([200, 300, 400], 2), rel=0.03)
    write("labels.tif", results, like=film)
    assert (read("labels.tif").pixels == [result.labels for result in results]).all()
    with pytest.raises(ValueError, match="2 frames, but the image has 3"):
        measure(results[:2], film)


def test_mistakes_are_named_in_a_scripts_words_and_nothing_is_lost(ct, two_channels):
    tifffile.imwrite("pages.tif", np.zeros((5, 6, 8, 8), "u1"))
    scan, before = read("a.ome.tif"), Path("a.ome.tif").read_bytes()
    for words, call in {
        "a.ome.tif: 'RFP' is not among its channels; choose with channel=": lambda: read("a.ome.tif", channel="RFP"),
        'name them, as in axes="TZYX"': lambda: read("pages.tif"),
        "axes must have Y and X": lambda: read("pages.tif", axes="ABC"),
        "would overwrite an input": lambda: write("a.ome.tif", CELLS, like=scan),
        "cannot hold labels": lambda: write("a.jpg", CELLS, like=scan),
        "must be DICOM": lambda: write("a.dcm", CELLS, like=scan),
        "the folder nowhere does not exist": lambda: write("nowhere/a.tif", CELLS),
        r"labels has shape \(48, 64\), but the image": lambda: write("a.nrrd", CELLS, like=ct),
        "fractional": lambda: measure(CELLS / 2, scan),
        "a table is written as": lambda: write("a.nrrd", measure(CELLS)),
    }.items():
        with pytest.raises(ValueError, match=words):
            call()
    with pytest.raises(FileNotFoundError, match="b.tif"):
        read("b.tif")
    assert Path("a.ome.tif").read_bytes() == before
    assert {path.name for path in Path().iterdir()} == {"ct", "a.ome.tif", "pages.tif"}


def test_a_result_shows_and_saves_its_overlay(two_channels):
    result = segment(read("a.ome.tif", channel=0), CELLS)
    result.save_overlay("a.png")
    for picture in (Image.open("a.png"), Image.open(io.BytesIO(result._repr_png_()))):
        coloured = np.ptp(np.asarray(picture.convert("RGB")), axis=-1) > 0
        places = ((np.argwhere(coloured) + 0.5) * 64 / picture.width).astype(int)
        assert picture.size == (400, 300) and set(result.labels[tuple(places.T)]) == {1, 2}
        assert coloured.mean() < 0.02
    for words, name in (("overwrite an input", "a.ome.tif"), ("an overlay is written as", "a.nii")):
        with pytest.raises(ValueError, match=words):
            result.save_overlay(name)


@pytest.mark.parametrize(("axis", "count"), [(0, 2), (0, 3), (0, 4), (-1, 2), (-1, 3)])
def test_channels_that_are_taken_for_depth_get_a_warning(axis, count):
    image = np.stack([noisy(CELLS > 0)] * count, axis)
    click = np.insert([20, 20], axis % 3, 0)
    with pytest.warns(UserWarning, match=f"pass channel_axis={axis}"):
        outline(image, [click], max_iterations=0)


def test_a_thin_volume_with_a_spacing_gets_none():
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*channel_axis")
        assert outline(np.stack([noisy(CELLS > 0)] * 3), [(1, 20, 20)], spacing=(2, 1, 1)).labels[1, 20, 20] == 1


@pytest.mark.parametrize("ending", [".tif", ".ome.tif", ".nii.gz", ".nrrd", ".nhdr", ".mha", ".mhd", ".ome.zarr"])
def test_a_file_of_labels_says_that_it_is_one(ending):
    labels = np.arange(24, dtype=np.uint16).reshape(2, 3, 4)
    write("labels" + ending, labels)
    assert says_labels(Path("labels" + ending))
    if ending in (".tif", ".nii.gz", ".nrrd", ".mha"):
        sitk.WriteImage(sitk.GetImageFromArray(labels), "image" + ending)
        assert not says_labels(Path("image" + ending))
