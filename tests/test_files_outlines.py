"""Outlines and points: RT structure sets, ImageJ's ROIs and 3D Slicer's .fcsv."""

import zipfile
from pathlib import Path

import numpy as np
import pydicom
import pytest
import roifile
import SimpleITK as sitk
import tifffile
from image_files import dicom, enhanced, item, series
from pydicom import uid
from roifile import ROI_TYPE, ImagejRoi
from scenes import ball, rows
from skimage.draw import polygon2mask

from itk_sobolev_rc import read, write
from itk_sobolev_rc._files import polygons
from itk_sobolev_rc._images.regions import regions

pytestmark = pytest.mark.usefixtures("in_empty_folder")

SHAPE = (6, 20, 24)
TANGLE = np.random.default_rng(0).choice([0, 1, 7], SHAPE, p=[0.2, 0.65, 0.15])  # Holes, islands and diagonals.
BLANK = np.zeros(SHAPE, "i2")
GEOMETRIES = {
    "axial": {},
    "sagittal": {"positions": [[-3 * k, 5, 9] for k in range(6)], "ImageOrientationPatient": [0, 1, 0, 0, 0, -1]},
    "tilted": {"ImageOrientationPatient": [1, 0, 0, 0, 0.96, -0.28], "PixelSpacing": [0.7, 0.4]},
}


@pytest.mark.parametrize("seed", range(20))
def test_polygons_hold_the_pixels_that_they_were_traced_from(seed):
    mask = np.random.default_rng(seed).random((12, 14)) < 0.3 + seed / 30
    ((_, outlines),) = polygons.of_planes(*regions(mask.astype(int)))
    joined = [polygons.corners(one) for one in polygons.without_holes(outlines)]
    for found in (outlines, joined):
        assert (polygons.filled(found, mask.shape) == np.argwhere(mask)).all()
    assert (sum(polygon2mask(mask.shape, one).astype(int) for one in joined) == mask).all()


@pytest.mark.parametrize("name", GEOMETRIES)
def test_a_structure_set_comes_back_as_it_was(name):
    slices = series("ct", BLANK, PatientName="Müller^A", SpecificCharacterSet="ISO_IR 100", **GEOMETRIES[name])
    scan = read("ct")
    write("a.rtstruct.dcm", TANGLE, like=scan, names={7: "Läsion"}, colours={7: "red"})
    back = read("a.rtstruct.dcm", like=scan)
    assert (back.pixels == TANGLE).all() and back.names == {1: "Label 1", 7: "Läsion"}

    written = pydicom.dcmread("a.rtstruct.dcm")
    assert (written.Modality, written.PatientName, written.FrameOfReferenceUID) == ("RTSTRUCT", "Müller^A", "1.2.3.5")
    assert written.ROIContourSequence[1].ROIDisplayColor == [255, 0, 0]
    by_uid = {one.SOPInstanceUID: one for one in slices}
    for contour in written.ROIContourSequence[1].ContourSequence:
        source = by_uid[contour.ContourImageSequence[0].ReferencedSOPInstanceUID]
        normal = np.cross(*np.reshape(source.ImageOrientationPatient, (2, 3)))
        assert (np.reshape(contour.ContourData, (-1, 3)) - source.ImagePositionPatient) @ normal == pytest.approx(
            0, abs=1e-5
        )


def test_a_structure_set_of_a_multi_frame_file_of_one_slice_and_of_nothing():
    enhanced("a.dcm", BLANK, [[0, 0, -2 * k] for k in range(6)])
    dicom("b.dcm", BLANK[0])
    for path, labels in (("a.dcm", TANGLE), ("b.dcm", TANGLE[:1])):
        write("rtstruct.dcm", labels, like=read(path))
        assert (read("rtstruct.dcm", like=read(path)).pixels == labels).all()
    write("RTSS.dcm", BLANK, like=read("a.dcm"))
    with pytest.raises(ValueError, match="RTSS.dcm: it has no closed contour"):
        read("RTSS.dcm", like=read("a.dcm"))


def square(low, high, z, kind="CLOSED_PLANAR", slope=0):
    points = [[x, y, z + slope * x] for x, y in ((low, low), (high, low), (high, high), (low, high))]
    return item(ContourGeometricType=kind, NumberOfContourPoints=4, ContourData=np.ravel(points).tolist())


