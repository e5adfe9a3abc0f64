"""Put the frames of a series in order of time and depth, and find the grid that their positions lie on."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..._base.arrays import Array
from ..recording import Choice, Clock, Unreadable
from ..stored import clock_of
from .frames import DicomFrame

_SAME_PLACE = 0.05  # Of a pixel. Slices closer than this are one place, imaged again.
_UNEVEN = 0.025  # Of a step: how far a slice may lie from the grid, besides the rounding of its position.
_ROUNDINGS = (0.1, 0.01, 0.001)  # Millimetres.
_COSINE_ERROR = 1e-4  # What rounding leaves in a slice's normal.


@dataclass
class Stack:
    frames: list[list[DicomFrame]]  #: by time, then depth
    axes: str  #: those of the two, T and Z, that the image has
    steps: Array
    origin: Array
    clock: Clock = Clock()
    notes: list[str] = field(default_factory=list)


def plane_steps(frame: DicomFrame) -> Array:
    """As in Stored, for a stack of this slice alone."""
    along = np.eye(3)[:2] if frame.orientation is None else frame.orientation
    width, height, _ = frame.pixel_size
    return np.column_stack([along[0] * width, along[1] * height, frame.normal * abs(frame.slice_spacing or 1)])


def stack(frames: list[DicomFrame], choice: Choice) -> Stack:
    first = frames[0]
    steps = plane_steps(first)
    if first.position is None:
        places, origin = _unplaced(frames, choice), np.zeros(3)
    else:
        places = by_depth(frames)
        if len({len(place) for place in places}) > 1:
            raise Unreadable("its slices are unevenly spaced; one may be missing or doubled")
        moved = max(np.ptp(np.array([frame.position for frame in place]), axis=0).max() for place in places)
        if moved > min(first.pixel_size[:2]) / 2 + _ROUNDINGS[0]:
            raise Unreadable("its slices at one depth lie side by side, so they are no time series; name one file")
        origin, steps[:, 2] = fit(np.array([place[0].position for place in places]), np.arange(len(places)), first)
    ordered = [list(volume) for volume in zip(*(sorted(place, key=lambda f: f.rank) for place in places), strict=True)]
    is_film = len(ordered) > 1 and len(places) == 1 and (first.position is None or first.is_cine)
    result = Stack(ordered, "T" if is_film else "TZ" if len(ordered) > 1 else "Z", steps, origin)
    if len(ordered) > 1:
        _time(result)
    if first.has_several_scales:
        result.notes.append("its ultrasound regions have different pixel sizes; that of the largest is used")
    return result


def _unplaced(frames: list[DicomFrame], choice: Choice) -> list[list[DicomFrame]]:
    """The frames at each depth, where no position is given."""
    if frames[0].is_cine or frames[0].get("TemporalPositionIndex", "FrameContentSequence"):
        return [frames]
    if len({frame.path for frame in frames}) > 1 and not choice.axes:
        raise Unreadable("its slices have no positions, so they could be depth or time; say which: --axes ZYX or TYX")
    places: dict[tuple[float, Path, int], list[DicomFrame]] = {}
    for frame in frames:
        places.setdefault((frame.number("InstanceNumber") or 0, frame.path, frame.slice_number), []).append(frame)
    return [places[key] for key in sorted(places)]


def by_depth(frames: list[DicomFrame]) -> list[list[DicomFrame]]:
    """The frames at each place, in the direction of their normal."""
    depths = np.array([frame.position for frame in frames]) @ frames[0].normal
    order = np.argsort(depths, kind="stable")
    starts = np.flatnonzero(np.diff(depths[order]) > _SAME_PLACE * min(frames[0].pixel_size[:2])) + 1
    return [[frames[k] for k in part] for part in np.split(order, starts)]


def fit(positions: Array, numbers: Array, frame: DicomFrame) -> tuple[Array, Array]:
    """The origin and the step that put slices with these numbers at these positions, which may have been rounded."""
    normal, stated = frame.normal, abs(frame.slice_spacing or 1)
    if len(positions) == 1:
        return positions[0], normal * stated
    rounding = next((size for size in _ROUNDINGS if np.allclose(positions / size, (positions / size).round(), 0)), 0)
    step, origin = np.polyfit(numbers, positions - positions[0], 1)
    errors, depth = positions - positions[0] - origin - np.outer(numbers, step), float(step @ normal)
    if np.abs(errors @ normal).max() > _UNEVEN * depth + min(rounding, depth / 4):
        raise Unreadable("its slices are unevenly spaced; one may be missing or doubled")
    if np.abs(errors).max() > _UNEVEN * depth + rounding + min(frame.pixel_size[:2]) / 2:
        raise Unreadable("its slices are shifted against each other, and lie on no grid")

    def explains(simpler: Array, slack: float) -> bool:
        return bool(np.ptp(positions - np.outer(numbers, simpler), axis=0).max() <= slack)

    # Where rounding accounts for the difference, the header's spacing is truer, and a right angle likelier.
    exact = np.abs(errors).max() < 1e-6 and len(positions) > 2
    slack = (0 if exact else rounding) + _COSINE_ERROR * depth * numbers[-1]
    step = next((simpler for simpler in (normal * stated, normal * depth) if explains(simpler, slack)), step)
    centre = (positions - np.outer(numbers, step)).mean(axis=0)
    origin = positions[0] if exact or np.allclose(centre, positions[0], 0, 1e-6) else centre
    return origin, step.round(12)


def _time(result: Stack) -> None:
    along = [volume[0] for volume in result.frames]
    if len({frame.contrast for frame in along}) > 1:
        result.notes.append("its frames differ in echo time, diffusion weighting or image type, and not just in time")
        return
    for times in zip(*(frame.times for frame in along), strict=True):
        known = [time for time in times if time is not None]
        if len(known) == len(times) and (clock := clock_of(known, "s", result.notes)).interval:
            result.clock = clock
            return
    if milliseconds := along[0].number("TemporalResolution"):
        result.clock = Clock(milliseconds / 1000, "s")
