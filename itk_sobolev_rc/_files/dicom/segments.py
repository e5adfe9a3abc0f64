"""Read a DICOM Segmentation object as seeds or a mask."""

import numpy as np
from pydicom.dataset import Dataset

from ..._base.arrays import Array
from .. import label_images
from ..recording import Segment, Unreadable
from ..stored import Stored
from . import stacking, values
from .frames import Frame


def describe(frames: list[Frame]) -> Stored:
    """As a label image. Slices without any segment are usually left out, so it covers only the range of the others."""
    first, header = frames[0], frames[0].header
    if len({frame.path for frame in frames}) > 1:
        raise Unreadable("it holds several DICOM segmentations; name one file")
    steps, origin = stacking.plane_steps(first), np.zeros(3)
    if first.position is None:
        sources = (frame.group("DerivationImageSequence").get("SourceImageSequence") for frame in frames)
        if any(source and source[0].get("ReferencedFrameNumber", 1) != 1 for source in sources):
            raise Unreadable("it segments the frames of a clip, which cannot be read as seeds")
        depths = dict.fromkeys(frames, 0)
    else:
        places = stacking.by_depth(frames)
        positions = np.array([place[0].position for place in places])
        numbers = _slice_numbers(positions @ first.normal, abs(first.slice_spacing or 1))
        origin, steps[:, 2] = stacking.fit(positions, numbers, first)
        depths = {frame: int(number) for number, place in zip(numbers, places, strict=True) for frame in place}
    shape = (max(depths.values()) + 1, int(header.Rows), int(header.Columns))

    def load() -> Array:
        planes, parts = values.decoded(first.path), dict[int, list[Array]]()
        if header.get("SegmentationType") == "FRACTIONAL":
            planes = planes > header.get("MaximumFractionalValue", 255) / 2
        for frame in frames:
            plane, number = planes[frame.index], frame.get("ReferencedSegmentNumber", "SegmentIdentificationSequence")
            for value in np.unique(plane[plane > 0]).tolist():  # A label map has no segment for a whole frame.
                inside = np.flatnonzero(plane == value) + depths[frame] * plane.size
                parts.setdefault(int(number or value), []).append(inside)
        return label_images.painted(shape, {value: np.concatenate(own) for value, own in parts.items()}, stored.notes)

    stored = Stored(shape, "ZYX", np.dtype(np.uint16), load, steps=steps, origin=origin, unit=first.pixel_size[2])
    stored.placed = stored.oriented = first.position is not None
    stored.segments = {int(item.SegmentNumber): _segment(item) for item in header.SegmentSequence if item.SegmentNumber}
    return stored


def _slice_numbers(depths: Array, stated: float) -> Array:
    """By the stated spacing if the gaps are multiples of it, or else by the smallest gap."""
    gaps = np.diff(depths)
    counts = gaps / stated
    if len(gaps) and (np.abs(counts - counts.round()).max() > 0.25 or counts.min() < 0.5):
        counts = gaps / gaps.min()
    return np.concatenate([[0], np.cumsum(counts.round())])


def _segment(item: Dataset) -> Segment:
    from highdicom.color import CIELabColor

    if not item.get("RecommendedDisplayCIELabValue"):
        return Segment(item.get("SegmentLabel"))
    red, green, blue = CIELabColor.from_dicom_value(list(item.RecommendedDisplayCIELabValue)).to_rgb(clip=True)
    return Segment(item.get("SegmentLabel"), (red / 255, green / 255, blue / 255))