def structure_set(structures, space="1.2.3.5"):
    """As a planning system writes one, from each name's contours."""
    numbered = list(enumerate(structures.items(), 1))
    dicom(
        "rs.dcm",
        None,
        SOPClassUID=uid.RTStructureSetStorage,
        Modality="RTSTRUCT",
        StructureSetROISequence=[
            item(ROINumber=k, ROIName=n, ReferencedFrameOfReferenceUID=space) for k, (n, _) in numbered
        ],
        ROIContourSequence=[item(ReferencedROINumber=k, ContourSequence=own) for k, (_, own) in numbered],
        RTROIObservationsSequence=[item(ReferencedROINumber=k, RTROIInterpretedType="GTV") for k, _ in numbered],
    )


def test_a_planning_systems_structures(command):
    series("ct", BLANK)
    ring = [square(2.5, 9.5, 4), square(4.5, 6.5, 4)]
    structure_set(
        {"Body": [square(0.5, 15.5, 2 * k) for k in range(6)], "GTV": ring, "Iso": [square(3, 3, 4, "POINT")]}
    )
    expected = np.zeros(SHAPE, int)
    expected[:, 1:16, 1:16], expected[2, 3:10, 3:10], expected[2, 5:7, 5:7] = 1, 2, 1
    said = command("ct", "-o", "l.rtstruct.dcm", "--init", "rs.dcm", "--keep-values", "--max-iterations", 0).err
    assert "left out: Iso" in said and "overlap" in said
    assert (read("l.rtstruct.dcm", like=read("ct")).pixels == expected).all()
    assert pydicom.dcmread("l.rtstruct.dcm").RTROIObservationsSequence[1].RTROIInterpretedType == "GTV"
    assert (read("rs.dcm", like=read("ct"), structures="body").pixels == (expected > 0)).all()
    with pytest.raises(ValueError, match=r"'PTV' is not among its structures.*1 \(GTV\)"):
        read("rs.dcm", like=read("ct"), structures=["PTV"])

    converted = sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames("ct"))
    turned = sitk.Flip(sitk.PermuteAxes(converted, (2, 0, 1)), (True, False, False))
    found = read("rs.dcm", like=turned, structures="GTV").pixels
    assert (found == 2 * (expected == 2).transpose(1, 2, 0)[..., ::-1]).all()


@pytest.mark.parametrize(
    ("depths", "slices"), [([3.3, 4.3, 5.3, 6.3], [2, 3]), ([2.6, 6.6], [1, 2, 3, 4]), ([3, 5], [2, 3])]
)
def test_contours_from_another_scans_slices_go_to_the_nearest(depths, slices):
    series("pet", BLANK)
    structure_set({"GTV": [square(2.5, 9.5, z) for z in depths]})
    with pytest.warns(UserWarning, match="drawn on other slices"):
        assert np.flatnonzero(read("rs.dcm", like=read("pet")).pixels.any(axis=(1, 2))).tolist() == slices


def test_strokes_on_a_few_slices_stay_on_them():
    series("ct", BLANK)
    structure_set({"GTV": [square(2.5, 9.5, z) for z in (2, 8)]})
    assert np.flatnonzero(read("rs.dcm", like=read("ct")).pixels.any(axis=(1, 2))).tolist() == [1, 4]


def test_structures_that_do_not_fit_are_refused():
    series("ct", BLANK)
    for words, contour, space, image in (
        ("another frame of reference", square(2, 9, 4), "1.9", read("ct")),
        ("oblique to the image's slices", square(2, 9, 4, slope=0.5), "1.2.3.5", read("ct")),
        ("no pixel of the image", square(2, 9, 400), "1.2.3.5", read("ct")),
        ("does not say where it lies", square(2, 9, 4), "1.2.3.5", BLANK),
    ):
        structure_set({"GTV": [contour]}, space)
        with pytest.raises(ValueError, match=f"rs.dcm: .*{words}"):
            read("rs.dcm", like=image)
    with pytest.raises(ValueError, match=r"only RT Structure Set; .* as with read\(..., like=\)"):
        read("rs.dcm")
    Path("rs.dcm").write_bytes(Path("rs.dcm").read_bytes()[:-130])
    with pytest.raises(ValueError, match="rs.dcm: "):
        read("rs.dcm", like=read("ct"))


