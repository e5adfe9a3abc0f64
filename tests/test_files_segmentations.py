"""What DICOM segmentations and Slicer's keep: label maps, codes, names and the source's attributes."""

import json
import tracemalloc
import warnings
from pathlib import Path

import highdicom
import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
from highdicom.sr import CodedConcept
from image_files import PIXELS, dicom, series
from pydicom import uid

from itk_sobolev_rc import read, write

pytestmark = pytest.mark.usefixtures("in_empty_folder")

LABELS = np.where(PIXELS > 600, 2, PIXELS < 200).astype("u1") * np.array([1, 0, 0, 1, 1], "u1")[:, None, None]
PATIENT = dict.fromkeys(("PatientID", "PatientName", "PatientBirthDate", "PatientSex", "AccessionNumber"), "")
PATIENT |= dict.fromkeys(("StudyID", "StudyDate", "StudyTime"), "") | {"SliceThickness": 2}
AS_GIVEN = ("--keep-values", "--max-iterations", 0)


def by_highdicom(kind, **options):
    """A liver, and a mass in the left kidney."""
    anatomy, lesion = (
        CodedConcept("123037004", "SCT", "Anatomical Structure"),
        CodedConcept("49755003", "SCT", "Lesion"),
    )
    kidney = CodedConcept("64033007", "SCT", "Kidney")
    kidney.AnatomicRegionModifierSequence = [CodedConcept("7771000", "SCT", "Left")]
    segments = [
        highdicom.seg.SegmentDescription(1, "liver", anatomy, CodedConcept("10200004", "SCT", "Liver"), "MANUAL"),
        highdicom.seg.SegmentDescription(2, "mass", lesion, CodedConcept("1" * 18, "99OWN", "Mass"), "MANUAL"),
    ]
    segments[1].AnatomicRegionSequence = [kidney]
    made = ("2.25.30", 2, "2.25.31", 1, "a", "a", "1", "1")
    highdicom.seg.Segmentation(series("ct", **PATIENT), LABELS, kind, segments, *made, **options).save_as("seg.dcm")
    return segments


@pytest.mark.parametrize(
    ("kind", "syntax"),
    [
        ("BINARY", uid.ExplicitVRLittleEndian),
        ("FRACTIONAL", uid.RLELossless),
        ("LABELMAP", uid.ExplicitVRLittleEndian),
        ("LABELMAP", uid.JPEGLSLossless),
    ],
)
def test_each_kind_of_segmentation_gives_the_same_labels(kind, syntax):
    by_highdicom(kind, transfer_syntax_uid=syntax)
    labels = read("seg.dcm", like=read("ct"))
    assert (labels.pixels == LABELS).all() and labels.names == {1: "liver", 2: "mass"}
    Path("seg.dcm").rename("ct/seg.dcm")
    assert (read("ct").pixels == PIXELS).all()


def test_a_label_map_with_a_palette_keeps_its_values_and_colours():
    palette = highdicom.PaletteColorLUTTransformation.from_colors(
        ["black", "red", "blue"], palette_color_lut_uid="2.25.5"
    )
    by_highdicom("LABELMAP", palette_color_lut_transformation=palette)
    write("a.seg.nrrd", read("seg.dcm", like=read("ct")))
    assert (read("a.seg.nrrd").pixels == LABELS).all()
    assert sitk.ReadImage("a.seg.nrrd").GetMetaData("Segment1_Color") == "0 0 1"


@pytest.mark.parametrize("between", ["a.dcm", "a.seg.nrrd", "a.rtstruct.dcm"])
def test_codes_pass_through(command, between):
    given = by_highdicom("BINARY")
    command("ct", "-o", between, "--init", "seg.dcm", *AS_GIVEN, "--name", "1=Leber")
    write("b.dcm", LABELS, like=read("ct"), names=read(between, like=read("ct")))
    found = pydicom.dcmread("b.dcm").SegmentSequence
    assert [segment.SegmentLabel for segment in found] == ["Leber", "mass"]
    for keyword in (
        "SegmentedPropertyCategoryCodeSequence",
        "SegmentedPropertyTypeCodeSequence",
        "AnatomicRegionSequence",
    ):
        for ours, theirs in zip(found, given, strict=True):
            assert (keyword in ours) == (keyword in theirs)
            assert keyword not in ours or ours[keyword].to_json() == theirs[keyword].to_json()


