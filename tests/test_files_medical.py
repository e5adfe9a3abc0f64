"""NIfTI, NRRD, MetaImage and MRC."""

import struct
from pathlib import Path

import nibabel
import nrrd
import numpy as np
import pytest
import SimpleITK as sitk
from image_files import PIXELS, read, write_like
from PIL import Image

from itk_sobolev_rc._files.recording import Clock, Segment, Unreadable

pytestmark = pytest.mark.usefixtures("in_empty_folder")

SAGITTAL = np.array([[0, 0, 3, 10], [-0.5, 0, 0, -20], [0, 2, 0, 5], [0, 0, 0, 1]])
SHEARED = np.array([[1, 0.001, 0, 10], [0, 1, 0.4, -20], [0, 0, 2, 5], [0, 0, 0, 1]])


def text_nrrd(path, fields, pixels=PIXELS, encoding="utf-8"):
    sizes = " ".join(map(str, pixels.shape[::-1]))
    header = f"NRRD0005\ntype: ushort\ndimension: {pixels.ndim}\nsizes: {sizes}\nendian: little\nencoding: raw\n"
    Path(path).write_bytes(f"{header}{fields}\n\n".encode(encoding) + pixels.tobytes())


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
@pytest.mark.parametrize("pixels", [PIXELS, PIXELS[:1], PIXELS[0], PIXELS[:, :, :1]], ids=lambda a: str(a.shape))
@pytest.mark.parametrize(
    ("sform", "codes"), [(SAGITTAL, (2, 1)), (SHEARED, (4, 0)), (SHEARED, (0, 1)), (SHEARED, (0, 0))]
)
def test_nifti_labels_carry_both_forms_and_their_codes(kind, pixels, sform, codes):
    image = kind(pixels.T, None)
    image.header.set_qform(SAGITTAL @ np.diag([1, 1, -1, 1]) + np.eye(4, k=3), codes[1])
    image.header.set_sform(sform, codes[0])
    image.to_filename("a.nii")
    recording, given = read("a.nii"), nibabel.load("a.nii")
    write_like(recording, "labels.nii.gz")
    found = nibabel.load("labels.nii.gz")
    assert type(found) is kind and np.array_equal(found.get_fdata(), pixels.T % 3)
    assert (found.header["sform_code"], found.header["qform_code"]) == codes
    assert (found.header.get_sform() == given.header.get_sform()).all()
    assert (found.header.get_qform() == given.header.get_qform()).all()
    if any(codes):
        point = recording.grid.points_at(np.array([0, 3, 4]))
        np.testing.assert_allclose(point * [-1, -1, 1], (given.affine @ [4, 3, 0, 1])[:3], atol=1e-5)


