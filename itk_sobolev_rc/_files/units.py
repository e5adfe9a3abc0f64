"""Units of length and time: their spellings, and conversion between them."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from .._base.units import LENGTHS, TIMES
from .._images.image import Image
from .recording import Clock, Unreadable

_ALL = LENGTHS | TIMES
_SPELLINGS = {
    **{short.lower(): short for short in _ALL},
    **{long: short for short, (long, _) in _ALL.items()},
    **{"micron": "um", "a": "Å", "ang": "Å", "ångström": "Å", "ångstrom": "Å", "in": "inch", "inches": "inch"},
    **{"sec": "s", "msec": "ms", "usec": "us", "hr": "h"},
}
_NO_UNIT = ("", "?", "??", "???", "pixel", "px", "voxel", "frame", "unit", "unknown", "none", "reference frame")


def named(text: Any) -> str | None:
    """The short name of a unit however a file spells it. An unknown name is kept."""
    unescaped = re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), str(text or ""))  # By ImageJ.
    name = unicodedata.normalize("NFKC", unescaped).strip()
    plain = name.lower().replace("μ", "u").replace("metre", "meter")
    if plain in _NO_UNIT or (plain != "s" and plain.removesuffix("s") in _NO_UNIT):
        return None
    return _SPELLINGS.get(plain) or _SPELLINGS.get(plain.removesuffix("s")) or name


def long_name(unit: str | None) -> str | None:
    """As UDUNITS spells it; None if it does not."""
    return _ALL[unit][0] if unit in _ALL else None


def convert(value: float, unit: str | None, wanted: str | None) -> float:
    """Unchanged if either unit is not given."""
    if unit == wanted or unit is None or wanted is None:
        return float(value)
    if not any(unit in kind and wanted in kind for kind in (LENGTHS, TIMES)):
        raise Unreadable(f"its axes have the units {unit} and {wanted}, which cannot be compared")
    return float(f"{value * _ALL[unit][1] / _ALL[wanted][1]:.12g}")


def in_unit(image: Image, wanted: str | None) -> Image:
    """With its lengths converted; unchanged if either unit is no known length."""
    if image.unit not in LENGTHS or wanted not in LENGTHS:
        return image
    spacing = tuple(convert(step, image.unit, wanted) for step in image.spacing)
    origin = tuple(convert(place, image.unit, wanted) for place in image.origin)
    return replace(image, spacing=spacing, origin=origin, unit=wanted)


def in_one_of(image: Image, allowed: Collection[str]) -> Image:
    """In the largest allowed unit that is no larger than its own, or else the smallest. Any other name is dropped."""
    if image.unit not in LENGTHS:
        return replace(image, unit=None)
    by_size = sorted(allowed, key=lambda unit: LENGTHS[unit][1])
    smaller = [unit for unit in by_size if LENGTHS[unit][1] <= LENGTHS[image.unit][1]]
    return in_unit(image, smaller[-1] if smaller else by_size[0])


def clock_in(clock: Clock | None, allowed: Collection[str] = ()) -> Clock:
    """In its own unit if that is allowed, or else in seconds. Without an interval or a known unit it has no unit."""
    if clock is None or clock.interval is None or clock.unit not in TIMES:
        return replace(clock or Clock(), unit=None)
    unit = clock.unit if clock.unit in allowed else "s"
    return Clock(convert(clock.interval, clock.unit, unit), unit, convert(clock.start, clock.unit, unit))
