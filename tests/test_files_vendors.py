"""Microscope makers' files. Zeiss's library writes the CZI; the LIF and ND2 are put together here, with few fields."""

import struct
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from image_files import PIXELS, read
from pylibCZIrw import czi
from scenes import rows

from itk_sobolev_rc._files.recording import Clock, Unreadable

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def test_czi():
    with czi.create_czi("a.czi") as file:
        for scene, c, z in np.ndindex(2, 2, 5):
            file.write(PIXELS[z, ..., None] + 10 * scene + c, (100 * scene, -5), {"C": c, "Z": z}, scene=scene)
        file.write_metadata(channel_names={0: "DAPI", 1: "GFP"}, scale_x=2e-7, scale_y=3e-7, scale_z=1e-6)
    recording = read("a.czi", series="1", channel="gfp")
    assert (recording.frames == [PIXELS + 11]).all()
    assert (recording.grid.spacing, recording.grid.unit) == ((1, 0.3, 0.2), "um")
    with pytest.raises(Unreadable, match="2 scenes; choose with --series"):
        read("a.czi")
    Path("a.czi").write_bytes(Path("a.czi").read_bytes()[:2000])
    with pytest.raises(Unreadable, match="cannot read it"):
        read("a.czi", series="1", channel="gfp")


def test_czi_in_colour():
    colours = np.moveaxis(PIXELS[:3], 0, -1).astype("u1")
    with czi.create_czi("a.czi") as file:
        file.write(np.ascontiguousarray(colours[..., ::-1]))
    assert (read("a.czi").frames == colours).all() and read("a.czi").grid.unit is None


@pytest.mark.parametrize("in_colour", [False, True])
def test_czi_with_several_pixel_types(in_colour):
    other = np.moveaxis(PIXELS[1 : 4 if in_colour else 2], 0, -1).astype("u1")
    with czi.create_czi("a.czi") as file:
        file.write(PIXELS[0, ..., None], plane={"C": 0})
        file.write(np.ascontiguousarray(other[..., ::-1]), plane={"C": 1})
        file.write_metadata(channel_names={0: "DAPI", 1: "Bright"})
    nuclei = read("a.czi", channel="DAPI")
    assert (nuclei.frames == PIXELS[0]).all() and (read("a.czi", channel="Bright").frames == other.squeeze()).all()
    assert (np.stack(list(nuclei.other_channels.values()), axis=-1) == other).all()


def czi_segment(kind, head, content):
    body = head.ljust(256, b"\0") + content + bytes(-len(content) % 32)
    return struct.pack("<16sqq", kind, len(body), len(body)) + body


@pytest.mark.parametrize(
    ("positions", "stamps", "interval"),
    [
        ("<Interval><Increment>60</Increment></Interval>", (), 60),
        ("<List><Offsets>0 60 120</Offsets></List>", (), 60),
        ("<Interval><Increment>0</Increment></Interval>", (7.0, 9.5, 12.0), 2.5),
        ("<BinaryList><AttachmentName>TimeStamps</AttachmentName></BinaryList>", (0.0, 1.0, 5.0), 2.5),
        ("", (), None),
    ],
)
def test_czi_frame_intervals(positions, stamps, interval):
    with czi.create_czi("a.czi") as file:
        for t in range(3):
            file.write(PIXELS[t, ..., None], plane={"T": t})
    data = bytearray(Path("a.czi").read_bytes())
    xml = f"<ImageDocument><Dimensions><T><Positions>{positions}</Positions></T></Dimensions></ImageDocument>".encode()
    struct.pack_into("<q", data, 92, len(data))
    data += czi_segment(b"ZISRAWMETADATA", struct.pack("<i", len(xml)), xml)
    if stamps:
        entry = struct.pack("<2s10xq20x8s80s", b"A1", len(data), b"CZTIMS", b"TimeStamps")
        data += czi_segment(b"ZISRAWATTACH", struct.pack("<i12x", 32) + entry, struct.pack("<ii3d", 32, 3, *stamps))
        struct.pack_into("<q", data, 104, len(data))
        data += czi_segment(b"ZISRAWATTDIR", struct.pack("<i", 1), entry)
    Path("a.czi").write_bytes(data)
    recording = read("a.czi")
    assert recording.clock == Clock(interval, "s") and bool(recording.notes) == (5.0 in stamps)


