"""Write labels as a DICOM Segmentation object, which refers to its source images."""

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
from ..recording import Recording, Segment
from . import mosaic
from .frames import Frame, leniently

_PROGRAM = "itk-sobolev-rc"
_SERIES_NUMBER = 300  # By custom, derived series come after those of the scanner.
_LONGEST_NAME = 64
_MAY_BE_EMPTY = (  # What highdicom takes from the source, and anonymisers remove.
    *("PatientID", "PatientName", "PatientBirthDate", "PatientSex"),
    *("StudyID", "StudyDate", "StudyTime", "AccessionNumber", "ReferringPhysicianName"),
    "SliceThickness",
)


def obstacle(like: Recording) -> str | None:
    """Why the labels of this image cannot be a DICOM segmentation."""
    frames: list[Frame] = like.headers.get("dicom", [])
    if not frames or like.shape[-2:] != (frames[0].header.Rows, frames[0].header.Columns):
        return "a DICOM segmentation refers to its source, so the image must be DICOM, with its own axes"
    if like.is_series:
        return "a DICOM segmentation cannot hold a time series"
    if frames[0].position is None and len(frames) > 1:
        return "a DICOM segmentation of several slices needs their positions"
    if len({frame.path for frame in frames}) > 1 and not frames[0].is_alone:
        return "a DICOM segmentation cannot refer to several multi-frame files"
    if len({frame.get("SOPInstanceUID") for frame in frames}) < len({frame.path for frame in frames}):
        return "a DICOM segmentation refers to each slice by its UID, but some of these have the same"
    if mosaic.is_mosaic(frames[0].header):
        return "a DICOM segmentation cannot refer to the tiles of a mosaic"
    try:  # A trial with one slice finds what else the source lacks, before the work.
        _segmentation(np.ones((1, *like.shape[-2:]), np.uint8), frames[:1], like)
    except (AttributeError, ValueError, TypeError, KeyError) as error:
        return f"the image's header lacks what a DICOM segmentation must repeat ({error})"
    return None


def write(path: Path, labels: Array, like: Recording) -> None:
    with leniently():
        _segmentation(labels, like.headers["dicom"], like).save_as(path)


def _segmentation(labels: Array, frames: list[Frame], like: Recording) -> Dataset:
    """Binary segments, which every viewer reads. They are numbered from 1, in the order of their labels."""
    import highdicom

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
        return highdicom.seg.Segmentation(
            [_complete(frame, frames[0], like) for frame in (frames if frames[0].is_alone else frames[:1])],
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
        )


def _complete(frame: Frame, first: Frame, like: Recording) -> Dataset:
    """Its header with what highdicom takes from a source, and with the geometry as it was understood."""
    header = copy.deepcopy(frame.header)
    header.decode()
    for keyword in _MAY_BE_EMPTY:
        if keyword not in header:
            setattr(header, keyword, None)
    for keyword, separator in (("StudyDate", "."), ("PatientBirthDate", "."), ("StudyTime", ":")):  # Of ACR-NEMA.
        setattr(header, keyword, str(header.get(keyword) or "").replace(separator, ""))
    header.Modality = header.get("Modality") or "OT"
    if frame.position is None:
        header.pop("FrameOfReferenceUID", None)
        return header
    if not header.get("FrameOfReferenceUID"):
        header.FrameOfReferenceUID = generate_uid(entropy_srcs=[str(header.get("SeriesInstanceUID"))])

    # A header's own slice spacing may be negative or absent, and its cosines may be rounded anew for each slice.
    depth = abs(float(like.grid.direction[:, 0] @ first.normal)) * like.grid.spacing[0]
    thickness = first.number("SliceThickness", "PixelMeasuresSequence") or depth
    measures = _decimals(PixelSpacing=first.pixel_size[1::-1], SliceThickness=thickness, SpacingBetweenSlices=depth)
    orientation = _decimals(ImageOrientationPatient=np.eye(3)[:2] if first.orientation is None else first.orientation)
    if frame.is_alone and not frame.is_enhanced and header.Modality not in ("RTDOSE", "NM"):
        header.update(measures)
        header.update(orientation)
        return header
    header.SharedFunctionalGroupsSequence = [
        _item(PixelMeasuresSequence=[measures], PlaneOrientationSequence=[orientation])
    ]
    header.PerFrameFunctionalGroupsSequence = [
        _item(PlanePositionSequence=[_decimals(ImagePositionPatient=own.position)])
        for own in Frame.all_in(frame.path, frame.header)
    ]
    return header


def _decimals(**attributes: Any) -> Dataset:
    """Within the 16 characters that DICOM allows a number."""
    return _item(**{keyword: [f"{x:.9g}" for x in np.ravel(value)] for keyword, value in attributes.items()})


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