@pytest.mark.parametrize("axes", ["YX", "ZYX", "TYX", "TZYX", "ZCYX"])
def test_rois_come_back_as_they_were(axes):
    labels = {2: TANGLE[0], 3: TANGLE}[len(axes.replace("C", "").replace("TZ", "Z"))]
    labels = labels.reshape(2, 3, 20, 24) if axes == "TZYX" else labels
    pixels = np.stack([labels, labels], axis=1) if "C" in axes else labels
    tifffile.imwrite("a.tif", pixels.astype("u2"), imagej=True, metadata={"axes": axes})
    write("RoiSet.zip", labels, like=read("a.tif"), names={7: "Läsion/left"})
    back = read("RoiSet.zip", like=read("a.tif"))
    assert (back.pixels == labels).all() and back.names[7] == "Läsion/left"
    last = roifile.roiread("RoiSet.zip")[-1]
    expected = {"YX": (0, 0, 0), "TZYX": (0, 2, 3), "ZCYX": (0, 1, 6)}.get(axes, (6, 0, 0))
    assert (last.position, last.t_position, last.z_position) == expected


def test_a_simple_object_is_a_traced_roi_around_its_pixels():
    write("a.zip", np.pad(np.ones((2, 3), int), ((4, 1), (5, 1))))
    (roi,) = roifile.roiread("a.zip")
    assert roi.roitype == ROI_TYPE.TRACED and sorted(roi.coordinates().tolist()) == [[5, 4], [5, 6], [8, 4], [8, 6]]


def drawn(kind, points, **more):
    points = np.array(points, np.int32)
    (left, top), (right, bottom) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
    own = {"integer_coordinates": points - [left, top], "n_coordinates": len(points)}
    own = {} if kind in (ROI_TYPE.RECT, ROI_TYPE.OVAL) else own
    return ImagejRoi(roitype=kind, left=left, top=top, right=right, bottom=bottom, **own, **more)


def test_each_of_imagejs_tools():
    path = np.array([0, 2, 2, 1, 12, 2, 3, 12, 8, 12, 8, 12, 12, 2, 7, 12, 2, 12, 4], np.float32)  # With curves.
    tools = {
        "rectangle": (drawn(ROI_TYPE.RECT, [[3, 2], [8, 6]]), np.s_[2:6, 3:8]),
        "oval": (drawn(ROI_TYPE.OVAL, [[3, 2], [14, 13]]), ball(SHAPE[1:], (7, 8), 5.5)),
        "polygon": (drawn(ROI_TYPE.POLYGON, [[0, 0], [4, 0], [4, 3], [0, 3]]), np.s_[:3, :4]),
        "line": (ImagejRoi(roitype=ROI_TYPE.LINE, x1=2, y1=5, x2=9, y2=5), np.s_[5, 2:10]),
        "points": (drawn(ROI_TYPE.POINT, [[3, 2], [8, 6]]), ([2, 6], [3, 8])),
        "composite": (
            drawn(ROI_TYPE.RECT, [[2, 2], [12, 12]], multi_coordinates=path, shape_roi_size=19),
            np.s_[2:12, 2:12],
        ),
    }
    for name, (roi, where) in tools.items():
        roi.tofile(f"{name}.roi")
        expected = np.zeros(SHAPE[1:])
        expected[where] = 1
        assert (read(f"{name}.roi", like=BLANK[0]).pixels == expected).all(), name


def test_rois_as_hints_and_one_name_on_several_slices(command):
    truth = ball(SHAPE, (3, 10, 12), 7, spacing=(3, 1, 1))
    tifffile.imwrite("a.tif", (100 + 200 * truth).astype("u2"), imagej=True, metadata={"axes": "ZYX", "spacing": 3})
    strokes = [drawn(ROI_TYPE.POLYLINE, [[10, 10], [14, 10]], name="cell", position=k) for k in (3, 4)]
    roifile.roiwrite("strokes.zip", strokes, name=["cell", "cell-1"])
    command("a.tif", "-o", "found.zip", "--inside", "strokes.zip", "--table", "t.csv")
    (row,) = rows("t.csv")
    assert row["name"] == "cell" and int(row["pixels"]) == pytest.approx(truth.sum(), rel=0.1)
    assert read("found.zip", like=read("a.tif")).pixels.sum() == int(row["pixels"])


