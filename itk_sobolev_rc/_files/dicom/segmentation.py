"""DICOM Segmentation objects: written with references to their source images, and read as seeds."""

import copy
from pathlib import Path
from typing import Any

import numpy as np
from pydicom.dataset import Dataset
from pydicom.uid import generate_uid

from ..._base import checks
from ..._base.arrays import Array
from ..._base.version import __version__
from .. import label_images
from ..recording import Recording, Segment, Unreadable
from ..stored import Stored
from . import stacking, values
from .frames import Frame, leniently

_PROGRAM = "itk-sobolev-rc"
_SERIES_NUMBER = 300  # By custom, derived series come after those of the scanner.
_LONGEST_NAME = 64
_MAY_BE_EMPTY = (  # What a segmentation must repeat from its source, and anonymisers remove.
    *("PatientID", "PatientName", "PatientBirthDate", "PatientSex"),
    *("StudyID", "StudyDate", "StudyTime", "AccessionNumber", "ReferringPhysicianName"),
)


def obstacle(like: Recording) -> str | None:
    """Why the labels of this image cannot be a DICOM segmentation."""
    frames: list[Frame] = like.headers.get("dicom", [])
    if not frames or like.shape[-2:] != (frames[0].header.Rows, frames[0].header.Columns):
        return "a DICOM segmentation refers to its source, so the image must be DICOM, with its own axes"
    several_files = len({frame.path for frame in frames}) > 1
    if frames[0].position is None and several_files:
        return "a DICOM segmentation of several files needs their positions"
    if like.is_series and frames[0].position is not None:
        return "a DICOM segmentation cannot hold several time points of one place"
    if several_files and not frames[0].is_alone:
        return "a DICOM segmentation cannot refer to several multi-frame files"
    return None


def write(path: Path, labels: Array, like: Recording) -> None:
    """Binary segments, which every viewer reads. They are numbered from 1, in the order of their labels."""
    import highdicom

    frames: list[Frame] = like.headers["dicom"]
    labels = labels.reshape(len(frames), *labels.shape[-2:])
    found = np.union1d(labels[labels > 0], np.zeros(1, labels.dtype))
    numbered = np.searchsorted(found, labels).astype(np.uint16)
    planes = sum(len(np.unique(plane)) - 1 for plane in numbered)
    checks.memory("a DICOM segmentation, with a plane for each object in each slice,", planes * labels[0].size / 4)
    if not frames[0].is_alone:  # In the order of the source's frames, of which we may have read only some.
        every = np.zeros((int(frames[0].header.NumberOfFrames), *labels.shape[1:]), np.uint16)
        every[[frame.index for frame in frames]] = numbered
        numbered = every
    segments = label_images.described(found[1:].tolist() or [1], like.segments)
    with leniently():
        result = highdicom.seg.Segmentation(
            [_complete(frame) for frame in (frames if frames[0].is_alone else frames[:1])],
            numbered,
            highdicom.seg.SegmentationTypeValues.BINARY,
            [_description(number, segment) for number, segment in enumerate(segments.values(), 1)],
            series_instance_uid=generate_uid(),
            series_number=_SERIES_NUMBER,
            sop_instance_uid=generate_uid(),
            instance_number=1,
            manufacturer=_PROGRAM,
            manufacturer_model_name=_PROGRAM,
            software_versions=__version__,
            device_serial_number="0",
            series_description="Region Competition",
            omit_empty_frames=len(found) > 1,
            specific_character_set="ISO_IR 192",
            **_geometry(frames, like),
        )
        result.save_as(path)


def _geometry(frames: list[Frame], like: Recording) -> dict[str, Any]:
    """The spacing as we found it: a header's own may be negative, absent, or only the thickness."""
    import highdicom

    first = frames[0]
    if first.position is None:
        return {}
    depth = abs(float(like.grid.direction[:, 0] @ first.normal)) * like.grid.spacing[0]
    thickness = first.number("SliceThickness", "PixelMeasuresSequence") or depth
    return {"pixel_measures": highdicom.PixelMeasuresSequence(first.pixel_size[1::-1], thickness, depth)}


def _complete(frame: Frame) -> Dataset:
    """Its header with what highdicom needs of a source."""
    header = copy.deepcopy(frame.header)
    header.decode()
    for keyword in _MAY_BE_EMPTY:
        if keyword not in header:
            setattr(header, keyword, None)
    if frame.position is None:
        header.pop("FrameOfReferenceUID", None)
        return header
    if not header.get("FrameOfReferenceUID"):
        header.FrameOfReferenceUID = generate_uid(entropy_srcs=[str(header.get("SeriesInstanceUID"))])
    if not frame.is_alone and not frame.is_enhanced:  # SPECT and doses say it their own ways.
        header.PerFrameFunctionalGroupsSequence = [
            _item(PlanePositionSequence=[_item(ImagePositionPatient=np.round(own.position, 6).tolist())])
            for own in Frame.all_in(frame.path, frame.header)
            if own.position is not None
        ]
    if "PerFrameFunctionalGroupsSequence" in header:  # highdicom looks for an orientation only among the shared.
        shared = (header.get("SharedFunctionalGroupsSequence") or [Dataset()])[0]
        cosines = stacking.plane_steps(frame).T[:2] / np.array(frame.pixel_size[:2])[:, None]
        if "PlaneOrientationSequence" not in shared:
            shared.PlaneOrientationSequence = [_item(ImageOrientationPatient=cosines.round(8).ravel().tolist())]
        if "PixelMeasuresSequence" not in shared:
            shared.PixelMeasuresSequence = [_item(PixelSpacing=list(frame.pixel_size[1::-1]))]
        header.SharedFunctionalGroupsSequence = [shared]
    return header


def _item(**attributes: Any) -> Dataset:
    item = Dataset()
    for keyword, value in attributes.items():
        setattr(item, keyword, value)
    return item


def _description(number: int, segment: Segment) -> Any:
    import highdicom

    tissue = highdicom.sr.CodedConcept("85756007", "SCT", "Tissue")  # What it is, we are not told.
    family = highdicom.sr.CodedConcept("123104", "DCM", "Morphological Operations")
    red, green, blue = (round(255 * part) for part in segment.colour or ())
    return highdicom.seg.SegmentDescription(
        number,
        str(segment.name).replace("\\", "/")[:_LONGEST_NAME],
        tissue,
        tissue,
        highdicom.seg.SegmentAlgorithmTypeValues.SEMIAUTOMATIC,
        highdicom.AlgorithmIdentificationSequence("Region Competition", family, __version__),
        display_color=highdicom.color.CIELabColor.from_rgb(red, green, blue),
    )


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
