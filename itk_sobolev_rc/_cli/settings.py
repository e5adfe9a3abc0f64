"""The settings of a run, from the command line and from JSON files. Whatever is left out is chosen from the image."""

import argparse
import codecs
import copy
import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .._base import checks
from .._core.options import OPTIONS
from . import catalogue

Settings = dict[str, Any]
VERSION = 1


def _text(name: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, (str, int)):
        raise TypeError(f"{name} must be text, not {value!r}")
    return str(value)


def _list_of(check: Callable[[str, Any], Any], lengths: tuple[int, ...]) -> Callable[[str, Any], list[Any]]:
    def check_list(name: str, value: Any) -> list[Any]:
        if not isinstance(value, list) or len(value) not in lengths:
            raise ValueError(f"{name} must be {' or '.join(map(str, lengths))} numbers, not {value!r}")
        return [check(name, item) for item in value]

    return check_list


def _axes(name: str, value: Any) -> str:
    axes = _text(name, value).upper()
    if not {"X", "Y"} <= set(axes) <= set("TCSZYX") or len(set(axes)) < len(axes):
        raise ValueError(f"{name} must have Y and X and may have T, C and Z, each once, not {value!r}")
    return axes


def _seeds(name: str, value: Any) -> Any:
    catalogue.seed_parameters(value)
    if value["kind"] == "file":
        _text("the path of the seeds", value["path"])
    return value


def _energies(name: str, value: Any) -> Any:
    if not isinstance(value, list):
        raise TypeError(f"{name} must be a list, not {value!r}")
    for description in value:
        catalogue.make_energy(description)
    return value


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "channel": _text,
    "series": _text,
    "axes": _axes,
    "spacing": _list_of(checks.positive, (2, 3)),
    "dark": checks.flag,
    "forbidden": _text,
    "track": checks.flag,
    "chunks": _list_of(lambda name, value: checks.whole(name, value, 8), (1, 2, 3)),
    "overlap": lambda name, value: checks.whole(name, value, 1),
    "seeds": _seeds,
    "energies": _energies,
    "smoothness": lambda name, value: checks.number(name, value, 0),
    **OPTIONS,
}


def checked(settings: Settings) -> Settings:
    for key in sorted(settings.keys() - _CHECKS.keys()):
        raise ValueError(f"unknown key {key!r}; the keys are {', '.join(_CHECKS)}")
    return {key: check(key, settings[key]) for key, check in _CHECKS.items() if settings.get(key) is not None}


def _file_entries(settings: Settings) -> Iterator[tuple[dict[str, Any], str]]:
    """Each dictionary and key that holds the path of a file."""
    terms = settings.get("energies")
    for holder in (settings, settings.get("seeds"), *(terms if isinstance(terms, list) else ())):
        for key in ("forbidden", *catalogue.FILE_PARAMETERS) if isinstance(holder, dict) else ():
            if isinstance(holder.get(key), str):  # type: ignore[union-attr]
                yield holder, key  # type: ignore[misc]


def files(settings: Settings) -> list[Path]:
    return [Path(holder[key]) for holder, key in _file_entries(settings)]


def _with_paths(settings: Settings, change: Callable[[Path], Path]) -> Settings:
    settings = copy.deepcopy(settings)
    for holder, key in _file_entries(settings):
        holder[key] = change(Path(holder[key])).as_posix()
    return settings


def absolute(settings: Settings) -> Settings:
    return _with_paths(settings, Path.resolve)


def from_options(options: argparse.Namespace) -> Settings:
    given = {key: value for key, value in vars(options).items() if key in _CHECKS and value is not None}
    if options.seeds:
        given["seeds"] = catalogue.parse(options.seeds)
    if options.init:
        given["seeds"] = {"kind": "file", "path": options.init}
    if options.point:
        given["seeds"] = {"kind": "points", "points": [_point(text) for text in options.point]}
    if options.energy:
        given["energies"] = [catalogue.parse(text) for text in options.energy]
    return checked((load(options.settings) if options.settings else {}) | given)


def _point(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"--point takes numbers such as 120,45, not {text!r}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = [key for key, _ in pairs]
    for key in keys:
        if keys.count(key) > 1:
            raise ValueError(f"the key {key!r} appears twice")
    return dict(pairs)


def load(path: Path) -> Settings:
    """Paths in the file are relative to its folder."""
    try:
        data = path.read_bytes()
        if data.startswith(codecs.BOM_UTF8 * 2):
            data = data[len(codecs.BOM_UTF8) :]
        settings = json.loads(data, object_pairs_hook=_without_repeats)  # Detects UTF-8, -16, -32 and their marks.
        if not isinstance(settings, dict) or "version" not in settings:
            raise ValueError('it is not a settings file: it has no "version"')
        if (version := settings.pop("version")) != VERSION:
            raise ValueError(f"it has version {version!r}, but this release reads version {VERSION}")
        return checked(_with_paths(settings, path.parent.joinpath))
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise ValueError(f"{path}: it is neither UTF-8 nor UTF-16 text; save it as UTF-8") from error
    except json.JSONDecodeError as error:
        raise ValueError(f"{path}: it is not valid JSON: {error}") from error
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from error


def as_json(settings: Settings, folder: Path) -> str:
    """The text of a settings file for this folder."""
    folder = folder.resolve()

    def relative(path: Path) -> Path:
        return Path(os.path.relpath(path, folder)) if path.anchor == folder.anchor else path

    return json.dumps({"version": VERSION} | _with_paths(absolute(settings), relative), indent=2) + "\n"
