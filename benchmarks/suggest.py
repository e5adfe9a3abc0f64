"""How well ``suggest`` and ``segment`` find objects, beside the seeds alone.

Usage: python benchmarks/suggest.py FOLDER...

A FOLDER is one set. It has an .npz file for each image: "image" with any channels last, "truth" with a number for each
object, "spacing", and the "objects" and "dark" that a user would give. Or it has fluorescent nuclei as NAME_image.tif
and NAME_truth.tif, for which nothing is told, and which are also tried at low light.
Of thin structures the truth is a mask, and Dice takes the place of both scores.
"""

import sys
from pathlib import Path

import numpy as np
import tifffile
from cells import dice
from skimage.metrics import contingency_table

from itk_sobolev_rc import segment, suggest

OVERLAPS = np.linspace(0.5, 0.95, 10)
DIM_COUNTS = 6  # Photons in a pixel of the background, and as many more in a bright object.


def scores(labels, truth):
    """The object F1 at an IoU above 0.5, and the average precision over ``OVERLAPS``."""
    shared = contingency_table(truth, labels).toarray()
    theirs, ours = shared.sum(axis=1), shared.sum(axis=0)
    overlaps = (shared / np.maximum(theirs[:, None] + ours - shared, 1))[1:, 1:]
    hits = np.array([np.count_nonzero(overlaps > least) for least in OVERLAPS])
    count = np.count_nonzero(theirs[1:]) + np.count_nonzero(ours[1:])
    return 2 * hits[0] / count, np.mean(hits / (count - hits))


def dimmed(image, seed):
    low, high = np.percentile(image, [1, 99.5])
    return np.random.default_rng(seed).poisson(DIM_COUNTS * (1 + ((image - low) / (high - low)).clip(0, 2)))


def stored_case(file):
    case = np.load(file)
    image, truth = case["image"], case["truth"]
    layout = {"spacing": case["spacing"].tolist(), "channel_axis": -1 if image.ndim > truth.ndim else None}
    return image, truth, layout, {key: case[key].item() for key in ("objects", "dark")}


def sets(folder):
    """Names, with (image, truth, layout, what is told) for each image."""
    files = sorted(folder.glob("*_image.tif"))
    if not files:
        yield folder.name, [stored_case(file) for file in sorted(folder.glob("*.npz"))]
        return
    pairs = [[tifffile.imread(path) for path in (file, str(file).replace("_image.", "_truth."))] for file in files]
    yield folder.name, [(image, truth, {}, {}) for image, truth in pairs]
    yield f"{folder.name}, dim", [(dimmed(image, k), truth, {}, {}) for k, (image, truth) in enumerate(pairs)]


def measured(image, truth, layout, told):
    settings = suggest(image, **layout, **told)
    labels = segment(image, **settings).labels
    untold = segment(image, **suggest(image, **layout)).labels if told else labels
    thin = told.get("objects") == "thin"
    found = (settings["initial_labels"], labels, untold)
    return [(dice(one, truth),) * 2 if thin else scores(one, truth) for one in found]


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    print("| Set | Images | F1 of the seeds | F1 | F1, untold | Precision of the seeds | Precision |")
    for folder in sys.argv[1:]:
        for name, cases in sets(Path(folder)):
            f1, precision = np.mean([measured(*case) for case in cases], axis=0).T
            figures = " | ".join(f"{value:.3f}" for value in (*f1, *precision[:2]))
            print(f"| {name} | {len(cases)} | {figures} |", flush=True)
