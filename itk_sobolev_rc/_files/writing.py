"""Write outputs whole or not at all."""

import importlib
import os
import re
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from types import TracebackType

import numpy as np

from .._base.arrays import Array
from . import dicom, reading, sidecars, slices
from .recording import Recording, Segment, suffix

WRITERS = {
    **dict.fromkeys((".tif", ".tiff", ".ome.tif", ".ome.tiff"), "tiff"),
    ".png": "pictures",
    **dict.fromkeys((".nii", ".nii.gz"), "nifti"),
    **dict.fromkeys((".nrrd", ".seg.nrrd", ".nhdr"), "nrrd"),
    **dict.fromkeys((".mha", ".mhd"), "medical"),
    ".dcm": "dicom.segmentation",
    ".zip": "roi_sets",
}
_FLAT_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".webp", ".pgm", ".ppm", ".pbm")
_MICROSCOPE_SUFFIXES = (".czi", ".nd2", ".lif", ".lsm", ".companion.ome", ".ome")
_STRUCTURE_SET = re.compile(r"(.*[ ._-])?(rtstruct|rtss)\.dcm", re.IGNORECASE | re.DOTALL)
_LONGEST_AXIS = 32767  # In NIfTI and in ImageJ's ROIs.
_ROUNDED_COSINE = 1e-3


def files_of(path: Path) -> list[Path]:
    """The output itself, and the file that its pixels go to if it is only a header."""
    return [path, *([sidecars.data_file_for(path)] if suffix(path) in sidecars.DATA_SUFFIXES else [])]


def suffix_for(image: Path) -> str:
    """The format of an image's labels where the user names none: its own, or the nearest that can hold them."""
    own = suffix(image)
    if image.is_dir():
        if reading.is_zarr(image):
            return own if own.endswith(".zarr") else ".ome.zarr"
        return ".tif" if slices.runs(image) and not dicom.files_in(image) else ".nii.gz"
    if own in _FLAT_SUFFIXES or own in _MICROSCOPE_SUFFIXES:
        return ".tif" if own in _FLAT_SUFFIXES else ".ome.tif"
    return own if own in WRITERS and own not in (".dcm", ".zip") else ".nii.gz"


def check_format(path: Path) -> None:
    if suffix(path) not in WRITERS:
        raise ValueError(
            f"{path}: this format cannot hold labels; use .tif, .ome.tif, .nii.gz, .nrrd, .mha, .ome.zarr, .png, "
            ".seg.nrrd, .dcm, .rtstruct.dcm or .zip"
        )
    if suffix(path) == ".mhd" and "\\" in path.name:
        raise ValueError(f"{path}: ITK cannot read a .mhd with a backslash in its name; use .mha, or another name")


def check_zarr(path: Path) -> None:
    """Before a folder is replaced."""
    if path.exists() and not any((path / name).is_file() for name in ("zarr.json", ".zgroup")):
        raise ValueError(f"{path}: something that is not a Zarr image has this name")


def check_fit(path: Path, like: Recording, largest: float) -> None:
    """Raise if the format cannot hold labels of this shape and size."""
    if suffix(path) == ".png" and np.prod(like.shape[:-2]) > 1:
        raise ValueError(f"{path}: a PNG cannot hold a volume or a time series; use .tif or .nii.gz")
    if suffix(path) == ".png" and largest >= 2**16:
        raise ValueError(f"{path}: a PNG cannot hold label {largest}; use .tif")
    if suffix(path) == ".seg.nrrd" and like.shape[0] > 1:
        raise ValueError(f"{path}: a Slicer segmentation cannot hold a time series; use .nrrd or .nii.gz")
    if suffix(path) == ".dcm":
        writer = importlib.import_module(f".{_writer(path)}", __package__)
        too_many = f"it cannot hold a label above {writer.LARGEST_LABEL:,}" * (largest > writer.LARGEST_LABEL)
        if reason := writer.obstacle(like) or too_many:
            raise ValueError(f"{path}: {reason}; use .nrrd or .nii.gz")
    if suffix(path).startswith(".nii") and max(like.shape) > _LONGEST_AXIS and "nifti" not in like.headers:
        raise ValueError(f"{path}: NIfTI cannot hold an axis longer than {_LONGEST_AXIS}; use .nrrd or .tif")
    if suffix(path) == ".zip" and max(like.shape[-2:]) > _LONGEST_AXIS:
        raise ValueError(f"{path}: ImageJ's ROIs cannot reach beyond pixel {_LONGEST_AXIS}; use .tif")


