"""Follow the tutorials in the working folder, and picture what they give."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pages
import sample_data
from matplotlib.figure import Figure
from panels import panel, save_row
from PIL import Image, ImageDraw

from itk_sobolev_rc import read

_ZOOM = 3
_SPLEEN, _EXCLUDED = (320, 110, 430, 240), (357, 177)  # In x and y.


def draw(folder: Path) -> None:
    sample_data.write_all(Path())
    for page, picture in (("docs/tutorial_scan.md", _scan), ("docs/tutorial_cells.md", _cells)):
        variables, printed = pages.follow(page)
        pages.show_output(page, printed)
        picture(variables, folder)


def _crossed(picture: Image.Image, points: Any, colour: str) -> Image.Image:
    """The points are x and y before the zoom."""
    pen = ImageDraw.Draw(picture)
    for x, y in (np.array(points) + 0.5) * _ZOOM:
        pen.line([(x - 4, y), (x + 4, y)], colour)
        pen.line([(x, y - 4), (x, y + 4)], colour)
    return picture


def _scan(variables: dict[str, Any], folder: Path) -> None:
    shutil.copy("first.png", folder / "scan_first.png")
    shutil.copy("lesion.png", folder / "scan_volume.png")
    details = [Image.open(name).crop(_SPLEEN) for name in ("first.png", "organs.png")]
    details = [one.resize((_ZOOM * one.width, _ZOOM * one.height), Image.Resampling.NEAREST) for one in details]
    _crossed(details[0], [np.subtract(_EXCLUDED, _SPLEEN[:2])], "red")
    save_row(folder / "scan_corrected.png", details)

    scan, profile = variables["scan"], variables["profile"]
    step, inside = scan.spacing[-1], np.flatnonzero(read("organs.dcm", like=scan).pixels[0, 168, 238:272])
    figure = Figure((6, 2.6), layout="constrained")
    axes = figure.subplots()
    axes.axvspan((inside[0] - 0.5) * step, (inside[-1] + 0.5) * step, color="moccasin", label="within the outline")
    axes.plot(np.arange(len(profile)) * step, profile, ".-", color="black")
    axes.axhline((profile.min() + profile.max()) / 2, linestyle="--", label="half height")
    axes.set(xlabel="mm along the line", ylabel="MR signal")
    axes.legend(loc="lower center")
    figure.savefig(folder / "scan_profile.png", dpi=90)


def _cells(variables: dict[str, Any], folder: Path) -> None:
    section, stains, part = variables["section"], variables["stains"], variables["part"]
    save_row(folder / "cells_stains.jpg", [panel(one, height=400) for one in (section, stains[..., 0])])
    save_row(folder / "cells_found.jpg", [Image.open(name) for name in ("glands.png", "found.png")])
    marks = np.transpose([variables["columns"], variables["rows"]]) - (part[1].start, part[0].start)
    height = _ZOOM * len(section[part])
    details = [panel(section[part], variables[name][part], height) for name in ("found", "nuclei")]
    save_row(folder / "cells_checked.jpg", [_crossed(one, marks, "red") for one in details])
