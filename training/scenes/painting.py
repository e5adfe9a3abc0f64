"""Paint shapes onto the canvas, one after another, wherever there is room."""

import numpy as np
from numba import njit

from itk_sobolev_rc._base.arrays import Array

from .chance import SIDE

ANGLES = 64  # At which an outline's distance from its centre is given.


@njit(cache=True)
def blobs(shapes: Array, outlines: Array, overlap: float, stacked: bool) -> tuple[Array, Array]:
    """Labels, and each pixel's distance from its blob's centre as a share of the outline's.

    A row of ``shapes`` is y, x, the short and the long radius, the angle, and a row of ``outlines``. Blobs that
    overlap share the pixels out, unless they are ``stacked``.
    """
    labels, closeness = np.zeros((SIDE, SIDE), np.int32), np.ones((SIDE, SIDE), np.float32)
    own, count = np.empty((SIDE, SIDE), np.float32), 0
    for row in shapes:
        y, x, short, long, angle, outline = row[0], row[1], row[2], row[3], row[4], outlines[int(row[5])]
        if 0 <= y < SIDE and 0 <= x < SIDE and labels[int(y), int(x)]:
            continue
        furthest, sine, cosine = outline.max(), np.sin(angle), np.cos(angle)
        reach = long * furthest + 1
        rows = range(max(int(y - reach), 0), min(int(y + reach) + 1, SIDE))
        columns = range(max(int(x - reach), 0), min(int(x + reach) + 1, SIDE))
        size = taken = 0
        for stride in (3, 1):  # A coarse look finds out whether there is room.
            for i in range(rows.start, rows.stop, stride):
                for j in range(columns.start, columns.stop, stride):
                    along = ((i - y) * sine + (j - x) * cosine) / long
                    across = ((i - y) * cosine - (j - x) * sine) / short
                    own[i, j] = distance = np.sqrt(along * along + across * across)
                    if distance < furthest:
                        turn = (np.arctan2(across, along) / (2 * np.pi) + 1) * ANGLES
                        first, part = int(turn), turn % 1
                        own[i, j] /= (1 - part) * outline[first % ANGLES] + part * outline[(first + 1) % ANGLES]
                        size += own[i, j] < 1
                        taken += own[i, j] < 1 and labels[i, j] > 0
                    else:
                        own[i, j] = 2
            if taken > overlap * size:
                break
        if taken > overlap * size:
            continue
        count += 1
        for i in rows:
            for j in columns:
                if own[i, j] < (1 if stacked else closeness[i, j]):
                    labels[i, j], closeness[i, j] = count, own[i, j]
    return labels, closeness


@njit(cache=True)
def tubes(spines: Array, overlap: float, stacked: bool) -> tuple[Array, Array, Array]:
    """Labels; each pixel's distance from its tube's spine as a share of the radius; and that radius.

    ``spines`` has the axes (tube, point, y or x or radius).
    """
    labels, closeness = np.zeros((SIDE, SIDE), np.int32), np.ones((SIDE, SIDE), np.float32)
    radii, count = np.zeros((SIDE, SIDE), np.float32), 0
    for spine in spines:
        if _crowding(labels, spine) > overlap:
            continue
        count += 1
        for k in range(len(spine) - 1):
            y, x, radius = spine[k]
            down, across = spine[k + 1, 0] - y, spine[k + 1, 1] - x
            reach, squared = radius + abs(down) + abs(across) + 1, down * down + across * across + 1e-6
            for i in range(max(int(y - reach), 0), min(int(y + reach) + 1, SIDE)):
                for j in range(max(int(x - reach), 0), min(int(x + reach) + 1, SIDE)):
                    part = min(max(((i - y) * down + (j - x) * across) / squared, 0.0), 1.0)
                    here = radius + part * (spine[k + 1, 2] - radius)
                    distance = np.sqrt((i - y - part * down) ** 2 + (j - x - part * across) ** 2) / here
                    if distance < (1 if stacked and labels[i, j] != count else closeness[i, j]):
                        labels[i, j], closeness[i, j], radii[i, j] = count, distance, here
    return labels, closeness, radii


@njit(cache=True)
def _crowding(labels: Array, spine: Array) -> float:
    """The share of some points in a tube that other tubes have taken."""
    size = taken = 0
    for y, x, radius in spine:
        for down, across in ((0.0, 0.0), (0.8, 0.0), (-0.8, 0.0), (0.0, 0.8), (0.0, -0.8)):
            i, j = int(y + down * radius + 0.5), int(x + across * radius + 0.5)
            if 0 <= i < SIDE and 0 <= j < SIDE:
                size += 1
                taken += labels[i, j] > 0
    return taken / size if size else 2.0
