"""NRRD, and 3D Slicer's segmentations and sequences in it."""

import gzip
import re
from functools import partial
from pathlib import Path
from typing import Any

import nrrd
import numpy as np

from .._base.arrays import Array
from . import label_images, sidecars, slicer_tags, units
from .recording import LABELS_NOTE, Choice, Clock, Recording, Segment, Unreadable, decoding, suffix
from .stored import Stored, lazily, volume_geometry

_SIGNS = {  # What turns each anatomical space into LPS.
    **dict.fromkeys(("left-posterior-superior", "lps"), (1, 1, 1)),
    **dict.fromkeys(("right-anterior-superior", "ras"), (-1, -1, 1)),
    **dict.fromkeys(("left-anterior-superior", "las"), (1, -1, 1)),
}
_SPATIAL_KINDS = ("domain", "space", "???", "none")
_COLOUR_KINDS = ("rgb-color", "rgba-color", "3-color", "4-color", "hsv-color", "xyz-color")
# pynrrd does not tell a program's own "key:=value" from a field, and only Slicer's are needed.
_OTHERS_NOTE = re.compile(r"(?!Segment\d|axis \d index)[^:]*:=")
_OLD_SPELLINGS = {"datafile": "data file", "byteskip": "byte skip", "lineskip": "line skip", "axismins": "axis mins"}


def describe(path: Path, choice: Choice) -> Stored:
    with decoding(), open(path, "rb") as file:
        lines, start = list(sidecars.header_lines(file)), file.tell()
        listed = next((k for k, line in enumerate(lines) if re.match(r"data ?file: *LIST", line)), len(lines))
        fields = [line for line in lines[: listed + 1] if not _OTHERS_NOTE.match(line)]
        # As text, since pynrrd would drop the µ of a unit from bytes.
        header = {_OLD_SPELLINGS.get(key, key): value for key, value in nrrd.read_header(fields).items()}
        header["encoding"], shape = header["encoding"].lower(), tuple(map(int, header["sizes"][::-1]))
        if header["type"] == "block":
            raise Unreadable("it holds blocks of bytes, and no image")
        dtype = nrrd.reader._determine_datatype(header)
    data, axes = sidecars.data_files(path), _axes(header)
    sidecars.check_present(data)
    plain = len(data) < 2 and header["encoding"] != "hex" and not header.get("byte skip")

    def load() -> Array:
        if not plain:
            return _by_itk(path, shape, axes)
        with decoding(), open(path, "rb") as file:
            file.seek(start)
            return np.asarray(nrrd.read_data(header, file, str(path), index_order="C"))

    stored = Stored(shape, axes[::-1], dtype, load, files=[path, *data])
    if plain and header["encoding"] == "raw" and not header.get("line skip"):
        mapped = partial(np.memmap, [path, *data][-1].absolute(), dtype, "r", 0 if data else start, shape)
        stored.lazy = partial(lazily, mapped, shape, dtype)
    if "S" in axes:
        kind, count = _kinds(header)[axes.index("S")], header["sizes"][axes.index("S")]
        stored.colour = kind in _COLOUR_KINDS or (kind == "vector" and count == 3 and dtype == np.uint8)
        stored.alpha = kind == "rgba-color"
    _place(stored, header, axes)
    stored.is_labels = header.get("content") == LABELS_NOTE
    if choice.labels and "Segment0_ID" in header:
        _as_segmentation(stored, header)
    return stored


def _by_itk(path: Path, shape: tuple[int, ...], axes: str) -> Array:
    """For the layouts that pynrrd lacks."""
    from . import medical

    array = medical.pixels(path, "NrrdImageIO")
    return (np.moveaxis(array, -1, axes[::-1].index("S")) if "S" in axes else array).reshape(shape)


def _kinds(header: dict[str, Any]) -> list[str]:
    return [kind.lower() for kind in header.get("kinds", ["domain"] * header["dimension"])]


def _directions(header: dict[str, Any]) -> list[Array | None]:
    rows = header.get("space directions", [None] * header["dimension"])
    return [None if row is None or np.isnan(row).all() else np.asarray(row, float) for row in rows]