@pytest.mark.parametrize("name", ["a.dcm", "a.rtstruct.dcm"])
@pytest.mark.parametrize(
    ("keyword", "given", "written"),
    [
        ("PatientSex", "U", ""),
        ("PatientSex", "female", "F"),
        ("PatientBirthDate", "00000000", ""),
        ("PatientBirthDate", "1970.01.02", "19700102"),
        ("StudyDate", "anonymous", ""),
        ("StudyTime", "999999", ""),
    ],
)
def test_what_anonymisers_leave_blocks_no_output(name, keyword, given, written):
    with warnings.catch_warnings(action="ignore"):
        series("ct", **{keyword: given})
    write(name, LABELS, like=read("ct"))
    assert pydicom.dcmread(name).get(keyword) == written


def test_a_given_spacing_leaves_a_segmentation_on_its_sources_pixels():
    series("ct")
    scan = read("ct", spacing=(5, 3, 3))
    for name in ("a.dcm", "a.rtstruct.dcm"):
        with pytest.warns(UserWarning, match="keeps their spacing"):
            write(name, LABELS, like=scan)
        assert (read(name, like=read("ct")).pixels == LABELS).all() and (read(name, like=scan).pixels == LABELS).all()
    measures = pydicom.dcmread("a.dcm").SharedFunctionalGroupsSequence[0].PixelMeasuresSequence[0]
    assert (measures.SpacingBetweenSlices, measures.PixelSpacing) == (2, [1, 1])


@pytest.mark.parametrize("orientation", [["L", "F"], None])
def test_a_radiographs_segmentation_has_its_orientation(orientation):
    nowhere = dict.fromkeys(("ImagePositionPatient", "ImageOrientationPatient"))
    kind = uid.DigitalXRayImageStorageForPresentation
    dicom("dx.dcm", PIXELS[0], SOPClassUID=kind, Modality="DX", PatientOrientation=orientation, **nowhere)
    write("a.dcm", LABELS[0], like=read("dx.dcm"))
    assert pydicom.dcmread("a.dcm").PatientOrientation == (orientation or "")


@pytest.mark.slow
def test_many_objects_are_read_a_frame_at_a_time():
    labels = np.zeros((1, 511, 511), "u2")
    labels[0, ::32, ::64] = np.arange(1, 129).reshape(16, 8)
    series("ct", labels)
    write("a.dcm", labels, like=read("ct"))
    tracemalloc.start()
    found, peak = read("a.dcm").pixels, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found == labels).all() and peak < 3 * Path("a.dcm").stat().st_size


@pytest.mark.parametrize(
    ("name", "kept", "in_dicom"),
    [
        ("T1\\T2\\n", "T1\\T2\\n", "T1/T2/n"),
        ("liver\0\a\x1b\x85 left\n", "liver left", "liver left"),
        ("ä" * 40, "ä" * 40, "ä" * 32),
    ],
)
def test_names_with_backslashes_and_control_characters(name, kept, in_dicom):
    series("ct")
    point = {"label": name, "position": [1, 1, 0]}
    Path("a.mrk.json").write_text(json.dumps({"markups": [{"type": "Fiducial", "controlPoints": [point]}]}))
    scan = read("ct")
    for source, target, expected in (
        ("a.mrk.json", "a.seg.nrrd", kept),
        ("a.seg.nrrd", "b.seg.nrrd", kept),
        ("b.seg.nrrd", "a.zip", kept),
        ("a.mrk.json", "a.dcm", in_dicom),
        ("a.mrk.json", "a.rtstruct.dcm", in_dicom),
    ):
        write(target, read(source, like=scan), like=scan)
        assert read(target, like=scan).names == {1: expected}