def write_lif(pixels, steps):
    """``steps`` has each axis's letter, slowest first, with its step in metres or seconds."""
    axes = dict(zip(steps, zip(pixels.shape, pixels.strides, strict=True), strict=True))
    count, channel_stride = axes.pop("C", (1, 0))
    channels = "".join(
        f'<ChannelDescription DataType="0" ChannelTag="0" Resolution="16" NameOfMeasuredQuantity="" Min="0" Max="1" '
        f'Unit="" LUTName="{name}" IsLUTInverted="0" BytesInc="{k * channel_stride}" BitInc="0"/>'
        for k, name in enumerate(("Blue", "Green")[:count])
    )
    dimensions = "".join(  # A length runs from the first pixel's centre to that of the last.
        f'<DimensionDescription DimID="{"XYZTλ".index(letter) + 1}" NumberOfElements="{size}" '
        f'Origin="{5e-7 * (letter == "λ")}" Unit="{"s" if letter == "T" else "m"}" '
        f'Length="{steps[letter] * (size - 1)}" BytesInc="{stride}" BitInc="0"/>'
        for letter, (size, stride) in reversed(axes.items())
    )
    xml = (
        '<LMSDataContainerHeader Version="2"><Element Name="project"><Children><Element Name="Series001"><Data><Image>'
        f"<ImageDescription><Channels>{channels}</Channels><Dimensions>{dimensions}</Dimensions></ImageDescription>"
        f'</Image></Data><Memory Size="{pixels.nbytes}" MemoryBlockID="M"/></Element></Children></Element>'
        "</LMSDataContainerHeader>"
    )
    start = struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml)) + xml.encode("utf-16-le")
    block = struct.pack("<IIBQBI", 0x70, 16, 0x2A, pixels.nbytes, 0x2A, 1) + "M".encode("utf-16-le")
    Path("a.lif").write_bytes(start + block + pixels.tobytes())


def test_lif():
    pixels = np.stack([np.stack([PIXELS + 10 * t, PIXELS + 10 * t + 1], axis=1) for t in range(3)])
    write_lif(pixels, {"T": 2.5, "Z": -1e-6, "C": None, "Y": 3e-7, "X": 2e-7})
    recording = read("a.lif", channel="green")
    assert (recording.frames == pixels[:, :, 1]).all() and recording.clock == Clock(2.5, "s")
    assert (recording.grid.spacing, recording.grid.unit) == ((1, 0.3, 0.2), "um")


@pytest.mark.parametrize("axes", [None, "CYX"])
def test_a_vertical_section_in_a_lif_is_a_plane_with_its_own_pixel_size(axes):
    write_lif(PIXELS[:2], {"C": None, "Z": 5e-7, "X": 2e-7})
    recording = read("a.lif", channel="Green", axes=axes)
    assert (recording.frames == PIXELS[1]).all() and (recording.grid.spacing, recording.grid.unit) == ((0.5, 0.2), "um")


def test_a_line_scan_in_a_lif_has_no_sizes():
    write_lif(PIXELS[0], {"T": 0.01, "X": 2e-7})
    recording = read("a.lif")
    assert (recording.frames == PIXELS[0]).all() and recording.grid.unit is None and "line scan" in recording.notes[0]


def test_wavelengths_in_a_lif_are_channels():
    write_lif(PIXELS, {"λ": 1e-8, "Y": 3e-7, "X": 2e-7})
    recording = read("a.lif", channel="520 nm")
    assert (recording.frames == PIXELS[2]).all() and recording.grid.spacing == (0.3, 0.2)
    write_lif(np.stack([PIXELS, PIXELS + 1], axis=1), {"λ": 1e-8, "C": None, "Y": 3e-7, "X": 2e-7})
    assert (read("a.lif", channel="Green 530 nm").frames == PIXELS[3] + 1).all()


