"""The settings of a run, from the command line and from JSON files. Whatever is left out is chosen from the image."""

import argparse
import copy
import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .._automatic.kinds import DIAMETERS, KINDS
from .._base import checks
from .._core.options import OPTIONS
from .._files.json_text import read_json
from . import catalogue, hints, naming

Settings = dict[str, Any]
VERSION = 1
FINDING = ("auto", "model", "learn")  #: the routes on which a network finds the seeds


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


def _psf(name: str, value: Any) -> Any:
    """The word "auto", the path of an image, a sigma, or one for each axis."""
    if isinstance(value, str):
        return value
    return _list_of(checks.positive, (2, 3))(name, value) if isinstance(value, list) else checks.positive(name, value)


def _seeds(name: str, value: Any) -> Any:
    catalogue.seed_parameters(value)
    if "path" in value and not isinstance(value["path"], str):
        raise TypeError(f"the path of the seeds must be text, not {value['path']!r}")
    if value["kind"] == "hints":
        hints.check(value)
    if value["kind"] == "learn":
        _check_examples(value)
    return value


def _check_examples(description: dict[str, Any]) -> None:
    examples = description["examples"]
    pairs = isinstance(examples, list) and all(isinstance(pair, list) and len(pair) == 2 for pair in examples)
    if not (pairs and examples and all(isinstance(path, str) for pair in examples for path in pair)):
        raise ValueError(f'examples must be like [["image.tif", "labels.tif"]], not {examples!r:.60}')
    if description.get("background") is not None:
        checks.whole("the label of the background", description["background"], 1)


def _energies(name: str, value: Any) -> Any:
    if not isinstance(value, list):
        raise TypeError(f"{name} must be a list, not {value!r}")
    for description in value:
        catalogue.check_energy(description)
    return value


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "channel": _text,
    "series": _text,
    "axes": _axes,
    "spacing": _list_of(checks.positive, (2, 3)),
    "suv": checks.flag,
    "dark": checks.flag,
    "objects": lambda name, value: checks.choice(name, value, KINDS),
    "diameter": lambda name, value: checks.number(name, value, *DIAMETERS),
    "forbidden": _text,
    "fixed": _text,
    "keep_values": checks.flag,
    "track": checks.flag,
    "same_settings": checks.flag,
    "segments": naming.checked,
    "chunks": _list_of(lambda name, value: checks.whole(name, value, 8), (1, 2, 3)),
    "overlap": lambda name, value: checks.whole(name, value, 1),
    "seeds": _seeds,
    "suggest": checks.flag,
    "psf": _psf,
    "uncertainty": checks.flag,
    "energies": _energies,
    "smoothness": lambda name, value: checks.number(name, value, 0),
    **OPTIONS,
}


def checked(settings: Settings) -> Settings:
    for key in sorted(settings.keys() - _CHECKS.keys()):
        raise ValueError(f"unknown key {key!r}; the keys are {', '.join(_CHECKS)}")
    return {key: check(key, settings[key]) for key, check in _CHECKS.items() if settings.get(key) is not None}


def route(settings: Settings) -> str:
    """The kind of seeds, which decides how the rest is chosen."""
    return str(settings.get("seeds", {}).get("kind", "auto"))


def are_measured(settings: Settings) -> bool:
    """Whether some of them are chosen only when a whole frame and its seeds are there."""
    return "psf" in settings or bool(settings.get("suggest") and route(settings) not in FINDING)