def _axes(header: dict[str, Any]) -> str:
    """In the file's order, the fastest first."""
    letters, in_space = "", iter("XYZT")
    for k, (kind, direction) in enumerate(zip(_kinds(header), _directions(header), strict=True)):
        if kind == "time" or f"axis {k} index values" in header:
            letters += "T"
        elif direction is not None or (kind in _SPATIAL_KINDS and "space directions" not in header):
            letters += next(in_space, "U")
        else:
            letters += "T" if kind in _SPATIAL_KINDS else "U" if "S" in letters else "S"
    return letters


def _place(stored: Stored, header: dict[str, Any], axes: str) -> None:
    space = re.sub(r"-time$|(?<=^...)t$", "", header.get("space", "").lower())
    directions = dict(zip(axes, _directions(header), strict=True))

    def along(field: str, letter: str, default: Any) -> Any:
        value = header[field][axes.index(letter)] if field in header and letter in axes else default
        return value if value and value == value else default  # NaN stands for "not known".

    space_units = [units.named(name) for name in header.get("space units", [])]
    origin = np.nan_to_num(header.get("space origin", np.zeros(4)))
    if directions.get("X") is not None:
        n = min(len(origin), len(header["space directions"][axes.index("X")]), 3)
        n -= "Z" not in axes and directions.get("T") is not None and len(origin) == 3  # A space of x, y and time.
        stored.unit = space_units[0] if space_units else units.named(along("units", "X", "mm" * (space in _SIGNS)))
        factors = [units.convert(1, unit, stored.unit) for unit in space_units[:n]] or [1.0] * n
        factors = factors * np.array(_SIGNS.get(space, (1, 1, 1))[:n])
        for k, letter in enumerate("XYZ"):
            if (direction := directions.get(letter)) is not None:
                stored.steps[:n, k] = direction[:n] * factors
        stored.origin[:n], stored.placed, stored.oriented = origin[:n] * factors, True, True
    else:
        stored.unit, stored.placed = units.named(along("units", "X", "")), "axis mins" in header
        for k, letter in enumerate("XYZ"):
            factor = units.convert(1, units.named(along("units", letter, "")), stored.unit)
            step = stored.steps[k, k] = along("spacings", letter, 1.0) * factor
            is_edge = "axis mins" in header and along("centerings", letter, header.get("centers")) == "cell"
            stored.origin[k] = along("axis mins", letter, 0.0) * factor + step / 2 * is_edge

    if (direction := directions.get("T")) is not None:
        unit = space_units[-1] if len(space_units) == len(direction) else None
        stored.clock = Clock(float(np.linalg.norm(direction)), unit, float(origin[len(direction) - 1]))
    elif "T" in axes:
        unit = units.named(along("units", "T", ""))
        stored.clock = Clock(along("spacings", "T", None), unit, along("axis mins", "T", 0.0))
        times = header.get(f"axis {axes.index('T')} index values", "").split()
        if len(times) > 1 and header.get(f"axis {axes.index('T')} index type") == "numeric":
            stored.clock = Clock((float(times[-1]) - float(times[0])) / (len(times) - 1), unit, float(times[0]))


def _unescaped(text: str) -> str:
    return re.sub(r"\\([\\n])", lambda escape: "\n" if escape[1] == "n" else "\\", text)


def _as_segmentation(stored: Stored, header: dict[str, Any]) -> None:
    """Segments that overlap lie in different layers. Before Slicer 4.11 each had its own, with the value 1."""
    parts: list[tuple[int, int, Segment]] = []
    while f"Segment{len(parts)}_ID" in header:
        key, layered = f"Segment{len(parts)}_", "S" in stored.axes
        red, green, blue = map(float, header.get(key + "Color", "0.5 0.5 0.5").split()[:3])
        layer, value = int(header.get(key + "Layer", len(parts) * layered)), int(header.get(key + "LabelValue", 1))
        name, tags = (_unescaped(header.get(key + field, "")) for field in ("Name", "Tags"))
        parts.append((layer, value, Segment(name, (red, green, blue), slicer_tags.terminology_in(tags))))
    if "S" not in stored.axes:
        stored.segments = {value: segment for _, value, segment in parts}
        return
    k, load = stored.axes.index("S"), stored.load
    assert load
    stored.shape, stored.axes = stored.shape[:k] + stored.shape[k + 1 :], stored.axes.replace("S", "")
    stored.load, stored.lazy = lambda: label_images.from_layers(np.moveaxis(load(), k, 0), parts, stored), None


