"""Clicks, strokes, boxes and markups in the command."""

import json
from pathlib import Path

import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
from scenes import ball, dice, rows, two_balls

from itk_sobolev_rc import outline

PIXELS, SEEDS, TRUTH = two_balls(3)
IMAGE = sitk.GetImageFromArray(PIXELS)
IMAGE.SetSpacing((0.5, 0.5, 0.5))
IMAGE.SetOrigin((-40, -20, 30))
IMAGE.SetDirection((0, -1, 0, 1, 0, 0, 0, 0, 1))
LEFT, RIGHT = (10, 12, 9), (29, 15, 10)
RUN = ("image.nrrd", "-o", "labels.nrrd")


@pytest.fixture(autouse=True)
def files(tmp_path):
    strokes = sitk.GetImageFromArray(SEEDS * (np.indices(SEEDS.shape)[0] == 9))
    strokes.CopyInformation(IMAGE)
    sitk.WriteImage(IMAGE, tmp_path / "image.nrrd")
    sitk.WriteImage(strokes[::-1, 5:25, 9:10], tmp_path / "strokes.nrrd")


def labels():
    return sitk.GetArrayFromImage(sitk.ReadImage("labels.nrrd"))


def physical(*indices):
    return ",".join(str(number) for index in indices for number in IMAGE.TransformIndexToPhysicalPoint(index))


def write_markups(path, points=(), roi=None):
    def ras(index):
        return np.multiply(IMAGE.TransformIndexToPhysicalPoint(index), (-1, -1, 1)).tolist()

    found = [{"type": "Fiducial", "controlPoints": [{"label": name, "position": ras(at)} for name, at in points]}]
    found += [{"type": "ROI", "center": ras(roi), "size": [9, 9, 9]}] if roi else []
    Path(path).write_text(json.dumps({"markups": [markup | {"coordinateSystem": "RAS"} for markup in found]}))


@pytest.mark.slow
def test_every_structure_is_counted(command):
    image = np.full((60, 400), 10, np.uint8)
    image[20:40, 20:40] = image[20:40, 360:380] = 200  # So far apart that each has a run of its own.
    tifffile.imwrite("two.tif", image)
    assert "2 objects after" in command("two.tif", "-o", "labels.tif", "--point", "30,30", "--point", "370,30").out


@pytest.mark.slow
def test_points_go_through_outline_however_they_are_given(command):
    expected = outline(PIXELS, [LEFT[::-1], RIGHT[::-1]]).labels
    assert dice(expected == 1, TRUTH == 3) > 0.9
    write_markups("a.mrk.json", [("F-1", LEFT), ("F-2", RIGHT)])
    for hints in (
        ("--point", "10,12,9", "--point", "29,15,10"),
        ("--physical", "--point", physical(LEFT), "--point", physical(RIGHT)),
        ("--inside", "a.mrk.json"),
    ):
        command(*RUN, *hints)
        assert (labels() == expected).all(), hints


def test_a_box_as_indices_physical_corners_or_an_roi(command):
    expected = outline(PIXELS, box=np.s_[0:19, 3:22, 1:20]).labels
    assert dice(expected, TRUTH == 3) > 0.9
    write_markups("roi.mrk.json", roi=LEFT)
    for hints in (
        ("--box", "19,3,0,1,21,18"),
        ("--physical", "--box", physical((1, 3, 0), (19, 21, 18))),
        ("--box", "roi.mrk.json"),
        ("--inside", "roi.mrk.json"),
    ):
        command(*RUN, *hints)
        assert (labels() == expected).all(), hints


def test_strokes_keep_their_values_and_more_hints_are_binding(command):
    command(*RUN, "--inside", "strokes.nrrd", "--point", "7=37,15,10", "--outside", "10,12,3", "--outside", "10,12,4")
    assert dice(labels() == 3, TRUTH == 3) > 0.9 and dice(labels() == 7, TRUTH == 7) > 0.9
    assert labels()[10, 15, 37] == 7 and not labels()[3:5, 12, 10].any()


@pytest.mark.slow
def test_names_and_colours_reach_the_table_and_slicer(command):
    hints = "--point", "cyst=10,12,9", "--point", "29,15,10", "--point", "cyst=12,12,9"
    command("image.nrrd", "-o", "l.seg.nrrd", *hints, "--name", "2=node", "--colour", "#ff0033", "--table", "t.csv")
    assert [(row["label"], row["name"]) for row in rows("t.csv")] == [("1", "cyst"), ("2", "node")]
    written = sitk.ReadImage("l.seg.nrrd")
    assert [written.GetMetaData(f"Segment{k}_Name") for k in (0, 1)] == ["cyst", "node"]
    assert list(map(float, written.GetMetaData("Segment0_Color").split())) == pytest.approx([1, 0, 0.2])
    command(*RUN, "--inside", "l.seg.nrrd", "--point", "node=37,15,10", "--table", "t.csv")
    assert [row["name"] for row in rows("t.csv")] == ["cyst", "node"] and labels()[10, 15, 37] == 2


@pytest.mark.slow
def test_saved_settings_repeat_the_run(command, monkeypatch):
    write_markups("out.mrk.json", [("F-1", (10, 12, 3))])
    hints = "--inside", "strokes.nrrd", "--outside", "out.mrk.json", "--box", "0,0,0,33,27,19", "--point", "3=9,9,9"
    command(*RUN, *hints, "--smoothness", 0.3, "--energy", "outward", "--save-settings", "kept/")
    first = labels()
    monkeypatch.chdir("kept")
    command("../image.nrrd", "-o", "labels.nrrd", "--settings", "image_settings.json")
    assert (labels() == first).all() and not first[..., 34:].any()
    command("../image.nrrd", "-o", "labels.nrrd", "--settings", "image_settings.json", "--energy", "outward:weight=50")
    assert np.count_nonzero(labels()) > 1.2 * np.count_nonzero(first) and not labels()[3, 12, 10]