def _file_entries(settings: Settings) -> Iterator[tuple[Any, Any]]:
    """Each dictionary and key, or list and position, that holds the path of a file."""

    def listed(holder: Any, key: str) -> list[Any]:
        return holder[key] if isinstance(holder, dict) and isinstance(holder.get(key), list) else []

    seeds = settings.get("seeds")
    for holder in (settings, seeds, *listed(settings, "energies")):
        if isinstance(holder, dict):
            keys = ("forbidden", "fixed", "box", "start", *catalogue.FILE_PARAMETERS)
            paths = (key for key in keys if isinstance(holder.get(key), str))
            yield from ((holder, key) for key in paths if (key, holder[key]) != ("psf", "auto"))
    for items in (listed(seeds, "inside"), listed(seeds, "outside"), *listed(seeds, "examples")):
        if isinstance(items, list):
            yield from ((items, position) for position, item in enumerate(items) if isinstance(item, str))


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
    """The flags, over the settings file."""
    given = {key: value for key, value in vars(options).items() if key in _CHECKS and value is not None}
    saved = load(options.settings) if options.settings else {}
    if seeds := _seeds_from(options):
        given["seeds"] = seeds
    if options.energy:
        given["energies"] = [catalogue.parse(text) for text in options.energy]
    if options.channel_range:
        given["intensity_range"] = options.channel_range
    if options.name or options.colour:
        given["segments"] = naming.from_options(options.name, options.colour, saved.get("segments", {}))
    settings = checked(saved | given)
    _check_together(given, settings)
    return settings


def _seeds_from(options: argparse.Namespace) -> catalogue.Description | None:
    if options.learn_background is not None and not options.learn:
        raise ValueError("--learn-background goes with --learn")
    learning = {"kind": "learn", "examples": options.learn, "background": options.learn_background}
    ways = {
        "--seeds": options.seeds and catalogue.parse(options.seeds),
        "--init": options.init and {"kind": "file", "path": options.init},
        "--point and the other hints": hints.from_options(options),
        "--model": None if options.learn else options.model and {"kind": "model", "path": options.model},
        "--learn": options.learn and learning | ({"path": options.model} if options.model else {}),
    }
    used = [flag for flag, description in ways.items() if description]
    if len(used) > 1:
        raise ValueError(f"{used[0]} is not allowed with {used[1]}: each says where the outlines start")
    return ways[used[0]] if used else None  # type: ignore[no-any-return]


def _check_together(flags: Settings, settings: Settings) -> None:
    kind = route(settings)
    for key in ("objects", "diameter"):
        if key in flags and kind != "auto":
            raise ValueError(f"--{key} is for seeds that are chosen automatically")
    if flags.get("suggest") and kind in (*FINDING, "hints"):
        raise ValueError("--suggest goes with --init or --seeds; without them the settings are chosen anyway")
    if "dark" in flags and kind in ("model", "learn"):
        raise ValueError("a model knows its objects; leave out --dark")
    for key in ("fixed", "keep_values", "same_settings") if kind == "hints" else ():
        if settings.get(key):
            raise ValueError(f"--{key.replace('_', '-')} does not go with hints such as --point")


def load(path: Path) -> Settings:
    """Paths in the file are relative to its folder."""
    try:
        settings = read_json(path)
        _check_version(path, settings)
        del settings["version"]
        return _with_kind(checked(_with_paths(settings, path.parent.joinpath)))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from error


def _check_version(path: Path, content: Any) -> None:
    keys = content if isinstance(content, dict) else {}
    if "version" in keys:
        if content["version"] != VERSION:
            raise ValueError(f"it has version {content['version']!r:.60}, but this release reads version {VERSION}")
    elif "params" in keys:
        raise ValueError(
            f"it is a parameter file of the C++ program; run: sobolev-rc-classic --params {path} -o LABELS"
        )
    elif "markups" in keys:
        raise ValueError("it holds markups, not settings; give it to --inside, --outside or --box")
    else:
        raise ValueError('it is not a settings file: it has no "version"')


def _with_kind(settings: Settings) -> Settings:
    """Files saved by release 0.1 do not name the kind of object. It knew two, and let only thin ones merge."""
    complete = settings.keys() >= OPTIONS.keys() - {"intensity_range", "exact"} and "energies" in settings
    if complete and route(settings) == "auto" and "objects" not in settings:
        return settings | {"objects": "thin" if settings["allow_fusion"] else "compact"}
    return settings


def as_json(settings: Settings, folder: Path) -> str:
    """The text of a settings file for this folder."""
    folder = folder.resolve()

    def relative(path: Path) -> Path:
        return Path(os.path.relpath(path, folder)) if path.anchor == folder.anchor else path

    return json.dumps({"version": VERSION} | _with_paths(absolute(settings), relative), indent=2) + "\n"