def lost_geometry(path: Path, like: Recording) -> str | None:
    turned = not np.allclose(like.grid.xyz()[2], np.eye(like.grid.ndim))
    if suffix(path).endswith(".zarr"):
        return f"{path.name} cannot keep the image's direction; .nii.gz and .nrrd can" if turned else None
    moved = any(like.grid.origin) or turned
    if WRITERS[suffix(path)] == "tiff":
        from . import tiff

        moved = moved and not tiff.keeps_origin(path, like)
    if WRITERS[suffix(path)] in ("tiff", "pictures") and moved:
        return f"{path.name} cannot keep the image's origin and direction; .nii.gz and .nrrd can"
    right_angles = np.allclose(
        like.grid.direction.T @ like.grid.direction, np.eye(like.grid.ndim), atol=_ROUNDED_COSINE
    )
    if WRITERS[suffix(path)] == "nifti" and "nifti" not in like.headers and not right_angles:
        return f"the image's grid is sheared; {path.name} keeps that in its sform, but ITK reads it only from .nrrd"
    if suffix(path) == ".dcm" and like.stated and like.stated.grid.spacing != like.grid.spacing:
        return f"{path.name} lies on its source's pixels, so it keeps their spacing and not that of --spacing"
    if _writer(path) == "dicom.segmentation" and not right_angles:
        return (
            f"the image's grid is sheared, as by a tilted gantry; {path.name} keeps that, but dcmqi, through which "
            "3D Slicer reads it, will misplace or refuse it; give Slicer a .seg.nrrd"
        )
    if suffix(path) == ".png" and set(like.grid.spacing) != {1}:
        return f"{path.name} cannot keep the image's spacing; .tif can"
    return None


def check_folder(path: Path, may_be_folder: bool = False) -> None:
    if not path.parent.is_dir():
        raise ValueError(f"{path}: the folder {path.parent} does not exist")
    if path.exists() and not path.is_file() and not may_be_folder:
        raise ValueError(f"{path}: something that is not a file has this name")
    try:
        with tempfile.TemporaryFile(dir=path.parent):
            pass
    except OSError as error:
        raise ValueError(f"{path}: the folder {path.parent} cannot be written ({error.strerror})") from error


def write_labels(path: Path, labels: Array, like: Recording, segments: Mapping[int, Segment] | None = None) -> None:
    """``labels`` has a first axis of time. They are stored with 16 bits, or more if they need them."""
    largest, like = int(labels.max()), replace(like, segments=dict(segments or {}))
    check_fit(path, like, largest)
    write_image(path, labels.astype(np.promote_types(np.uint16, np.min_scalar_type(largest)), copy=False), like)


def write_image(path: Path, frames: Array, like: Recording) -> None:
    """Grey values in their own type, which may be float32 in TIFF, NIfTI, NRRD and MetaImage."""
    importlib.import_module(f".{_writer(path)}", __package__).write(path, frames, like)


def _writer(path: Path) -> str:
    if _STRUCTURE_SET.fullmatch(path.name):
        return "dicom.structure_sets"
    return "ome_zarr" if suffix(path).endswith(".zarr") else WRITERS[suffix(path)]


class Staging:
    """Files are written under other names in their folders, and take their places only once all are complete."""

    def __init__(self) -> None:
        self._drafts: dict[Path, Path] = {}

    def __enter__(self) -> "Staging":
        return self

    def draft(self, path: Path) -> Path:
        """Where to write what will become ``path``. The extension is in lower case, as the libraries want it."""
        folder = Path(tempfile.mkdtemp(prefix=".partial-", dir=path.parent))
        draft = folder / (path.name[: len(path.name) - len(suffix(path))] + suffix(path))
        self._drafts[draft] = path
        return draft

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        try:
            for draft, path in self._drafts.items() if kind is None else ():
                for companion in set(draft.parent.iterdir()) - {draft}:
                    os.replace(companion, path.parent / companion.name)
                if draft.is_dir() and path.is_dir():
                    os.replace(path, draft.parent / ".replaced")
                os.replace(draft, path)
        finally:
            for draft in self._drafts:
                shutil.rmtree(draft.parent, ignore_errors=True)
