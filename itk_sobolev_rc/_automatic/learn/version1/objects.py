"""From the network's two maps to numbered objects. Arrays have the axes (z, y, x)."""

import math

import numpy as np

from ...._base.arrays import Array
from ... import flooding, tallies

_HEIGHTS = (0.02, 4)  # Between which hills are told apart. They are fixed, so that blocks agree with the whole image.
_SHALLOWEST = 0.5  # The depth that an object reaches somewhere, where a perfect answer would reach 1.
_CUT_OFF = 0.3  # An object that the image's edge cuts off needs only this share of the least size.
_SPECK, _SURE = 1.5, 0.99  # Noise makes objects up to this size, so these must reach this probability somewhere.


def hills(height: Array, mask: Array, neck: float) -> Array:
    """Labels for the mask, cut wherever the way from a peak to a higher one dips below ``neck`` of its height."""
    low, high = _HEIGHTS
    relief = _scene(height).clip(low, high)
    np.log(relief, out=relief)
    labels = flooding.hills(relief, _scene(mask), -math.log(neck), span=(math.log(low), math.log(high)))
    return labels.reshape(mask.shape)


def at_the_edge(labels: Array) -> Array:
    """For each label, whether the image's edge cuts it off."""
    return tallies.at_edge(_scene(labels))


def unit_size(radius: Array) -> float:
    """The pixels in a squared or cubed radius, which is the unit of the objects' sizes."""
    return float(radius[radius > 0].prod())


def find(inside: Array, depth: Array, radius: Array, neck: float, smallest: float) -> Array:
    """Cut the likely pixels where the depth dips, and drop what is shallow, too small, or small and doubtful."""
    labels = _scene(hills(depth, inside > 0.5, neck))
    sizes = tallies.sizes(labels) / unit_size(radius)
    large = sizes >= np.where(at_the_edge(labels), _CUT_OFF * smallest, smallest)
    deep = tallies.maxima(_scene(depth), labels) > _SHALLOWEST
    credible = (sizes > _SPECK) | (tallies.maxima(_scene(inside), labels) > _SURE)
    return tallies.keep(labels, large & deep & credible).reshape(depth.shape)


def _scene(values: Array) -> Array:
    """A 2D image without its axis of one slice."""
    return values[0] if values.ndim == 3 and len(values) == 1 else values