def write_lsm(pixels, names):
    """The axes are tiles, positions, channels, y and x."""
    tiles, positions, channels, height, width = pixels.shape
    listed = b"".join(struct.pack("<I", len(name) + 1) + name + b"\0" for name in names)
    colours = struct.pack("<6I16x", 40 + 4 * channels + len(listed), channels, channels, 40, 40 + 4 * channels, 0)
    header = bytearray(512)
    struct.pack_into("<I9i3d", header, 0, 0x0400494C, 512, width, height, 1, channels, 1, 2, 8, 8, 5e-7, 4e-7, 1e-6)
    struct.pack_into("<2i", header, 264, positions, tiles)
    layout = {"photometric": "minisblack", "planarconfig": "separate", "metadata": None}
    for _ in range(2):  # The second time, the header knows where the names will follow.
        with tifffile.TiffWriter("a.lsm") as file:
            for k, page in enumerate(pixels.reshape(-1, *pixels.shape[2:])):
                file.write(page, extratags=[(34412, "B", 512, bytes(header), True)] * (k == 0), **layout)
                file.write(np.zeros((3, 8, 8), "u1"), subfiletype=1, **layout)
        struct.pack_into("<I", header, 108, Path("a.lsm").stat().st_size)
    with open("a.lsm", "ab") as file:
        file.write(colours + bytes(4 * channels) + listed)


def test_lsm_positions_tiles_and_channel_names():
    pixels = PIXELS[:3] + np.arange(4, dtype="u2").reshape(2, 2, 1, 1, 1)
    write_lsm(pixels, [b"Ch1-T1", b"Ch2-T2", b"ChS1"])
    recording = read("a.lsm", series="tile 1 position 0", channel="Ch2-T2")
    assert (recording.frames == pixels[1, 0, 1]).all() and list(recording.other_channels) == ["Ch1-T1", "ChS1"]
    assert (recording.grid.spacing, recording.grid.unit) == ((0.4, 0.5), "um")
    with pytest.raises(Unreadable, match="4 positions; choose with --series"):
        read("a.lsm", channel="0")


def test_all_series_of_a_file(command):
    write_lsm(PIXELS[:3] + np.arange(2, dtype="u2").reshape(1, 2, 1, 1, 1), [b"a", b"b", b"c"])
    tifffile.imwrite("mask.tif", np.ones((6, 7), "u1"))
    options = "--channel", "a", "--init", "mask.tif", "--max-iterations", 0
    command("a.lsm", "--series", "all", "-o", "out/", "--table", "t.csv", *options)
    assert sorted(path.name for path in Path("out").iterdir()) == [f"a_position_{k}_labels.ome.tif" for k in (0, 1)]
    assert [(row["file"], row["series"], float(row["mean_intensity_b"])) for row in rows("t.csv")] == [
        ("a.lsm", f"position {k}", pytest.approx(PIXELS[1].mean() + k)) for k in (0, 1)
    ]


def write_nd2(path, frames, metadata):
    """Version 2, whose metadata is XML."""

    def fields(values):
        kinds = {bool: "bool", int: "lx_uint32", float: "double", str: "CLxStringW"}
        return "".join(
            f'<{key} runtype="CLxListVariant">{fields(value)}</{key}>'
            if isinstance(value, dict)
            else f'<{key} runtype="{kinds[type(value)]}" value="{str(value).replace("True", "true")}"/>'
            for key, value in values.items()
        )

    def chunk(name, data, room):
        return struct.pack("<IIQ", 0x0ABECEDA, room, len(data)) + name.ljust(room, b"\0") + data

    parts = {
        name: f'<?xml version="1.0"?><variant version="1.0">{fields({"no_name": values})}</variant>'.encode()
        for name, values in metadata.items()
    }
    parts |= {f"ImageDataSeq|{k}!": bytes(8) + frame.tobytes() for k, frame in enumerate(frames)}
    data, index = chunk(b"ND2 FILE SIGNATURE CHUNK NAME01!", b"Ver2.1".ljust(64, b"\0"), 32), b""
    for name, part in parts.items():
        index += name.encode() + struct.pack("<QQ", len(data), len(part))
        data += chunk(name.encode(), part, 4072)
    index += b"ND2 CHUNK MAP SIGNATURE 0000001!" + struct.pack("<Q", len(data))
    Path(path).write_bytes(data + chunk(b"ND2 FILEMAP SIGNATURE NAME 0001!", index, 32))


