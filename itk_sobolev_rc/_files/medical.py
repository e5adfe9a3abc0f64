"""NIfTI, NRRD, MetaImage and the other formats that SimpleITK knows."""

import gzip
import math
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import SimpleITK as sitk

from .._base import checks
from .._base.arrays import Array
from .._images.image import Image
from .recording import Choice, Clock, Recording, Unreadable, suffix, to_frames

_READERS = {
    **dict.fromkeys((".nii", ".nii.gz"), "NiftiImageIO"),
    **dict.fromkeys((".nrrd", ".seg.nrrd", ".nhdr"), "NrrdImageIO"),
    **dict.fromkeys((".mha", ".mhd"), "MetaImageIO"),
}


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
            cause = "truncated or damaged" if "determine ImageIO" not in reason else "not in a known image format"
            raise Unreadable(f"it is {cause} ({said[0] if said else reason})") from error
        finally:
            os.dup2(saved, 2)
            os.close(saved)


def open_file(path: Path, kind: str = "") -> sitk.ImageFileReader:
    reader = sitk.ImageFileReader()
    reader.SetFileName(str(path))
    reader.SetImageIO(kind)
    reader.ReadImageInformation()
    return reader


def check_memory(reader: sitk.ImageFileReader, copies: int = 1) -> None:
    pixel = sitk.GetArrayFromImage(sitk.Image([1, 1], reader.GetPixelID(), reader.GetNumberOfComponents())).nbytes
    checks.memory(f"reading an image of size {reader.GetSize()}", 2 * pixel * copies * math.prod(reader.GetSize()))


def read(path: Path, choice: Choice) -> Recording:
    kind = _READERS.get(suffix(path), "")
    with quietly(), tempfile.TemporaryDirectory() as folder:
        # The NIfTI library minds the extension's case, and prefers a.nii to the a.nii.gz it was asked for.
        if kind == "NiftiImageIO" and (not path.name.endswith(suffix(path)) or path.with_suffix("").is_file()):
            path = Path(shutil.copyfile(path, Path(folder, "image" + suffix(path))))
        reader = open_file(path, kind)
        check_memory(reader)
        image = reader.Execute()
        array = sitk.GetArrayFromImage(image)
        if kind == "NiftiImageIO":
            _check_nifti(path, reader, array)
    return from_image(image, array, choice)


def _check_nifti(path: Path, reader: sitk.ImageFileReader, array: Array) -> None:
    """The NIfTI library fills a truncated file up with zeros, and turns NaN and infinity into 0. Undo both."""
    offset, bits = (int(float(reader.GetMetaData(key))) for key in ("vox_offset", "bitpix"))
    count = math.prod(reader.GetSize())
    with open(path, "rb") as raw:
        compressed = raw.read(2) == b"\x1f\x8b"
    with gzip.open(path) if compressed else open(path, "rb") as file:
        order = "<" if int.from_bytes(file.read(4), "little") in (348, 540) else ">"
        file.seek(max(offset, 352))
        data = file.read(count * bits // 8)
    if len(data) < count * bits // 8:
        raise Unreadable(f"it is truncated: it has {len(data)} of {count * bits // 8} bytes of pixels")
    if reader.GetMetaData("datatype") in ("16", "64") and array.size == count:
        stored = np.frombuffer(data, f"{order}f{bits // 8}").reshape(array.shape)
        np.copyto(array, stored, where=~np.isfinite(stored))


def from_image(image: sitk.Image, array: Array, choice: Choice, axes: str = "") -> Recording:
    """A fourth dimension is time, and the components of a pixel are colours or channels."""
    n, components = image.GetDimension(), image.GetNumberOfComponentsPerPixel()
    if n > 4 or array.dtype.kind == "c":
        raise Unreadable(
            f"it holds a {n}D image of {image.GetPixelIDTypeAsString()} pixels; 2D or 3D grey values are needed"
        )
    if components == 4 and array.dtype == np.uint8 and (array[..., 3] == 255).all():
        array = array[..., :3]
    axes = choice.axes or (axes or "TZYX"[-n:]) + "S" * (array.ndim > n)
    frames, is_series = to_frames(array, axes, choice)
    along = {letter: n - 1 - k for k, letter in enumerate(axes[:n])}
    if not {"X", "Y"} <= set(along):
        raise Unreadable("--axes cannot make a pixel's components an axis of space")
    kept = [along[letter] for letter in "XYZ" if letter in along]
    direction = np.reshape(image.GetDirection(), (n, n))[: len(kept), kept]
    direction = direction if abs(np.linalg.det(direction)) > 0.5 else np.eye(len(kept))
    spacing = [image.GetSpacing()[k] for k in kept]
    grid = Image.from_xyz(frames[0], spacing, image.GetOrigin()[: len(kept)], direction, unit="mm")
    return Recording(frames, grid, Clock(image.GetSpacing()[along["T"]]) if is_series else None, placed=True)


def write(path: Path, labels: Array, like: Recording) -> None:
    n = like.grid.ndim
    spacing, origin, direction = like.grid.xyz()
    if like.clock:  # Time is the fourth dimension, also for a series of planes.
        labels, direction = labels if n == 3 else labels[:, None], np.eye(4)
        spacing, origin = (*spacing, 1.0)[:3] + (like.clock.interval or 1.0,), (*origin, 0.0, 0.0)[:4]
        direction[:n, :n] = like.grid.xyz()[2]
    image = sitk.GetImageFromArray(labels if like.is_series else labels[0], isVector=False)
    image.SetSpacing(spacing)
    image.SetOrigin(origin)
    image.SetDirection(direction.ravel().tolist())
    sitk.WriteImage(image, str(path), useCompression=True)
