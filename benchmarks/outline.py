"""Accuracy and speed of ``outline``.

Usage: python benchmarks/outline.py scans FOLDER       in whole scans: a click, five corrections, a box on one slice
       python benchmarks/outline.py accuracy FOLDER    Dice of the start and the result, from the stored hints
       python benchmarks/outline.py irregular FOLDER   Dice from less regular hints
       python benchmarks/outline.py growcut FOLDER     time and Dice from strokes, beside itk-growcut
       python benchmarks/outline.py scale              a lesion and a liver in a whole CT; thousands of cells

FOLDER has a folder of .npz files for each set. Each holds ``image`` (channels last), ``truth``, ``spacing``, ``click``,
``box`` (two corners), and the masks ``inside`` and ``outside``. For ``scans``, ``truth`` numbers the structures from 1,
and ``clicks`` has a point in each.
"""

import sys
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import outline_hints
from cells import best_time, cells, dice
from scipy import ndimage

from itk_sobolev_rc import outline

CORRECTIONS = 5
FLOOD = 5  # Times the true size.
HARM = 0.02  # The loss of Dice from which a correction is harmful.


def run(case, hints, **options):
    channel_axis = -1 if case["image"].ndim > case["truth"].ndim else None
    return outline(case["image"], **hints, spacing=case["spacing"], channel_axis=channel_axis, **options).labels > 0


def table(folder, titles, measure, form):
    """A row of means for each set, and their mean."""
    print("| Set |", " | ".join(titles), "|\n|" + " --- |" * (len(titles) + 1))
    means = []
    for path in sorted(path for path in Path(folder).iterdir() if path.is_dir()):
        cases = [dict(np.load(file)) for file in sorted(path.glob("*.npz"))]
        means.append(np.mean([measure(case, np.random.default_rng(k)) for k, case in enumerate(cases)], axis=0))
        print(f"| {path.name} ({len(cases)}) | {form.format(*means[-1])} |", flush=True)
    print(f"| Mean | {form.format(*np.mean(means, axis=0))} |")


def in_a_scan(case, truth, click):
    """Dice from the click, after the corrections and from one slice; whether it floods; the share that does harm."""
    marks = {True: [tuple(click)], False: []}
    mask = run(case, {"inside": marks[True]})
    floods, scores = mask.sum() > FLOOD * truth.sum(), [dice(mask, truth)]
    for _ in range(CORRECTIONS):
        pixel = outline_hints.worst_pixel(mask, truth, case["spacing"])
        marks[bool(truth[pixel])].append(pixel)
        mask = run(case, {"inside": {1: marks[True]}, "outside": marks[False]}, start=mask)
        scores.append(dice(mask, truth))
    extended = run(case, outline_hints.box_on_one_slice(truth))
    return scores[0], scores[-1], dice(extended, truth), floods, np.mean(np.diff(scores) < -HARM)


def scans(folder):
    def measure(case, random):
        rows = [in_a_scan(case, case["truth"] == value, click) for value, click in enumerate(case["clicks"], 1)]
        return np.mean(rows, axis=0)

    titles = ["Click", "Corrected", "One slice", "Floods", "Harmful corrections"]
    table(folder, titles, measure, "{:.2f} | {:.2f} | {:.2f} | {:.0%} | {:.0%}")


def accuracy(folder):
    def measure(case, random):
        masks = []
        for kind in outline_hints.STORED:
            hints = kind(case, random)
            masks += [run(case, hints, max_iterations=0), run(case, hints)]
        mask = masks[-1]
        for _ in range(CORRECTIONS):
            outline_hints.correct(hints, mask, case)
            mask = run(case, hints)
        return [dice(one, case["truth"]) for one in (*masks, run(case, hints, max_iterations=0), mask)]

    table(folder, ["Click", "Box", "Strokes", "Corrected"], measure, " | ".join(["{:.3f} → {:.3f}"] * 4))


def irregular(folder):
    def measure(case, random):
        return [dice(run(case, kind(case, random)), case["truth"]) for kind in kinds]

    kinds = outline_hints.IRREGULAR
    table(folder, [kind.__name__.replace("_", " ") for kind in kinds], measure, " | ".join(["{:.2f}"] * len(kinds)))


