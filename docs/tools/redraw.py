"""Redraw the manual's pictures, and refresh the output that its tutorials show. Do so when a network has changed.

Usage: python docs/tools/redraw.py [tutorials] [generated] [plugin] [--sets FOLDER]

plugin needs napari and a screen, such as xvfb-run's. FOLDER holds your copies of the real sets, in the forms that the
benchmarks read: anatomy/lung_nodule_ct, anatomy/breast_ultrasound, cells/bacteria, cells/epithelium, cells/worms and
thin/retinal_vessels, with the fluorescent nuclei in a folder nuclei beside it.
"""

import argparse
import contextlib
import sys
import tempfile
from pathlib import Path

from pages import ROOT

sys.path += [str(ROOT / folder) for folder in ("examples", "tests/viewer")]
IMAGES = ROOT / "docs" / "images"


def tutorials() -> None:
    import tutorial_pictures

    tutorial_pictures.draw(IMAGES)


def generated() -> None:
    import hard_images

    hard_images.save_all(IMAGES)


def plugin() -> None:
    import napari
    import pytest
    import walks
    from driving import User

    viewer = napari.Viewer()
    viewer.window.resize(1300, 780)
    for walk in (walks.organs, walks.cells):
        with pytest.MonkeyPatch.context() as patch:
            user = User(viewer, patch)
            for name in walk(user):
                viewer.screenshot(str(IMAGES / f"{name}.png"), canvas_only=False, flash=False)
            user.leave()
    viewer.close()


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tutorials, generated, plugin)}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--sets", type=Path)
    options = parser.parse_args()
    if set(options.parts) - set(parts) or not (options.parts or options.sets):
        parser.error(f"choose among {', '.join(parts)} and --sets")
    if options.sets:
        import set_pictures

        set_pictures.draw(options.sets, IMAGES)
    for name in options.parts:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            parts[name]()
