"""3D Slicer's older lists of points (``.fcsv``), also after a spreadsheet has saved them."""

import csv
import io
import re
from pathlib import Path
from typing import Any

from .json_text import read_text

_COLUMNS = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID".lower().split(",")
_SLICER_3_COLUMNS = ["label", "x", "y", "z", "sel", "vis"]
_SYSTEMS = {"0": "RAS", "RAS": "RAS", "1": "LPS", "LPS": "LPS"}
_STATUS, _PLACED = 14, "2"  # Slicer 5 adds this field without naming it.
_HEADER = re.compile(r'^\s*"?\s*#\s*(columns|coordinatesystem)\s*=(.*)$', re.IGNORECASE | re.MULTILINE)


def read(path: Path) -> dict[str, Any]:
    """As a point list of a ``.mrk.json``. Without a stated system it is RAS, as Slicer takes it."""
    text = re.sub(r"\r\n?", "\n", read_text(path))
    header = {key.lower(): value for key, value in _HEADER.findall(text)}
    system = header.get("coordinatesystem", "RAS").strip(' \t,;"').upper()
    if system not in _SYSTEMS:
        raise ValueError(f"its CoordinateSystem is {system!r:.60}, but must be LPS or RAS")
    sample = header.get("columns") or next((line for line in text.split("\n") if re.match(r'\s*"?[^#"\s]', line)), "")
    separator = next((mark for mark in ";\t" if sample.count(mark) >= 3), ",")
    names = [name.strip(' "').lower() for name in header["columns"].split(separator)] if "columns" in header else None
    if names and not {"x", "y", "z"} <= set(names):
        raise ValueError("its columns must include x, y and z")

    points, lines = [], csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for line in lines:
            cells = [cell.strip() for cell in line]
            if any(cells) and not cells[0].startswith("#"):
                points.append(_point(cells, names, separator))
    except (csv.Error, ValueError) as error:
        raise ValueError(f"line {lines.line_num}: {error}") from error
    return {"type": "Fiducial", "coordinateSystem": _SYSTEMS[system], "controlPoints": points}


def _point(cells: list[str], names: list[str] | None, separator: str) -> dict[str, Any]:
    names = names or (_SLICER_3_COLUMNS if len(cells) <= len(_SLICER_3_COLUMNS) else _COLUMNS)
    named = dict(zip(names, cells, strict=False))
    if names[: len(_COLUMNS)] == _COLUMNS and len(cells) > _STATUS and cells[_STATUS] not in ("", _PLACED):
        if cells[_STATUS] not in ("0", "1", "3") or any(cells[_STATUS + 2 :]):
            raise ValueError("it has more fields than there are columns; put names with a comma in quotes")
        return {"positionStatus": "undefined"}
    position = []
    for axis in "xyz":
        number = named.get(axis, "")
        try:
            position.append(float(number if separator == "," else number.replace(",", ".")))
        except ValueError:
            raise ValueError(f"{axis} must be a number, not {number!r:.60}") from None
    return {"label": named.get("label", ""), "position": position}
