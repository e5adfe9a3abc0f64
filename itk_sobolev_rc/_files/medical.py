"""MetaImage, MRC, Analyze and the other formats that SimpleITK reads."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import SimpleITK as sitk

from .._base.arrays import Array
from . import sidecars, units
from .recording import LABELS_NOTE, Choice, Clock, Recording, Unreadable, suffix
from .stored import Stored, lazily, volume_geometry

_IMPLIED_UNITS = {
    **dict.fromkeys(("MetaImageIO", "NiftiImageIO", "MINCImageIO", "GiplImageIO"), "mm"),
    **dict.fromkeys(("GE4ImageIO", "GE5ImageIO", "Bruker2dseqImageIO"), "mm"),
    "MRCImageIO": "Å",
}
_MRC_SUFFIXES = (".mrc", ".mrcs", ".rec", ".map", ".st", ".ali")
_UNSUPPORTED = ("support", "unrecognized", "unknown", "orthonormal")


@contextmanager
def quietly() -> Iterator[None]:
    """Keep the C++ libraries' messages off the terminal, and make a one-line error of their exceptions."""
    sys.stderr.flush()
    with tempfile.TemporaryFile() as messages:
        saved = os.dup(2)
        os.dup2(messages.fileno(), 2)
        try:
            yield
        except RuntimeError as error:
            messages.seek(0)
            said = messages.read().decode(errors="replace").strip().splitlines()
            reason = " ".join(str(error).split("ERROR:")[-1].split("): ", 1)[-1].split())
            if "determine ImageIO" in reason:
                raise Unreadable("it is not in a known image format") from error
            sound = any(word in reason.lower() for word in _UNSUPPORTED)
            cause = "of a kind that cannot be read" if sound else "truncated or damaged"
            raise Unreadable(f"it is {cause} ({said[0] if said else reason})") from error
        finally:
            os.dup2(saved, 2)
            os.close(saved)


def _reader(path: Path, kind: str) -> sitk.ImageFileReader:
    reader = sitk.ImageFileReader()
    reader.SetFileName(str(path))
    reader.SetImageIO(kind)
    return reader


def pixels(path: Path, kind: str) -> Array:
    with quietly():
        return sitk.GetArrayFromImage(_reader(path, kind).Execute())


class _Parts:
    """Reads boxes of a file that ITK can stream."""

    def __init__(self, path: Path, kind: str) -> None:
        self._path, self._kind = path, kind

    def __getitem__(self, box: tuple[Any, ...]) -> Array:
        reader = _reader(self._path, self._kind)
        reader.ReadImageInformation()
        wanted = [np.arange(size)[part] for size, part in zip(reader.GetSize()[::-1], box, strict=True)]
        reader.SetExtractIndex([int(part.min()) for part in wanted[::-1]])
        reader.SetExtractSize([int(np.ptp(part)) + 1 for part in wanted[::-1]])
        within = tuple(slice(None, None, part.step) if isinstance(part, slice) else 0 for part in box)
        return np.asarray(sitk.GetArrayFromImage(reader.Execute())[within])


def describe(path: Path, choice: Choice) -> Stored:
    """A fourth dimension is time, and the components of a pixel are colours or channels."""
    kind = {".mha": "MetaImageIO", ".mhd": "MetaImageIO"}.get(suffix(path), "")
    kind = "MRCImageIO" if suffix(path) in _MRC_SUFFIXES and _mrc_header(path) else kind
    files = [path, *sidecars.data_files(path)] if kind == "MetaImageIO" else sidecars.files_of(path)
    sidecars.check_present(files)
    with open(path, "rb") as file:
        if file.read(3) == b"CDF":
            raise Unreadable("it is netCDF or MINC 1, which cannot be read; convert it to MINC 2 or NIfTI")
    with quietly():
        kind = kind or sitk.ImageFileReader.GetImageIOFromFileName(str(path))
        reader = _reader(path, kind)
        reader.ReadImageInformation()
    n, components = reader.GetDimension(), reader.GetNumberOfComponents()
    sample = sitk.GetArrayFromImage(sitk.Image([1, 1], reader.GetPixelID(), components))
    shape, axes = reader.GetSize()[::-1] + sample.shape[2:], "UTZYX"[-n:] + "S" * (sample.ndim > 2)
    stored = Stored(shape, axes, sample.dtype, partial(pixels, path, kind), files=files)
    stored.colour = components == 3 and sample.dtype == np.uint8

    m, steps = min(n, 3), np.reshape(reader.GetDirection(), (n, n)) * reader.GetSpacing()
    stored.steps[:m, :m], stored.origin[:m] = steps[:m, :m], reader.GetOrigin()[:m]
    stored.unit, stored.placed, stored.oriented = _IMPLIED_UNITS.get(kind), True, True
    if n > 3:
        stored.clock = Clock(reader.GetSpacing()[3], None, reader.GetOrigin()[3])
    if kind == "MetaImageIO":
        _complete_meta_image(stored, path)
    elif kind == "MRCImageIO":
        _complete_mrc(stored, path)
    return stored


