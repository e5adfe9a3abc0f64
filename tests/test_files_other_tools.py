"""Other programs read what we write: dcmqi our DICOM SEG, plastimatch our RTSTRUCT, and 3D Slicer our .seg.nrrd."""

import importlib.util
import json
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import highdicom
import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
from image_files import series
from scenes import ball
from test_files_segmentations import by_highdicom

from itk_sobolev_rc import read, write

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_empty_folder")]

SHAPE = (10, 30, 34)
LABELS = (ball(SHAPE, (5, 14, 12), 9, (2, 1, 1)) & ~ball(SHAPE, (5, 14, 11), 4, (2, 1, 1))).astype("u1")
LABELS[2:4, 3:9, 25:30] = LABELS[7, 20, 28] = 2
NAMES = {1: "shell", 2: "Läsion"}
TILTED = [1, 0, 0, 0, 0.96, -0.28]
IN_SLICER = Path(__file__).with_name("in_slicer.py")


def scan(orientation=(1, 0, 0, 0, 1, 0), along=None):
    step = 2 * np.array(along or np.cross(orientation[:3], orientation[3:]))
    positions = [[-20, 7, 31] + k * step for k in range(SHAPE[0])]
    geometry = {"ImageOrientationPatient": list(orientation), "PixelSpacing": [0.8, 0.6], "SliceThickness": 2}
    series("ct", np.zeros(SHAPE, "i2"), positions, **geometry)
    return read("ct")


def run(program, *words):
    path = shutil.which(program, path=sysconfig.get_path("scripts")) or shutil.which(program)
    assert path, f'{program} comes with the extra "test"'
    subprocess.run([path, *words], check=True, capture_output=True)


def assert_at(points, label, image):
    """The physical points are the centres of this label's voxels."""
    indices = np.column_stack([points, np.ones(len(points))]) @ np.linalg.inv(image.affine)[:3].T
    assert indices == pytest.approx(indices.round(), abs=1e-3)
    assert sorted(indices.round().tolist()) == np.argwhere(LABELS == label).tolist()


def points_in(path):
    mask = sitk.ReadImage(path)
    return [
        mask.TransformIndexToPhysicalPoint(index[::-1].tolist())
        for index in np.argwhere(sitk.GetArrayViewFromImage(mask))
    ]


@pytest.mark.parametrize(
    "orientation", [(1, 0, 0, 0, 1, 0), (0, 1, 0, 0, 0, -1), TILTED], ids=["axial", "sagittal", "oblique"]
)
def test_dcmqi_reads_our_segmentation(orientation):
    image = scan(orientation)
    write("a.dcm", LABELS, like=image, names=NAMES)
    run("segimage2itkimage", "--inputDICOM", "a.dcm", "--outputDirectory", ".")
    for label in NAMES:
        assert_at(points_in(f"{label}.nrrd"), label, image)
    segments = json.loads(Path("meta.json").read_text(encoding="utf-8"))["segmentAttributes"]
    assert [segment["SegmentLabel"] for (segment,) in segments] == list(NAMES.values())


def test_a_tilted_gantrys_segmentation_lies_on_its_slices_and_warns_of_dcmqi():
    """dcmqi stacks the frames along their normal, whatever positions they state."""
    image = scan(TILTED, along=(0, 0, 1))
    with pytest.warns(UserWarning, match="dcmqi"):
        write("a.dcm", LABELS, like=image)
    found, points = highdicom.seg.segread("a.dcm"), {1: [], 2: []}
    for number, groups in enumerate(found.PerFrameFunctionalGroupsSequence, 1):
        to_patient = highdicom.spatial.PixelToReferenceTransformer.for_image(found, frame_number=number)
        label = groups.SegmentIdentificationSequence[0].ReferencedSegmentNumber
        points[label].extend(to_patient(np.argwhere(found.pixel_array[number - 1])[:, ::-1]))
    for label, own in points.items():
        assert_at(own, label, image)
    assert "DimensionOrganizationType" not in pydicom.dcmread("a.dcm")


@pytest.mark.parametrize("orientation", [(1, 0, 0, 0, 1, 0), (-1, 0, 0, 0, -1, 0)], ids=["supine", "prone"])
def test_plastimatch_reads_our_structure_set(orientation):
    image = scan(orientation)
    write("a.rtstruct.dcm", LABELS, like=image, names={1: "shell", 2: "lesion"})
    write("grid.nrrd", LABELS, like=image)
    run("plastimatch", "convert", "--input", "a.rtstruct.dcm", "--fixed", "grid.nrrd", "--output-prefix", "found")
    for label, name in enumerate(("shell", "lesion"), 1):
        assert_at(points_in(f"found/{name}.mha"), label, image)


def test_we_read_plastimatchs_structure_set():
    image, solid = scan(), ball(SHAPE, (5, 14, 12), 9, (2, 1, 1))
    Path("masks").mkdir()
    mask = sitk.GetImageFromArray(solid.astype("u1"))
    mask.CopyInformation(sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames("ct")))
    sitk.WriteImage(mask, "masks/GTV.mha")
    run("plastimatch", "convert", "--input-prefix", "masks", "--referenced-ct", "ct", "--output-dicom", "found")
    found = read(*Path("found").glob("rtss*.dcm"), like=image)
    assert ((found.pixels > 0) == solid).all() and list(found.names.values()) == ["GTV"]


def in_slicer(path):
    """In a process of its own, since it brings its own ITK."""
    if importlib.util.find_spec("slicer_core") is None:
        pytest.skip("slicer-core is not installed")
    subprocess.run([sys.executable, IN_SLICER, path], check=True, capture_output=True)
    return json.loads(Path("segments.json").read_text())


def test_slicer_opens_our_segmentation_and_we_open_its():
    image, names = scan(TILTED, along=(0, 0, 1)), {1: "T1\\T2", 2: "Läsion"}
    write("a.seg.nrrd", LABELS, like=image, names=names, colours={2: "red"})
    segments = in_slicer("a.seg.nrrd")
    assert [segment["name"] for segment in segments] == list(names.values()) and segments[1]["colour"] == [1, 0, 0]
    for label, segment in enumerate(segments, 1):
        assert_at(np.array(segment["ras"]) * [-1, -1, 1], label, image)
    saved, points = read("saved.seg.nrrd", like=image), read("saved.fcsv", like=image)
    assert (saved.pixels == LABELS).all() and saved.names == points.names == names
    assert LABELS[points.pixels > 0].tolist() == points.pixels[points.pixels > 0].tolist() != []


def test_slicer_understands_our_codes():
    by_highdicom("BINARY")
    write("a.seg.nrrd", read("seg.dcm", like=read("ct")))
    liver, mass = in_slicer("a.seg.nrrd")
    assert (liver["type"], mass["region"]) == ("Liver", "Kidney")
