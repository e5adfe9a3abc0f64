"""Hints for ``outline.py``: those that a case stores, and less regular ones made from its reference outline.

Each function takes a case and a random generator, and returns arguments of ``outline``.
"""

import numpy as np
from scipy import ndimage


def click(case, random):
    return {"inside": [tuple(case["click"])]}


def box(case, random):
    return click(case, random) | {"box": tuple(map(slice, *case["box"].tolist()))}


def strokes(case, random):
    return {"inside": case["inside"].copy(), "outside": case["outside"].copy()}


def stray_click(case, random):
    """Anywhere deeper than a third of the greatest depth."""
    return {"inside": [tuple(_some(_depth(case) > 1 / 3, 1, random)[0])]}


def box_alone(case, random):
    return {"box": box(case, random)["box"]}


def tight_box(case, random):
    return click(case, random) | {"box": _box(case, np.zeros((2, 1)))}


def loose_box(case, random):
    """20 to 50% too wide on each side."""
    return click(case, random) | {"box": _box(case, random.uniform(0.2, 0.5, (2, case["truth"].ndim)))}


def dabs(case, random):
    """Three inside and six around it, each three pixels wide."""
    truth, distance = case["truth"], _distance(case)
    inside, outside = np.zeros_like(truth), np.zeros_like(truth)
    inside[tuple(_some(_depth(case) > 1 / 3, 3, random).T)] = True
    outside[tuple(_some((distance > 0.3) & (distance < 1.5), 6, random).T)] = True
    return {"inside": ndimage.binary_dilation(inside) & truth, "outside": ndimage.binary_dilation(outside) & ~truth}


def one_slice(case, random):
    """The inside stroke of the click's slice, and a wavy loop that follows the outline there."""
    truth = case["truth"]
    at = (case["click"][0],) * (truth.ndim == 3)
    gap = ndimage.distance_transform_edt(~truth[at])
    waves = ndimage.gaussian_filter(random.normal(size=gap.shape), np.sqrt(truth[at].sum()) / 4)
    within = gap < 2 + np.sqrt(truth[at].sum()) * (0.2 + 0.07 * waves / waves.std()).clip(0.03)
    inside, outside = np.zeros_like(truth), np.zeros_like(truth)
    inside[at], outside[at] = case["inside"][at], ndimage.binary_dilation(within) & ~within
    inside[tuple(case["click"])] = True
    return {"inside": inside, "outside": outside}


def far_stroke(case, random):
    """The inside strokes, and one outside stroke in the place farthest from the structure."""
    distance = _distance(case)
    return {"inside": case["inside"], "outside": distance > 0.9 * distance.max()}


def inside_only(case, random):
    return {"inside": case["inside"]}


def box_on_one_slice(truth):
    """Around the structure's largest slice, a pixel too wide."""
    index = int(truth.sum(axis=(1, 2)).argmax())
    sides = ndimage.find_objects(ndimage.binary_dilation(truth[index]).astype(np.uint8))[0]
    return {"box": (slice(index, index + 1), *sides), "extend": True}


def worst_pixel(mask, truth, spacing):
    """The one that lies deepest in what is missing or surplus."""
    box = ndimage.find_objects((mask | truth).astype(np.uint8))[0]
    errors = np.pad((truth & ~mask)[box], 1), np.pad((mask & ~truth)[box], 1)
    depth = np.maximum(*(ndimage.distance_transform_edt(error, spacing) for error in errors))
    place = np.maximum(np.subtract(np.unravel_index(depth.argmax(), depth.shape), 1), 0)
    return tuple(place + [part.start for part in box])


def correct(hints, mask, case):
    pixel = worst_pixel(mask, case["truth"], case["spacing"])
    hints["inside" if case["truth"][pixel] else "outside"][pixel] = True


STORED = (click, box, strokes)
IRREGULAR = (stray_click, box_alone, tight_box, loose_box, dabs, one_slice, far_stroke, inside_only)


def _depth(case):
    depth = ndimage.distance_transform_edt(case["truth"], case["spacing"])
    return depth / depth.max()


def _distance(case):
    """From the structure, in its greatest depths."""
    inner, outer = (ndimage.distance_transform_edt(side, case["spacing"]) for side in (case["truth"], ~case["truth"]))
    return outer / inner.max()


def _some(mask, count, random):
    return random.choice(np.argwhere(mask), count)


def _box(case, slack):
    pixels = np.argwhere(case["truth"])
    low, high = pixels.min(axis=0), pixels.max(axis=0) + 1
    before, after = np.round(slack * (high - low)).astype(int)
    return tuple(map(slice, np.maximum(low - before, 0).tolist(), (high + after).tolist()))
