"""Through the command: files as people have them give the labels of a clean one, and outputs keep the geometry."""

import gzip
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
from PIL import Image
from scenes import dice, two_balls

from itk_sobolev_rc import segment, suggest

PLANE, _, TRUTH = two_balls()
VOLUME = two_balls(3, spacing=(2, 1, 1))[0]
RGB = np.dstack([PLANE] * 3)
OBLIQUE = (0.6, -0.8, 0, 0.8, 0.6, 0, 0, 0, 1)


def automatic(image, spacing=None):
    return segment(image, **suggest(image, spacing)).labels


def save_sitk(array, path, **options):
    """Under any name: ITK chooses the format by a lower-case extension."""
    plain = Path("plain" + "".join(Path(path).suffixes).lower())
    sitk.WriteImage(sitk.GetImageFromArray(array), plain, **options)
    plain.rename(path)


def shuffled_palette(path):
    order = np.random.default_rng(0).permutation(256)
    picture = Image.fromarray(np.argsort(order)[PLANE].astype(np.uint8))
    picture.putpalette(order.repeat(3).tolist())
    picture.save(path)


WRITERS = {
    **{
        f"{c}.tif": lambda p, c=c: tifffile.imwrite(p, PLANE, compression=c)
        for c in ("lzw", "zlib", "packbits", "zstd")
    },
    **{f"{t}.tif": lambda p, t=t: tifffile.imwrite(p, PLANE.astype(t)) for t in ("i1", "u2", "u4", "i8", "f4", "f8")},
    "signed.tif": lambda p: tifffile.imwrite(p, PLANE.astype("i2") * 4 - 1000),
    "big-endian.tif": lambda p: tifffile.imwrite(p, PLANE.astype("u2") * 257, byteorder=">"),
    "bigtiff.TIFF": lambda p: tifffile.imwrite(p, PLANE, bigtiff=True, tile=(16, 16)),
    "printed.tif": lambda p: tifffile.imwrite(p, PLANE, resolution=(300, 72), resolutionunit="inch"),
    "white is 0.tif": lambda p: tifffile.imwrite(p, 255 - PLANE, photometric="miniswhite"),
    "rgb.tif": lambda p: tifffile.imwrite(p, RGB),
    "planar.tif": lambda p: tifffile.imwrite(p, np.stack([PLANE] * 3), photometric="rgb"),
    "rgba.tif": lambda p: Image.fromarray(RGB).convert("RGBA").save(p),
    "palette.tif": shuffled_palette,
    "lut.tif": lambda p: tifffile.imwrite(
        p, PLANE, imagej=True, colormap=np.arange(256, dtype="u2") * [[0], [257], [0]]
    ),
    "slice.tif": lambda p: tifffile.imwrite(p, PLANE[None]),
    "Zellkerne groß é.PNG": lambda p: Image.fromarray(PLANE).save(p),
    "16.png": lambda p: Image.fromarray(PLANE.astype("u2") * 3).save(p),
    "rgb16.png": lambda p: Path(p).write_bytes(imagecodecs.png_encode(RGB.astype("u2"))),
    "rgba.png": lambda p: Image.fromarray(RGB).convert("RGBA").save(p),
    "alpha.png": lambda p: Image.fromarray(PLANE).convert("LA").save(p),
    "palette.png": shuffled_palette,
    "misnamed.tif": lambda p: Image.fromarray(PLANE).save(p, "PNG"),
    **{
        name: lambda p: save_sitk(PLANE, p)
        for name in ("a.nii", "é b.NII.GZ", "c.Nii", "a.nrrd", "é.NRRD", "é.MHA", "a.dcm", "b.DCM")
    },
    "a.mhd": lambda p: sitk.WriteImage(sitk.GetImageFromArray(PLANE), p),
    "slice.nii.gz": lambda p: save_sitk(PLANE[None].astype("f4"), p),
    "rgb.mha": lambda p: sitk.WriteImage(sitk.GetImageFromArray(RGB, isVector=True), p),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", WRITERS)
def test_same_labels_as_a_clean_file(command, name):
    WRITERS[name](name)
    command(name, "-o", "labels.tif")
    assert (tifffile.imread("labels.tif").squeeze() == automatic(PLANE)).all()


@pytest.mark.parametrize("array", [PLANE, RGB])
def test_jpeg(command, array):
    Image.fromarray(array).save("image.JPG", quality=95)
    command("image.JPG", "-o", "labels.PNG")
    assert dice(np.asarray(Image.open("labels.PNG")), TRUTH) > 0.99


@pytest.mark.parametrize("ending", [".tif", ".png", ".jpg", ".nii", ".nii.gz", ".nrrd", ".mha", ".dcm"])
@pytest.mark.parametrize("kept", [0, 0.02, 0.5, 0.95])
def test_empty_and_truncated_files(refused, ending, kept):
    path = Path("image" + ending)
    if ending == ".tif":
        tifffile.imwrite(path, VOLUME, metadata=None)
    else:
        save_sitk(PLANE, path)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept)])
    refused("truncated" if kept else "is empty", path, "-o", "labels.tif")


