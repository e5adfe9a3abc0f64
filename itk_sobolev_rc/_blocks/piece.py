"""What is kept of a segmented block until the objects have been joined. It is small, and can be saved."""

import io
import os
import tempfile
from pathlib import Path

import numpy as np
from skimage.measure import label as connected_parts

from .._base.arrays import Array

VERSION = 1
BAND = 4  # Pixels on either side of a face in which two blocks' results are compared.


def file_name(place: tuple[int, ...]) -> str:
    """Of the block at this place in the grid, in a checkpoint."""
    return f"block-{'-'.join(map(str, place))}.npz"


class Piece:
    """A compressed NumPy archive with these arrays:

    ``core``: the block without its overlap, with a number for each connected part of a region
    ``sizes``, ``values``: each part's pixels, and the caller's label value that it carries (0: none)
    ``taken``: the values of the block's initial labels
    ``band{axis}{side}``: the block's own labels on both sides of that face; ``face{axis}{side}``: the core's last layer
    ``converged``, ``version``
    """

    def __init__(self, data: bytes) -> None:
        self.data = data

    def __sizeof__(self) -> int:
        return len(self.data)

    def __getitem__(self, name: str) -> Array:
        with np.load(io.BytesIO(self.data)) as archive:
            return np.asarray(archive[name])

    @classmethod
    def of(cls, labels: Array, core: tuple[slice, ...], band: list[int], taken: Array, converged: bool) -> "Piece":
        """``band`` is how far the bands reach along each axis, which the overlap limits."""
        parts, count = connected_parts(labels[core], connectivity=1, return_num=True)
        inside = parts > 0
        values = np.zeros(count + 1, np.uint64)
        values[parts[inside]] = labels[core][inside]
        arrays = {
            "version": np.array(VERSION),
            "converged": np.array(converged),
            "core": parts.astype(np.min_scalar_type(count)),
            "sizes": np.bincount(parts[inside], minlength=count + 1),
            "values": values * np.isin(values, taken),
            "taken": taken,
        }
        for axis, part in enumerate(core):
            for side, face in enumerate((part.start, part.stop)):
                if 0 < face < labels.shape[axis]:
                    around = (*core[:axis], slice(face - band[axis], face + band[axis]), *core[axis + 1 :])
                    arrays[f"band{axis}{side}"], arrays[f"face{axis}{side}"] = labels[around], parts.take(-side, axis)
        file = io.BytesIO()
        np.savez_compressed(file, allow_pickle=False, **arrays)
        return cls(file.getvalue())

    def save(self, path: Path) -> None:
        with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".draft", delete=False) as file:
            file.write(self.data)
        os.replace(file.name, path)

    @classmethod
    def load(cls, path: Path) -> "Piece | None":
        """None unless the file is there, whole, and of this version."""
        try:
            piece = cls(path.read_bytes())
            return piece if piece["version"] == VERSION else None
        except Exception:
            return None