def _complete_meta_image(stored: Stored, path: Path) -> None:
    with open(path, "rb") as file:
        pairs = (line.partition("=") for line in sidecars.header_lines(file))
        fields = {key.strip(): value.strip() for key, _, value in pairs}
    stored.is_labels = fields.get("Content") == LABELS_NOTE
    if "DistanceUnits" in fields:
        stored.unit = units.named(fields["DistanceUnits"])
        stored.headers["meta"] = stored.unit
    stored.clock = Clock(stored.clock.interval, units.named(fields.get("TimeUnits")), stored.clock.start)
    if fields.get("CompressedData", "").lower() != "true" and "S" not in stored.axes and len(stored.files) < 3:
        stored.lazy = partial(lazily, partial(_Parts, path.absolute(), "MetaImageIO"), stored.shape, stored.dtype)


def _mrc_header(path: Path) -> tuple[Array, Array] | None:
    """Its words as integers and as reals, in the byte order in which they name the three axes."""
    with open(path, "rb") as file:
        block = file.read(224).ljust(224, b"\0")
    for order in "<>":
        if sorted(np.frombuffer(block, f"{order}i4")[16:19]) == [1, 2, 3]:
            return np.frombuffer(block, f"{order}i4"), np.frombuffer(block, f"{order}f4")
    return None


def _complete_mrc(stored: Stored, path: Path) -> None:
    """What ITK leaves out: the order of the axes, the first index, an unset cell, and signed bytes."""
    if not (header := _mrc_header(path)):
        return
    whole, real = header
    along, sampling, cell, origin = whole[16:19] - 1, whole[7:10], real[10:13].astype(float), real[49:52].astype(float)
    known = (cell > 0) & (sampling > 0)
    spacing = np.array([float(f"{size:.7g}") for size in np.where(known, cell / sampling.clip(1), 1)])
    stored.steps, stored.unit = np.diag(spacing)[:, along], "Å" if known[:2].all() else None
    stored.origin = origin if origin.any() else stored.steps @ whole[4:7]
    if whole[3] == 0 and real[19] < 0:  # Mode 0 has been both signed and unsigned; the least value tells.
        stored.dtype, stored.load = np.dtype(np.int8), lambda: pixels(path, "MRCImageIO").view(np.int8)
    if "S" not in stored.axes:
        stored.lazy = partial(lazily, partial(_Parts, path.absolute(), "MRCImageIO"), stored.shape, stored.dtype)


def write(path: Path, labels: Array, like: Recording) -> None:
    """MetaImage, in the millimetres that its readers assume, unless the image is one with a unit of its own."""
    grid = units.in_one_of(like.grid, ["um", "mm", "cm"] if like.headers.get("meta") else ["mm"])
    clock, n = units.clock_in(like.clock), 4 if like.is_series else grid.ndim  # Also planes have time as the fourth.
    steps, origin = np.diag([1, 1, 1, clock.interval or 1.0]), np.full(4, clock.start, float)
    steps[:3, :3], origin[:3] = volume_geometry(grid)
    spacing = np.array([*grid.spacing[::-1], 1.0][:3] + [steps[3, 3]])
    labels = labels.reshape(len(labels), -1, *labels.shape[-2:]) if like.is_series else labels[0]
    image = sitk.GetImageFromArray(labels, isVector=False)
    image.SetSpacing(spacing[:n].tolist())
    image.SetOrigin(origin[:n].tolist())
    image.SetDirection((steps / spacing)[:n, :n].ravel().tolist())
    if labels.dtype.kind != "f":
        image.SetMetaData("Content", LABELS_NOTE)
    if clock.unit:
        image.SetMetaData("TimeUnits", clock.unit)
    with tempfile.TemporaryDirectory() as folder:  # ITK would take a % in the real name for a pattern.
        sitk.WriteImage(image, os.path.join(folder, "labels.mha"), useCompression=True)
        header, local, data = Path(folder, "labels.mha").read_bytes().partition(b"ElementDataFile = LOCAL\n")
    if grid.unit != "mm":  # ITK does not write this field of the format.
        header = header.replace(b"\nDimSize", f"\nDistanceUnits = {grid.unit or '?'}\nDimSize".encode(), 1)
    if suffix(path) == ".mhd":
        sidecars.data_file_for(path).write_bytes(data)
        local, data = f"ElementDataFile = {sidecars.data_file_for(path).name}\n".encode(), b""
    path.write_bytes(header + local + data)
