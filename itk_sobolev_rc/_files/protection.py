"""Keep outputs off the files that were read."""

from collections.abc import Iterable
from pathlib import Path

from . import dicom, reading, slices
from .recording import suffix


class Protected:
    """The inputs, under any of their names, with the data files of headers and the images within folders."""

    def __init__(self, inputs: Iterable[Path]) -> None:
        self._paths = {file.resolve() for path in inputs for file in (path, *reading.files_of(path))}
        self._folders = {parent for path in self._paths for parent in path.parents}
        self._identities = {
            (stat.st_dev, stat.st_ino) for stat in (path.stat() for path in self._paths if path.exists())
        }

    def check(self, output: Path) -> None:
        if self.covers(output):
            raise ValueError(f"{output}: this would overwrite an input")

    def covers(self, output: Path) -> bool:
        path = output.resolve()
        same = path in self._paths or (path.exists() and (path.stat().st_dev, path.stat().st_ino) in self._identities)
        within = any(parent in self._paths and suffix(parent).endswith(".zarr") for parent in path.parents)
        if path.is_file() and not self._paths.isdisjoint(path.parents):
            within |= dicom.is_dicom(path) or any(path in run for run in slices.runs(path.parent).values())
        return same or within or path in self._folders
