"""TIFF files: ordinary, ImageJ, OME and Zeiss LSM."""

import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from .._base.arrays import Array
from .._base.extras import require
from . import imagej, ome_xml
from .recording import LABELS_NOTE, Choice, Recording, Unreadable, decoding, pick, suffix
from .stored import Stored, lazily, turned_upright
from .vendors import lsm

# What tifffile logs when pixels are lost. It also logs, in other words, about tags that we do not need.
_DAMAGE = re.compile(
    r"invalid page offset|invalid offset to|corrupted (file|tag list of page)|failed to reshape|data are zeroed"
    r"|missing data offset|incompletely written|is missing files"
)
_LARGEST_STRIP = 2**26  # Pixels. Beyond this, decoding a strip anew for every block costs more than holding it.
_ABSENT = re.compile(r"failed to read '(.*?)', raised FileNotFoundError")


@contextmanager
def _opened(path: Path, xml: str | None = None) -> Iterator[tifffile.TiffFile]:
    """tifffile only logs that pages are lost, and returns the rest."""
    messages = []

    def note(record: logging.LogRecord) -> bool:
        messages.append(record.getMessage())
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(note)
    try:
        with decoding(), _file(path, xml) as file:
            yield file
    finally:
        logger.removeFilter(note)
        for message in messages:
            if absent := _ABSENT.search(message):
                raise Unreadable(f"some of its planes are in {absent[1]}, which is missing")
            if _DAMAGE.search(message):
                raise Unreadable(f"it is truncated or damaged ({message.split('> ')[-1]})")


def _file(path: Path, xml: str | None) -> tifffile.TiffFile:
    """Micro-Manager's own index would join all stage positions into one series, which the XML keeps apart."""
    return tifffile.TiffFile(path, omexml=xml, is_mmstack=False) if xml else tifffile.TiffFile(path)


def describe(path: Path, choice: Choice) -> Stored:
    ome = ome_xml.of_companion(path, choice) if suffix(path).endswith(".ome") else None
    if ome is None:
        with _opened(path) as file:
            text = file.ome_metadata
        ome = ome_xml.of_tiff(path, text, choice) if text else None
    path, xml = (ome.tiff, ome.xml) if ome else (path, None)
    with _opened(path, xml) as file:
        indices = [0] if xml or file.is_lsm else _chosen_series(file, choice)
        stored, page = _pixels(file, path, xml, indices), file.series[indices[0]].keyframe
        description = file.imagej_metadata or {}
        microscope, own_axes = file.lsm_metadata, file.series[indices[0]].axes
        stored.colour = stored.colour and not _may_be_slices(file, stored, choice)
        stored.alpha = stored.alpha and (stored.colour or page.planarconfig == tifffile.PLANARCONFIG.CONTIG)
        # To ImageJ and to microscopes a palette is only a look-up table.
        _as_displayed(stored, page, raw=choice.labels or bool(description or microscope))
        stored.is_labels = page.software == LABELS_NOTE
        resolution, orientation = page.resolution, page.tags.valueof("Orientation", 1)
    if ome:
        stored.files, stored.notes = ome.files, stored.notes + ome.notes
    if xml:
        ome_xml.complete(stored, xml)
    elif microscope:
        lsm.complete(stored, microscope, own_axes, choice)
    elif description:
        imagej.complete(stored, description, resolution, choice)
    else:
        if page.resolutionunit != tifffile.RESUNIT.NONE and min(resolution) > 0:
            resolution = resolution[::-1] if orientation >= 5 else resolution
            stored.headers["tiff"] = {"resolution": resolution, "resolutionunit": page.resolutionunit}
        turned_upright(stored, int(orientation))
    return stored


def unnamed_shape(path: Path) -> tuple[int, ...] | None:
    """Of a TIFF that holds one array and does not say what its axes are."""
    with _opened(path) as file:
        named = file.is_imagej or file.is_ome or file.is_lsm or "axes" in (file.shaped_metadata or [{}])[0]
        return None if named or len(file.series) != 1 else tuple(file.series[0].shape)


def _chosen_series(file: tifffile.TiffFile, choice: Choice) -> list[int]:
    """One, or all of a stack that was written page by page."""
    everything = dict(enumerate(file.series))
    everything = {k: series for k, series in everything.items() if not series.keyframe.is_reduced} or everything
    if not everything:
        raise Unreadable("it holds no image")
    kinds = {(series.shape, series.dtype, series.axes) for series in everything.values()}
    if len(kinds) == 1 and kinds.pop()[2] in ("YX", "YXS", "SYX") and choice.series is None:
        return list(everything)
    names = [series.name or str(series.shape) for series in everything.values()]
    return [list(everything)[pick("images", "--series", choice.series, names)]]


