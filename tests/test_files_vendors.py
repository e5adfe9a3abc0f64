"""Microscope makers' files. Zeiss's library writes the CZI; the LIF and ND2 are put together here, with few fields."""

import struct
import sys
from pathlib import Path

import numpy as np
import pytest
from image_files import PIXELS, read
from pylibCZIrw import czi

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


def test_lif():
    pixels = np.stack([np.stack([PIXELS + 10 * t, PIXELS + 10 * t + 1], axis=1) for t in range(3)])  # t, z, c, y, x
    channels = "".join(
        f'<ChannelDescription DataType="0" ChannelTag="0" Resolution="16" NameOfMeasuredQuantity="" Min="0" Max="1" '
        f'Unit="" LUTName="{name}" IsLUTInverted="0" BytesInc="{k * pixels.strides[2]}" BitInc="0"/>'
        for k, name in enumerate(("Blue", "Green"))
    )
    dimensions = "".join(  # A length runs from the first pixel's centre to that of the last.
        f'<DimensionDescription DimID="{k}" NumberOfElements="{pixels.shape[axis]}" Origin="0" Unit="{unit}" '
        f'Length="{step * (pixels.shape[axis] - 1)}" BytesInc="{pixels.strides[axis]}" BitInc="0"/>'
        for k, axis, step, unit in ((1, 4, 2e-7, "m"), (2, 3, 3e-7, "m"), (3, 1, -1e-6, "m"), (4, 0, 2.5, "s"))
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
    recording = read("a.lif", channel="green")
    assert (recording.frames == pixels[:, :, 1]).all() and recording.clock == Clock(2.5, "s")
    assert (recording.grid.spacing, recording.grid.unit) == ((1, 0.3, 0.2), "um")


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


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "liffile", None)
    Path("a.lif").write_bytes(b"p")
    with pytest.raises(ImportError, match=r"needs liffile.*\[vendors\]"):
        read("a.lif")