def test_nifti_values():
    image = nibabel.Nifti1Image(PIXELS.T, np.eye(4), nibabel.Nifti1Header(endianness=">"), dtype=">u2")
    image.header.set_slope_inter(0.5, -7)
    for name in ("a.nii", "pair.hdr", "pair.img.gz"):
        (image if name == "a.nii" else nibabel.Nifti1Pair(PIXELS.T * 0.5 - 7, np.eye(4))).to_filename(name)
        assert (read(name).frames[0] == PIXELS * 0.5 - 7).all()
    colours = np.stack([PIXELS, PIXELS // 2, PIXELS // 3], -1).astype("u1")
    nibabel.Nifti1Image(colours.view([(c, "u1") for c in "RGB"])[..., 0].T, np.eye(4)).to_filename("rgb.nii")
    assert (read("rgb.nii").frames[0] == colours).all()
    nibabel.Nifti1Image(PIXELS * 1j, np.eye(4)).to_filename("complex.nii")
    with pytest.raises(Unreadable, match="complex128; real numbers"):
        read("complex.nii")


def test_renamed_axes_take_their_place_along():
    nibabel.Nifti1Image(PIXELS.T, SHEARED).to_filename("a.nii")
    plain, turned = read("a.nii"), read("a.nii", axes="XYZ")
    assert (turned.frames[0] == PIXELS.T).all()
    np.testing.assert_allclose(turned.grid.points_at(np.array([1, 2, 3])), plain.grid.points_at(np.array([3, 2, 1])))
    write_like(plain.with_spacing((3, 2, 1)), "labels.nii")
    assert nibabel.load("labels.nii").header.get_zooms() == (1, 2, 3)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
@pytest.mark.parametrize(
    ("fields", "spacing", "origin", "unit"),
    [
        ("", (1, 1, 1), (0, 0, 0), None),
        ('spacings: 2 2 500\nunits: "µm" "µm" "nm"\naxis mins: 1 2 3000', (0.5, 2, 2), (1, 2, 3), "um"),
        ("spacings: 2 2 2\naxis mins: 0 0 0\ncenterings: cell cell node", (2, 2, 2), (1, 1, 0), None),
        ("space: RAS\nspace directions: (2,0,0) (0,2,0) (0,0,3)\nspace origin: (1,2,3)", (3, 2, 2), (-1, -2, 3), "mm"),
        ("space dimension: 3\nspace directions: (2,0,0) (0,2,0) (0,0,3)", (3, 2, 2), (0, 0, 0), None),
        (
            'space: LAS\nspace directions: (2,0,0) (0,2,0) (0,0,3)\nspace units: "Å" "Å" "nm"',
            (30, 2, 2),
            (0, 0, 0),
            "Å",
        ),
    ],
)
def test_nrrd_geometry(fields, spacing, origin, unit, encoding):
    text_nrrd("a.nrrd", "# A comment\ntype:=a note\n" + fields if fields else "content: a", encoding=encoding)
    grid = read("a.nrrd").grid
    assert (grid.spacing, grid.origin, grid.unit) == (spacing, origin, unit) and (grid.pixels == PIXELS).all()


def test_nrrd_axes_that_are_not_space():
    text_nrrd("film.nrrd", 'kinds: space space time\nspacings: 1 1 40\nunits: "" "" "ms"')
    assert read("film.nrrd").clock == Clock(40, "ms") and read("film.nrrd").grid.shape == (6, 7)
    volumes = np.stack([PIXELS, PIXELS + 1], axis=-1)
    fields = "kinds: list domain domain domain\nspace: LPS\nspace directions: none (1,0,0) (0,1,0) (0,0,1)"
    text_nrrd("channels.nrrd", fields, volumes)
    assert (read("channels.nrrd", channel="1").frames[0] == PIXELS + 1).all()
    text_nrrd("a.seq.nrrd", fields + "\naxis 0 index type:=numeric\naxis 0 index values:=0 2.5", volumes)
    assert (read("a.seq.nrrd").frames == [PIXELS, PIXELS + 1]).all() and read("a.seq.nrrd").clock.interval == 2.5


@pytest.mark.parametrize("name", ["a.nhdr", "a.mhd"])
@pytest.mark.parametrize("files", ["s%d.raw 0 4 1", "LIST\n" + "\n".join(f"s{k}.raw" for k in range(5))])
def test_detached_headers_name_their_files(name, files):
    for k, plane in enumerate(PIXELS):
        plane.tofile(f"s{k}.raw")
    start = {
        "a.nhdr": "NRRD0004\ntype: ushort\ndimension: 3\nsizes: 7 6 5\nendian: little\nencoding: raw\ndata file: ",
        "a.mhd": "ObjectType = Image\nNDims = 3\nDimSize = 7 6 5\nElementType = MET_USHORT\nElementDataFile = ",
    }
    Path(name).write_text(start[name] + files + "\n")
    recording = read(name)
    assert (recording.frames[0] == PIXELS).all() and set(recording.files) == set(Path().iterdir())
    Path("s3.raw").unlink()
    with pytest.raises(Unreadable, match="s3.raw, which is missing"):
        read(name)


def test_headers_as_editors_save_them():
    PIXELS.tofile("a.raw")
    text = "NRRD0004\ntype: ushort\ndimension: 3\nsizes: 7 6 5\nendian: little\nencoding: raw\ndata file: a.raw\n"
    Path("a.nhdr").write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert (read("a.nhdr").frames[0] == PIXELS).all()
    for form, words in (({"encoding": "utf-16"}, "save it as UTF-8"), ({"newline": "\r"}, "with line feeds")):
        Path("a.nhdr").write_text(text, **form)
        with pytest.raises(Unreadable, match=words):
            read("a.nhdr")


def test_meta_image_keeps_a_unit_of_its_own():
    sitk.WriteImage(sitk.GetImageFromArray(PIXELS), "a.mha")
    Path("a.mha").write_bytes(Path("a.mha").read_bytes().replace(b"DimSize", b"DistanceUnits = um\nDimSize"))
    write_like(read("a.mha"), "labels.mha")
    assert read("labels.mha").grid.unit == "um" and sitk.ReadImage("labels.mha").GetSpacing() == (1, 1, 1)


def test_mrc_axis_order_first_index_and_unset_cell():
    sitk.WriteImage(sitk.GetImageFromArray(PIXELS), "a.mrc")
    data = bytearray(Path("a.mrc").read_bytes())
    struct.pack_into("<6i3f", data, 16, 1, 2, 3, 10, 10, 10, 10, 20, 30)
    struct.pack_into("<3i", data, 64, 3, 1, 2)  # Columns run along z, rows along x, sections along y.
    Path("a.map").write_bytes(data)
    grid = read("a.map").grid
    assert grid.unit == "Å" and grid.points_at(np.array([1, 0, 0])).tolist() == [2, 8, 3]
    struct.pack_into("<3f", data, 40, 0, 0, 0)
    Path("a.map").write_bytes(data)
    assert read("a.map").grid.unit is None


def test_a_slicer_segmentation_has_names_colours_and_extents():
    labels = np.zeros_like(PIXELS)
    labels[1:3, 2:5, 3], labels[4, 0, 0] = 7, 300
    text_nrrd("a.nrrd", "space: LPS\nspace directions: (2,0,0) (0,2,0) (0,0,3)")
    write_like(read("a.nrrd"), "a.seg.nrrd", labels, {7: Segment("Läsion\nleft", (1, 0.5, 0))})
    image = sitk.ReadImage("a.seg.nrrd")
    found = [image.GetMetaData(f"Segment0_{key}") for key in ("Name", "Color", "LabelValue", "Layer", "Extent")]
    assert found == ["Läsion left", "1 0.5 0", "7", "0", "3 3 2 4 1 2"] and image.GetSpacing() == (2, 2, 3)
    seeds = read("a.seg.nrrd", labels=True)
    assert (seeds.frames[0] == labels).all() and seeds.segments[7] == Segment("Läsion left", (1, 0.5, 0))
    assert seeds.segments[300].name == "Label 300"


@pytest.mark.parametrize("with_layer_fields", [True, False])
def test_layered_segmentations_keep_a_segment_within_another(with_layer_fields):
    layers = np.stack([PIXELS > 900, PIXELS > 500]).astype("u1")
    header = {"kinds": ["list"] + ["domain"] * 3, "space": "LPS", "space directions": [[np.nan] * 3, *np.eye(3)]}
    for k, name in enumerate(("tumour", "liver")):
        header |= {f"Segment{k}_ID": name, f"Segment{k}_Name": name, f"Segment{k}_Color": "1 0 0"}
        header |= {f"Segment{k}_Layer": k, f"Segment{k}_LabelValue": 1} if with_layer_fields else {}
    nrrd.write("a.seg.nrrd", np.moveaxis(layers, 0, -1), header, index_order="C")
    seeds = read("a.seg.nrrd", labels=True)
    assert (seeds.frames[0] == np.where(layers[0], 1, 2 * layers[1])).all() and "overlap" in seeds.notes[0]
    assert {value: segment.name for value, segment in seeds.segments.items()} == {1: "tumour", 2: "liver"}


def test_an_image_without_a_unit_is_given_none():
    Image.fromarray(PIXELS[0]).save("a.png")
    for name in ("l.nii", "l.nrrd", "l.seg.nrrd", "l.mha", "l.tif", "l.ome.tif"):
        write_like(read("a.png"), name)
        assert read(name).grid.unit is None
