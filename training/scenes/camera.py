"""Record a scene: at some magnification, perhaps across thick slices, and with a detector's flaws."""

import numpy as np
import torch
from scipy import ndimage
from torch.nn import functional

from itk_sobolev_rc._base.arrays import Array

from . import GeneratedField
from .chance import OVERSAMPLING, SIDE, Chance

CROP = 112
_BREADTHS = {"compact": 1, "elongated": 1.3, "enclosed": 0.7, "thin": 1.1}  # In radii.


def _resized(values: Array, shape: tuple[int, int]) -> Array:
    batch = torch.from_numpy(np.ascontiguousarray(values, np.float32))[None]
    return np.asarray(functional.interpolate(batch, shape, mode="bilinear", antialias=True)[0].numpy())


def record(chance: Chance, scene: GeneratedField) -> tuple[Array, Array, float]:
    """The image; the maps inside, core, radii and seams; and the typical radius. Both arrays have channels first."""
    zoom = chance.scale(CROP / SIDE, 1.17 / OVERSAMPLING)
    side = min(round(CROP / zoom), SIDE)
    top, left = chance.rng.integers(SIDE - side + 1, size=2)
    window = np.s_[..., top : top + side, left : left + side]
    maps = np.stack([values[window] for values in (scene.inside, scene.core, scene.radii, scene.seams)])
    stack = np.concatenate([scene.image[window], maps])
    stack[-2] *= stack[-4]
    stack = _resized(stack, (CROP, CROP))
    image, maps, radius = stack[:-4], stack[-4:], scene.radius * zoom
    maps[2] *= zoom / np.maximum(maps[0], 1e-3)
    breadth = _BREADTHS[scene.kind] * radius
    return _detected(chance, image, breadth, scene).astype(np.float32), maps, radius


def _detected(chance: Chance, image: Array, breadth: float, scene: GeneratedField) -> Array:
    """``breadth`` says how much blur and noise the objects can bear."""
    steps = np.ones(2)  # The detector's pixels, which may be larger than the network's.
    if chance.of(chance.graded(0.3, 0.4)):
        steps *= chance.between(1, np.clip(breadth / 3, 1.3, 2.3))
    if chance.of(0.12):
        steps[0] = max(chance.between(1, breadth / 2), steps[0])
        image = ndimage.gaussian_filter1d(image, chance.between(0.05, 0.3) * breadth, axis=1)
    coarse = (steps > 1).any()
    if coarse:
        image = _resized(image, (round(CROP / steps[0]), round(CROP / steps[1])))
    if chance.of(0.15):
        image = image.clip(None, chance.between(0.6, 1.5))
    if chance.of(0.2):
        image = np.sign(image) * np.abs(image) ** chance.scale(0.75, 1.5)
    bearable = scene.contrast * min(chance.graded(0.17, 0.21) * breadth / np.sqrt(steps.prod()), 1.5)
    is_noisy = chance.of(chance.graded(0.33, 0.42))
    level = bearable * (chance.scale(0.3, 1) if is_noisy else chance.scale(0.008, 0.35)) + 0.002
    smooth = chance.of(0.25 if scene.inside.any() else 0.6)
    image = np.stack([_noisy(chance, channel, level * chance.scale(0.7, 1.3), smooth) for channel in image])
    if chance.of(0.08):  # The background has been subtracted and clipped.
        image = image.clip(np.percentile(image[:, ::4, ::4], chance.between(5, 40)))
    return _resized(image, (CROP, CROP)) if coarse else image


def _noisy(chance: Chance, image: Array, level: float, smooth: bool) -> Array:
    if chance.of(0.02):
        return image
    noise = chance.rng.standard_normal(image.shape, np.float32)
    if smooth:
        sigma = chance.scale(0.5, 1.2) if chance.of(0.65) else chance.scale(1.2, 7)
        noise = ndimage.gaussian_filter(noise, sigma)
        noise /= noise.std() * (1 + 1.3 * sigma)
    if chance.of(0.08):
        noise += chance.between(0.1, 0.7) * chance.rng.standard_normal((len(image), 1), np.float32)
    if chance.of(0.04):
        noise += 20 * (chance.rng.random(image.shape, np.float32) < 0.001)
    if smooth or chance.of(0.45):
        return np.asarray(image + level * noise)
    ground = chance.scale(0.02, 1.5)
    light = (image - np.percentile(image[::4, ::4], 10)).clip(-ground) + ground
    photon = level**2 / (ground + 0.5)
    if photon > 0.03:
        return np.asarray(photon * chance.rng.poisson(light / photon) + 0.2 * level * noise, np.float32)
    return np.asarray(image + np.sqrt(photon * light) * noise)