def test_rois_that_do_not_fit_are_refused_or_named():
    drawn(ROI_TYPE.RECT, [[3, 2], [8, 6]], position=7).tofile("deep.roi")
    drawn(ROI_TYPE.RECT, [[30, 2], [38, 6]]).tofile("beside.roi")
    Path("cut.roi").write_bytes(drawn(ROI_TYPE.POLYGON, [[0, 0], [4, 0], [4, 3]]).tobytes()[:68])
    with zipfile.ZipFile("other.zip", "w") as other, zipfile.ZipFile("huge.zip", "w") as huge:
        other.writestr("notes.txt", "")
        huge.writestr("a.roi", "")
        huge.filelist[0].file_size = 2**30
    for name, words in {
        "deep.roi": "on a slice or frame that the image does not have",
        "beside.roi": "no pixel of the image",
        "cut.roi": "truncated or damaged",
        "other.zip": "no ImageJ ROI",
        "huge.zip": "far too much",
    }.items():
        with pytest.raises(ValueError, match=f"{name}: .*{words}"):
            read(name, like=BLANK)
    drawn(ROI_TYPE.RECT, [[20, 2], [38, 6]], position=2).tofile("partly.roi")
    with pytest.warns(UserWarning, match="do not hold all of 1 of its ROIs"):
        assert read("partly.roi", like=BLANK).pixels[1].sum() == 16


COLUMNS = "# columns = id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID\n"
SLICER_5 = (
    f'# Markups fiducial file version = 5.6\n# CoordinateSystem = LPS\n{COLUMNS}1,7.2,5,4,0,0,0,1,1,1,0,"é, b",,,2,0\n'
)
POINT_LISTS = {
    "Slicer 5": (SLICER_5 + "2,0,0,0,0,0,0,1,1,1,0,not placed,,,0,0\n").encode(),
    "Slicer 4": f'# CoordinateSystem = 0\n{COLUMNS}Node_0,-7,-5,4,0,0,0,1,1,1,0,"é, b",,\n'.encode(),
    "Slicer 3": '# columns = label,x,y,z,sel,vis\n"é, b",-7,-5,4,1,1\n'.encode(),
    "Windows": SLICER_5.replace("\n", "\r\n\r\n").encode("utf-16"),
    "Excel": SLICER_5.replace(",", ";")
    .replace("é; b", "é, b")
    .replace("7.2", "7,2")
    .replace("LPS", "LPS;;")
    .encode("utf-8-sig"),
}


@pytest.mark.parametrize("name", POINT_LISTS)
def test_point_lists(name):
    series("ct", BLANK)
    Path("a.fcsv").write_bytes(POINT_LISTS[name])
    points = read("a.fcsv", like=read("ct"))
    assert np.argwhere(points.pixels).tolist() == [[2, 5, 7]] and points.names == {1: "é, b"}


def test_point_lists_as_hints_and_their_mistakes(command, refused):
    series("ct", (100 + 200 * ball(SHAPE, (2, 5, 7), 4, spacing=(2, 1, 1))).astype("i2"))
    Path("a.fcsv").write_text(SLICER_5, encoding="utf-8")
    command("ct", "-o", "l.nrrd", "--inside", "a.fcsv", "--table", "t.csv")
    assert [(row["name"], float(row["centroid_x"])) for row in rows("t.csv")] == [("é, b", pytest.approx(7, abs=0.1))]
    for words, text in {
        "a.fcsv: line 4: x must be a number, not 'seven'": SLICER_5.replace("7.2", "seven").encode(),
        "must be LPS or RAS": SLICER_5.replace("LPS", "2").encode(),
        "save it as UTF-8": SLICER_5.encode("cp1252"),
        "lies outside the image": SLICER_5.replace("LPS", "RAS").encode(),
    }.items():
        Path("a.fcsv").write_bytes(text)
        refused(words, "ct", "-o", "m.nrrd", "--inside", "a.fcsv")


@pytest.mark.parametrize("name", ["a.mrk.json", "a.fcsv"])
def test_oversized_markups_are_refused_unread(name):
    with open(name, "wb") as file:
        file.truncate(2**40)
    with pytest.raises(ValueError, match=f"{name}: it has more than 32 MB"):
        read(name, like=BLANK)