def test_other_unusable_files(refused):
    refused("no such file", "missing.tif", "-o", "labels.tif")
    Path("notes.txt").write_text("no image")
    refused("not in a known image format", "notes.txt", "-o", "labels.tif")
    Path("folder").mkdir()
    refused("no DICOM series", "folder", "-o", "labels.tif")
    tifffile.imwrite("4d.tif", np.stack([VOLUME] * 2))
    refused("--axes", "4d.tif", "-o", "labels.tif")
    tifffile.imwrite("cut.tif", VOLUME, imagej=True, metadata={"axes": "ZYX"})
    Path("cut.tif").write_bytes(Path("cut.tif").read_bytes()[:9000])
    refused("truncated", "cut.tif", "-o", "labels.tif")
    Path("huge.mha").write_text(
        "ObjectType = Image\nNDims = 3\nDimSize = 20000 20000 20000\nElementType = MET_FLOAT\nElementDataFile = LOCAL\n"
    )
    refused("GB of memory", "huge.mha", "-o", "labels.tif")


@pytest.mark.parametrize("name", ["nan.tif", "nan.nii.gz", "nan.nrrd"])
def test_nan_pixels_are_left_out(command, name):
    mask = np.indices(PLANE.shape)[0] > 35
    save_sitk(np.where(mask, np.nan, PLANE).astype("f4"), name)
    command(name, "-o", "labels.tif", "--overlay", "overlay.png")
    assert not tifffile.imread("labels.tif")[mask].any() and dice(tifffile.imread("labels.tif"), TRUTH) > 0.99


def test_a_compressed_nifti_is_not_confused_with_its_namesake(command):
    save_sitk(PLANE, "a.nii")
    Path("a.nii.gz").write_bytes(gzip.compress(Path("a.nii").read_bytes()))
    save_sitk(PLANE * 0, "a.nii")
    command("a.nii.gz", "-o", "labels.tif")
    assert dice(tifffile.imread("labels.tif"), TRUTH) > 0.99


@pytest.mark.parametrize("ending", [".nii.gz", ".NRRD", ".nhdr", ".mha", ".mhd"])
def test_medical_formats_keep_the_geometry(command, ending):
    image = sitk.GetImageFromArray(VOLUME)
    image.SetSpacing((0.5, 0.5, 1))
    image.SetOrigin((10, -20, 30))
    image.SetDirection(OBLIQUE)
    sitk.WriteImage(image, "image.nrrd")
    assert command("image.nrrd", "-o", "labels" + ending).err == ""
    labels = sitk.ReadImage(Path("labels" + ending).rename("labels" + ending.lower()))
    assert (
        labels.IsSameImageGeometryAs(image) and (sitk.GetArrayFromImage(labels) == automatic(VOLUME, (2, 1, 1))).all()
    )
    assert "cannot keep the image's origin" in command("image.nrrd", "-o", "labels.tif").err


@pytest.mark.parametrize("kind", ["imagej", "ome"])
def test_hyperstacks(command, refused, kind):
    frames = np.stack([VOLUME, VOLUME[:, ::-1]])
    stack = np.stack([frames * 0, frames], axis=2)
    if kind == "imagej":
        metadata = {"axes": "TZCYX", "spacing": 0.5, "unit": "micron", "finterval": 3}
        tifffile.imwrite("image.tif", stack, imagej=True, resolution=(4, 4), metadata=metadata)
    else:
        sizes = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.25, "PhysicalSizeZ": 500, "PhysicalSizeZUnit": "nm"}
        metadata = {"axes": "TZCYX", "Channel": {"Name": ["GFP", "DAPI"]}, "TimeIncrement": 3}
        tifffile.imwrite("image.tif", stack, ome=True, metadata=metadata | sizes)
    refused("2 channels; choose with --channel: 0", "image.tif", "-o", "labels.tif")
    refused("'2' is not among its channels", "image.tif", "-o", "labels.tif", "--channel", 2)
    for output in ("labels.tif", "labels.ome.tif", "labels.nii"):
        command("image.tif", "-o", output, "--channel", "dapi" if kind == "ome" else 1)

    expected = [automatic(frame, (2, 1, 1)) for frame in frames]
    with tifffile.TiffFile("labels.tif") as file:
        assert (
            file.series[0].axes == "TZYX" and (file.asarray() == expected).all() and file.pages[0].resolution == (4, 4)
        )
        assert [file.imagej_metadata[key] for key in ("spacing", "unit", "finterval")] == [0.5, "um", 3]
    with tifffile.TiffFile("labels.ome.tif") as file:
        assert file.series[0].axes == "TZYX" and 'PhysicalSizeZ="0.5"' in file.ome_metadata
    assert sitk.ReadImage("labels.nii").GetSpacing() == pytest.approx((0.25e-3, 0.25e-3, 0.5e-3, 3))  # In mm.


