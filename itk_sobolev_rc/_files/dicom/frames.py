"""One plane of a DICOM file, and what the header says of it: in classic, enhanced and older multi-frame files alike."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom.dataset import Dataset

from ..._base.arrays import Array
from ..recording import Unreadable, decoding

STRUCTURE_SET = "RT Structure Set"
_CENTIMETRES, _TISSUE = 3, 1  # Codes for an ultrasound region's unit and content.
_NEWER_KINDS = {"1.2.840.10008.5.1.4.1.1.66.7": "Label Map Segmentation"}  # Than pydicom 3.0.
_CINE_KEYWORDS = ("FrameTime", "FrameTimeVector", "CineRate")


@contextmanager
def leniently() -> Iterator[None]:
    """pydicom warns of every value that bends the standard, and scanners write many."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def header_of(path: Path) -> Dataset:
    with decoding(path.name):
        header = pydicom.dcmread(path, stop_before_pixels=True, force=True)
        if not (header.get("SOPClassUID") or header.file_meta.get("MediaStorageSOPClassUID") or "Rows" in header):
            raise Unreadable(f"{path.name} is truncated or damaged, or is not DICOM")
    return header


def kind_of(header: Dataset) -> str:
    """The name of its SOP class, such as "CT Image"."""
    uid = header.get("SOPClassUID") or header.file_meta.get("MediaStorageSOPClassUID")
    return _NEWER_KINDS.get(uid) or uid.name.replace(" Storage", "") if uid else "Image"


def numbers(value: Any) -> Array:
    """Of an attribute with any count of values; none if it is empty."""
    return np.array([] if value is None or value == "" else value, float).reshape(-1)


def words(value: Any) -> tuple[str, ...]:
    return tuple(map(str, [value] if isinstance(value, str) else value or ()))


