"""What has been learned, and its file."""

import hashlib
import io
import json
import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.arrays import Array
from ..._base.words import counted
from . import archives
from .tuned import Tuned
from .version1.content import Perceptron

_FORMAT = "itk_sobolev_rc model"
_CONTENTS: dict[int, type[Perceptron] | type[Tuned]] = {1: Perceptron, 2: Tuned}
_RADII = (0.1, 1e4)  # In pixels. No image that fits into memory has objects beyond these.


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """What :func:`learn` found in labelled images. Pass it to :func:`suggest` as ``model``."""

    ndim: int
    radius: float  #: of a typical object, in pixels of the finest axis; of a rod or a worm, half its width
    pixel_size: float | None  #: of that axis in the training images, or None if they had no spacing
    unit: str | None  #: of ``pixel_size``, if a file told it
    _content: Tuned | Perceptron

    @property
    def channels(self) -> int:
        return self._content.channels

    @property
    def digest(self) -> str:
        """A hash of all that it holds."""
        return hashlib.sha256(b"".join(array.tobytes() for array in self._arrays().values())).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_content" not in state:  # Release 0.2 pickled the perceptron's fields as the model's own.
            state["_content"] = Perceptron(**{field.name: state.pop(f"_{field.name}") for field in fields(Perceptron)})
        vars(self).update(state)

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
        """Read what :meth:`save` wrote, in this release or an earlier one. Nothing in the file is unpickled or run."""
        with Path(path).open("rb") as file:
            try:
                arrays = archives.read(file)
                header = json.loads(arrays.pop("header").tobytes())
                if header.pop("format") != _FORMAT:
                    raise ValueError("it has another format")
                version = checks.whole("its version", header.pop("version"), 1)
                if version in _CONTENTS:
                    return cls(*_scale(header), _CONTENTS[version].checked(header, arrays))
            except Exception as error:  # The readers of archives, arrays and JSON each have errors of their own.
                cause = f"it lacks {error}" if isinstance(error, KeyError) else error
                raise ValueError(f"{path} is not a model file, or it is damaged: {cause}") from error
        raise ValueError(
            f"{path} is a model of version {version}, from a later release; this one reads up to version "
            f"{max(_CONTENTS)}. Upgrade itk-sobolev-rc, or learn the model again"
        )

    def _arrays(self) -> dict[str, Array]:
        version = next(number for number, kind in _CONTENTS.items() if isinstance(self._content, kind))
        scale = {"ndim": self.ndim, "radius": self.radius, "pixel_size": self.pixel_size, "unit": self.unit}
        header = json.dumps({"format": _FORMAT, "version": version, **scale, **self._content.header()})
        return {"header": np.frombuffer(header.encode(), np.uint8), **self._content.arrays()}


def _scale(header: dict[str, Any]) -> tuple[int, float, float | None, str | None]:
    ndim, size, unit = checks.whole("its ndim", header["ndim"], 2), header["pixel_size"], header["unit"]
    if ndim > 3:
        raise ValueError(f"its ndim is {ndim}")
    return (
        ndim,
        checks.number("its radius", header["radius"], *_RADII),
        None if size is None else checks.positive("its pixel size", size),
        None if unit is None else str(unit),
    )
