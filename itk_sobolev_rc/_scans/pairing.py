"""Labels and their image, from whatever kinds the caller has."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.arrays import Array
from .._core.result import Result
from .._files import placement
from .._files.label_images import colour_named
from .._files.recording import Recording, Segment
from .._images import toolkits, validation
from .scan import Scan, recording_of


def paired(labels: Any, image: Any, spacing: Any = None, channel_axis: Any = None) -> tuple[Array, Recording]:
    """The labels with a first axis of time, and the image, or else their own grid, with their segments."""
    labels = labels.labels if isinstance(labels, Result) else labels
    like = _recording(
        "labels" if image is None else "the image", labels if image is None else image, spacing, channel_axis
    )
    frames = [_whole_numbers(frame, like) for frame in _frames(labels, like)]
    if len(frames) == 1:  # One outline for all the frames of a series.
        stacked = np.broadcast_to(frames[0], like.shape)
    elif len(frames) == len(like.frames):
        stacked = np.stack(frames)
    else:
        raise ValueError(f"labels has {len(frames)} frames, but the image has {len(like.frames)}")
    return stacked, replace(like, segments=labels._recording.segments if isinstance(labels, Scan) else {})


def _recording(name: str, value: Any, spacing: Any, channel_axis: Any) -> Recording:
    if isinstance(value, Scan) and spacing is None and channel_axis is None:
        return value._recording
    return recording_of(validation.as_image(name, value, spacing, channel_axis))


def _frames(labels: Any, like: Recording) -> Any:
    if isinstance(labels, Scan):
        return labels._frames_on("labels", like)
    if toolkits.toolkit(labels):
        return placement.onto("labels", recording_of(validation.as_image("labels", labels, channels=False)), like, [])
    if like.is_series and isinstance(labels, (list, tuple)):
        return [frame.labels if isinstance(frame, Result) else frame for frame in labels]
    return labels if like.is_series and np.ndim(labels) > like.grid.ndim else [labels]


def _whole_numbers(labels: Any, like: Recording) -> Array:
    plain = validation.as_thick_as(validation.as_array("labels", labels), like.grid)
    checked = validation.as_labels(plain, like.grid, "labels")
    return checked if checked.dtype.kind in "iu" else checked.astype(np.min_scalar_type(int(checked.max())))


def segments(own: Mapping[int, Segment], names: Any, colours: Any = None) -> dict[int, Segment]:
    """The caller's names and colours, over those that the labels came with."""
    found = dict(own)
    if isinstance(names, Scan):
        found |= names._recording.segments
    else:
        for label, name in _by_label("names", names).items():
            found[label] = replace(found.get(label, Segment()), name=name)
    for label, colour in _by_label("colours", colours).items():
        found[label] = replace(found.get(label, Segment()), colour=colour_named(colour))
    return found


def _by_label(keyword: str, given: Any) -> dict[int, str]:
    if given is not None and not (isinstance(given, Mapping) and all(isinstance(text, str) for text in given.values())):
        raise TypeError(f"{keyword} must be a dict from labels to text, not {given!r:.60}")
    return {checks.whole(f"a label in {keyword}", label, 1): text for label, text in (given or {}).items()}
