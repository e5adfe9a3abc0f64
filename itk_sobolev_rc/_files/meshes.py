"""Files of the regions' surfaces: binary STL, and VTK's legacy polygon data."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from .._base.arrays import Array
from .._images.image import Image
from .._images.surfaces import Mesh, surfaces
from .recording import Recording

FORMATS = (".stl", ".vtk")
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def check_fit(pattern: Path, like: Recording) -> None:
    if like.grid.ndim == 2:
        raise ValueError(f"{pattern}: a mesh needs a volume, but the image is 2D")
    if len(like.frames) > 1 and "{frame}" not in pattern.name:
        raise ValueError(f"{pattern}: a time series has a mesh for each frame; put {{frame}} in the name")


def by_file(pattern: Path, frames: Iterable[Array], grid: Image) -> Iterator[tuple[Path, list[Mesh]]]:
    """The files that a name with ``{frame}`` or ``{label}`` in it stands for, each with its surfaces."""
    for index, labels in enumerate(frames):
        name, found = pattern.name.replace("{frame}", str(index)), surfaces(labels, grid)
        if "{label}" in name:
            yield from ((pattern.with_name(name.replace("{label}", str(mesh.label))), [mesh]) for mesh in found)
        else:
            yield pattern.with_name(name), list(found)


def write(path: Path, meshes: Sequence[Mesh], unit: str | None) -> None:
    """Neither format has a field for the space or the unit. 3D Slicer looks for the space in the title."""
    title = f"itk_sobolev_rc surfaces. SPACE=LPS UNIT={unit or 'pixel'}".replace("Å", "angstrom")
    offsets = np.cumsum([0, *(len(mesh.points) for mesh in meshes)])
    points = np.concatenate([np.empty((0, 3)), *(mesh.points for mesh in meshes)])
    numbered = (mesh.triangles + offset for mesh, offset in zip(meshes, offsets, strict=False))
    triangles = np.concatenate([np.empty((0, 3), int), *numbered])
    if path.suffix.lower() == ".stl":
        path.write_bytes(_stl(title, points[triangles]))
    else:
        labels = np.array([mesh.label for mesh in meshes], np.uint64).repeat(np.diff(offsets))
        path.write_bytes(_vtk(title, points, triangles, labels))


def _stl(title: str, corners: Array) -> bytes:
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    records = np.zeros(len(corners), _STL_TRIANGLE)
    records["corners"] = corners
    records["normal"] = normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
    return title.encode("ascii", "replace")[:80].ljust(80) + len(records).to_bytes(4, "little") + records.tobytes()


def _vtk(title: str, points: Array, triangles: Array, labels: Array) -> bytes:
    kind, dtype = ("unsigned_int", ">u4") if labels.max(initial=0) < 2**32 else ("vtktypeuint64", ">u8")
    sections = {
        f"# vtk DataFile Version 4.2\n{title}\nBINARY\nDATASET POLYDATA\nPOINTS {len(points)} double": points.astype(
            ">f8"
        ),
        f"POLYGONS {len(triangles)} {4 * len(triangles)}": np.insert(triangles, 0, 3, axis=1).astype(">i4"),
        f"POINT_DATA {len(points)}\nSCALARS label {kind} 1\nLOOKUP_TABLE default": labels.astype(dtype),
    }
    return b"".join(head.encode("ascii", "replace") + b"\n" + data.tobytes() + b"\n" for head, data in sections.items())
