"""NIfTI-1 and NIfTI-2. The space is the sform if there is one, or else the qform; labels get both as they were."""

import gzip
import logging
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from nibabel.arrayproxy import ArrayProxy
from nibabel.nifti1 import Nifti1Header, Nifti1Image
from nibabel.nifti2 import Nifti2Header, Nifti2Image

from .._base.arrays import Array
from . import units
from .recording import Choice, Clock, Recording, Unreadable, decoding
from .sidecars import analyze_pair, check_present
from .stored import Stored, lazily, scaling, spans_space, volume_geometry, with_normal

_FLIP = np.diag([-1.0, -1.0, 1.0])  # Between NIfTI's RAS and our LPS.
_LENGTHS = {1: "m", 2: "mm", 3: "um"}
_TIMES = {8: "s", 16: "ms", 24: "us"}
_LENGTH_BITS, _TIME_BITS = 0o07, 0o70
_SCANNER_SPACE = 1
_SPACE_FIELDS = (
    *("pixdim", "xyzt_units", "toffset", "dim_info", "qform_code", "sform_code", "srow_x", "srow_y", "srow_z"),
    *("quatern_b", "quatern_c", "quatern_d", "qoffset_x", "qoffset_y", "qoffset_z"),
)


def _is_compressed(path: Path) -> bool:
    with open(path, "rb") as file:
        return file.read(2) == b"\x1f\x8b"


def _opened(path: Path) -> IO[bytes]:
    return gzip.open(path) if _is_compressed(path) else open(path, "rb")  # type: ignore[return-value]


def describe(path: Path, choice: Choice) -> Stored:
    files = analyze_pair(path) or [path]
    check_present(files)
    with decoding(), _opened(files[0]) as file:
        block = file.read(Nifti2Header.sizeof_hdr)
        kind = Nifti2Header if block[4:7] in (b"n+2", b"ni2") else Nifti1Header
        original = kind(block[: kind.sizeof_hdr], check=False)
        header = original.copy()
        if len(files) == 1 and header["vox_offset"] < kind.single_vox_offset:
            header["vox_offset"] = kind.single_vox_offset
        header.check_fix(logging.Logger("unheard", logging.CRITICAL + 1))
        shape, stored_type, (slope, shift) = header.get_data_shape(), header.get_data_dtype(), _rescaling(header)
    if len(shape) < 2 or header["intent_code"] in range(3000, 3100):
        raise Unreadable("it holds a list of values, such as CIFTI's, and no image")

    shape = (*shape[:3], *(size for size in shape[3:] if size > 1))
    axes = "XYZ"[: len(shape)] + "".join(a for a, n in zip("TSUU", header.get_data_shape()[3:], strict=False) if n > 1)
    if axes == "XYZS" and shape[2] == 1:  # How ITK stores a plane of vectors.
        shape, axes = (*shape[:2], shape[3]), "XYS"
    samples = len(stored_type.names or ())
    dtype = np.dtype(np.uint8) if samples else stored_type
    if (slope, shift) != (1, 0) and not samples:
        dtype = np.promote_types(stored_type, np.float32)
    layout = (shape, stored_type, header.get_data_offset(), *((1, 0) if samples else (slope, shift)))

    def load() -> Array:
        with decoding(), _opened(files[-1]) as file:
            array = np.asarray(ArrayProxy(file, layout, mmap=False)).T
            file.read(1)  # At its end, gzip compares the checksum.
        return array[..., None].view(np.uint8) if samples else array.astype(dtype, copy=False)

    stored = Stored(shape[::-1] + (samples,) * bool(samples), axes[::-1] + "S" * bool(samples), dtype, load)
    if not samples and not _is_compressed(files[-1]):
        stored.lazy = lambda: lazily(partial(ArrayProxy, str(files[-1].absolute()), layout), shape, dtype).T
    stored.colour = bool(samples) or (axes[-1] == "S" and shape[-1] == 3 and dtype == np.uint8)
    stored.alpha, stored.files, stored.headers = samples == 4, files, {"nifti": original}
    stored.is_labels = header.get_intent()[0] == "label"
    _place(stored, header)
    return stored


def _rescaling(header: Any) -> tuple[float, float]:
    slope, shift = float(header["scl_slope"]), float(header["scl_inter"])
    return (slope, shift if np.isfinite(shift) else 0) if slope and np.isfinite(slope) else (1, 0)


def _place(stored: Stored, header: Any) -> None:
    pixdim, code = [_decimal(value) for value in header["pixdim"]], int(header["xyzt_units"])
    stored.steps, stored.unit = scaling(*pixdim[1:4]), _LENGTHS.get(code & _LENGTH_BITS)
    interval = pixdim[4] if 0 < pixdim[4] < np.inf else None
    stored.clock = Clock(interval, _TIMES.get(code & _TIME_BITS), float(np.nan_to_num(_decimal(header["toffset"]))))
    is_plane = "Z" not in stored.axes or stored.shape[stored.axes.index("Z")] == 1
    for name, matrix in (("sform", header.get_sform), ("qform", header.get_qform)):
        if header[f"{name}_code"] > 0:
            affine = _FLIP @ np.vectorize(_decimal)(matrix()[:3].astype(header["srow_x"].dtype))
            steps = with_normal(affine) if is_plane and not spans_space(affine[:, :3]) else affine[:, :3]
            if spans_space(steps):
                stored.steps, stored.origin, stored.placed, stored.oriented = steps, affine[:, 3], True, True
                return
            stored.notes.append(f"its {name} does not span space, and is not used")


def _decimal(number: Any) -> float:
    """The shortest decimal that the header's number stands for: 0.7, not 0.699999988."""
    return float(str(number))


def write(path: Path, labels: Array, like: Recording) -> None:
    source = like.headers.get("nifti")
    array = labels.reshape(len(labels), -1, *labels.shape[-2:]).T
    if not like.is_series:
        is_plane = like.grid.ndim == 2 or (source is not None and source["dim"][0] == 2)
        array = array[:, :, 0, 0] if is_plane else array[..., 0]
    image = (Nifti2Image if isinstance(source, Nifti2Header) else Nifti1Image)(array, None, dtype=array.dtype)
    image.header.set_intent("none" if array.dtype.kind == "f" else "label")
    if source is None:
        _set_space(image.header, like)
    else:
        for name in _SPACE_FIELDS:
            image.header[name] = source[name]
    image.to_filename(path)


def _set_space(header: Any, like: Recording) -> None:
    grid, clock = units.in_one_of(like.grid, _LENGTHS.values()), units.clock_in(like.clock, _TIMES.values())
    steps, origin = volume_geometry(grid)
    # A qform has only right angles. Under a shear it keeps the first slice in place, as ITK does with such a series.
    upright = with_normal(steps, float(np.linalg.norm(steps[:, 2]) * np.sign(np.linalg.det(steps))))
    for set_form, columns in ((header.set_sform, steps), (header.set_qform, upright)):
        set_form(np.vstack([_FLIP @ np.column_stack([columns, origin]), [0, 0, 0, 1]]), _SCANNER_SPACE)
    header["pixdim"][4], header["toffset"] = clock.interval or 1, clock.start
    codes = {unit: code for code, unit in (_LENGTHS | _TIMES).items()}
    header["xyzt_units"] = codes.get(grid.unit or "", 0) | codes.get(clock.unit or "", 0)
