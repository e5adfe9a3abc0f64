"""TIFF in its dialects, everyday pictures, folders of slices, and seeds painted in colour."""

import pickle
import subprocess
import sys
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
from image_files import PIXELS, read, write_like
from PIL import Image, ImageDraw, ImageOps

from itk_sobolev_rc._base import checks
from itk_sobolev_rc._files import arranging
from itk_sobolev_rc._files.recording import Clock, Unreadable

pytestmark = pytest.mark.usefixtures("in_empty_folder")

COLOURS = np.moveaxis(PIXELS[:3], 0, -1).astype("u1")
OME = '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:{}">{}</OME>'


@pytest.mark.parametrize("count", [3, 4])
def test_a_short_stack_saved_as_colour_loses_no_plane(count):
    tifffile.imwrite("a.tif", PIXELS[:count], photometric="rgb", planarconfig="separate")
    with pytest.raises(Unreadable, match=f"{count} channels.*--axes ZYX"):
        read("a.tif")
    assert (read("a.tif", axes="ZYX").frames[0] == PIXELS[:count]).all()
    assert (read("a.tif", axes="TYX").frames == PIXELS[:count]).all()
    assert (read("a.tif", axes="CYX", channel=str(count - 1)).frames == PIXELS[count - 1]).all()


def test_a_channel_is_never_ignored():
    tifffile.imwrite("stack.tif", PIXELS)
    with pytest.raises(Unreadable, match="--axes CYX or YXC"):
        read("stack.tif", channel="1")
    assert (read("stack.tif", channel="1", axes="CYX").frames == PIXELS[1]).all()
    assert (read("stack.tif", channel="1", axes="YXC").frames == PIXELS[..., 1]).all()
    tifffile.imwrite("plane.tif", PIXELS[0])
    assert (read("plane.tif", channel="0").frames == PIXELS[0]).all()
    for choice in ({"channel": "1"}, {"channel": "DAPI"}, {"channel": "0,1"}):
        with pytest.raises(Unreadable, match="not among its channels"):
            read("plane.tif", **choice)


def test_several_channels():
    tifffile.imwrite("a.ome.tif", PIXELS, metadata={"axes": "CYX", "Channel": {"Name": [*"abc", "488", "x,y"]}})
    for answer, chosen in (("all", [0, 1, 2, 3, 4]), ("C, 0", [2, 0]), ("488,b", [3, 1])):
        recording = read("a.ome.tif", channel=answer)
        assert (recording.frames[0] == np.moveaxis(PIXELS[chosen], 0, -1)).all() and recording.grid.shape == (6, 7)
    assert recording.channel_names == ("488", "b") and (read("a.ome.tif", channel="x,y").frames == PIXELS[4]).all()


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.bmp", "a.webp", "a.mha", "a.nrrd", "a.nii", "a.dcm"])
def test_true_colour_is_read_as_colour(name):
    if name in ("a.png", "a.tif", "a.bmp", "a.webp"):
        Image.fromarray(COLOURS).convert("RGBA").save(name, lossless=True)
    else:
        sitk.WriteImage(sitk.GetImageFromArray(COLOURS, isVector=True), name)
    assert (read(name).frames.squeeze() == COLOURS).all() and read(name).channel_names == ("red", "green", "blue")
    assert (read(name, channel="blue").frames.squeeze() == COLOURS[..., 2]).all()


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_pictures_are_read_as_they_are_shown(name, orientation):
    picture = Image.fromarray(COLOURS[..., 0])
    exif = picture.getexif()
    exif[274] = orientation
    picture.save(name, exif=exif)
    shown = ImageOps.exif_transpose(Image.open(name) if name == "a.jpg" else picture)
    assert np.array_equal(read(name).frames[0], shown)


@pytest.mark.parametrize(
    ("calibration", "expected"),
    [
        ({"cf": 0, "c0": -32768.0, "c1": 1.0}, PIXELS - 32768.0),
        ({"cf": 0, "c0": -100.0, "c1": 0.5, "zeroclip": True}, (PIXELS / 2 - 100).clip(0)),
        ({"cf": 1, "c0": 1.0, "c1": 2.0, "c2": 3.0}, 1 + 2.0 * PIXELS + 3.0 * PIXELS * PIXELS),
        ({"cf": 5, "c0": 2.0, "c1": 0.5}, 2 * np.sqrt(PIXELS)),
        ({"cf": 21}, np.log10(255 / PIXELS)),
    ],
)
def test_imagej_calibrates_values(calibration, expected):
    tifffile.imwrite("a.tif", PIXELS, imagej=True, metadata={"axes": "ZYX"} | calibration)
    np.testing.assert_allclose(read("a.tif").frames[0], expected, rtol=1e-6)


