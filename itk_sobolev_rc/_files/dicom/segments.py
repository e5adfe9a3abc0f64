"""Read a DICOM Segmentation object as seeds or a mask."""

from collections.abc import Iterator

import numpy as np
from pydicom.dataset import Dataset

from ..._base.arrays import Array
from .. import label_images
from ..recording import Segment, Unreadable
from ..stored import Stored
from . import items, stacking, values
from .frames import DicomFrame

_PARTS = ("Red", "Green", "Blue")


def describe(frames: list[DicomFrame]) -> Stored:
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
        parts, by_index = dict[int, list[Array]](), {frame.index: frame for frame in frames}
        for index, plane in enumerate(values.planes(first.path)):
            for value, inside in _segments_in(plane, by_index[index]) if index in by_index else ():
                parts.setdefault(value, []).append(inside + depths[by_index[index]] * plane.size)
        return label_images.painted(shape, {value: np.concatenate(own) for value, own in parts.items()}, stored.notes)

    stored = Stored(shape, "ZYX", np.dtype(np.uint16), load, steps=steps, origin=origin, unit=first.pixel_size[2])
    stored.placed = stored.oriented = first.position is not None
    described = {int(item.SegmentNumber): item for item in header.SegmentSequence}
    stored.segments = {k: _segment(item, header) for k, item in described.items() if k not in _backgrounds(header)}
    return stored


def _backgrounds(header: Dataset) -> set[int]:
    """A label map may name a value for it."""
    is_map = header.get("SegmentationType") == "LABELMAP"
    return {0, int(header.get("PixelPaddingValue") or 0) if is_map else 0}


def _segments_in(plane: Array, frame: DicomFrame) -> Iterator[tuple[int, Array]]:
    """The number and the flat indices of each."""
    kind, flat = frame.header.get("SegmentationType"), plane.ravel()
    if kind == "LABELMAP":
        inside = np.flatnonzero(~np.isin(flat, list(_backgrounds(frame.header))))
        inside = inside[np.argsort(flat[inside], kind="stable")]
        numbers, starts = np.unique(flat[inside], return_index=True)
        yield from zip(numbers.tolist(), np.split(inside, starts[1:]), strict=False)
        return
    least = frame.header.get("MaximumFractionalValue", 255) / 2 if kind == "FRACTIONAL" else 0
    if len(inside := np.flatnonzero(flat > least)):
        yield int(frame.get("ReferencedSegmentNumber", "SegmentIdentificationSequence") or 1), inside


def _slice_numbers(depths: Array, stated: float) -> Array:
    """By the stated spacing if the gaps are multiples of it, or else by the smallest gap."""
    gaps = np.diff(depths)
    counts = gaps / stated
    if len(gaps) and (np.abs(counts - counts.round()).max() > 0.25 or counts.min() < 0.5):
        counts = gaps / gaps.min()
    return np.concatenate([[0], np.cumsum(counts.round())])


def _segment(item: Dataset, header: Dataset) -> Segment:
    terminology = items.terminology_in(item, "SegmentedPropertyTypeCodeSequence")
    return Segment(items.words_of(item.get("SegmentLabel")), _colour(item, header), terminology)


def _colour(item: Dataset, header: Dataset) -> tuple[float, float, float] | None:
    from highdicom.color import CIELabColor

    if item.get("RecommendedDisplayCIELabValue"):
        red, green, blue = CIELabColor.from_dicom_value(list(item.RecommendedDisplayCIELabValue)).to_rgb(clip=True)
        return red / 255, green / 255, blue / 255
    if "RedPaletteColorLookupTableData" not in header:
        return None
    _, first, bits = header.RedPaletteColorLookupTableDescriptor  # pydicom cannot apply a palette of odd length.
    tables = (np.frombuffer(header[f"{part}PaletteColorLookupTableData"].value, f"<u{bits // 8}") for part in _PARTS)
    red, green, blue = (float(table.take(item.SegmentNumber - first, mode="clip")) / (2**bits - 1) for table in tables)
    return red, green, blue
