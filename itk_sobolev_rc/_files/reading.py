"""Open any image file, by what is in it. A format's library is imported only when a file needs it."""

import codecs
import gzip
import importlib
import re
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from . import dicom, ome_zarr, sidecars, slices
from .arranging import arrange
from .recording import NEEDS_IMAGE, Ambiguous, Choice, Recording, Unreadable, one_line, suffix
from .sidecars import files_of
from .stored import Stored

__all__ = ["ALL", "every_series", "fields", "files_of", "is_zarr", "read", "says_labels", "stem"]

ALL = "all"  #: as the series, each image of the file in turn
ROI_SUFFIXES = (".roi", ".zip")
_START = 544  # Bytes that hold every format's signature.
_SIGNATURES = {  # The module and the function for files that start with these bytes.
    ("tiff", "describe"): (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    ("pictures", "describe"): (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"BM"),
    ("nrrd", "describe"): (b"NRRD", codecs.BOM_UTF8 + b"NRRD"),
    ("vendors.czi", "describe"): (b"ZISRAWFILE",),
    ("vendors.nd2", "describe"): (b"\xda\xce\xbe\x0a",),
}
_SUFFIXES = {  # For those without a signature that can be relied on.
    ("tiff", "describe"): (".companion.ome", ".ome"),
    ("pictures", "describe"): (".webp", ".pgm", ".ppm", ".pbm"),
    ("vendors.lif", "describe"): (".lif",),
    ("vendors.nd2", "describe"): (".nd2",),
    ("dicom", "describe"): (".dcm", ".ima"),
}


def read(path: Path, choice: Choice, spacing: Sequence[float] | None = None) -> Recording:
    """``spacing``, in the array's axis order, replaces the file's."""
    with _explaining(path):
        stored = _describe(path, choice)
        stored.files = stored.files or [path]
        recording = arrange(stored, choice)
    return recording if spacing is None else recording.with_spacing(spacing)


def says_labels(path: Path) -> bool:
    """Whether a file's header says that it holds labels. No pixel is read."""
    try:
        with _explaining(path):
            return _describe(path, Choice()).is_labels
    except (Unreadable, MemoryError, ImportError):
        return False


def every_series(path: Path) -> dict[str, str]:
    """What "all" stands for: for each image of the file the answer that chooses it, and a name if there are several."""
    try:
        with _explaining(path):
            _describe(path, Choice(series=ALL))
    except Ambiguous as error:
        if len(error.usual) == 1:
            return {str(error.usual[0]): ""}
        names = [" ".join(re.findall(r"[\w.+-]+", name)).lower() for name in error.names]  # As in a file's name.
        counts = Counter(names[k] for k in error.usual)
        return {
            str(k): one_line(error.names[k] if names[k] and counts[names[k]] == 1 else f"{k} {error.names[k]}")
            for k in error.usual
        }
    return {ALL: ""}  # A series is called so, or the format has only one image.


def _describe(path: Path, choice: Choice) -> Stored:
    return _describe_folder(path, choice) if path.is_dir() else _describe_file(path, choice)


@contextmanager
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        raise Unreadable("there is no such file" if not path.exists() else f"{error.filename} is missing") from error
    except PermissionError as error:
        raise Unreadable(f"there is no permission to read {error.filename or 'it'}") from error
    except (Unreadable, MemoryError, ImportError):
        raise
    except Exception as error:  # From a header that says something unforeseen, which need not be damage.
        raise Unreadable(f"it could not be understood ({type(error).__name__}: {error})") from error


def fields(path: Path) -> list[Path]:
    """The images of a plate or of a store with several, each of which can be read; of anything else, itself."""
    if not is_zarr(path):
        return [path]
    try:
        return ome_zarr.fields(path) or [path]
    except (ValueError, KeyError, OSError, ImportError):  # Reading it will say what is wrong.
        return [path]


def stem(path: Path) -> str:
    """A name for the outputs of an image. That of an image within a store tells where in the store it is."""
    path = path.resolve() if path.name in ("", "..") else path
    if is_zarr(path) and not suffix(path).endswith(".zarr"):
        folders = path.absolute().parents
        store = next((folder for folder in folders if suffix(folder).endswith(".zarr")), None)
        if store or is_zarr(folders[0]):
            return "_".join([stem(store or folders[0]), *path.absolute().relative_to(store or folders[0]).parts])
    if path.name.upper() == "DICOMDIR":
        return path.resolve().parent.name
    if path.is_dir() and not suffix(path).endswith(".zarr"):
        return path.name
    return path.name if suffix(path)[1:].isdecimal() else path.name[: len(path.name) - len(suffix(path))]


def is_zarr(path: Path) -> bool:
    return path.is_dir() and (ome_zarr.has_metadata(path) or suffix(path).endswith(".zarr"))


def _describe_folder(folder: Path, choice: Choice) -> Stored:
    if is_zarr(folder):
        return ome_zarr.open_image(folder, choice)
    found, files = slices.runs(folder), dicom.files_in(folder)
    if found and not files:
        return slices.describe(found, choice, _describe_file)
    if not files:
        raise Unreadable(
            "it is a folder with no DICOM series and no numbered slices; to segment several files, name them all"
        )
    return dicom.describe_files(files, choice)


def _describe_file(path: Path, choice: Choice) -> Stored:
    if path.exists() and not path.is_file():
        raise Unreadable("it is not a regular file")
    with open(path, "rb") as file:
        start = file.read(_START)
    if not start:
        raise Unreadable("it is empty")
    if start.startswith(b"Iout") or suffix(path) in (".fcsv", ".json"):
        raise Unreadable(f"it holds no image{NEEDS_IMAGE}")
    if suffix(path) == ".zip":
        raise Unreadable(f"it is an archive; unpack it, unless it holds ImageJ's ROIs{NEEDS_IMAGE}")
    if suffix(path) in (".nrrd", ".nhdr", ".mha", ".mhd"):
        sidecars.check_text(start)
    module, function = _reader(path, start)
    stored: Stored = getattr(importlib.import_module(f".{module}", __package__), function)(path, choice)
    return stored


def _reader(path: Path, start: bytes) -> tuple[str, str]:
    if start[128:132] == b"DICM":  # First, since its preamble may be a TIFF header.
        return "dicom", "describe"
    if pair := sidecars.analyze_pair(path):  # Before the signatures, since an .img starts with any pixels.
        return "nifti" if pair[0].is_file() and _is_nifti(pair[0]) else "medical", "describe"
    for reader, signatures in _SIGNATURES.items():
        if start.startswith(signatures):
            return reader
    if suffix(path) in (".nii", ".nii.gz") or _is_nifti(path):
        return "nifti", "describe"
    by_name = next((reader for reader, suffixes in _SUFFIXES.items() if suffix(path) in suffixes), None)
    return by_name or ("dicom" if dicom.is_dicom(path) else "medical", "describe")


def _is_nifti(path: Path) -> bool:
    with open(path, "rb") as file:
        start = file.read(_START)
    if start.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(path) as unpacked:
                start = unpacked.read(_START)
        except (OSError, EOFError, zlib.error):
            return False
    return start[344:348] in (b"n+1\0", b"ni1\0") or start[4:8] in (b"n+2\0", b"ni2\0")
