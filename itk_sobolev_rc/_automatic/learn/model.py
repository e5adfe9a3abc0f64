"""What has been learned, and its file."""

import hashlib
import io
import json
import os
import zipfile
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.arrays import Array
from ..._base.words import counted
from . import network, stencil

VERSION = 1
_FORMAT = "itk_sobolev_rc model"
_LARGEST_FILE = 2**25  # Bytes when unpacked; a model has well under a hundredth of it.
_LAYERS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """What :func:`learn` found in labelled images. Pass it to :func:`suggest` as ``model``."""

    ndim: int
    radius: float  #: of a typical object, in pixels of the finest axis; of a rod or a worm, half its width
    pixel_size: float | None  #: of that axis in the training images, or None if they had no spacing
    unit: str | None  #: of ``pixel_size``, if a file told it
    _smallest: float  # The least area or volume of an object, in squared or cubed radii.
    _neck: float  # Two objects are separate if the depth between them dips below this share of the shallower one's.
    _major: int  # How many rows of the mixture the stencil samples in full.
    _ground: Array  # Each channel's background, on the exposure's scale.
    _mixture: Array  # The principal components of the channels, one in a row.
    _layers: tuple[Array, ...]

    @property
    def channels(self) -> int:
        return len(self._ground)

    @property
    def digest(self) -> str:
        """A hash of all that it holds."""
        return hashlib.sha256(b"".join(array.tobytes() for array in self._arrays().values())).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __str__(self) -> str:
        size = f" of size {self.pixel_size:.4g} {self.unit or ''}".rstrip() if self.pixel_size else ""
        channels = counted(self.channels, "channel")
        return f"{self.ndim}D model for {channels} and objects of radius {self.radius:.1f} pixels{size}"

    def __repr__(self) -> str:
        return f"<{self}>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NumPy archive of numbers and a JSON header, under exactly this name, whole or not at all."""
        path, content = Path(path), io.BytesIO()
        np.savez(content, **self._arrays())  # type: ignore[arg-type]
        if not path.parent.is_dir():
            raise FileNotFoundError(f"cannot save the model as {path}: there is no folder {path.parent}")
        draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}.draft")
        try:
            draft.write_bytes(content.getvalue())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Model":
        """Read what :meth:`save` wrote. Nothing in the file is unpickled or run."""
        with Path(path).open("rb") as file:
            try:
                arrays = _read_archive(file)
                header = json.loads(arrays.pop("header").tobytes())
                if header.pop("format") != _FORMAT:
                    raise ValueError("it has another format")
                version = checks.whole("its version", header.pop("version"), 1)
                if version <= VERSION:
                    return _checked(header, arrays)
            except Exception as error:  # The readers of archives, arrays and JSON each have errors of their own.
                cause = f"it lacks {error}" if isinstance(error, KeyError) else error
                raise ValueError(f"{path} is not a model file, or it is damaged: {cause}") from error
        raise ValueError(
            f"{path} is a model of version {version}, from a later release; this one reads version {VERSION}. "
            "Upgrade itk-sobolev-rc, or learn the model again"
        )

    def _arrays(self) -> dict[str, Array]:
        values = {field.name.lstrip("_"): getattr(self, field.name) for field in fields(self)}
        arrays = {name: values.pop(name) for name in ("ground", "mixture")}
        arrays |= {f"layer{k}": layer for k, layer in enumerate(values.pop("layers"))}
        header = json.dumps({"format": _FORMAT, "version": VERSION, **values})
        return {"header": np.frombuffer(header.encode(), np.uint8), **arrays}


def _read_archive(file: Any) -> dict[str, Array]:
    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > _LARGEST_FILE:
            raise ValueError("it is far too large")
        # Reading a member to its end is what tests its checksum.
        contents = {name.removesuffix(".npy"): io.BytesIO(archive.read(name)) for name in archive.namelist()}
    return {name: np.lib.format.read_array(content, allow_pickle=False) for name, content in contents.items()}


def _checked(header: dict[str, Any], arrays: dict[str, Array]) -> Model:
    """The kernels trust these shapes."""

    def array(name: str, ndim: int) -> Array:
        found = arrays[name]
        if found.dtype.name != "float32" or found.ndim != ndim or not found.size or not np.isfinite(found).all():
            raise ValueError(f"its {name} is not a {ndim}D array of finite float32 numbers")
        return np.ascontiguousarray(found, np.float32)

    ndim, major = checks.whole("its ndim", header["ndim"], 2), checks.whole("its major", header["major"], 1)
    ground, mixture = array("ground", 1), array("mixture", 2)
    layers = tuple(array(f"layer{k}", 2) for k in range(_LAYERS))
    widths = [stencil.feature_count(ndim, len(mixture), major), *(layer.shape[1] for layer in layers)]
    fitting = [len(layer) - 1 for layer in layers] + [network.OUTPUTS] == widths and mixture.shape[1] == len(ground)
    if ndim > 3 or not fitting:
        raise ValueError("its arrays do not fit together")
    size, unit = header["pixel_size"], header["unit"]
    return Model(
        ndim,
        checks.positive("its radius", header["radius"]),
        None if size is None else checks.positive("its pixel size", size),
        None if unit is None else str(unit),
        checks.number("its smallest size", header["smallest"], 0),
        checks.number("its neck", checks.positive("its neck", header["neck"]), 0, 1),
        major,
        ground,
        mixture,
        layers,
    )
