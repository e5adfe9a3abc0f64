"""Read a NumPy archive without trusting what it says of its sizes."""

import io
import math
import zipfile
from typing import BinaryIO

import numpy as np

from ..._base.arrays import Array

_LARGEST = 2**25  # Bytes, packed or unpacked; a model has a small part of it.
_BOUNDED = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # The methods that zipfile can unpack a part at a time.


def read(file: BinaryIO) -> dict[str, Array]:
    if file.seek(0, io.SEEK_END) > _LARGEST:
        raise ValueError("it is far too large")
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > _LARGEST:
            raise ValueError("it is far too large")
        return {member.filename.removesuffix(".npy"): _array(archive, member) for member in members}


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Array:
    if member.compress_type not in _BOUNDED:
        raise ValueError(f"its {member.filename} is compressed by a method that NumPy does not use")
    with archive.open(member) as stream:
        # Reading to the end tests the checksum. Without a count, all would be unpacked before it is cut to its size.
        content = io.BytesIO(stream.read(member.file_size + 1))
    if np.lib.format.read_magic(content) != (1, 0):
        raise ValueError(f"its {member.filename} is no plain array")
    shape, _, dtype = np.lib.format.read_array_header_1_0(content)
    if math.prod(shape) * dtype.itemsize > member.file_size:
        raise ValueError(f"its {member.filename} is shorter than its shape says")
    content.seek(0)
    return np.lib.format.read_array(content, allow_pickle=False)


def finite(arrays: dict[str, Array], name: str, ndim: int) -> Array:
    found = arrays[name]
    if found.dtype.name != "float32" or found.ndim != ndim or not found.size or not np.isfinite(found).all():
        raise ValueError(f"its {name} is not a {ndim}D array of finite float32 numbers")
    return np.ascontiguousarray(found, np.float32)
