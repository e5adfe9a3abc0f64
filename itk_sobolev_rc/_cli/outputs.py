"""Where each image's outputs go. Everything that can be wrong with that is found before the work."""

import argparse
from dataclasses import dataclass
from pathlib import Path

from .._files import writing
from .._files.recording import suffix

_ENDINGS = {
    "output": "_labels",
    "table": "_table.csv",
    "overlay": "_overlay.png",
    "animation": "_animation.gif",
    "save_settings": "_settings.json",
}
_PICTURES = {"overlay": (".png", ".jpg", ".jpeg", ".tif", ".tiff"), "animation": (".gif",)}
_LABELS_OF = {".jpg": ".tif", ".jpeg": ".tif", ".png": ".tif", ".bmp": ".tif", ".gif": ".tif"}


@dataclass(frozen=True)
class Outputs:
    output: Path
    table: Path | None = None
    overlay: Path | None = None
    animation: Path | None = None
    save_settings: Path | None = None


def is_zarr(path: Path) -> bool:
    return suffix(path).endswith(".zarr")


def _name(image: Path) -> str:
    image = image.resolve() if image.name in ("", "..") else image
    return image.name if image.is_dir() and not is_zarr(image) else image.name[: len(image.name) - len(suffix(image))]


def _path(option: str, given: str, image: Path) -> Path:
    if "{name}" in given:
        return Path(given.replace("{name}", _name(image)))
    if not (given.endswith(("/", "\\")) or (Path(given).is_dir() and not is_zarr(Path(given)))):
        return Path(given)
    kind = suffix(image) if is_zarr(image) or suffix(image) in writing.WRITERS else ".nii.gz"
    return Path(
        given, _name(image) + _ENDINGS[option] + (_LABELS_OF.get(suffix(image), kind) if option == "output" else "")
    )


def arrange(options: argparse.Namespace, other_inputs: list[Path]) -> tuple[list[Outputs], Path | None]:
    """The outputs of each image, and the table that several images share, if any."""
    given = {option: text for option in _ENDINGS if (text := getattr(options, option)) is not None}
    paths = [{option: _path(option, text, image) for option, text in given.items()} for image in options.images]
    shared = (
        Path(given["table"])
        if len(paths) > 1 and "table" in given and paths[0]["table"] == Path(given["table"])
        else None
    )
    for own in paths if shared else ():
        del own["table"]

    protected = _Protected([*options.images, *other_inputs])
    written: set[Path] = set()
    for option, path in [*(item for own in paths for item in own.items()), *([("table", shared)] if shared else [])]:
        if option == "output" and is_zarr(path):
            _check_zarr(path, given)
        elif option == "output":
            writing.check_format(path)
        elif option in _PICTURES and suffix(path) not in _PICTURES[option]:
            raise ValueError(f"{path}: --{option} writes {', '.join(_PICTURES[option])}")
        for file in writing.files_of(path):
            protected.check(file)
            if file.resolve() in written:
                raise ValueError(f"{file}: two outputs would have this name; give a folder, or put {{name}} in it")
            written.add(file.resolve())
            writing.check_folder(file, may_be_folder=option == "output" and is_zarr(file))
    return [Outputs(**own) for own in paths], shared


def _check_zarr(path: Path, given: dict[str, str]) -> None:
    for option in ("table", "overlay", "animation"):
        if option in given:
            raise ValueError(f"--{option} needs the labels in memory, so it cannot go with OME-Zarr output")
    if path.exists() and not any((path / name).is_file() for name in ("zarr.json", ".zgroup")):
        raise ValueError(f"{path}: something that is not a Zarr image has this name")


class _Protected:
    """The inputs, under any of their names, with the data files of headers and the images within folders."""

    def __init__(self, inputs: list[Path]) -> None:
        self._paths = {path.resolve() for path in inputs}
        self._folders = {parent for path in self._paths for parent in path.parents}
        for path in [path for path in self._paths if path.is_file() and suffix(path) in (".mhd", ".nhdr")]:
            for line in path.read_text(errors="replace").splitlines():
                if line.lower().startswith(("elementdatafile", "data file", "datafile")):
                    self._paths.add((path.parent / line.replace("=", ":", 1).partition(":")[2].strip()).resolve())
        self._identities = {
            (stat.st_dev, stat.st_ino) for stat in (path.stat() for path in self._paths if path.exists())
        }

    def check(self, output: Path) -> None:
        path = output.resolve()
        same = path in self._paths or (path.exists() and (path.stat().st_dev, path.stat().st_ino) in self._identities)
        within = any(parent in self._paths and is_zarr(parent) for parent in path.parents)
        if path.is_file() and path.parent in self._paths:
            from .._files import dicom

            within |= dicom.is_dicom(path)
        if same or within or path in self._folders:
            raise ValueError(f"{output}: this would overwrite an input")
