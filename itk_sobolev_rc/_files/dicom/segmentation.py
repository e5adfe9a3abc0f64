"""Write labels as a DICOM Segmentation object, which refers to its source images."""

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
from . import sources
from .frames import DicomFrame, leniently
from .items import TISSUE, coded, decimals, item, text
from .sources import METHOD, PROGRAM, SERIES_NUMBER

LARGEST_LABEL = 2**16 - 1


def obstacle(like: Recording) -> str | None:
    """Why the labels of this image cannot be a DICOM segmentation."""
    if reason := sources.obstacle(like, "a DICOM segmentation"):
        return reason
    frames: list[DicomFrame] = like.headers["dicom"]
    if len({frame.path for frame in frames}) > 1 and not frames[0].is_alone:
        return "a DICOM segmentation cannot refer to several multi-frame files"
    try:  # A trial with one slice finds what else the source lacks, before the work.
        _segmentation(np.ones((1, *like.shape[-2:]), np.uint8), frames[:1], like)
    except (AttributeError, ValueError, TypeError, KeyError) as error:
        return f"the image's header lacks what a DICOM segmentation must repeat ({error})"
    return None


def write(path: Path, labels: Array, like: Recording) -> None:
    with leniently():
        _segmentation(labels, like.headers["dicom"], like).save_as(path)


def _segmentation(labels: Array, frames: list[DicomFrame], like: Recording) -> Dataset:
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
        result = highdicom.seg.Segmentation(
            [_complete(frame, frames[0], like) for frame in (frames if frames[0].is_alone else frames[:1])],
            numbered,
            highdicom.seg.SegmentationTypeValues.BINARY,
            [_description(number, segment) for number, segment in enumerate(segments.values(), 1)],
            series_instance_uid=generate_uid(),
            series_number=SERIES_NUMBER,
            sop_instance_uid=generate_uid(),
            instance_number=1,
            manufacturer=PROGRAM,
            manufacturer_model_name=PROGRAM,
            software_versions=__version__,
            device_serial_number="0",
            series_description=METHOD,
            omit_empty_frames=len(found) > 1,
            specific_character_set="ISO_IR 192",
        )
        result.ContentCreatorName = None
        if frames[0].position is None:  # Then only this tells which way a radiograph's rows and columns run.
            result.PatientOrientation = frames[0].header.get("PatientOrientation")
    return result


def _complete(frame: DicomFrame, first: DicomFrame, like: Recording) -> Dataset:
    """Its header with what highdicom takes from a source, and with the geometry as it was understood."""
    header = sources.tidied(frame)
    header.SliceThickness = header.get("SliceThickness")
    if frame.position is None:
        return header

    # A header's own slice spacing may be negative or absent, and its cosines may be rounded anew for each slice.
    grid = (like.stated or like).grid
    depth = abs(float(grid.direction[:, 0] @ first.normal)) * grid.spacing[0]
    thickness = first.number("SliceThickness", "PixelMeasuresSequence") or depth
    measures = decimals(PixelSpacing=first.pixel_size[1::-1], SliceThickness=thickness, SpacingBetweenSlices=depth)
    orientation = decimals(ImageOrientationPatient=np.eye(3)[:2] if first.orientation is None else first.orientation)
    if frame.is_alone and not frame.is_enhanced and header.Modality not in ("RTDOSE", "NM"):
        header.update(measures)
        header.update(orientation)
        return header
    header.SharedFunctionalGroupsSequence = [
        item(PixelMeasuresSequence=[measures], PlaneOrientationSequence=[orientation])
    ]
    header.PerFrameFunctionalGroupsSequence = [
        item(PlanePositionSequence=[decimals(ImagePositionPatient=own.position)])
        for own in DicomFrame.all_in(frame.path, frame.header)
    ]
    return header


def _description(number: int, segment: Segment) -> Any:
    import highdicom

    tissue = highdicom.sr.CodedConcept(TISSUE.value, TISSUE.scheme, TISSUE.meaning)
    family = highdicom.sr.CodedConcept("123104", "DCM", "Morphological Operations")
    red, green, blue = (round(255 * part) for part in segment.colour or ())
    description = highdicom.seg.SegmentDescription(
        number,
        text(segment.name),
        tissue,
        tissue,
        highdicom.seg.SegmentAlgorithmTypeValues.SEMIAUTOMATIC,
        highdicom.AlgorithmIdentificationSequence(METHOD, family, __version__),
        display_color=highdicom.color.CIELabColor.from_rgb(red, green, blue),
    )
    if segment.terminology:
        description.update(coded(segment.terminology, "SegmentedPropertyTypeCodeSequence"))
    return description