def _pixels(file: tifffile.TiffFile, path: Path, xml: str | None, indices: list[int]) -> Stored:
    series, stacked = file.series[indices[0]], len(indices) > 1
    page, shape = series.keyframe, (len(indices),) * stacked + series.shape
    if page.compression not in tifffile.TIFF.DECOMPRESSORS or page.dtype is None:
        scheme = getattr(page.compression, "name", page.compression)
        raise Unreadable(f"its {page.bitspersample}-bit pixels with the compression {scheme} cannot be decoded")

    def load() -> Array:
        with _opened(path, xml) as file:
            return np.stack([file.series[k].asarray() for k in indices]) if stacked else file.series[index].asarray()

    def lazy() -> Any:
        chunks = (1,) * (len(series.shape) - len(page.chunks)) + page.chunks
        openers = [partial(_sliceable, path.absolute(), xml, k) for k in indices]
        parts = [lazily(opener, series.shape, series.dtype, chunks) for opener in openers]
        return require("dask.array").stack(parts) if stacked else parts[0]

    index = indices[0]
    axes = "Q" * stacked + re.sub("[^TZYXCSQ]", "U", series.axes.replace("I", "Q"))
    stored = Stored(shape, axes, series.dtype, load, lazy)
    if series.dataoffset is None and math.prod(page.chunks) > _LARGEST_STRIP:
        stored.lazy = None
    stored.colour = page.photometric not in (tifffile.PHOTOMETRIC.MINISBLACK, tifffile.PHOTOMETRIC.MINISWHITE)
    stored.alpha = bool(page.extrasamples) and page.extrasamples[-1] != tifffile.EXTRASAMPLE.UNSPECIFIED
    return stored


def _sliceable(path: Path, xml: str | None, index: int) -> Any:
    """The file stays open for as long as the array lives."""
    file = _file(path, xml)
    series = file.series[index]
    if series.dataoffset is not None and series.keyframe.parent is file:
        with file:
            return np.memmap(path, series.dtype.newbyteorder(file.byteorder), "r", series.dataoffset, series.shape)
    return require("zarr").open(series.aszarr(level=0), mode="r")


def _may_be_slices(file: tifffile.TiffFile, stored: Stored, choice: Choice) -> bool:
    """Unless it is told otherwise, tifffile saves any stack of three or four planes as one colour picture."""
    if not stored.axes.endswith("SYX") or not file.is_shaped or "axes" in (file.shaped_metadata or [{}])[0]:
        return False
    if stored.dtype != np.uint8 or stored.alpha:
        return True
    if not (choice.axes or choice.channel or choice.labels):
        depth = stored.axes.replace("S", "Z").replace("Q", "T")
        stored.notes.append(f"its three planes are marked as colours; if they are slices, give --axes {depth}")
    return False


def _as_displayed(stored: Stored, page: Any, raw: bool) -> None:
    if not raw and page.photometric == tifffile.PHOTOMETRIC.PALETTE and page.colormap is not None:
        palette = page.colormap.T
        imagej.through(stored, palette >> 8 if palette.max() > 255 else palette)
    elif not raw and page.photometric == tifffile.PHOTOMETRIC.MINISWHITE and stored.dtype in (np.uint8, np.uint16):
        imagej.through(stored, np.arange(2**page.bitspersample, dtype=stored.dtype)[::-1])


def keeps_origin(path: Path, like: Recording) -> bool:
    """ImageJ's format has an origin. Without the direction that goes with it, one would mislead."""
    upright = np.allclose(like.grid.xyz()[2], np.eye(like.grid.ndim))
    return upright and not like.oriented and not suffix(path).startswith(".ome")


def write(path: Path, labels: Array, like: Recording) -> None:
    """ImageJ's format, which Fiji opens with its calibration; OME if the name, the labels or the size call for it."""
    labels, large = labels if like.is_series else labels[0], labels.nbytes > 2**31
    calibrated = like.grid.unit is not None or not all(math.isclose(step, 1) for step in like.grid.spacing)
    options: dict[str, Any]
    if suffix(path).startswith(".ome") or labels.dtype not in (np.uint16, np.float32) or large:
        options = ome_xml.options(like) | {"ome": labels.dtype != np.uint64, "bigtiff": large}
    elif calibrated or like.is_series or "tiff" not in like.headers:
        options = imagej.options(like, keeps_origin(path, like))
    else:
        options = like.headers["tiff"] | {"metadata": {}}
    options["metadata"]["axes"] = "T" * like.is_series + "ZYX"[-like.grid.ndim :]
    if labels.dtype.kind != "f":
        options["software"] = LABELS_NOTE
    tifffile.imwrite(path, labels, compression="zlib", photometric="minisblack", **options)