def test_each_box_is_a_structure_and_may_have_a_name(command):
    left, right = "1,3,0,19,21,18", "19,5,0,39,25,19"
    command(*RUN, "--box", left, "--box", right)
    expected = labels()
    assert dice(expected == 1, TRUTH == 3) > 0.9 and dice(expected == 2, TRUTH == 7) > 0.9
    hints = "--box", f"cyst={left}", "--box", f"node={right}", "--outside", "cyst=29,15,10"
    command(*RUN, *hints, "--table", "t.csv", "--save-settings", "s.json")
    assert [row["name"] for row in rows("t.csv")] == ["cyst", "node"] and dice(labels() == 2, expected == 2) == 1
    named = labels()
    command(*RUN, "--settings", "s.json")
    assert (labels() == named).all()


def test_labels_are_extended_and_corrected_by_their_names(command):
    command("image.nrrd", "-o", "first.seg.nrrd", "--box", "cyst=1,3,9,19,21,9", "--extend")
    first = sitk.GetArrayFromImage(sitk.ReadImage("first.seg.nrrd"))
    assert dice(first, TRUTH == 3) > 0.88
    hints = "--start", "first.seg.nrrd", "--point", "cyst=10,12,9", "--point", "node=29,15,10"
    command(*RUN, *hints, "--table", "t.csv")
    assert [row["name"] for row in rows("t.csv")] == ["cyst", "node"] and ((labels() == 1) == first).all()
    command(*RUN, "--start", "first.seg.nrrd", "--outside", "10,12,5")
    assert (labels() == outline(PIXELS, None, [(5, 12, 10)], start=first).labels).all() and not labels()[5, 12, 10]
    command(*RUN, "--point", "10,12,9", "--reading", -1)
    assert (labels() == outline(PIXELS, [LEFT[::-1]], reading=-1).labels).all()


def test_a_single_slice_takes_two_coordinates(command):
    sitk.WriteImage(IMAGE[10:11], "image.nrrd")
    command(*RUN, "--point", "12,9", "--spacing", 2, 2, "--table", "t.csv")
    assert dice(labels(), TRUTH[..., 10:11]) > 0.9 and float(rows("t.csv")[0]["size"]) == 4 * labels().sum()


def test_a_click_is_tracked_through_a_series(command):
    truth = np.array([ball((50, 60), (12 + 3 * t, 15), 7.3) for t in range(8)])
    image = 20 + 70 * (truth | ball((50, 60), (25, 45), 7)) + np.random.default_rng(0).normal(0, 4, truth.shape)
    tifffile.imwrite("series.tif", image.astype("f4"), imagej=True, metadata={"axes": "TYX"})
    command("series.tif", "-o", "l.tif", "--point", "15,12", "--track", "--animation", "a.gif")
    assert dice(tifffile.imread("l.tif"), truth) > 0.95


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--point 40,1,1", "the inside point 40,1,1 lies outside the image, whose pixels run to 39,27,19"),
        ("--point 1,1,1 --outside -1,1,1", "the outside point -1,1,1 lies outside the image"),
        ("--point 10,12,9 --physical", "lies outside the image, which spans -53.5,-20,30 to -40,-0.5,39.5"),
        ("--point 1,1", "the inside point 1,1 needs 3 coordinates"),
        ("--box 50,0,0,60,5,5", "the box 50,0,0,60,5,5 lies outside the image"),
        ("--point 1,1,1 --box 2,2,2,9,9,9", "the inside point 1,1,1 marks the pixel 1,1,1, which lies outside the box"),
        ("--inside strokes.nrrd --outside 10,12,9", "label 3 of strokes.nrrd and the outside point 10,12,9 mark the"),
        ("--inside strokes.nrrd --point 10,12,9", "the pixel 10,12,9 as two structures"),
        ("--point 10,12,9 --forbidden strokes.nrrd", "10,12,9, which is forbidden"),
        ("--inside far.mrk.json", "far.mrk.json: the point tumour at"),
        ("--box near.mrk.json", "near.mrk.json holds no ROI"),
        ("--inside near.mrk.json --outside near.mrk.json", "the point F-1 of near.mrk.json and the point F-1 of near"),
        ("--point 1,1,1 --chunks 16", "need the whole image"),
    ],
)
def test_errors_name_the_hint(refused, arguments, words):
    write_markups("far.mrk.json", [("F-1", LEFT), ("tumour", (99, 0, 0))])
    write_markups("near.mrk.json", [("F-1", LEFT)])
    refused(words, *RUN, *arguments.split())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--outside 1,1,1", "need a --point, --inside or --box"),
        ("--start strokes.nrrd", "need a --point, --inside or --box"),
        ("--start labels.nrrd --point 1,1,1", "overwrite an input"),
        ("--box 1,2,3", "--box takes two corners"),
        ("--point nan,1,1", "must be finite"),
        ("--point 1,1,1 --init strokes.nrrd", "--init is not allowed with --point"),
        ("--point 1,1,1 --objects thin", "--objects is for"),
        ("--point 1,1,1 --keep-values", "--keep-values does not go with hints"),
        ("--point 1,1,1 --colour reddish", "unknown colour 'reddish'"),
        ("--inside labels.nrrd", "overwrite an input"),
    ],
)
def test_mistakes_in_the_flags(refused, arguments, words):
    refused(words, *RUN, *arguments.split(), status=2)