def test_time_is_never_depth(command):
    frames = np.stack([np.roll(PLANE, 2 * t, axis=1)[::step] for t, step in enumerate((1, -1, 1, -1, 1))])
    tifffile.imwrite("imagej.tif", frames, imagej=True, metadata={"axes": "TYX"})
    tifffile.imwrite("plain.tif", frames)
    sitk.WriteImage(sitk.GetImageFromArray(frames[:, None], isVector=False), "series.nii")
    for arguments in (["imagej.tif"], ["plain.tif", "--axes", "tyx"], ["series.nii"]):
        command(*arguments, "-o", "labels.tif")
        assert (tifffile.imread("labels.tif") == [automatic(frame) for frame in frames]).all()


def test_one_colour_can_be_chosen(command, refused):
    Image.fromarray(np.dstack([PLANE * 0, PLANE, PLANE[::-1]])).save("colour.png")
    refused("0 (red), 1 (green), 2 (blue)", "colour.png", "-o", "labels.tif", "--channel", "pink")
    command("colour.png", "-o", "labels.tif", "--channel", "green")
    assert (tifffile.imread("labels.tif") == automatic(PLANE)).all()


def test_stacks_written_page_by_page_and_print_resolution(command):
    with tifffile.TiffWriter("pages.tif") as file:
        for plane in VOLUME:
            file.write(plane, resolution=(72, 72), resolutionunit="inch")
    command("pages.tif", "-o", "labels.tif")
    with tifffile.TiffFile("labels.tif") as file:
        assert (file.asarray() == automatic(VOLUME)).all() and file.pages[0].resolution == (72, 72)


def write_series(folder, volume, series, first=0):
    Path(folder).mkdir(exist_ok=True)
    writer = sitk.ImageFileWriter()
    writer.KeepOriginalImageUIDOn()
    for z, plane in enumerate(volume):
        image = sitk.GetImageFromArray(plane.astype("i2") - 100)
        image.SetSpacing((0.5, 0.5))
        tags = {"0008|0060": "CT", "0020|000d": "2.25.9", "0020|000e": f"2.25.{series}", "0008|103e": f"scan {series}"}
        tags |= {
            "0020|0013": str(first + z),
            "0020|0032": f"10\\-20\\{30 + z}",
            "0020|0037": "0.6\\0.8\\0\\-0.8\\0.6\\0",
        }
        for tag, value in tags.items():
            image.SetMetaData(tag, value)
        writer.SetFileName(f"{folder}/{series}-{first}-{z * 7 % len(volume):02}.dcm")
        writer.Execute(image)


@pytest.mark.slow
def test_dicom_folders(command, refused):
    write_series("scan é", VOLUME, 1)
    Path("scan é/notes.txt").write_text("no image")
    command("scan é", "-o", "labels.mha")
    labels = sitk.ReadImage("labels.mha")
    assert (sitk.GetArrayFromImage(labels) == automatic(VOLUME, (2, 1, 1))).all()
    np.testing.assert_allclose(
        labels.GetOrigin() + labels.GetSpacing() + labels.GetDirection(), (10, -20, 30, 0.5, 0.5, 1, *OBLIQUE)
    )

    write_series("scan é", VOLUME[:, ::-1], 2)
    refused("2 DICOM series; choose with --channel: 0 (scan 1), 1 (scan 2)", "scan é", "-o", "labels.mha")
    write_series("scan é", VOLUME, 2, first=100)  # The same positions again: a time series.
    command("scan é", "-o", "labels.tif", "--channel", "scan 2")
    assert (tifffile.imread("labels.tif") == [automatic(v, (2, 1, 1)) for v in (VOLUME[:, ::-1], VOLUME)]).all()

    slice_file = Path("scan é/1-0-03.dcm")
    slice_file.write_bytes(slice_file.read_bytes()[:-300])
    refused("1-0-03.dcm", "scan é", "-o", "labels.mha", "--channel", 0)
    slice_file.unlink()
    refused("unevenly spaced", "scan é", "-o", "labels.mha", "--channel", 0)
