"""What turns a PET's values into standardised uptake values by body weight, in g/mL."""

import math
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from pydicom.datadict import dictionary_description, tag_for_keyword
from pydicom.tag import Tag
from pydicom.valuerep import DT

from ..recording import Unreadable
from .frames import DicomFrame, words

_DRUG = "RadiopharmaceuticalInformationSequence"
_PHILIPS_TO_SUV, _PHILIPS_TO_ACTIVITY = (0x7053, 0x1000), (0x7053, 0x1009)
_GE_SCAN_START = (0x0009, 0x100D)
_HEAVIEST, _LEAST_DOSE = 1000, 1e4  # In kg and Bq. Beyond these, they were entered in g and MBq.
_EARLIEST_SCAN = timedelta(hours=-1)  # From the injection. A dynamic scan may start before it.
_MOST_HALF_LIVES = 12
_DAY = timedelta(days=1)


def factors(frames: list[DicomFrame], notes: list[str]) -> list[float]:
    """One for each frame's rescaled values."""
    first = frames[0]
    if first.get("Modality") != "PT":
        raise Unreadable(f"SUV needs a PET, but its modality is {first.get('Modality') or 'not given'}")
    if (corrections := words(first.get("CorrectedImage"))) and "ATTN" not in corrections:
        notes.append("it is not corrected for attenuation, so its SUV is far too low")
    unit = _needed(first, "Units")
    if unit == "GML":
        if (kind := first.get("SUVType")) not in (None, "BW"):
            raise Unreadable(f"its values are SUV of the type {kind}, and not by body weight")
        return [1.0] * len(frames)
    if unit == "CNTS" and all(to_suv := [_philips(frame, _PHILIPS_TO_SUV) for frame in frames]):
        return to_suv
    to_activity = [1.0 if unit == "BQML" else _philips(frame, _PHILIPS_TO_ACTIVITY) for frame in frames]
    if unit not in ("BQML", "CNTS") or not all(to_activity):
        raise Unreadable(f"SUV needs values in Bq/mL, but its {_named('Units')} is {unit}")
    grams, doses = 1000 * _weight(first), _decayed_doses(frames, notes)
    return [factor * grams / dose for factor, dose in zip(to_activity, doses, strict=True)]


def _named(keyword: str) -> str:
    return f"{dictionary_description(keyword)} {Tag(tag_for_keyword(keyword) or 0)}"


def _needed(frame: DicomFrame, keyword: str) -> Any:
    if (value := frame.get(keyword, _DRUG)) is None:
        raise Unreadable(f"SUV needs its {_named(keyword)}, which is missing")
    return value


def _positive(frame: DicomFrame, keyword: str) -> float:
    value = _needed(frame, keyword)
    with suppress(TypeError, ValueError):
        if 0 < float(value) < math.inf:
            return float(value)
    raise Unreadable(f"SUV needs its {_named(keyword)}, which is {value}")


def _weight(frame: DicomFrame) -> float:
    if (weight := _positive(frame, "PatientWeight")) > _HEAVIEST:
        raise Unreadable(f"SUV needs its {_named('PatientWeight')} in kg, but that is {weight:g}")
    return weight


def _private(frame: DicomFrame, tag: tuple[int, int], maker: str) -> str:
    if maker not in str(frame.get("Manufacturer")).upper() or tag not in frame.header:
        return ""
    value = frame.header[tag].value
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value or "")).strip("\0 ")


def _philips(frame: DicomFrame, tag: tuple[int, int]) -> float:
    return float(_private(frame, tag, "PHILIPS") or 0)


def _decayed_doses(frames: list[DicomFrame], notes: list[str]) -> list[float]:
    """In Bq, at the moment that each frame's values refer to."""
    first = frames[0]
    if (dose := _positive(first, "RadionuclideTotalDose")) < _LEAST_DOSE:
        raise Unreadable(f"SUV needs its {_named('RadionuclideTotalDose')} in Bq, but that is {dose:g}")
    correction = _needed(first, "DecayCorrection")
    if correction == "ADMIN":
        return [dose] * len(frames)
    if correction not in ("START", "NONE"):
        raise Unreadable(f"SUV cannot be found with the {_named('DecayCorrection')} {correction}")
    half_life = _positive(first, "RadionuclideHalfLife")
    if correction == "START":
        moments = [_start_of_scan(frames, half_life)] * len(frames)
    else:
        moments = [_acquired(frame) + _until_mean_activity(frame, half_life) for frame in frames]
    injection = _injection(first, min(moments), half_life, notes)
    return [dose * 0.5 ** ((moment - injection).total_seconds() / half_life) for moment in moments]


