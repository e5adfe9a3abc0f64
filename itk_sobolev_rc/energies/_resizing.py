"""The move of whole regions under blur: each takes the size at which it fits best, with its intensity set free.

A small bright region and a larger dim one give nearly the same image. Single pixels cannot get from one to the other,
because each of their moves is judged at a fixed intensity.
"""

import numpy as np
from scipy import ndimage, optimize

from .._base.arrays import Array
from ._edge_fit import EdgeFit, blurred, sigmas_of, widened
from ._protocol import Scene
from ._pull import Pull

_MOST_SHIFT, _SEEN = 1.5, 3.0  # In sigmas, and a pixel more: how far an outline may go, and the band that judges it.
_LEAST_SHARE = 0.25  # Of its pixels, what a region keeps in one move.
_PRECISION = 0.01  # Of the shift, in pixels.


def resized(scene: Scene, psf: Array, contrasts: Array) -> Pull | None:
    """The pull to the best sizes, or None if the regions have them. ``contrasts`` has a value for each label."""
    labels, flat = scene.unflatten(scene.labels), scene.labels.copy()
    wanted, sharp = scene.unflatten(flat), contrasts.take(labels, mode="clip").astype(np.float32)
    sharp[labels <= 0] = 0
    unexplained = scene.unflatten(scene.image) - blurred(sharp, psf)
    sigma = float((sigmas_of(psf) * scene.spacing).max())
    reach = _SEEN * sigma + 1
    for label, tight in enumerate(ndimage.find_objects(labels.clip(0)), 1):
        if tight is None:
            continue
        box = widened(tight, reach / scene.spacing, scene.shape)
        mask = labels[box] == label
        free = mask | (labels[box] == 0)
        if mask[free].all():
            continue
        alone = unexplained[box] + blurred(sharp[box] * mask, psf)
        fit = EdgeFit(alone, mask, free, scene.spacing, reach)
        best = _best_mask(fit, psf, mask, free, _MOST_SHIFT * sigma + 1)
        # Only the outline against the background moves, so no gap opens between regions that touch.
        beside_others = ndimage.binary_dilation(~free) & ~ndimage.binary_dilation(labels[box] == 0)
        wanted[box][mask & ~best & ~beside_others] = 0
        wanted[box][best & (wanted[box] == 0)] = label
    if np.array_equal(flat, scene.labels):
        return None
    return Pull(flat, float(np.square(sharp).max()))


def _best_mask(fit: EdgeFit, psf: Array, mask: Array, free: Array, most_shift: float) -> Array:
    """The deepest pixels, as many as the best fit covers."""
    if not fit.band.any():
        return mask
    inmost = min(float(np.quantile(fit.depth[mask], 1 - _LEAST_SHARE)), most_shift)
    best = optimize.minimize_scalar(
        lambda shift: np.square(fit.residuals(shift, psf)).sum(),
        bounds=(-max(inmost, 0), most_shift),
        method="bounded",
        options={"xatol": _PRECISION},
    )
    count = max(round(float(fit.cover(best.x)[free].sum())), 2)
    if count == np.count_nonzero(mask):
        return mask
    deepest = np.argsort(np.where(free, -fit.depth, np.inf), axis=None, kind="stable")[:count]
    chosen = np.zeros(mask.shape, bool)
    chosen.flat[deepest] = True
    return np.asarray(chosen & free)
