"""DICOM as scanners and archives write it, and segmentations that refer to it."""

import shutil
import struct
from pathlib import Path

import highdicom
import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
from image_files import PIXELS, dicom, enhanced, item, read, series, write_like
from pydicom import uid

from itk_sobolev_rc._files import writing
from itk_sobolev_rc._files.recording import Clock, Segment, Unreadable

pytestmark = pytest.mark.usefixtures("in_empty_folder")

NOWHERE = dict.fromkeys(("ImagePositionPatient", "ImageOrientationPatient", "PixelSpacing", "FrameOfReferenceUID"))


def at_depths(depths):
    return [[0, 0, float(depth)] for depth in depths]


def test_enhanced_frames_are_sorted_and_each_is_rescaled():
    order = [0, 2, 4, 1, 3]
    each = [{"PixelValueTransformationSequence": [item(RescaleSlope=z + 0.5, RescaleIntercept=-z)]} for z in order]
    enhanced("a.dcm", PIXELS[order], at_depths(order), each)
    z = np.arange(5)[:, None, None]
    assert (read("a.dcm").frames[0] == PIXELS * (z + 0.5) - z).all()


@pytest.mark.parametrize("indexed", [False, True])
def test_enhanced_time_points_are_no_depth(indexed):
    frames = np.stack([PIXELS, PIXELS + 1], axis=1)[:, :: -1 if indexed else 1].reshape(10, 6, 7)
    each = [{"FrameContentSequence": [item(TemporalPositionIndex=2 - k % 2)]} for k in range(10)]
    enhanced("a.dcm", frames, at_depths(np.arange(10) // 2), each if indexed else None)
    assert (read("a.dcm").frames == [PIXELS, PIXELS + 1]).all()


def test_enhanced_files_of_one_series_are_its_time_points():
    for t in range(3):
        enhanced(f"a/{9 - t}.dcm", PIXELS + t, at_depths(range(5)), AcquisitionDateTime=f"2020010112000{2 * t}")
    recording = read("a")
    assert (recording.frames == [PIXELS + t for t in range(3)]).all() and recording.clock == Clock(2, "s")


@pytest.mark.parametrize("depths", [(0, 1, 2, 4, 5), (0, 1, 1, 2, 3), (0, 0.3, 0.6, 1.2, 1.5), (0, 2, 4, 6.5, 9)])
def test_gaps_are_refused(depths):
    enhanced("a.dcm", PIXELS, at_depths(depths))
    series("b", positions=at_depths(depths))
    for path in ("a.dcm", "b"):
        with pytest.raises(Unreadable, match="unevenly spaced"):
            read(path)


@pytest.mark.slow
@pytest.mark.parametrize("step", [0.25, 0.625, 1.25])
@pytest.mark.parametrize("stated", [False, True])
def test_positions_rounded_to_a_tenth_of_a_millimetre(step, stated):
    points = np.array([10.03, -20.07, 5.01]) + np.outer(np.arange(30) * step, [0, 0.6, 0.8])
    more = {"ImageOrientationPatient": [1, 0, 0, 0, 0.8, -0.6], "SliceThickness": step if stated else 3}
    series("a", np.zeros((30, 2, 2), "u2"), points.round(1), **more)
    grid = read("a").grid
    assert grid.spacing[0] == pytest.approx(step, abs=1e-9 if stated else 2e-3)
    np.testing.assert_allclose(grid.direction[:, 0], [0, 0.6, 0.8], atol=1e-9)
    np.testing.assert_allclose(grid.origin, points[0], atol=0.05)


def test_negative_slice_spacing_neither_mirrors_nor_warns():
    series("a", positions=at_depths([8, 6, 4, 2, 0]), SpacingBetweenSlices=-2)
    recording = read("a")
    assert (recording.frames[0] == PIXELS[::-1]).all() and not recording.notes
    assert recording.grid.points_at(np.array([4, 0, 0])).tolist() == [0, 0, 8]


def test_a_tilted_gantry_is_a_shear():
    series("a", ImageOrientationPatient=[1, 0, 0, 0, 0.8, -0.6])
    grid = read("a").grid
    np.testing.assert_allclose(grid.points_at(np.array([4, 5, 1])), [1, 4, 8 - 3])
    assert abs(np.linalg.det(grid.affine)) == pytest.approx(2 * 0.8)
    write_like(read("a"), "l.nii")
    assert sitk.ReadImage("l.nii").TransformIndexToPhysicalPoint((1, 5, 0)) == pytest.approx((1, 4, -3), abs=1e-5)
    assert "sheared" in writing.lost_geometry(Path("l.nii"), read("a"))
    assert writing.lost_geometry(Path("l.nrrd"), read("a")) is None


def test_older_multiframe_files_place_their_frames():
    detector = item(ImagePositionPatient=[0, 0, 8], ImageOrientationPatient=[1, 0, 0, 0, 1, 0])
    more = NOWHERE | {"PixelSpacing": [1, 1], "DetectorInformationSequence": [detector], "SpacingBetweenSlices": -2}
    dicom("spect.dcm", PIXELS[::-1], SOPClassUID=uid.NuclearMedicineImageStorage, Modality="NM", **more)
    dicom("dose.dcm", PIXELS * 2, GridFrameOffsetVector=[0, 2, 4, 6, 8], DoseGridScaling=0.5)
    for path in ("spect.dcm", "dose.dcm"):
        recording = read(path)
        assert (recording.frames[0] == PIXELS).all()
        assert (recording.grid.origin, recording.grid.spacing) == ((0, 0, 0), (2, 1, 1))


def test_a_siemens_mosaic_is_a_volume():
    def tag(name, kind, values):
        texts = [f"{value}".encode().ljust(8, b"\0") for value in values]
        items = b"".join(struct.pack("<4i", 8, 8, 77, 8) + text for text in texts)
        return struct.pack("<64si4s3i", name, len(values), kind, 0, len(values), 77) + items

    picture = np.concatenate([PIXELS, 0 * PIXELS[:4]]).reshape(3, 3, 6, 7).swapaxes(1, 2).reshape(18, 21)
    dataset = dicom("a.dcm", picture, ImageType=["ORIGINAL", "PRIMARY", "M", "MOSAIC"], SpacingBetweenSlices=3)
    tags = tag(b"NumberOfImagesInMosaic", b"US", [5]) + tag(b"SliceNormalVector", b"FD", [0, 0, -1])
    block = dataset.private_block(0x29, "SIEMENS CSA HEADER", create=True)
    block.add_new(0x10, "OB", b"SV10\4\3\2\1" + struct.pack("<2I", 2, 77) + tags)
    dataset.save_as("a.dcm")
    recording = read("a.dcm")
    assert (recording.frames[0] == PIXELS[::-1]).all() and recording.grid.origin == (7, 6, -12)


def test_values_are_those_of_the_file():
    dicom("inverted.dcm", PIXELS[0], PhotometricInterpretation="MONOCHROME1")
    assert (read("inverted.dcm").frames == PIXELS[0]).all() and read("inverted.dcm").inverted
    table = item(LUTDescriptor=[900, 100, 16], ModalityLUTType="US")
    table.add_new("LUTData", "US", list(range(0, 2700, 3)))
    dicom("table.dcm", PIXELS[0], ModalityLUTSequence=[table])
    assert (read("table.dcm").frames == 3 * (PIXELS[0].astype(int) - 100).clip(0)).all()
    dicom("ct.dcm", PIXELS[0] | 0x8000, BitsStored=12, HighBit=11, RescaleSlope=1, RescaleIntercept=-1024)
    assert (read("ct.dcm").frames == PIXELS[0].astype(int) - 1024).all()


@pytest.mark.parametrize("compressor", ["JPEG", "JPEG2000"])
def test_lossless_compression(compressor):
    signed = np.tile(PIXELS[0].astype("i2") - 500, (8, 8))
    sitk.WriteImage(sitk.GetImageFromArray(signed), "a.dcm", useCompression=True, compressor=compressor)
    assert pydicom.dcmread("a.dcm").file_meta.TransferSyntaxUID.is_compressed
    assert (read("a.dcm").frames == signed).all()
    Path("a.dcm").write_bytes(Path("a.dcm").read_bytes()[:-200])
    with pytest.raises(Unreadable, match="truncated"):
        read("a.dcm")


@pytest.mark.parametrize(("kind", "value", "limit"), [("SS", -2000, None), ("US", 63536, None), ("SS", -1500, -2500)])
def test_padding_is_told_by_the_stored_value(kind, value, limit):
    dataset = dicom("a.dcm", np.where(PIXELS[0] < 300, -2000, PIXELS[0].astype("i2")), RescaleIntercept=-1024)
    dataset.add_new("PixelPaddingValue", kind, value)
    if limit:
        dataset.add_new("PixelPaddingRangeLimit", kind, limit)
    dataset.save_as("a.dcm")
    assert (read("a.dcm").padding == (PIXELS[None, :1] < 300)).all()


def test_pixel_sizes():
    def region(units, x, y):
        sizes = {"PhysicalDeltaX": x, "PhysicalDeltaY": y, "RegionDataType": 1}
        return item(PhysicalUnitsXDirection=units, PhysicalUnitsYDirection=3, **sizes)

    for attributes, expected in (
        ({"SequenceOfUltrasoundRegions": [region(4, 9, 9), region(3, 0.02, 0.03)]}, ((0.3, 0.2), "mm")),
        ({"ImagerPixelSpacing": [0.3, 0.2]}, ((0.3, 0.2), "mm")),
        ({"PixelAspectRatio": [3, 2]}, ((1.5, 1), None)),
    ):
        dicom("a.dcm", PIXELS, FrameTime=40, **NOWHERE, **attributes)
        recording = read("a.dcm")
        assert (recording.grid.spacing, recording.grid.unit) == expected and recording.clock == Clock(0.04, "s")


def test_echoes_are_not_mixed_and_not_called_time():
    series("a/2", PIXELS, EchoTime=5)
    series("a/1", PIXELS + 1, EchoTime=80)
    recording = read("a")
    assert (recording.frames == [PIXELS, PIXELS + 1]).all() and "echo time" in recording.notes[0]


@pytest.mark.slow
def test_an_export_opens_as_its_one_scan():
    series("cd/PAT/STUDY/SE2", SeriesDescription="chest")
    shutil.copytree("cd/PAT/STUDY/SE2", "cd/copy")
    coronal = {"ImageOrientationPatient": [1, 0, 0, 0, 0, -1]}
    dicom("cd/PAT/STUDY/SE2/scout", PIXELS[0], **coronal)
    for k in range(3):
        marked = {"ImageType": ["ORIGINAL", "PRIMARY", "LOCALIZER"], "ImagePositionPatient": [0, k, 0]}
        dicom(
            f"cd/PAT/STUDY/SE1/{k}", PIXELS[k], SeriesInstanceUID="1.1", SeriesDescription="topo", **marked, **coronal
        )
    dicom("cd/dose", PIXELS[0], SOPClassUID=uid.SecondaryCaptureImageStorage, SeriesInstanceUID="1.3", **NOWHERE)
    for k, kind in enumerate((uid.RTStructureSetStorage, uid.BasicTextSRStorage, uid.MediaStorageDirectoryStorage)):
        dicom("cd/" + ("rs.dcm", "report", "DICOMDIR")[k], None, SOPClassUID=kind, SeriesInstanceUID=f"2.{k}")
    Path("cd/README.TXT").write_text("A viewer is on this disc.")
    Path("cd/._rs.dcm").write_bytes(b"\0\5\26\7")
    write_like(read("cd"), "cd/labels.dcm")
    for path, choice in (("cd", {}), ("cd/DICOMDIR", {}), ("cd", {"series": "chest"}), ("cd", {"channel": "chest"})):
        assert (read(path, **choice).frames[0] == PIXELS).all() and len(read(path, **choice).files) == 5
    assert read("cd", series="topo").shape == (1, 3, 6, 7)
    with pytest.raises(Unreadable, match="no image, only RT Structure Set"):
        read("cd/rs.dcm")


def test_a_file_without_a_preamble():
    dataset = dicom("a.dcm", PIXELS[0])
    del dataset.file_meta
    dataset.preamble = None
    dataset.save_as("IM1", implicit_vr=True, little_endian=True)
    assert (read("IM1").frames == PIXELS[0]).all()


def test_slices_without_positions_ask_for_the_axes():
    for k, plane in enumerate(PIXELS):
        dicom(f"a/{9 - k}", plane, InstanceNumber=k, **NOWHERE)
    with pytest.raises(Unreadable, match="--axes ZYX or TYX"):
        read("a")
    assert (read("a", axes="ZYX").frames == [PIXELS]).all() and (read("a", axes="TYX").frames == PIXELS).all()


@pytest.mark.parametrize("multiframe", [False, True])
def test_a_segmentation_refers_to_its_source(multiframe):
    patient = {"SpecificCharacterSet": "ISO_IR 100", "PatientName": "Müller^A", "PatientID": "7"}
    order = [3, 0, 4, 1, 2]
    if multiframe:
        source = enhanced("a/a.dcm", PIXELS[order], at_depths(2 * np.array(order)), **patient)
    else:
        sources = series("a", **patient)
    labels = np.where(PIXELS > 600, 70, 3 * (PIXELS < 200)) * np.array([0, 1, 0, 1, 1])[:, None, None]
    write_like(read("a"), "seg.dcm", labels, {70: Segment("Läsion", (1, 0, 0))})

    result, numbered = highdicom.seg.segread("seg.dcm"), np.searchsorted([0, 3, 70], labels)
    assert (result.PatientName, result.StudyInstanceUID, result.FrameOfReferenceUID) == ("Müller^A", "1.2.3", "1.2.3.5")
    assert result.ReferencedSeriesSequence[0].SeriesInstanceUID == "1.2.3.4"
    assert [segment.SegmentLabel for segment in result.SegmentSequence] == ["Label 3", "Läsion"]
    options = {"combine_segments": True, "assert_missing_frames_are_empty": True}
    if multiframe:
        found = result.get_pixels_by_source_frame(source.SOPInstanceUID, np.argsort(order) + 1, **options)
    else:
        found = result.get_pixels_by_source_instance([source.SOPInstanceUID for source in sources], **options)
    assert (found == numbered).all()

    seeds = read("seg.dcm", labels=True)
    assert (seeds.frames[0] == numbered[1:]).all() and (seeds.grid.origin, seeds.grid.spacing) == ((0, 0, 2), (2, 1, 1))
    assert seeds.segments[2].name == "Läsion" and seeds.segments[2].colour == pytest.approx((1, 0, 0), abs=0.01)


def test_segmentations_of_a_picture_and_of_nothing():
    dicom("a.dcm", PIXELS[0], SOPClassUID=uid.UltrasoundImageStorage, Modality="US", **NOWHERE)
    write_like(read("a.dcm"), "seg.dcm", PIXELS[0] > 500)
    assert (pydicom.dcmread("seg.dcm").pixel_array == (PIXELS[0] > 500)).all()
    series("b")
    write_like(read("b"), "seg.dcm", 0 * PIXELS)
    assert not pydicom.dcmread("seg.dcm").pixel_array.any()


def test_what_cannot_be_a_segmentation_is_known_before_the_work():
    sitk.WriteImage(sitk.GetImageFromArray(PIXELS), "a.mha")
    dicom("clip.dcm", PIXELS, FrameTime=40)
    dicom("bare.dcm", PIXELS[0], StudyInstanceUID=None)
    for path, words in (("a.mha", "must be DICOM"), ("clip.dcm", "time series"), ("bare.dcm", "StudyInstanceUID")):
        with pytest.raises(ValueError, match=words):
            writing.check_fit(Path("seg.dcm"), read(path), 0)
