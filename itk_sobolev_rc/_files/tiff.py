"""TIFF files: ordinary, ImageJ and OME."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from .._base import checks
from .._base.arrays import Array
from .._images.image import Image
from .recording import Choice, Clock, Recording, Unreadable, in_unit, pick, suffix, to_frames, unit_name

_DAMAGE = ("invalid page offset", "invalid offset", "corrupted", "failed to", "missing", "not enough", "truncated")


@contextmanager
def _damage_as_error() -> Iterator[None]:
    """tifffile only logs that pages are lost, and returns the rest."""
    messages = []

    def note(record: logging.LogRecord) -> bool:
        messages.append(record.getMessage())
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(note)
    try:
        yield
    finally:
        logger.removeFilter(note)
        for message in messages:
            if any(sign in message for sign in _DAMAGE):
                raise Unreadable(f"it is truncated or damaged ({message.split('> ')[-1]})")


def read(path: Path, choice: Choice) -> Recording:
    with _damage_as_error(), tifffile.TiffFile(path) as file:
        everything: list[Any] = [s for s in file.series if not s.keyframe.is_reduced] or list(file.series)
        if not everything:
            raise Unreadable("it holds no image")
        alike = len({(s.shape, s.dtype) for s in everything}) == 1 and everything[0].axes in ("YX", "YXS")
        stacked = len(everything) > 1 and alike and not file.is_ome and choice.series is None  # Written page by page.
        index = (
            0 if stacked else pick("images", "--series", choice.series, [s.name or str(s.shape) for s in everything])
        )
        series = everything[index]
        page = series.keyframe
        checks.memory(f"reading an image of shape {series.shape}", series.nbytes * (len(everything) if stacked else 1))
        array, axes = series.asarray(), series.axes
        if stacked:
            array, axes = np.stack([s.asarray() for s in everything]), "I" + axes
        array, axes = _as_displayed(array, axes, page, raw=choice.labels or file.is_imagej)
        if file.is_ome:
            spacing, unit, interval, channels = _ome(file.ome_metadata or "", index)
        else:
            (spacing, unit, interval), channels = _imagej(file.imagej_metadata or {}, page), []
        frames, is_series = to_frames(array, axes, choice, channels)
        grid = replace(Image.plain(frames[0], spacing[: frames.ndim - 1][::-1]), unit=unit)
        recording = Recording(frames, grid, Clock(interval) if is_series else None)
        if (
            not (file.is_ome or file.is_imagej)
            and page.resolutionunit != tifffile.RESUNIT.NONE
            and min(page.resolution) > 0
        ):
            recording.headers["tiff"] = {"resolution": page.resolution, "resolutionunit": page.resolutionunit}
        return recording


def _as_displayed(array: Array, axes: str, page: Any, raw: bool) -> tuple[Array, str]:
    """Without alpha. Unless ``raw`` (to ImageJ a palette is only a look-up table), through the palette or inversion."""
    if "S" in axes and page.extrasamples and page.extrasamples[-1] != tifffile.EXTRASAMPLE.UNSPECIFIED:
        array = np.delete(array, -1, axes.index("S"))
    if not raw and page.photometric == tifffile.PHOTOMETRIC.PALETTE:
        palette = page.colormap.T
        return (palette >> 8 if palette.max() > 255 else palette)[array.astype(np.intp)], axes + "S"
    if not raw and page.photometric == tifffile.PHOTOMETRIC.MINISWHITE and array.dtype.kind == "u":
        return (2**page.bitspersample - 1) - array, axes
    return array, axes


def _imagej(metadata: dict[str, Any], page: Any) -> tuple[tuple[float, ...], str | None, float | None]:
    unit = unit_name(metadata.get("unit"))
    if not metadata:
        return (1.0, 1.0, 1.0), None, None
    x, y = (1 / density if density else 1.0 for density in page.resolution)
    y = in_unit(y, unit_name(metadata.get("yunit")), unit)
    z = in_unit(abs(float(metadata.get("spacing", 1))), unit_name(metadata.get("zunit")), unit)
    return (x, y, z), unit, metadata.get("finterval")


def _ome(xml: str, index: int) -> tuple[tuple[float, ...], str | None, float | None, list[str]]:
    pixels = ElementTree.fromstring(xml).findall("{*}Image/{*}Pixels")[index]
    unit = unit_name(pixels.get("PhysicalSizeXUnit", "um")) if "PhysicalSizeX" in pixels.attrib else None
    default = pixels.get("PhysicalSizeX", "1")
    spacing = tuple(
        in_unit(float(pixels.attrib[key]), unit_name(pixels.get(key + "Unit", "um")), unit)
        if key in pixels.attrib
        else float(default)
        for key in ("PhysicalSizeX", "PhysicalSizeY", "PhysicalSizeZ")
    )
    interval = float(pixels.get("TimeIncrement", 0)) or None
    return spacing, unit, interval, [channel.get("Name", "") for channel in pixels.findall("{*}Channel")]


def write(path: Path, labels: Array, like: Recording) -> None:
    """ImageJ's format, which Fiji opens with its calibration; OME if the name, the labels or the size call for it."""
    spacing, interval = like.grid.spacing[::-1], like.clock and like.clock.interval
    axes = "T" * like.is_series + "ZYX"[-len(spacing) :]
    labels, metadata = labels if like.is_series else labels[0], dict[str, Any](axes=axes)
    calibrated = like.grid.unit is not None or set(spacing) != {1}
    options: dict[str, Any] = {"compression": "zlib", "photometric": "minisblack", "metadata": metadata}
    if suffix(path).startswith(".ome") or labels.dtype.itemsize > 2 or labels.nbytes > 2**31:
        for axis, step in zip("XYZ", spacing if calibrated else (), strict=False):
            metadata[f"PhysicalSize{axis}"] = step
            metadata[f"PhysicalSize{axis}Unit"] = {"um": "µm", "inch": "in", None: "pixel"}.get(
                like.grid.unit, like.grid.unit
            )
        metadata |= {"TimeIncrement": interval} if interval else {}
        options |= {"ome": labels.dtype.itemsize < 8, "bigtiff": labels.nbytes > 2**31}
    elif calibrated or like.is_series or "tiff" not in like.headers:
        metadata |= {"unit": like.grid.unit or "pixel"} | ({"spacing": spacing[2]} if "Z" in axes else {})
        metadata |= {"finterval": interval} if interval else {}
        options |= {"imagej": True, "resolution": (1 / spacing[0], 1 / spacing[1])}
    else:
        options |= like.headers["tiff"]
    tifffile.imwrite(path, labels, **options)
