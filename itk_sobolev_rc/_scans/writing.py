"""The public ``write``."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._files import meshes, writing
from .._files.protection import Protected
from .._files.recording import Recording, suffix
from .._measuring import sheets
from . import pairing, wording
from .measuring import measure
from .scan import Scan


def write(
    path: str | os.PathLike[str], labels: Any, like: Any = None, *, names: Any = None, colours: Any = None
) -> None:
    """Write labels, their surfaces or their table, in the format that the name asks for.

    The file is written whole or not at all, and never over a part of ``like``. A format that loses geometry warns.

    Parameters
    ----------
    path
        Labels: ``.nii.gz``, ``.nrrd``, ``.seg.nrrd``, ``.mha``, ``.tif``, ``.ome.tif``, ``.ome.zarr``, ``.png``,
        ``.dcm`` (DICOM SEG). Outlines: ``.rtstruct.dcm``, and ``.zip`` (ImageJ's ROIs). Surfaces: ``.stl``, ``.vtk``.
        The table: ``.csv``, ``.xlsx``.
    labels
        As for :func:`measure`. For ``.csv`` and ``.xlsx`` it may also be a table, as a dict or a pandas DataFrame.
    like
        The image that they belong to, which gives them its geometry: a :class:`Scan`, or an ITK or SimpleITK image.
    names
        A dict such as ``{1: "liver"}``; or labels from :func:`read`, whose names, colours and anatomical codes to take.
    colours
        A dict such as ``{1: "teal", 2: "#dd8265"}``.
    """
    path = Path(path)
    source = labels if like is None else like
    protected = Protected(source._recording.files if isinstance(source, Scan) else [])
    is_zarr = suffix(path).endswith(".zarr")
    if is_zarr:
        writing.check_zarr(path)
    elif suffix(path) not in (*sheets.FORMATS, *meshes.FORMATS):
        writing.check_format(path)
    writing.check_folder(path, may_be_folder=is_zarr)
    for file in writing.files_of(path):
        protected.check(file)

    is_table = hasattr(labels, "keys") and hasattr(labels, "items")
    if suffix(path) in sheets.FORMATS:
        _write_table(path, labels if is_table else measure(labels, like, names=names))
        return
    if is_table:
        raise ValueError(f"{path}: a table is written as {' or '.join(sheets.FORMATS)}")
    frames, image = pairing.paired(labels, like)
    segments = pairing.segments(image.segments, names, colours)
    if suffix(path) in meshes.FORMATS:
        _write_meshes(path, frames, image)
        return
    writing.check_fit(path, image, int(frames.max()))
    with writing.Staging() as staging:
        writing.write_labels(staging.draft(path), frames, image, segments)
    wording.warn(filter(None, [writing.lost_geometry(path, image)]))


def _write_meshes(pattern: Path, frames: Array, image: Recording) -> None:
    meshes.check_fit(pattern, image)
    with writing.Staging() as staging:
        for path, surfaces in meshes.by_file(pattern, frames, image.grid):
            meshes.write(staging.draft(path), surfaces, image.grid.unit)


def _write_table(path: Path, table: Any) -> None:
    columns = {str(name): np.asarray(values).tolist() for name, values in table.items()}
    if not all(isinstance(values, list) for values in columns.values()) or len(set(map(len, columns.values()))) > 1:
        raise ValueError("the columns of a table must be equally long lists or arrays")
    lines = zip(*columns.values(), strict=True)
    rows = [{name: value for name, value in zip(columns, line, strict=True) if _is_given(value)} for line in lines]
    with writing.Staging() as staging:
        sheets.write(staging.draft(path), rows, list(columns))


def _is_given(value: Any) -> bool:
    return value is not None and not (isinstance(value, float) and np.isnan(value))
