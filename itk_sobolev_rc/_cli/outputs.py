"""Where each image's outputs go. Everything that can be wrong with that is found before the work."""

import argparse
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from .._files import meshes, reading, writing
from .._files.protection import Protected
from .._files.recording import suffix
from .._images.overlay import OVERLAY_FORMATS

_ENDINGS = {
    "output": "_labels",
    "table": "_table.csv",
    "overlay": "_overlay.png",
    "animation": "_animation.gif",
    "mesh": "_mesh.stl",
    "save_settings": "_settings.json",
}
_FORMATS = {"overlay": OVERLAY_FORMATS, "animation": (".gif",), "mesh": meshes.FORMATS}
_MESH_FIELD = re.compile(r"\{label\}|\{frame\}")


@dataclass(frozen=True)
class Outputs:
    output: Path
    table: Path | None = None
    overlay: Path | None = None
    animation: Path | None = None
    save_settings: Path | None = None
    mesh: Path | None = None  #: its name may hold {label} and {frame}


def is_zarr(path: Path) -> bool:
    return suffix(path).endswith(".zarr")


def unfinished(table: Path) -> Path:
    """Where the rows of an interrupted batch go, so that they replace no whole table and are taken for none."""
    return table.with_name(f"{table.stem}.partial{table.suffix}")


def _names_folder(given: str) -> bool:
    return given.endswith(("/", os.sep)) or (Path(given).is_dir() and not is_zarr(Path(given)))


def _path(option: str, given: str, image: Path, name: str) -> Path:
    text = given.replace("{name}", name)
    if not _names_folder(given):
        return Path(text)
    return Path(text, name + _ENDINGS[option] + (writing.suffix_for(image) if option == "output" else ""))


def _names(images: list[Path], series: list[str]) -> list[str]:
    """Images of one name in several folders are told apart by as many of those folders as it takes."""
    stems = [reading.stem(image) for image in images]
    folders: dict[str, set[Path]] = {}
    for stem, image in zip(stems, images, strict=True):
        folders.setdefault(stem, set()).add(image.resolve().parent)
    common = {stem: Path(os.path.commonpath(list(own))) for stem, own in folders.items()}
    return [
        "_".join([*image.resolve().parent.relative_to(common[stem]).parts, stem, *re.findall(r"[\w.+-]+", title)])
        for stem, image, title in zip(stems, images, series, strict=True)
    ]


def _paths(options: argparse.Namespace, given: dict[str, str]) -> list[dict[str, Path]]:
    titles = getattr(options, "series_titles", [""] * len(options.images))
    named = zip(options.images, _names(options.images, titles), strict=True)
    return [{option: _path(option, text, image, name) for option, text in given.items()} for image, name in named]


def _given(options: argparse.Namespace) -> dict[str, str]:
    return {option: text for option in _ENDINGS if (text := getattr(options, option)) is not None}


def _folders(options: argparse.Namespace) -> set[Path]:
    """Those that the user asked for as such, with a slash at the end or with {name}. Another must exist."""
    asked = {option: text for option, text in _given(options).items() if _names_folder(text) or "{name}" in text}
    paths = (path.absolute() for own in _paths(options, asked) for path in own.values())
    return {folder for path in paths for folder in path.parents if not folder.exists()}


@contextmanager
def new_folders(options: argparse.Namespace) -> Iterator[None]:
    """Creates them, and removes those again that stay empty."""
    folders = sorted(_folders(options))
    try:
        for folder in folders:
            folder.mkdir(exist_ok=True)
        yield
    finally:
        for folder in reversed(folders):
            with suppress(OSError):
                folder.rmdir()


def arrange(options: argparse.Namespace, other_inputs: list[Path]) -> tuple[list[Outputs], Path | None]:
    """The outputs of each image, and the table that several images share, if any."""
    given = _given(options)
    paths = _paths(options, given)
    common = [("save_model", options.save_model)] if options.save_model else []
    shared = None
    if len(paths) > 1 and "table" in given and paths[0]["table"] == Path(given["table"]):
        shared = Path(given["table"])
        common += [("table", shared), ("table", unfinished(shared))]
        for own in paths:
            del own["table"]

    protected, planned, written = Protected([*options.images, *other_inputs]), _folders(options), set[Path]()
    for option, path in [*(item for own in paths for item in own.items()), *common]:
        _check_format(option, path, given)
        for file in _files_of(option, path):
            protected.check(file)
            if file.resolve() in written:
                raise ValueError(
                    f"{file}: two outputs would have this name; {_advice(given.get(option, ''), len(paths))}"
                )
            written.add(file.resolve())
            _check_folder(file, planned, may_be_folder=option == "output" and is_zarr(file))
    return [Outputs(**own) for own in paths], shared


def _advice(given: str, images: int) -> str:
    if images == 1:
        return "give them different names"
    if _names_folder(given) or "{name}" in given:
        return "rename one of the images, or segment them into different folders"
    return "give a folder, or put {name} in it"


def _files_of(option: str, path: Path) -> Iterable[Path]:
    """With the existing files that a mesh's name could stand for."""
    if option != "mesh" or not _MESH_FIELD.search(path.name) or not path.parent.is_dir():
        return writing.files_of(path)
    names = re.compile(r"\d+".join(map(re.escape, _MESH_FIELD.split(path.name))))
    return [path, *(file for file in path.parent.iterdir() if names.fullmatch(file.name))]


def _check_folder(file: Path, planned: set[Path], may_be_folder: bool) -> None:
    file = file if file.absolute().parent not in planned else min(planned.intersection(file.absolute().parents))
    if not file.parent.exists():
        raise ValueError(f"{file}: the folder {file.parent} does not exist; create it first")
    writing.check_folder(file, may_be_folder)


def _check_format(option: str, path: Path, given: dict[str, str]) -> None:
    if option == "output" and is_zarr(path):
        _check_zarr(path, given)
    elif option == "output":
        writing.check_format(path)
    elif option in _FORMATS and suffix(path) not in _FORMATS[option]:
        raise ValueError(f"{path}: --{option} writes {', '.join(_FORMATS[option])}")
    if option == "mesh" and _MESH_FIELD.search(str(path.parent)):
        raise ValueError(f"{path}: {{label}} and {{frame}} go in the file's name, not the folder's")


def _check_zarr(path: Path, given: dict[str, str]) -> None:
    for option in ("overlay", "animation", "mesh"):
        if option in given:
            raise ValueError(
                f"--{option} needs the labels in memory, so it cannot go with OME-Zarr output; leave it out"
            )
    writing.check_zarr(path)
