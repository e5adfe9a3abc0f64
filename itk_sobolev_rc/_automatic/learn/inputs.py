"""Check what ``learn`` is given."""

from typing import Any, NamedTuple

import numpy as np

from ..._base import checks
from ..._base.arrays import Array
from ..._base.words import counted
from ..._images import toolkits, validation
from ..._images.image import Image
from .. import padding


class Labelled(NamedTuple):
    image: Image
    spaced: bool  #: whether the image's spacing was told
    excluded: Array | None  #: NaN pixels and padding
    labels: Array  #: in the image's shape; 0 for the background, and where nothing is known
    known: Array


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
    forms = [f"{len(one.image.scene_axes)}D with {counted(one.image.channel_count, 'channel')}" for one in found]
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
    values = one.labels[one.known]
    return bool(values.size and values.min() != values.max())


def _one(
    index: str, image: Any, labels: Any, known: Any, spacing: Any, channel_axis: Any, background: int | None
) -> Labelled:
    if isinstance(image, Image):
        spaced = image.unit is not None or set(image.spacing) != {1}
        image = image.holding(np.asarray(image.pixels))
    else:
        image = validation.as_image(f"images{index}", image, spacing, channel_axis)
        spaced = spacing is not None or image.source is not None
    labels = _on(image, f"labels{index}", labels)
    if not np.isfinite(labels).all() or labels.min() < 0 or (labels.dtype.kind == "f" and (labels % 1).any()):
        raise ValueError(f"labels{index} must hold whole numbers from 0; say with known which pixels are unlabelled")
    if background is not None:
        known, labels = labels != 0, np.where(labels == background, 0, labels)
    else:
        known = np.ones(image.shape, bool) if known is None else _on(image, f"known{index}", known) != 0
    excluded = padding.excluded(image)
    if excluded is not None:
        known &= ~excluded
    return Labelled(image, spaced, excluded, np.where(known, labels, 0).astype(np.uint64), known)


def _on(image: Image, name: str, value: Any) -> Array:
    """The pixels of a label image or mask that belongs to ``image``."""
    if toolkits.toolkit(value):
        value = validation.as_image(name, value, channels=False)
        if image.source is not None and value.shape == image.shape and not value.same_space(image):
            raise ValueError(f"{name} has {value.describe_space()}, but its image has {image.describe_space()}")
    return validation.matching(name, value.pixels if isinstance(value, Image) else value, image)
