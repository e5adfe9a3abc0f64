"""The C++ program's command line."""

import argparse
from pathlib import Path
from typing import Any

from ..._base.version import __version__
from ..arguments import Parser
from . import parameters
from .parameters import PARAMETERS, Parameter, Values

_DESCRIPTION = """\
Takes the flags and parameter files of the MOSAIC group's C++ Region Competition program, prints the sobolev-rc command
that does the same, and runs it. The parameters are saved as LABELS.json. Lengths are in pixels along x."""


def parser() -> argparse.ArgumentParser:
    usage = "%(prog)s IMAGE [INIT_IMAGE] -o LABELS [flags]"
    top = Parser(prog="sobolev-rc-classic", usage=usage, description=_DESCRIPTION, allow_abbrev=False)
    top.add_argument("image", nargs="?", metavar="IMAGE", help="a 2D or 3D grey image")
    top.add_argument("init", nargs="?", metavar="INIT_IMAGE", help="initial labels")
    top.add_argument("-o", "--output_image", required=True, type=Path, metavar="LABELS", help="the label image")
    top.add_argument("--params", type=Path, metavar="JSON", help="a parameter file; flags override it")
    top.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    for parameter in filter(lambda parameter: parameter.flags, PARAMETERS):
        top.add_argument(*parameter.flags.split(), dest=parameter.key, **_form(parameter))
    return top


def _form(parameter: Parameter) -> dict[str, Any]:
    default, words = parameter.default, parameter.help.replace("%", "%%")
    if isinstance(default, bool):
        return {"action": "store_const", "const": parameters.as_text(not default), "help": words}
    if default == "":
        return {"metavar": "FILE", "help": words}
    shown = " ".join(map(parameters.as_text, default if isinstance(default, list) else [default]))
    form = {"metavar": "NAME" if isinstance(default, str) else "N", "help": f"{words} (default {shown})"}
    return form | ({"nargs": "+"} if isinstance(default, list) else {})


def values_of(options: argparse.Namespace) -> Values:
    """The defaults, overridden by the parameter file, overridden by the flags."""
    flags: Values = {}
    for parameter in PARAMETERS:
        if (given := getattr(options, parameter.key, None)) is not None:
            flags[parameter.key] = _read(parameter, given)
            flags |= {parameter.switches_on: True} if parameter.switches_on else {}
    for key, path, flag in (("image_name", options.image, "--image"), ("init_image", options.init, "--init_image")):
        if path is not None and flags.setdefault(key, path) != path:
            raise ValueError(f"{flag} names {flags[key]}, but {path} is given in its place too")
    if flags.get("init_image"):
        flags.setdefault("init_mode", "file")
    values = parameters.defaults() | (parameters.load(options.params) if options.params else {}) | flags
    if not values["image_name"]:
        raise ValueError("there is no image: give it as the first argument, with --image, or in the parameter file")
    return values


def _read(parameter: Parameter, given: str | list[str]) -> Any:
    flag = parameter.flags.split()[-1]
    if isinstance(given, str):
        return parameter.read(flag, given)
    vector = [parameter.read(flag, text) for text in given]
    if len(vector) > len(parameter.default):
        raise ValueError(f"{flag} takes one number for each axis, not {len(vector)}")
    return vector * len(parameter.default) if len(vector) == 1 else vector
