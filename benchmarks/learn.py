"""How long learning and applying a model take, how much memory applying needs, and how well it finds objects.

Usage: python benchmarks/learn.py [speed] [memory] [FOLDER]

FOLDER has a folder for each kind of image, with an .npz file for each image: "image" with any channels last, "truth"
with a number for each object, and "spacing".
"""

import sys
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from cells import best_time, cells
from scipy import ndimage
from skimage.measure import regionprops
from skimage.morphology import skeletonize

from itk_sobolev_rc import compare, learn, segment, suggest

STROKED_OBJECTS = 15  # In each example.
STROKE_MARGIN = 3  # Pixels that a stroke on the background keeps away from the objects.
OBJECT, BACKGROUND = 1, 2


def labels_of(image, model, **layout):
    return segment(image, **suggest(image, model=model, **layout)).labels


def generated(shape, pitch, seed):
    image, _, mask = cells(shape, pitch, seed=seed)
    return image, ndimage.label(mask)[0]


def speed():
    """Small objects that fill the image are the most work: the network then looks at nearly every pixel."""
    for pitch in (16, 48):
        (image, truth), *examples = (generated((512, 512), pitch, seed) for seed in range(3))
        learning, model = best_time(partial(learn, *zip(*examples, strict=True)), 2)
        applying, labels = best_time(partial(labels_of, image, model), 5)
        print(
            f"speed, radius {model.radius:.0f}: learning from two 512x512 images {learning:.1f} s, "
            f"applying to one {applying:.2f} s, object F1 {compare(labels, truth).object_f1:.3f}"
        )


def memory():
    """The peak of all arrays in ``suggest`` and ``segment``, beyond the image."""
    for example, shape in (((256, 256), (2048, 2048)), ((64, 64, 64), (192, 192, 192))):
        small, labels = generated(example, 16, seed=1)
        model, image = learn(small, labels), cells(shape, 16)[0]
        labels_of(small, model)
        tracemalloc.start()
        labels_of(image, model)
        print(f"memory, {shape}: {tracemalloc.get_traced_memory()[1] / image.size:.1f} bytes a voxel")
        tracemalloc.stop()


def strokes_on(truth):
    """A line along the middle of some objects, and four lines across the background, each within one slice."""
    strokes, rng = np.zeros(truth.shape, np.uint8), np.random.default_rng(0)
    rows = np.linspace(0, truth.shape[-2], 9).astype(int)[1::2]
    lines = (len(truth) // 2, rows) if truth.ndim == 3 else rows
    strokes[lines] = BACKGROUND * (ndimage.distance_transform_edt(truth == 0) > STROKE_MARGIN)[lines]
    regions = regionprops(truth)
    for k in rng.permutation(len(regions))[:STROKED_OBJECTS]:
        plane = round(regions[k].centroid[0]) if truth.ndim == 3 else ...
        depth = ndimage.distance_transform_edt(truth[plane] == regions[k].label)
        strokes[plane][skeletonize(depth > 0.4 * depth.max())] = OBJECT
    return strokes


def accuracy(folder):
    """Learn from the first and the middle image of each kind, or the first of up to three, and test on the others."""
    print("| Set | Examples | Tested | From labels | From strokes |")
    for kind in sorted(path for path in folder.iterdir() if path.is_dir()):
        cases = [dict(np.load(file)) for file in sorted(kind.glob("*.npz"))]
        chosen = [0, len(cases) // 2] if len(cases) > 3 else [0]
        tested = [case for k, case in enumerate(cases) if k not in chosen]
        images, labels = ([cases[k][part] for k in chosen] for part in ("image", "truth"))
        models = (
            learn(images, labels, **layout_of(cases[0])),
            learn(images, [strokes_on(one) for one in labels], background=BACKGROUND, **layout_of(cases[0])),
        )
        scores = " | ".join(f"{np.mean([object_f1(case, model) for case in tested]):.2f}" for model in models)
        print(f"| {kind.name} | {len(chosen)} | {len(tested)} | {scores} |", flush=True)


def layout_of(case):
    return {
        "spacing": case["spacing"].tolist(),
        "channel_axis": -1 if case["image"].ndim > case["truth"].ndim else None,
    }


def object_f1(case, model):
    return compare(labels_of(case["image"], model, **layout_of(case)), case["truth"]).object_f1


if __name__ == "__main__":
    parts = {"speed": speed, "memory": memory}
    for name in sys.argv[1:] or parts:
        parts.get(name, partial(accuracy, Path(name)))()
