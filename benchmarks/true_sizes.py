"""The errors of spheres' volumes under blur, from a click in each.

Usage: python benchmarks/true_sizes.py [PHANTOM.npz ...]

Generated ones come first. A file holds ``image``, ``spacing``, and the spheres' ``centres`` and ``diameters`` in mm.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

from itk_sobolev_rc import outline

sys.path.insert(0, str(Path(__file__).parent.parent / "examples"))
from hard_images import DIAMETERS, SPACING, at_40_percent, phantom, volume_errors  # noqa: E402


def rows(name, image, clicks, spacing=SPACING, diameters=DIAMETERS):
    found = {
        "40% of the peak": at_40_percent(image, clicks),
        "`outline`": outline(image, clicks, spacing=spacing).labels,
        '`psf="auto"`': outline(image, clicks, spacing=spacing, psf="auto").labels,
    }
    for method, labels in found.items():
        errors = " | ".join(f"{round(100 * error):+}%" for error in volume_errors(labels, spacing, diameters))
        print(f"| {name} | {method} | {errors} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for seed, (fwhm, noise) in enumerate([(5, 0.13), (8, 0.13), (6.5, 0.6)], 1):
        rows(f"Generated, FWHM {fwhm} mm, noise {noise}", *phantom(fwhm, noise, seed)[:2])
    for path in map(Path, sys.argv[1:]):
        case = np.load(path)
        clicks = [tuple(click) for click in np.round(case["centres"] / case["spacing"]).astype(int).tolist()]
        rows(path.stem, case["image"], clicks, case["spacing"], case["diameters"])
