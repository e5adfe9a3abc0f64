"""The command's options for finding all objects, with the shipped network or with a learned model."""

import argparse
from pathlib import Path

from .._automatic.kinds import KINDS

_SWITCH = argparse.BooleanOptionalAction


def add_options(top: argparse.ArgumentParser) -> None:
    add = top.add_argument_group("find all objects (the default)").add_argument
    add("--objects", choices=KINDS, help="nuclei; rods; cells between walls; membranes (default: a guess)")
    add("--dark", action=_SWITCH, help="the objects are darker than the background or walls (default: a guess)")
    add("--diameter", type=float, metavar="PIXELS", help="a typical object's width (default: a guess)")
    add("--same-settings", action=_SWITCH, help="choose once for all images and frames, so that they can be compared")


def add_learning_options(top: argparse.ArgumentParser) -> None:
    add = top.add_argument_group("learn from examples").add_argument
    add("--learn", nargs=2, action="append", metavar=("IMAGE", "LABELS"), help="an example; may be repeated")
    add("--learn-background", type=int, metavar="LABEL", help="the labels are strokes, and these mark the background")
    add("--save-model", type=Path, metavar="FILE", help="keep what was learned; needs no IMAGE and no -o")
    add("--model", metavar="FILE", help="use a model saved earlier; with --learn, add the examples to it")
