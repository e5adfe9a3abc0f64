"""Hints as the command takes them, and as plain data.

``inside`` and ``outside`` are lists of hints. A hint is a point ``[x, y, z]``, the path of a label image or of a
markups file, or (inside only) ``{"name": "liver", "point": [x, y, z]}``. ``box`` is two corners or a markups file.
"""

import argparse
from typing import Any

from .._base import checks


def add_options(top: argparse.ArgumentParser) -> None:
    note = "Points are pixel indices from 0. A FILE is a label image or 3D Slicer's .mrk.json."
    add = top.add_argument_group("outline what you point at", note).add_argument
    add("--point", action="append", metavar="[NAME=]X,Y[,Z]", help="a click in a structure; those of one name are one")
    add("--inside", action="append", metavar="FILE", help="strokes or points within structures, and perhaps an ROI")
    add("--outside", action="append", metavar="X,Y[,Z]|FILE", help="a click or strokes that are in no structure")
    add("--box", metavar="X,Y[,Z],X,Y[,Z]|FILE", help="two corners of a box that holds the structures, or an ROI")
    add("--physical", action="store_true", help="points and corners are in the image's physical space (LPS) and unit")


def from_options(options: argparse.Namespace) -> dict[str, Any] | None:
    inside = [_point(text) for text in options.point or ()] + (options.inside or [])
    outside = [_numbers(text) or text for text in options.outside or ()]
    if not inside and options.box is None:
        if outside or options.physical:
            raise ValueError("--outside and --physical need a --point, --inside or --box to go with")
        return None
    hints = {"kind": "hints", "inside": [_numbers(hint) or hint for hint in inside], "outside": outside}
    return hints | ({} if options.box is None else {"box": _box(options.box)}) | {"physical": options.physical}


def _numbers(text: Any) -> list[float] | None:
    try:
        return [float(part) for part in text.split(",")] if isinstance(text, str) and "," in text else None
    except ValueError:
        return None


def _point(text: str) -> Any:
    name, _, coordinates = text.rpartition("=")
    point = _numbers(coordinates)
    if point is None:
        raise ValueError(f"--point takes numbers such as 120,45, not {text!r}")
    return {"name": name.strip(), "point": point} if name.strip() else point


def _box(text: str) -> Any:
    numbers = _numbers(text)
    if numbers is None:
        return text
    if len(numbers) not in (4, 6):
        raise ValueError(f"--box takes two corners, such as 10,20,60,70 or 10,20,3,60,70,9, not {text!r}")
    return [numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :]]


def check(hints: dict[str, Any]) -> None:
    checks.flag("physical", hints.get("physical", False))
    for side in ("inside", "outside"):
        if not isinstance(hints.get(side, []), list):
            raise TypeError(f"{side} must be a list of points and files, not {hints[side]!r:.60}")
        for hint in hints.get(side, []):
            named = side == "inside" and isinstance(hint, dict) and hint.keys() == {"name", "point"}
            if named and not isinstance(hint["name"], str):
                raise TypeError(f"a point's name must be text, not {hint['name']!r:.60}")
            if not isinstance(hint, str):
                _check_point(f"an {side} point", hint["point"] if named else hint)
    box = hints.get("box")
    if box is not None and not isinstance(box, str):
        if not isinstance(box, list) or len(box) != 2:
            raise ValueError(f"box must be two corners or a markups file, not {box!r:.60}")
        for corner in box:
            _check_point("a corner of the box", corner)
        if len(box[0]) != len(box[1]):
            raise ValueError(f"the corners of the box must have equally many coordinates, not {box}")


def _check_point(what: str, point: Any) -> None:
    if not isinstance(point, list) or len(point) not in (2, 3):
        raise ValueError(f"{what} must be 2 or 3 numbers, not {point!r:.60}")
    for coordinate in point:
        checks.number(f"each coordinate of {what}", coordinate)


def spell(point: list[float]) -> str:
    return ",".join(f"{coordinate:.10g}" for coordinate in point)