def _parsed(text: Any) -> datetime | None:
    """By the local clock, since only some of a header's times can have a zone."""
    with suppress(ValueError, TypeError, AttributeError):
        return datetime.combine((moment := DT(str(text).replace(":", ""))).date(), moment.time())
    return None


def _moment(frame: DicomFrame, kind: str) -> datetime | None:
    """Of "Series" or "Acquisition". An anonymiser may have left the time without its date."""
    dates = (frame.get(f"{owner}Date") for owner in (kind, "Series", "Acquisition", "Study"))
    day = next((date for date in dates if date and _parsed(date)), "19000101")
    return _parsed(f"{day}{time}") if (time := frame.get(f"{kind}Time")) else None


def _acquired(frame: DicomFrame) -> datetime:
    if (moment := _moment(frame, "Acquisition")) is None:
        raise Unreadable(f"SUV needs its {_named('AcquisitionTime')}, which is missing or no time")
    return moment


def _until_mean_activity(frame: DicomFrame, half_life: float) -> timedelta:
    """From the start of a frame to when the activity is its mean over the frame."""
    rate, duration = math.log(2) / half_life, _positive(frame, "ActualFrameDuration") / 1000
    return timedelta(seconds=math.log(rate * duration / -math.expm1(-rate * duration)) / rate)


def _start_of_scan(frames: list[DicomFrame], half_life: float) -> datetime:
    """The series' time, unless that is later than the acquisition, as it is once a series has been made anew."""
    series = _moment(frames[0], "Series")
    taken = [(moment, frame) for frame in frames if (moment := _moment(frame, "Acquisition"))]
    if not taken:
        if series is None:
            raise Unreadable(f"SUV needs its {_named('SeriesTime')}, which is missing or no time")
        return series
    earliest, frame = min(taken, key=lambda pair: pair[0])
    if series is not None and series <= earliest:
        return series
    if stated := _parsed(_private(frame, _GE_SCAN_START, "GE") or None):
        return stated
    if frame.number("FrameReferenceTime") and frame.number("ActualFrameDuration"):
        since_start = timedelta(milliseconds=_positive(frame, "FrameReferenceTime"))
        return earliest + _until_mean_activity(frame, half_life) - since_start
    return earliest


def _injection(frame: DicomFrame, scan: datetime, half_life: float, notes: list[str]) -> datetime:
    """Its date is often missing, or not shifted with the others. Then it is the last such time before the scan."""

    def is_plausible(moment: datetime) -> bool:
        return _EARLIEST_SCAN <= scan - moment <= timedelta(seconds=_MOST_HALF_LIVES * half_life)

    text = str(frame.get("RadiopharmaceuticalStartDateTime", _DRUG) or "")
    dated = _parsed(text) if len(text) > len("YYYYMMDD") else None
    if dated and is_plausible(dated):
        return dated
    if _MOST_HALF_LIVES * half_life > 2 * _DAY.total_seconds():
        name = _named("RadiopharmaceuticalStartDateTime")
        raise Unreadable(f"SUV of a tracer that lasts for days needs its {name}, which is missing or far from the scan")
    if dated and frame.get("RadiopharmaceuticalStartTime", _DRUG) is None:
        time: Any = f"{dated:%H%M%S}"
    else:
        time = _needed(frame, "RadiopharmaceuticalStartTime")
    same_day = _parsed(f"{scan:%Y%m%d}{time}")
    found = [moment for moment in (same_day, same_day - _DAY) if is_plausible(moment)] if same_day else []
    if not found:
        name = _named("RadiopharmaceuticalStartTime")
        raise Unreadable(f"SUV needs its {name} to be shortly before the scan at {scan:%H%M%S}, but it is {time}")
    if dated:
        notes.append("the date of its injection does not fit that of the scan, so SUV rests on their times of day")
    if scan - found[0] > _DAY / 4:
        notes.append(
            f"its SUV rests on an injection {(scan - found[0]) / timedelta(hours=1):.1f} hours before the scan"
        )
    return found[0]
