"""Hints as the command takes them, and as plain data.

``inside`` and ``outside`` are lists of hints. A hint is a point ``[x, y, z]``, the path of a label image or of a
markups file, or ``{"name": "liver", "point": [x, y, z]}``. ``box`` is two corners or a markups file. Several boxes
are among the inside hints, as markups files or as ``{"name": "liver", "box": [corner, corner]}``, where the name may
be empty. ``start`` is the path of a label image; ``extend`` and ``reading`` are as for ``outline``.
"""

import argparse
from typing import Any

from .._base import checks


def add_options(top: argparse.ArgumentParser) -> None:
    note = "Points are pixel indices from 0. A FILE is a label image or 3D Slicer's .mrk.json."
    add = top.add_argument_group("outline what you point at", note).add_argument
    add("--point", action="append", metavar="[NAME=]X,Y[,Z]", help="a click in a structure; those of one name are one")
    add("--inside", action="append", metavar="FILE", help="strokes or points within structures, and perhaps an ROI")
    add(
        "--outside",
        action="append",
        metavar="[NAME=]X,Y[,Z]|FILE",
        help="a click or strokes in no structure, or not in NAME",
    )
    add("--box", action="append", metavar="[NAME=]CORNERS|FILE", help="X,Y[,Z],X,Y[,Z] around a structure, or an ROI")
    add("--extend", action="store_true", help="a box or outline on one slice is of a structure that goes on beyond it")
    add("--start", metavar="FILE", help="labels to correct; only what the hints contradict changes")
    add("--reading", type=int, metavar="N", help="-1, -2, ... for smaller readings of the hints, 1, 2, ... for larger")
    add("--physical", action="store_true", help="points and corners are in the image's physical space (LPS) and unit")


def from_options(options: argparse.Namespace) -> dict[str, Any] | None:
    inside = [_point(text) for text in options.point or ()] + (options.inside or [])
    outside = [_point(text) if _numbers(text.rpartition("=")[2]) else text for text in options.outside or ()]
    boxes = [_box(text) for text in options.box or ()]
    if not (inside or boxes or (outside and options.start)):
        if outside or options.physical or options.extend or options.start or options.reading is not None:
            raise ValueError(
                "--outside, --physical, --extend, --start and --reading need a --point, --inside or --box to go with"
            )
        return None
    hints: dict[str, Any] = {"kind": "hints", "inside": [_numbers(hint) or hint for hint in inside], "outside": outside}
    if len(boxes) == 1 and not (isinstance(boxes[0], dict) and boxes[0]["name"]):
        hints["box"] = boxes[0]["box"] if isinstance(boxes[0], dict) else boxes[0]
    else:
        hints["inside"] += boxes
    more = {"start": options.start, "extend": options.extend or None, "reading": options.reading}
    return hints | {"physical": options.physical} | {key: value for key, value in more.items() if value is not None}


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
    name, _, coordinates = text.rpartition("=")
    numbers = _numbers(coordinates)
    if numbers is None:
        return text
    if len(numbers) not in (4, 6):
        raise ValueError(f"--box takes two corners, such as 10,20,60,70 or 10,20,3,60,70,9, not {text!r}")
    return {"name": name.strip(), "box": [numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :]]}


def check(hints: dict[str, Any]) -> None:
    for key in ("physical", "extend"):
        checks.flag(key, hints.get(key, False))
    if hints.get("reading") is not None:
        checks.whole("reading", hints["reading"], -(2**62))
    if not isinstance(hints.get("start"), str | None):
        raise TypeError(f"start must be the path of a label image, not {hints['start']!r:.60}")
    for side in ("inside", "outside"):
        if not isinstance(hints.get(side, []), list):
            raise TypeError(f"{side} must be a list of points and files, not {hints[side]!r:.60}")
        for hint in hints.get(side, []):
            _check_hint(side, hint)
    if not isinstance(hints.get("box"), str | None):
        _check_corners(hints["box"])


def _check_hint(side: str, hint: Any) -> None:
    keys = set(hint) if isinstance(hint, dict) else set()
    if "name" in keys and not isinstance(hint["name"], str):
        raise TypeError(f"a hint's name must be text, not {hint['name']!r:.60}")
    if side == "inside" and keys == {"name", "box"}:
        _check_corners(hint["box"])
    elif not isinstance(hint, str):
        _check_point(f"an {side} point", hint["point"] if keys == {"name", "point"} else hint)


def _check_corners(box: Any) -> None:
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
