"""Write labels as an RT Structure Set: each object's outlines, slice by slice, along the edges of its pixels."""

from datetime import datetime
from pathlib import Path

import numpy as np
from pydicom import uid
from pydicom.dataset import Dataset, FileMetaDataset

from ..._base.arrays import Array
from ..._base.version import __version__
from ..._images.image import Image
from ..._images.regions import Region, regions
from .. import label_images, polygons
from ..recording import Recording, Segment
from . import sources
from .frames import DicomFrame, leniently
from .items import coded, decimals, item, text
from .sources import METHOD, PROGRAM, SERIES_NUMBER

LARGEST_LABEL = 2**31 - 1
_STUDY = "1.2.840.10008.3.1.2.3.1"  # The class by which structure sets refer to one.
_IDENTITY = ("SOPClassUID", "SOPInstanceUID", "StudyInstanceUID", "SeriesInstanceUID")


def obstacle(like: Recording) -> str | None:
    """Why the labels of this image cannot be a structure set."""
    if reason := sources.obstacle(like, "an RT structure set"):
        return reason
    first: DicomFrame = like.headers["dicom"][0]
    if first.position is None:
        return "an RT structure set needs an image with a position in the patient"
    missing = [keyword for keyword in _IDENTITY if not first.get(keyword)]
    return f"the image's header lacks what an RT structure set must repeat ({missing[0]})" if missing else None


def write(path: Path, labels: Array, like: Recording) -> None:
    frames: list[DicomFrame] = like.headers["dicom"]
    found = list(regions(labels.reshape(len(frames), *labels.shape[-2:])))
    segments = label_images.described([region.label for region in found] or [1], like.segments)
    grid = (like.stated or like).grid
    with leniently():
        source = sources.tidied(frames[0])
        result = _header(source, frames)
        space = source.FrameOfReferenceUID
        contours = {region.label: _contours(region, frames, grid) for region in found}
        result.StructureSetROISequence = [_structure(*pair, space) for pair in segments.items()]
        result.ROIContourSequence = [
            item(
                ReferencedROINumber=label,
                ROIDisplayColor=[round(255 * part) for part in segment.colour or ()],
                ContourSequence=contours.get(label),
            )
            for label, segment in segments.items()
        ]
        result.RTROIObservationsSequence = [_observation(*pair) for pair in segments.items()]
        result.save_as(path, enforce_file_format=True)


def _header(source: Dataset, frames: list[DicomFrame]) -> Dataset:
    now = datetime.now()
    series = item(SeriesInstanceUID=source.SeriesInstanceUID, ContourImageSequence=list(map(_reference, frames)))
    study = item(
        ReferencedSOPClassUID=_STUDY,
        ReferencedSOPInstanceUID=source.StudyInstanceUID,
        RTReferencedSeriesSequence=[series],
    )
    header = item(
        SpecificCharacterSet="ISO_IR 192",
        SOPClassUID=uid.RTStructureSetStorage,
        SOPInstanceUID=uid.generate_uid(),
        Modality="RTSTRUCT",
        SeriesInstanceUID=uid.generate_uid(),
        SeriesNumber=SERIES_NUMBER,
        SeriesDescription=METHOD,
        InstanceNumber=1,
        OperatorsName="",
        Manufacturer=PROGRAM,
        ManufacturerModelName=PROGRAM,
        SoftwareVersions=__version__,
        PositionReferenceIndicator="",
        StructureSetLabel=PROGRAM,
        StructureSetDate=f"{now:%Y%m%d}",
        StructureSetTime=f"{now:%H%M%S}",
        ApprovalStatus="UNAPPROVED",
        ReferencedFrameOfReferenceSequence=[
            item(FrameOfReferenceUID=source.FrameOfReferenceUID, RTReferencedStudySequence=[study])
        ],
    )
    for keyword in (*sources.REPEATED, "StudyInstanceUID", "FrameOfReferenceUID"):
        setattr(header, keyword, source.get(keyword))
    # With explicit types, the points of a contour would have to fit in 64 kB.
    header.file_meta = FileMetaDataset(item(TransferSyntaxUID=uid.ImplicitVRLittleEndian))
    return header


def _reference(frame: DicomFrame) -> Dataset:
    return item(
        ReferencedSOPClassUID=frame.get("SOPClassUID"),
        ReferencedSOPInstanceUID=frame.get("SOPInstanceUID"),
        ReferencedFrameNumber=None if frame.is_alone else frame.index + 1,
    )


def _structure(label: int, segment: Segment, space: str) -> Dataset:
    named = {"ROINumber": label, "ROIName": text(segment.name)}
    return item(**named, ReferencedFrameOfReferenceUID=space, ROIGenerationAlgorithm="SEMIAUTOMATIC")


def _observation(label: int, segment: Segment) -> Dataset:
    found = item(
        ObservationNumber=label, ReferencedROINumber=label, RTROIInterpretedType=segment.role or "", ROIInterpreter=""
    )
    if segment.terminology:
        found.update(coded(segment.terminology, "RTROIIdentificationCodeSequence"))
    return found


def _contours(region: Region, frames: list[DicomFrame], grid: Image) -> list[Dataset]:
    """Readers differ on a contour within another, so a hole is joined to the contour around it."""
    contours = []
    for (depth,), outlines in polygons.of_planes(region):
        steps, frame = np.zeros((3, 2)), frames[depth]
        steps[: grid.ndim] = grid.affine[:-1, -3:-1]
        for polygon in map(polygons.corners, polygons.without_holes(outlines)):
            contour = decimals(ContourData=(np.asarray(frame.position) + polygon @ steps.T).round(6))
            contour.update(item(ContourGeometricType="CLOSED_PLANAR", NumberOfContourPoints=len(polygon)))
            contour.ContourImageSequence = [_reference(frame)]
            contours.append(contour)
    return contours
