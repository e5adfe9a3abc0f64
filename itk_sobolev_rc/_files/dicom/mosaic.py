"""Siemens MR stores a volume as one picture, with the slices as its tiles."""

import math

import numpy as np
from pydicom.dataset import Dataset

from ..._base.arrays import Array
from ..recording import Unreadable


def is_mosaic(header: Dataset) -> bool:
    return "MOSAIC" in (header.get("ImageType") or ())


def as_frames(header: Dataset) -> None:
    """Rewrite the header as that of a file with a frame for each tile."""
    from nibabel.nicom import csareader

    try:
        private = csareader.get_csa_header(header)
        count, normal = int(csareader.get_n_mosaic(private)), np.array(csareader.get_slice_normal(private), float)
        along, down = np.reshape(np.array(header.ImageOrientationPatient, float), (2, 3))
        sense = np.sign(np.cross(along, down) @ normal)
    except (TypeError, ValueError, AttributeError, csareader.CSAError):
        raise Unreadable("it is a Siemens mosaic without the private tags that tell its slices") from None
    tiles, (height, width) = math.ceil(math.sqrt(count)), map(float, header.PixelSpacing)
    rows, columns = header.Rows // tiles, header.Columns // tiles
    # The stated position is that of the whole picture's corner, were its centre that of the first slice.
    shift = (along * width * (header.Columns - columns) + down * height * (header.Rows - rows)) / 2
    header.ImagePositionPatient = (np.array(header.ImagePositionPatient, float) + shift).round(6).tolist()
    header.SpacingBetweenSlices = float(sense * abs(header.get("SpacingBetweenSlices") or header.SliceThickness))
    header.Rows, header.Columns, header.NumberOfFrames = rows, columns, count


def tiles_of(picture: Array, header: Dataset) -> Array:
    """``header`` has been rewritten."""
    tiles = math.ceil(math.sqrt(header.NumberOfFrames))
    grid = picture[: tiles * header.Rows, : tiles * header.Columns].reshape(tiles, header.Rows, tiles, header.Columns)
    return np.asarray(grid.swapaxes(1, 2).reshape(-1, header.Rows, header.Columns)[: header.NumberOfFrames])