def binary_only_files(metadata_file):
    planes = "".join(
        f'<TiffData FirstZ="{z}" PlaneCount="1"><UUID FileName="z{z}.ome.tif">urn:uuid:{z}</UUID></TiffData>'
        for z in range(5)
    )
    xml = (
        '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint16" SizeX="7" SizeY="6" SizeZ="5" '
        f'SizeC="1" SizeT="1" PhysicalSizeX="0.5" PhysicalSizeY="0.5" PhysicalSizeZ="2">{planes}</Pixels></Image>'
    )
    Path("s").mkdir()
    Path("s/a.companion.ome").write_text(OME.format(9, xml), encoding="utf-16")
    for z, plane in enumerate(PIXELS):
        own = xml if f"z{z}.ome.tif" == metadata_file else f'<BinaryOnly MetadataFile="{metadata_file}"/>'
        tifffile.imwrite(f"s/z{z}.ome.tif", plane, metadata=None, description=OME.format(z, own))


@pytest.mark.parametrize("metadata_file", ["a.companion.ome", "z0.ome.tif"])
def test_ome_tiff_with_its_metadata_elsewhere(metadata_file):
    binary_only_files(metadata_file)
    for path in ("s/z0.ome.tif", "s/z3.ome.tif", "s/a.companion.ome", "s"):
        recording = read(path)
        assert (recording.frames[0] == PIXELS).all() and (recording.grid.spacing, recording.grid.unit) == (
            (2, 0.5, 0.5),
            "um",
        )
    assert {Path("s", metadata_file), *Path("s").glob("*.tif")} == set(read("s/z3.ome.tif").files)
    Path("s/z2.ome.tif").unlink()
    with pytest.raises(Unreadable, match="z2.ome.tif, which is missing"):
        read("s/z3.ome.tif")
    Path("s", metadata_file).unlink()
    assert (read("s/z3.ome.tif").frames == PIXELS[3]).all() and metadata_file in read("s/z3.ome.tif").notes[0]


def test_ome_tiff_with_several_images_and_the_times_of_planes():
    with tifffile.TiffWriter("a.ome.tif") as file:
        file.write(PIXELS[0], metadata={"Name": "overview"})
        planes = {"DeltaT": [0, 30, 60, 90, 120], "DeltaTUnit": ["ms"] * 5}
        file.write(PIXELS, metadata={"Name": "film", "axes": "TYX", "Plane": planes})
    with pytest.raises(Unreadable, match=r"--series: 0 \(overview\), 1 \(film\)"):
        read("a.ome.tif")
    recording = read("a.ome.tif", series="film")
    assert (recording.frames == PIXELS).all() and recording.clock == Clock(0.03, "s")


@pytest.mark.parametrize("pattern", ["z{:03}.tif", "scan 2 ({}).PNG", "{}0.tif"])
def test_a_folder_of_numbered_slices_is_a_volume(pattern):
    for z, plane in enumerate(PIXELS, 8):
        Image.fromarray(plane).save(pattern.format(z))
    write_like(read("."), "labels.tif")
    Path("Thumbs.db").write_text("no image")
    assert (read(".").frames == [PIXELS]).all() and (read(".", axes="TYX").frames == PIXELS).all()
    Image.fromarray(PIXELS[0, 1:]).save(pattern.format(10))
    with pytest.raises(Unreadable, match=r"\(5, 7\) of uint16"):
        read(".")
    Path(pattern.format(10)).unlink()
    with pytest.raises(Unreadable, match="gap after number 9"):
        read(".")


def test_numbers_in_names_may_count_time_and_channels():
    for t, z, c in np.ndindex(2, 5, 2):
        tifffile.imwrite(f"well3_t{t}_z{z}_ch0{c}.tif", PIXELS[z] + 10 * t + c)
    assert (read(".", channel="1").frames == [PIXELS + 1, PIXELS + 11]).all()


