"""From image to labels with no settings, beside a threshold and a watershed in scikit-image: time and peak memory.

Usage: python benchmarks/whole.py [IMAGE.tif...]

Without files it takes generated cells. Memory is the peak of all arrays beyond the image, in bytes a voxel.
"""

import sys
import tracemalloc
from functools import partial

import numpy as np
import tifffile
from cells import best_time, cells
from scipy import ndimage
from skimage import filters, segmentation

from itk_sobolev_rc import segment, suggest

SCENES = {(512, 672): 64, (3072, 4032): 64, (192, 288, 288): 32}  # Shapes, and the pixels from cell to cell.


def automatic(image):
    return segment(image, **suggest(image)).labels


def watershed(image):
    fine, coarse = (ndimage.gaussian_filter(image.astype(np.float32), sigma) for sigma in (1, 5))
    mask = fine > filters.threshold_otsu(fine)
    summits = mask & (coarse == ndimage.maximum_filter(coarse, 3))
    return segmentation.watershed(-coarse, ndimage.label(summits)[0], mask=mask)


def peak_memory(work, image):
    tracemalloc.start()
    work(image)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / image.size


if __name__ == "__main__":
    generated = (cells(shape, pitch)[0] for shape, pitch in SCENES.items())
    print("| Image | Ours | Watershed | Ratio | Memory of `suggest` | Of the whole call | Of the watershed |")
    for image in map(tifffile.imread, sys.argv[1:]) if sys.argv[1:] else generated:
        ours, theirs = (best_time(partial(work, image))[0] for work in (automatic, watershed))
        memory = " | ".join(f"{peak_memory(work, image):.1f}" for work in (suggest, automatic, watershed))
        size = "×".join(map(str, image.shape))
        print(f"| {size} | {ours:.3f} s | {theirs:.3f} s | {theirs / ours:.1f} | {memory} |", flush=True)