def write(path: Path, labels: Array, like: Recording) -> None:
    """Written here because pynrrd writes only ASCII, and a segment's name may be in any language."""
    is_segmentation, clock = suffix(path) == ".seg.nrrd", units.clock_in(like.clock, units.TIMES)
    grid = units.in_one_of(like.grid, units.LENGTHS)
    n = 3 if is_segmentation else 4 if like.is_series else grid.ndim
    steps, origin = np.diag([1, 1, 1, clock.interval or 1.0]), np.full(4, clock.start, float)
    steps[:3, :3], origin[:3] = volume_geometry(grid)
    labels = labels.reshape(len(labels), -1, *labels.shape[-2:])
    names = [{"Å": "angstrom"}.get(grid.unit or "", grid.unit or "")] * 3 + [clock.unit or ""]

    def vector(values: Array) -> str:
        return f"({','.join(repr(value + 0.0) for value in values[:n].tolist())})"

    lines = [
        "NRRD0004",
        "type: " + {"float32": "float", "float64": "double"}.get(labels.dtype.name, labels.dtype.name),
        f"dimension: {n}",
        *[f"content: {LABELS_NOTE}"] * (labels.dtype.kind != "f"),
        "space dimension: 2" if n == 2 else "space: left-posterior-superior" + "-time" * (n == 4),
        f"sizes: {' '.join(map(str, labels.shape[::-1][:n]))}",
        f"space directions: {' '.join(map(vector, steps.T[:n]))}",
        f"kinds: {' '.join(['domain', 'domain', 'domain', 'time'][:n])}",
        "endian: little",
        "encoding: gzip",
        "space units: " + " ".join(f'"{name}"' for name in names[:n]),
        f"space origin: {vector(origin)}",
        *(_segment_fields(labels[0], like) if is_segmentation else []),
    ]
    pixels = gzip.compress(np.ascontiguousarray(labels, labels.dtype.newbyteorder("<")).data, 3, mtime=0)
    if suffix(path) == ".nhdr":
        sidecars.data_file_for(path).write_bytes(pixels)
        lines, pixels = [*lines, f"data file: {sidecars.data_file_for(path).name}"], b""
    path.write_bytes("\n".join([*lines, "", ""]).encode(errors="surrogateescape") + pixels)


def _segment_fields(labels: Array, like: Recording) -> list[str]:
    from scipy import ndimage

    values = np.union1d(labels[labels > 0], np.zeros(1, labels.dtype))
    boxes = ndimage.find_objects(np.searchsorted(values, labels))
    fields = {
        "Segmentation_ContainedRepresentationNames": "Binary labelmap|",
        "Segmentation_MasterRepresentation": "Binary labelmap",
        "Segmentation_ReferenceImageExtentOffset": "0 0 0",
    }
    for k, (value, segment) in enumerate(label_images.described(values[1:].tolist(), like.segments).items()):
        own = {
            "ID": f"Segment_{value}",
            "Name": segment.name,
            "NameAutoGenerated": "0",
            "Color": " ".join(f"{part:.6g}" for part in segment.colour or ()),
            "ColorAutoGenerated": "0",
            "LabelValue": str(value),
            "Layer": "0",
            "Extent": " ".join(f"{part.start} {part.stop - 1}" for part in boxes[k][::-1]),
            "Tags": slicer_tags.spelled(segment.terminology),
        }
        fields |= {f"Segment{k}_{key}": text or "" for key, text in own.items()}
    return [f"{key}:={text}".replace("\\", "\\\\") for key, text in fields.items()]