@dataclass(frozen=True, eq=False)
class DicomFrame:
    path: Path
    header: Dataset
    index: int

    @classmethod
    def all_in(cls, path: Path, header: Dataset) -> list["DicomFrame"]:
        return [cls(path, header, index) for index in range(int(header.get("NumberOfFrames") or 1))]

    @property
    def is_enhanced(self) -> bool:
        return "PerFrameFunctionalGroupsSequence" in self.header

    @property
    def is_alone(self) -> bool:
        return int(self.header.get("NumberOfFrames") or 1) == 1

    @property
    def is_cine(self) -> bool:
        return not self.is_alone and any(self.header.get(keyword) for keyword in _CINE_KEYWORDS)

    def group(self, name: str) -> Dataset:
        """The first item of a sequence: the frame's own, the shared one or the header's. Failing these, the header."""
        own = self.header.get("PerFrameFunctionalGroupsSequence", [])[self.index : self.index + 1]
        for groups in (*own, *self.header.get("SharedFunctionalGroupsSequence", []), self.header):
            if groups.get(name):
                return groups[name][0]  # type: ignore[no-any-return]
        return self.header

    def get(self, keyword: str, *groups: str) -> Any:
        """The first value that is not empty, from these groups or the header."""
        found = (holder.get(keyword) for holder in (*map(self.group, groups), self.header))
        return next((value for value in found if value is not None and value != ""), None)

    def number(self, keyword: str, *groups: str) -> float | None:
        return next(iter(numbers(self.get(keyword, *groups)).tolist()), None)

    @cached_property
    def image_type(self) -> tuple[str, ...]:
        return words(self.get("FrameType", "MRImageFrameTypeSequence", "CTImageFrameTypeSequence")) or words(
            self.get("ImageType")
        )

    @cached_property
    def orientation(self) -> Array | None:
        """Two rows: the unit vectors along a row and down a column."""
        found = self.get("ImageOrientationPatient", "PlaneOrientationSequence", "DetectorInformationSequence")
        cosines = numbers(found)
        if len(cosines) != 6 or np.linalg.norm(np.cross(cosines[:3], cosines[3:])) < 0.5:
            return None
        return np.asarray(cosines.reshape(2, 3) / np.linalg.norm(cosines.reshape(2, 3), axis=1, keepdims=True))

    @property
    def normal(self) -> Array:
        normal = np.cross(*(np.eye(3)[:2] if self.orientation is None else self.orientation))
        return np.asarray(normal / np.linalg.norm(normal))

    @property
    def slice_spacing(self) -> float | None:
        """As the header states it, which may be negative."""
        measures = (self.number(name, "PixelMeasuresSequence") for name in ("SpacingBetweenSlices", "SliceThickness"))
        return next(filter(None, measures), None)

    @cached_property
    def position(self) -> Array | None:
        """Of its first pixel."""
        point = numbers(self.get("ImagePositionPatient", "PlanePositionSequence", "DetectorInformationSequence"))
        if len(point) != 3:
            return None
        if self.is_alone or self.is_cine or self.group("PlanePositionSequence") is not self.header:
            return point
        offsets = numbers(self.get("GridFrameOffsetVector"))  # Of a dose; from the first frame, or absolute.
        depth = offsets[self.index] - offsets[0] if len(offsets) else self.slice_number * (self.slice_spacing or 1)
        return np.asarray(point + depth * self.normal)

    @property
    def slice_number(self) -> int:
        """From 0. A gated SPECT file holds each slice several times."""
        slices = numbers(self.get("SliceVector"))
        return int(slices[self.index]) - 1 if len(slices) > self.index else self.index

    @cached_property
    def pixel_size(self) -> tuple[float, float, str | None]:
        """Along x and y, and the unit."""
        if sizes := self._ultrasound_sizes():
            return (*sizes[0], "mm")
        for keyword in ("PixelSpacing", "ImagerPixelSpacing", "ImagePlanePixelSpacing", "NominalScannedPixelSpacing"):
            size = numbers(self.get(keyword, "PixelMeasuresSequence", "FramePixelDataPropertiesSequence"))
            if len(size) and (size > 0).all():
                return float(size[-1]), float(size[0]), "mm"
        ratio = numbers(self.get("PixelAspectRatio"))
        return 1.0, float(ratio[0] / ratio[1]) if len(ratio) == 2 and ratio.all() else 1.0, None

    def _ultrasound_sizes(self) -> list[tuple[float, float]]:
        """Of the regions that are pictures and no traces over time, with the largest one of tissue first."""

        def rank(region: Dataset) -> tuple[bool, int]:
            width, height = (
                region.get(f"RegionLocationMax{axis}1", 0) - region.get(f"RegionLocationMin{axis}0", 0) for axis in "XY"
            )
            return region.get("RegionDataType") != _TISSUE, -width * height

        regions = [
            region
            for region in self.header.get("SequenceOfUltrasoundRegions", [])
            if all(region.get(f"PhysicalUnits{axis}Direction") == _CENTIMETRES for axis in "XY")
            and all(region.get(f"PhysicalDelta{axis}") for axis in "XY")
        ]
        sizes = [(region.PhysicalDeltaX, region.PhysicalDeltaY) for region in sorted(regions, key=rank)]
        return list(dict.fromkeys((round(10 * abs(x), 12), round(10 * abs(y), 12)) for x, y in sizes))

    @property
    def has_several_scales(self) -> bool:
        return len(self._ultrasound_sizes()) > 1

    @cached_property
    def contrast(self) -> tuple[Any, ...]:
        """What, apart from time, tells images of one place apart: the echo, the diffusion weighting, the type."""
        echo = self.number("EffectiveEchoTime", "MREchoSequence") or self.number("EchoTime") or 0
        return echo, self.number("DiffusionBValue", "MRDiffusionSequence") or 0, self.image_type[2:4]

    @cached_property
    def times(self) -> list[float | None]:
        """In seconds, by each of the clocks that a scanner may use, the most telling first."""
        milliseconds = [
            self.number("NominalCardiacTriggerDelayTime", "CardiacSynchronizationSequence"),
            self.number("TriggerTime"),
            self.number("FrameReferenceTime"),
            self._cine_time() if self.is_cine else None,
        ]
        taken = self.get("FrameAcquisitionDateTime", "FrameContentSequence") or self.get("AcquisitionDateTime")
        if not taken and self.get("AcquisitionTime"):
            taken = f"{self.get('AcquisitionDate') or '19700101'}{self.get('AcquisitionTime')}"
        return [*(None if time is None else time / 1000 for time in milliseconds), _seconds(taken)]

    def _cine_time(self) -> float:
        gaps = numbers(self.get("FrameTimeVector"))
        if len(gaps) > self.index:
            return float(gaps[: self.index + 1].sum())
        return self.index * (self.number("FrameTime") or 1000 / (self.number("CineRate") or np.inf))

    @property
    def rank(self) -> tuple[Any, ...]:
        """Sorts the frames of one place."""
        phase = self.number("TemporalPositionIndex", "FrameContentSequence") or self.number(
            "TemporalPositionIdentifier"
        )
        indices = numbers(self.get("DimensionIndexValues", "FrameContentSequence")).tolist()
        times = [time or 0 for time in self.times]
        return phase or 0, times[:-1], self.contrast, times[-1], indices, self.number("InstanceNumber") or 0, self.index


def _seconds(moment: Any) -> float | None:
    try:
        parsed = pydicom.valuerep.DT(str(moment).replace(":", "")) if moment else None
        return None if parsed is None else parsed.timestamp()
    except (ValueError, OverflowError, OSError):
        return None