def test_nd2():
    depth = {"eType": 4, "uLoopPars": {"uiCount": 5, "dZStep": 1.5, "dZLow": 0.0, "dZHigh": 6.0}}
    points = {"Points": {f"p{k}": {"dPosX": 0.0, "dPosName": name} for k, name in enumerate(("left", "right"))}}
    places = {"eType": 2, "uLoopPars": points, "ppNextLevelEx": {"i0": depth}}
    times = {"uiCount": 3, "dPeriod": 250.0, "dStart": 0.0, "dDuration": 0.0, "dAvgPeriodDiff": 250.0}
    times |= {"dMaxPeriodDiff": 250.0, "dMinPeriodDiff": 250.0}
    probe = {"pFluorescentProbe": {"m_sName": "dye"}}
    planes = {"uiCount": 2, "sPlane": {"a0": {"sDescription": "DAPI"} | probe, "a1": {"sDescription": "GFP"} | probe}}
    sizes = {"uiWidth": 7, "uiWidthBytes": 28, "uiHeight": 6, "uiComp": 2, "uiSequenceCount": 30}
    metadata = {
        "ImageAttributes!": sizes | {"uiBpcInMemory": 16, "uiBpcSignificant": 16},
        "ImageMetadata!": {"eType": 1, "uLoopPars": times, "ppNextLevelEx": {"i0": places}},
        "ImageMetadataSeq|0!": {"bCalibrated": True, "dCalibration": 0.25, "sPicturePlanes": planes},
    }
    frames = [np.dstack([PIXELS[z], PIXELS[z] + 1]) + 100 * t + 10 * p for t, p, z in np.ndindex(3, 2, 5)]
    write_nd2("a.nd2", frames, metadata)
    recording = read("a.nd2", series="right", channel="GFP")
    assert (recording.frames == [PIXELS + 100 * t + 11 for t in range(3)]).all() and not recording.notes
    assert (recording.grid.spacing, recording.grid.unit, recording.clock) == ((1.5, 0.25, 0.25), "um", Clock(250, "ms"))


@pytest.mark.parametrize(("intervals", "mean"), [([250.0], 250), ([250.0, 250.0], 250), ([100.0, 400.0], 200)])
def test_nd2_with_phases(intervals, mean):
    periods = {
        f"p{k}": {"uiCount": 2, "dStart": 0.0, "dDuration": 0.0}
        | dict.fromkeys(("dPeriod", "dAvgPeriodDiff", "dMaxPeriodDiff", "dMinPeriodDiff"), interval)
        for k, interval in enumerate(intervals)
    }
    count = 2 * len(intervals)
    loop = {"uiCount": count, "pPeriod": periods, "pPeriodValid": dict.fromkeys(periods, True)}
    planes = {"uiCount": 1, "sPlane": {"a0": {"sDescription": "DAPI", "pFluorescentProbe": {"m_sName": "dye"}}}}
    sizes = {"uiWidth": 7, "uiWidthBytes": 14, "uiHeight": 6, "uiComp": 1, "uiSequenceCount": count}
    metadata = {
        "ImageAttributes!": sizes | {"uiBpcInMemory": 16, "uiBpcSignificant": 16},
        "ImageMetadata!": {"eType": 8, "uLoopPars": loop},
        "ImageMetadataSeq|0!": {"bCalibrated": True, "dCalibration": 0.25, "sPicturePlanes": planes},
    }
    write_nd2("a.nd2", PIXELS[:count], metadata)
    recording = read("a.nd2")
    assert recording.clock == Clock(mean, "ms") and bool(recording.notes) == (len(set(intervals)) > 1)


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "liffile", None)
    Path("a.lif").write_bytes(b"p")
    with pytest.raises(ImportError, match=r"needs liffile.*\[vendors\]"):
        read("a.lif")
