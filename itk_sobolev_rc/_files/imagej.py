"""What ImageJ says in a TIFF's description: spacing, origin, time, and the calibration of values."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from .._base.arrays import Array
from . import units
from .recording import Choice, Clock, Recording, Unreadable
from .stored import Stored, scaling

_FUNCTIONS: dict[int, Callable[..., Any]] = {  # By ImageJ's number for them.
    **dict.fromkeys((0, 1, 2, 3), lambda x, *coefficients: polyval(x, coefficients)),
    4: lambda x, a, b: a * np.exp(b * x),
    5: lambda x, a, b: a * x**b,
    6: lambda x, a, b: a * np.log(b * np.maximum(x, 0.5)),
    7: lambda x, a, b, c, d: d + (a - d) / (1 + (x / c) ** b),
    8: lambda x, a, b, c, d: b * np.maximum(x - a, 0) ** c * np.exp((a - x) / d),
    9: lambda x, a, b, c: a + b * np.log(x - c),
    10: lambda x, a, b, c, d: c * (np.maximum(x - a, 0) / (d - x)) ** (1 / b),
    11: lambda x, a, b, c: a * np.exp(-b * x) + c,
    12: lambda x, a, b, c, d: a + (b - a) * np.exp(-((x - c) ** 2) / (2 * d**2)),
    13: lambda x, a, b, c: a * (1 - np.exp(-b * x)) + c,
    21: lambda x: np.log10(255 / np.maximum(x, 0.5)),  # Optical density.
}
_NO_FUNCTION = 20
_SIGNED = (0, [-32768.0, 1.0])  # How ImageJ stores signed 16-bit values.
_LENGTHS = ("nm", "um", "mm", "cm", "inch", "m", "km")
_FINEST_STEP = 1e-6  # TIFF holds its inverse as a ratio of 32-bit numbers.


def complete(stored: Stored, metadata: dict[str, Any], resolution: tuple[float, float], choice: Choice) -> None:
    stored.unit = units.named(metadata.get("unit"))
    sizes = [*(1 / density if density else 1.0 for density in resolution), float(metadata.get("spacing", 1))]
    named = [units.named(metadata.get(key)) for key in ("unit", "yunit", "zunit")]
    stored.steps = scaling(*(units.convert(size, unit, stored.unit) for size, unit in zip(sizes, named, strict=True)))
    zero = [float(metadata.get(f"{letter}origin", 0)) for letter in "xyz"]  # The pixel at which lengths are 0.
    stored.origin, stored.placed = -stored.steps @ zero, any(zero)
    stored.clock = Clock(metadata.get("finterval") or None, units.named(metadata.get("tunit", "sec")))
    if isinstance(names := metadata.get("Labels"), list) and len(names) == metadata.get("channels"):
        stored.channels = [name.split("\n")[0] for name in names]
    if metadata.get("cf", _NO_FUNCTION) != _NO_FUNCTION and stored.dtype in (np.uint8, np.uint16):
        _calibrate(stored, metadata, choice)


def _calibrate(stored: Stored, metadata: dict[str, Any], choice: Choice) -> None:
    number, coefficients = metadata["cf"], [float(metadata[f"c{k}"]) for k in range(9) if f"c{k}" in metadata]
    stored_values = np.arange(np.iinfo(stored.dtype).max + 1.0)
    if (number, coefficients) == _SIGNED:
        table = (stored_values - 32768).astype(np.int16)
    elif choice.labels:  # A mask that was made from a calibrated image inherits a function that does not apply.
        return
    elif number not in _FUNCTIONS:
        raise Unreadable(f"its values have ImageJ's calibration {number}, which is not known; save it as 32-bit there")
    else:
        with np.errstate(all="ignore"):
            table = _FUNCTIONS[number](stored_values, *coefficients * (number != 21)).astype(np.float32)
        table = table.clip(0) if metadata.get("zeroclip") else table
    through(stored, table)


def through(stored: Stored, table: Array) -> None:
    """Look each stored value up in the table. One with columns gives colours."""
    load, lazy, samples = stored.load, stored.lazy, table.shape[1:]
    assert load
    stored.load = lambda: table.take(load(), axis=0)

    def lazy_values() -> Any:
        assert lazy
        array = lazy()
        more = {"new_axis": array.ndim, "chunks": (*array.chunks, samples)} if samples else {}
        return array.map_blocks(lambda block: table.take(block, axis=0), dtype=table.dtype, **more)

    stored.lazy, stored.dtype = lazy_values if lazy else None, table.dtype
    stored.shape, stored.axes = stored.shape + samples, stored.axes + "S" * len(samples)


def options(like: Recording, with_origin: bool) -> dict[str, Any]:
    """For tifffile.imwrite."""
    grid, clock = like.grid, units.clock_in(like.clock)
    if grid.unit in units.LENGTHS:
        grid = units.in_one_of(grid, _LENGTHS if min(grid.spacing) > _FINEST_STEP else ["nm"])
    spacing = grid.spacing[::-1]
    unit = "".join(letter if letter.isascii() else f"\\u{ord(letter):04X}" for letter in grid.unit or "pixel")
    metadata: dict[str, Any] = {"unit": unit} | ({"spacing": spacing[2]} if grid.ndim == 3 else {})
    if clock.interval:
        metadata |= {"finterval": clock.interval} | ({} if clock.unit else {"tunit": "unit"})
    if with_origin:
        places = zip("xyz", grid.origin, spacing, strict=False)
        metadata |= {f"{letter}origin": -place / step for letter, place, step in places if place}
    return {"imagej": True, "resolution": (1 / spacing[0], 1 / spacing[1]), "metadata": metadata}
