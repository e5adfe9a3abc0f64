"""Check what ``learn`` is given."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from ..._base import checks
from ..._base.arrays import Array
from ..._base.words import counted
from ..._images import toolkits, validation
from ..._images.image import Image
from .. import padding
from ..network import targets
from ..network.picture import Picture
from . import masks

_BYTES_PER_PIXEL = 100


@dataclass(frozen=True)
class Labelled:
    """An image with its labels. The arrays have the picture's axes."""

    picture: Picture  #: NaN and padding are excluded
    spaced: bool  #: whether the image's spacing was told
    labels: Array  #: 0 for the background, and where nothing is known
    known: Array

    @property
    def excluded(self) -> Array:
        mask = self.picture.excluded
        return np.zeros_like(self.known) if mask is None else np.asarray(mask.reshape(self.known.shape))

    @property
    def complete(self) -> bool:
        return bool((self.known | self.excluded).all())

    @cached_property
    def depth(self) -> Array:
        return targets.depths(self.labels, self.picture.spacing)


def read(images: Any, labels: Any, spacing: Any, channel_axis: Any, known: Any, background: Any) -> list[Labelled]:
    if background is not None:
        background = checks.whole("background", background, 1)
        if known is not None:
            raise ValueError("known and background both say which pixels are labelled; give one of them")
    several = isinstance(images, (list, tuple))
    images = _listed(images)
    if not images:
        raise ValueError("images is empty")
    labels, known = _listed(labels), [None] * len(images) if known is None else _listed(known)
    for name, given in (("labels", labels), ("known", known)):
        if len(given) != len(images):
            raise ValueError(f"{name} has {counted(len(given), 'image')}, but images has {len(images)}")
    found = [
        _one(f"[{k}]" * several, *given, spacing, channel_axis, background)
        for k, given in enumerate(zip(images, labels, known, strict=True))
    ]
    forms = [f"{one.labels.ndim}D with {counted(one.picture.image.channel_count, 'channel')}" for one in found]
    for k, form in enumerate(forms):
        if form != forms[0]:
            raise ValueError(f"images[{k}] is {form}, but images[0] is {forms[0]}")
    if not any(one.labels.any() for one in found):
        raise ValueError("the labels hold no object; paint at least one, with a value other than the background's")
    if not any(map(_shows_contrast, found)):
        raise ValueError("the labels show nothing but one object; mark some background or a second object as known too")
    return found


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, (list, tuple)) else [value]


def _shows_contrast(one: Labelled) -> bool:
    """Tissue has no background, and separate strokes of one value are separate objects."""
    values = one.labels[one.known]
    return bool(values.size and (values.min() != values.max() or ndimage.label(one.labels)[1] > 1))


def _one(
    index: str, image: Any, labels: Any, known: Any, spacing: Any, channel_axis: Any, background: int | None
) -> Labelled:
    if isinstance(image, Image):
        spaced = image.unit is not None or set(image.spacing) != {1}
        image = image.holding(np.asarray(image.pixels))
    else:
        image = validation.as_image(f"images{index}", image, spacing, channel_axis)
        spaced = spacing is not None or image.source is not None
    checks.memory(f"learning from images{index} of shape {image.shape}", _BYTES_PER_PIXEL * math.prod(image.shape))
    labels = validation.as_labels(_on(image, f"labels{index}", labels), image, f"labels{index}")
    if background is not None:
        known, labels = labels != 0, np.where(labels == background, 0, labels)
    else:
        known = np.ones(image.shape, bool) if known is None else _on(image, f"known{index}", known) != 0
    excluded = padding.excluded(image, validation.with_unmeasured(None, image))
    validation.channel_intensities(image, excluded, None)  # Refuses infinite values.
    picture, complete = Picture.of(image, excluded), bool(known.all())
    if excluded is not None:
        known &= ~excluded
    labels = np.where(known, labels, 0).astype(np.min_scalar_type(int(labels.max())))
    labels, known = labels.reshape(picture.shape), known.reshape(picture.shape)
    if complete and background is None:
        labels = masks.with_zero_background(f"labels{index}", labels, known)
    return Labelled(picture, spaced, labels, known)


def _on(image: Image, name: str, value: Any) -> Array:
    """The pixels of a label image or mask that belongs to ``image``."""
    if toolkits.toolkit(value):
        value = validation.as_image(name, value, channels=False)
        if image.source is not None and value.shape == image.shape and not value.same_space(image):
            raise ValueError(f"{name} has {value.describe_space()}, but its image has {image.describe_space()}")
    return validation.matching(name, value.pixels if isinstance(value, Image) else value, image)