def test_colour_seeds():
    labels = np.kron([[0, 1, 0], [2, 0, 3]], np.ones((4, 4), int))
    inks = [[0, 0, 255], [64, 0, 0], [128, 0, 0]]
    for paper in ([0, 0, 0], [255, 255, 255]):
        Image.fromarray(np.array([paper, *inks], "u1")[labels]).save("a.png")
        seeds = read("a.png", labels=True)
        assert (seeds.frames[0] == labels).all() and seeds.segments[1].colour == (0, 0, 1)
    Image.fromarray(np.array([[0, 0, 0, 0], [0, 0, 0, 255]], "u1")[labels.clip(0, 1)]).save("layer.png")
    assert (read("layer.png", labels=True).frames[0] == (labels > 0)).all()
    Image.open("a.png").save("a.jpg")
    with pytest.raises(Unreadable, match="save them as PNG"):
        read("a.jpg", labels=True)


def test_seeds_painted_onto_the_image_and_a_picture_given_as_seeds():
    painted = np.dstack([COLOURS[..., 0]] * 3)
    painted[2, 1:4] = 255, 255, 0
    Image.fromarray(painted).save("a.png")
    assert np.argwhere(read("a.png", labels=True).frames[0]).tolist() == [[2, 1], [2, 2], [2, 3]]
    Image.fromarray(COLOURS).save("b.png")
    with pytest.raises(Unreadable, match="no label image"):
        read("b.png", labels=True)


@pytest.mark.slow
def test_a_tiff_loads_no_medical_library():
    tifffile.imwrite("a.tif", PIXELS[0])
    program = (
        "import sys, pathlib; from itk_sobolev_rc._files import reading, writing;"
        "image = reading.read(pathlib.Path('a.tif'), reading.Choice());"
        "writing.write_labels(pathlib.Path('b.tif'), image.frames, image);"
        "assert not {'nibabel', 'pydicom', 'highdicom', 'nrrd', 'SimpleITK', 'zarr', 'dask'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_soft_brush_makes_no_further_seeds():
    picture = Image.new("RGB", (400, 200))
    ImageDraw.Draw(picture).ellipse((30, 30, 150, 150), "red")
    ImageDraw.Draw(picture).ellipse((230, 30, 350, 150), (0, 200, 90))
    picture.reduce(5).save("a.png")
    values, counts = np.unique(read("a.png", labels=True).frames, return_counts=True)
    assert values.tolist() == [0, 1, 2] and counts[1:] == pytest.approx(np.pi * 12**2, rel=0.05)


def test_a_sound_file_is_not_called_damaged():
    tifffile.imwrite("a.tif", PIXELS[0])
    with tifffile.TiffFile("a.tif", mode="r+") as file:
        file.pages[0].tags["Compression"].overwrite(32809)
    with pytest.raises(Unreadable, match="THUNDERSCAN cannot be decoded"):
        read("a.tif")


def test_too_large_an_image_is_refused_from_its_header(monkeypatch):
    monkeypatch.setattr(checks, "available_memory", lambda: 16e9)
    tiles = (b"not even valid" for _ in range(15**2))
    tifffile.imwrite("a.tif", tiles, shape=(61440, 61440), dtype="u1", tile=(4096, 4096), compression="zlib")
    with pytest.raises(MemoryError, match="GB of memory.*in blocks, with -o NAME.ome.zarr"):
        read("a.tif")
    assert read("a.tif", in_blocks=True).shape == (1, 61440, 61440)


LARGE = {
    "plain.tif": lambda p: tifffile.imwrite(p, PIXELS, byteorder=">"),
    "tiled.tif": lambda p: tifffile.imwrite(p, PIXELS, tile=(16, 16), compression="zlib"),
    "signed.tif": lambda p: tifffile.imwrite(
        p, PIXELS + 32768, imagej=True, metadata={"axes": "ZYX", "cf": 0, "c0": -32768, "c1": 1}
    ),
    "z": lambda p: [Path(p).mkdir(), *(tifffile.imwrite(f"z/{k}.tif", plane) for k, plane in enumerate(PIXELS))],
    **dict.fromkeys(
        ("a.nii", "a.nrrd", "a.nhdr", "a.mha", "a.mhd", "a.mrc"),
        lambda p: sitk.WriteImage(sitk.GetImageFromArray(PIXELS), p),
    ),
}


@pytest.mark.parametrize("name", LARGE)
def test_large_files_are_read_in_parts_for_blocks(name, monkeypatch):
    monkeypatch.setattr(arranging, "LAZY_ABOVE", 0)
    LARGE[name](name)
    frames = pickle.loads(cloudpickle.dumps(read(name, in_blocks=True).frames))  # As for a worker.
    for box in (np.s_[1:4, 2:, ::2], np.s_[3], np.s_[:, ::-1]):
        assert (frames[0][box].compute(scheduler="synchronous") == PIXELS[box]).all()