def grow_cut(case):
    """As 3D Slicer's Grow from seeds: on one channel, and only in the strokes' bounding box with a margin."""
    import itk

    truth = case["truth"]
    seeds = (case["inside"] + 2 * case["outside"]).astype(np.uint8)
    box = ndimage.find_objects(np.minimum(seeds, 1))[0] if case["outside"].any() else (slice(0, max(truth.shape)),)
    box = tuple(slice(max(part.start - 3, 0), part.stop + 3) for part in box)
    grey = case["image"].reshape(*truth.shape, -1)[box][..., 0].astype(np.float32)
    arrays = grey, seeds[box]
    if truth.ndim == 2:  # It needs a volume, and leaves out the outermost voxels.
        arrays = [np.stack([array] * 3) for array in arrays]
    image, marks = (itk.image_from_array(np.ascontiguousarray(array)) for array in arrays)
    for one in (image, marks):
        one.SetSpacing([*case["spacing"][::-1].tolist(), 1.0][:3])
    rival = itk.FastGrowCut[type(image), type(marks)].New(image, SeedImage=marks, DistancePenalty=3.0)
    rival.Update()
    found, mask = itk.array_from_image(rival.GetOutput()) == 1, np.zeros_like(truth)
    mask[box] = found[1] if truth.ndim == 2 else found
    return mask


def growcut(folder):
    def measure(case, random):
        works = partial(run, case, outline_hints.strokes(case, random)), partial(grow_cut, case)
        times, masks = zip(*(best_time(work, 2) for work in works), strict=True)
        return [*(1000 * seconds for seconds in times), *(dice(mask, case["truth"]) for mask in masks)]

    titles = ["outline, ms", "GrowCut, ms", "outline, Dice", "GrowCut, Dice"]
    table(folder, titles, measure, "{:.0f} | {:.0f} | {:.3f} | {:.3f}")


def whole_ct():
    """A body in air, with a liver, and in that a lesion 25 mm wide."""
    spacing, click, random = np.array([1.5, 0.8, 0.8]), np.array([140, 230, 180]), np.random.default_rng(0)
    image, truth = np.empty((300, 512, 512), np.int16), np.zeros((300, 512, 512), bool)
    y, x = np.ogrid[:512, :512]
    body = np.where(np.hypot((y - 256) / 160, (x - 256) / 220) < 1, -90, -1000)
    for z in range(300):
        squared = ((z - click[0]) * spacing[0]) ** 2 + ((y - click[1]) ** 2 + (x - click[2]) ** 2) * spacing[1] ** 2
        truth[z] = squared < 12.5**2
        image[z] = body + 190 * (squared < 70**2) - 50 * truth[z] + 15 * random.standard_normal(body.shape, np.float32)
    inside, outside = np.zeros_like(truth), np.zeros_like(truth)
    inside[140, 230, 172:188] = True
    outside[140] = np.abs(np.hypot(y - click[1], x - click[2]) - 23) < 0.7
    case = {"image": image, "truth": truth, "inside": inside, "outside": outside}
    layout = {"spacing": spacing, "click": click, "box": click + np.outer([-1, 1], [11, 20, 20])}
    low = click - (20, 40, 40)
    crop = {key: array[tuple(map(slice, low, 2 * click - low))].copy() for key, array in case.items()}
    return case | layout, crop | layout | {"click": click - low, "box": layout["box"] - low}


def scale():
    cases = whole_ct()
    for kind in outline_hints.STORED:
        for case in cases:
            seconds, mask = best_time(partial(run, case, kind(case, None)))
            print(f"{kind.__name__}, {mask.shape}: {seconds:.2f} s, Dice {dice(mask, case['truth']):.3f}", flush=True)
    scan = cases[0]
    whole = partial(outline, scan["image"], spacing=scan["spacing"])
    spoilt = scan["truth"].astype(np.uint8)
    spoilt[:, :, 186:] = 0
    liver = whole([(140, 230, 230)]).labels
    works = {
        "a correction of the lesion": partial(whole, {1: [(140, 230, 190)]}, start=spoilt),
        "a box on one slice, extended": partial(whole, box=np.s_[140:141, 212:249, 162:199], extend=True),
        "a click in the lesion": partial(whole, [scan["click"]]),
        f"a click in the liver, {np.count_nonzero(liver)} voxels": partial(whole, [(140, 230, 230)]),
        "a correction of the liver": partial(whole, None, [(140, 230, 260)], start=liver),
    }
    for name, work in works.items():
        seconds = best_time(work)[0]
        tracemalloc.start()
        size = work().labels.nbytes
        print(f"{name}: {seconds:.2f} s, {(tracemalloc.get_traced_memory()[1] - size) / 1e6:.0f} MB beside the labels")
        tracemalloc.stop()
    for side in (512, 2048):
        image, seeds, truth = cells((side, side), 32)
        nuclei, count = ndimage.label(seeds)
        seconds, result = best_time(partial(outline, image, nuclei), 1)
        print(f"{count} cells from their nuclei: {seconds:.1f} s, Dice {dice(result.labels, truth):.3f}")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "the image shows no clear border")
    measures = {work.__name__: work for work in (scans, accuracy, irregular, growcut, scale)}
    if len(sys.argv) < 2 or sys.argv[1] not in measures:
        sys.exit(__doc__)
    measures[sys.argv[1]](*sys.argv[2:])
