"""The images that a DICOM segmentation or structure set refers to."""

import copy
from typing import Any

from pydicom.dataset import Dataset
from pydicom.uid import generate_uid
from pydicom.valuerep import DA, TM

from ..recording import Recording
from . import mosaic
from .frames import DicomFrame

PROGRAM = "itk-sobolev-rc"
METHOD = "Region Competition"
SERIES_NUMBER = 300  #: by custom, derived series come after those of the scanner
#: What an output repeats of its source, and anonymisers remove.
REPEATED = (
    *("PatientID", "PatientName", "PatientBirthDate", "PatientSex"),
    *("StudyID", "StudyDate", "StudyTime", "AccessionNumber", "ReferringPhysicianName"),
)
_SEXES = {"M": "M", "MALE": "M", "F": "F", "FEMALE": "F", "O": "O", "OTHER": "O"}  # Unknown is left empty.


def obstacle(like: Recording, what: str) -> str | None:
    """Why ``what``, such as "a DICOM segmentation", cannot refer to this image."""
    frames: list[DicomFrame] = like.headers.get("dicom", [])
    if not frames or like.shape[-2:] != (frames[0].header.Rows, frames[0].header.Columns):
        return f"{what} refers to its source, so the image must be DICOM, with its own axes"
    if like.is_series:
        return f"{what} cannot hold a time series"
    if frames[0].position is None and len(frames) > 1:
        return f"{what} of several slices needs their positions"
    if len({frame.get("SOPInstanceUID") for frame in frames}) < len({frame.path for frame in frames}):
        return f"{what} refers to each slice by its UID, but some of these have the same"
    if mosaic.is_mosaic(frames[0].header):
        return f"{what} cannot refer to the tiles of a mosaic"
    return None


def tidied(frame: DicomFrame) -> Dataset:
    """A copy of its header, in which what an output repeats is valid or empty."""
    header = copy.deepcopy(frame.header)
    header.decode()
    for keyword in REPEATED:
        if keyword not in header:
            setattr(header, keyword, None)
    for keyword, kind, separators in (
        ("StudyDate", DA, ".-/"),
        ("PatientBirthDate", DA, ".-/"),
        ("StudyTime", TM, ":"),
    ):
        setattr(header, keyword, _valid(str(header.get(keyword) or ""), kind, separators))
    header.PatientSex = _SEXES.get(str(header.PatientSex).strip().upper(), "")
    header.Modality = header.get("Modality") or "OT"
    if frame.position is None:
        header.pop("FrameOfReferenceUID", None)
    elif not header.get("FrameOfReferenceUID"):
        header.FrameOfReferenceUID = generate_uid(entropy_srcs=[str(header.get("SeriesInstanceUID"))])
    return header


def _valid(moment: str, kind: Any, separators: str) -> str:
    """Old files have separators in dates and times, and anonymisers leave zeros or words."""
    plain = "".join(letter for letter in moment.strip() if letter not in separators)
    try:
        kind(plain)
    except ValueError:
        return ""
    return plain
