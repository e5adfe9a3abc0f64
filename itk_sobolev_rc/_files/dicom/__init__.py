"""DICOM files, folders and exports. pydicom is imported only once there is a file for it."""

import os
from pathlib import Path

from ..recording import Choice, Unreadable
from ..stored import Stored

_FIRST_GROUPS = (b"\x02\0", b"\x08\0")  # Of an old file without a preamble, with or without its meta information.


def is_dicom(path: Path) -> bool:
    with open(path, "rb") as file:
        start = file.read(132)
    bare = start[:2] in _FIRST_GROUPS and start[3:4] == b"\0" and b"1.2.840.10008" in start
    return path.suffix.lower() in (".dcm", ".ima") or start[128:] == b"DICM" or bare


def files_in(folder: Path) -> list[Path]:
    """At any depth. Hidden ones are left out, such as the copies of attributes that macOS leaves."""
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".") and not name.endswith(".zarr")]
        paths = (Path(parent, name) for name in names if not name.startswith(".") and name.upper() != "DICOMDIR")
        found += [path for path in paths if path.is_file() and is_dicom(path)]
    return sorted(found)


def describe(path: Path, choice: Choice) -> Stored:
    files = files_in(path.parent) if path.name.upper() == "DICOMDIR" else [path]
    if not files:
        raise Unreadable("the files that it lists are not in its folder")
    return describe_files(files, choice)


def describe_files(files: list[Path], choice: Choice) -> Stored:
    from . import series

    return series.describe(files, choice)
