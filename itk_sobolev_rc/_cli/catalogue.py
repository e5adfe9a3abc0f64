"""The energies and seeds that the command can name, and their descriptions as plain data.

A description is a dictionary with a ``kind`` and parameters. Lists in it run x, y, z.
"""

import dataclasses
import inspect
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np

from .. import energies
from .._files import reading
from .._files.recording import Choice, Unreadable

Description = dict[str, Any]

DATA_TERMS = {
    "constant": energies.PiecewiseConstant,
    "smooth": energies.PiecewiseSmooth,
    "local-fitting": energies.LocalBinaryFitting,
    "deconvolution": energies.Deconvolution,
}
PRIORS = {"curvature": energies.Curvature, "length": energies.ContourLength, "particles": energies.ParticlePotential}
ENERGIES: dict[str, Any] = {
    **DATA_TERMS,
    **PRIORS,
    "balloon": energies.Balloon,
    "outward": energies.OutwardFlow,
    "vector-field": energies.VectorFieldFlow,
    "shape": energies.ShapePrior,
}
SEEDS = ("auto", "otsu", "local-maxima", "blobs", "bubbles", "rectangle", "points", "file")
FILE_PARAMETERS = ("psf", "field", "template", "path")


def parse(text: str) -> Description:
    """From ``kind:name=value,name=value``."""
    kind, _, rest = text.partition(":")
    description: Description = {"kind": kind.strip().lower()}
    for item in re.split(r",\s*(?=[\w-]+=)", rest) if rest else ():
        name, equals, value = item.partition("=")
        if not equals:
            raise ValueError(f"{text}: parameters are written name=value")
        description[name.strip().replace("-", "_")] = _value(value.strip())
    return description


def _value(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        numbers = [float(part) for part in text.split("x")]
    except ValueError:
        return text
    return numbers if len(numbers) > 1 else numbers[0]


def spell(description: Description) -> str:
    """The inverse of :func:`parse`, with rounded numbers."""

    def word(value: Any) -> str:
        if isinstance(value, list):
            return ("x" if not any(isinstance(item, list) for item in value) else ";").join(map(word, value))
        return (
            f"{value:.3g}"
            if isinstance(value, float)
            else str(value).lower()
            if isinstance(value, bool)
            else str(value)
        )

    parameters = ",".join(f"{name}={word(value)}" for name, value in description.items() if name != "kind")
    return f"{description['kind']}:{parameters}".rstrip(":")


def seed_function(kind: str) -> Callable[..., Any]:
    from .._automatic import seeds

    return getattr(seeds, kind.replace("-", "_"))  # type: ignore[no-any-return]


def _parameters(what: str, description: Any, kinds: Collection[str], maker: Callable[[str], Any]) -> dict[str, Any]:
    kind = description.get("kind") if isinstance(description, dict) else None
    if not isinstance(kind, str) or kind not in kinds:
        raise ValueError(f"unknown {what} {kind or description!r}; choose from {', '.join(kinds)}")
    known = {n: p for n, p in inspect.signature(maker(kind)).parameters.items() if n not in ("image", "spacing")}
    given = {name: value for name, value in description.items() if name != "kind"}
    for name in given.keys() - known.keys():
        raise ValueError(f"{what} {kind} has no parameter {name!r}; it has {', '.join(known) or 'none'}")
    for name, parameter in known.items():
        if parameter.default is parameter.empty and name not in given:
            raise ValueError(f"{what} {kind} needs {name}=...")
    return given


def seed_parameters(description: Any) -> dict[str, Any]:
    special = {"auto": lambda: None, "file": lambda path: None}
    return _parameters("seeds", description, SEEDS, lambda kind: special.get(kind) or seed_function(kind))


def make_energy(description: Any) -> energies.Energy:
    parameters = _parameters("energy", description, ENERGIES, ENERGIES.__getitem__)
    for name, value in parameters.items():
        if name in FILE_PARAMETERS and isinstance(value, str):
            parameters[name] = _vector_image(value) if name == "field" else read_extra(value, name == "template")[0]
        elif name in FILE_PARAMETERS and np.ndim(value) == 1:
            parameters[name] = value[::-1]
    return ENERGIES[description["kind"]](**parameters)  # type: ignore[no-any-return]


def describe(energy: energies.Energy) -> Description:
    """Of an energy whose parameters are all plain values."""
    return {"kind": next(kind for kind, cls in ENERGIES.items() if type(energy) is cls)} | dataclasses.asdict(energy)


def open_extra(path: str, labels: bool) -> Any:
    """An image besides the one to segment. Errors name it."""
    try:
        return reading.read(Path(path), Choice(labels=labels))
    except Unreadable as error:
        raise ValueError(f"{path}: {error}") from error


def read_extra(path: str, labels: bool) -> Any:
    return np.asarray(open_extra(path, labels).frames)


def _vector_image(path: str) -> Any:
    import SimpleITK as sitk

    from .._files import medical

    if not Path(path).is_file():
        raise ValueError(f"{path}: there is no such file")
    try:
        with medical.quietly():
            return sitk.ReadImage(path)
    except Unreadable as error:
        raise ValueError(f"{path}: {error}") from error
