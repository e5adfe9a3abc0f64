"""The energies and seeds that the command can name, and their descriptions as plain data.

A description is a dictionary with a ``kind`` and parameters. Lists in it run x, y, z.
"""

import dataclasses
import inspect
import os
import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from .. import energies
from .._base.arrays import Array
from . import companions

Description = dict[str, Any]

DATA_TERMS = {
    "constant": energies.PiecewiseConstant,
    "smooth": energies.PiecewiseSmooth,
    "local-fitting": energies.LocalBinaryFitting,
    "contrast": energies.LocalContrast,
    "walls": energies.Walls,
    "deconvolution": energies.Deconvolution,
    "tissues": energies.SeveralTissues,
    "cost-map": energies.CostMap,
}
PRIORS = {
    "curvature": energies.Curvature,
    "smoothness": energies.Smoothness,
    "length": energies.ContourLength,
    "particles": energies.ParticlePotential,
}
ENERGIES: dict[str, Any] = {
    **DATA_TERMS,
    **PRIORS,
    "edges": energies.EdgeAttraction,
    "balloon": energies.Balloon,
    "outward": energies.OutwardFlow,
    "vector-field": energies.VectorFieldFlow,
    "shape": energies.ShapePrior,
}
SEEDS = ("auto", "otsu", "local-maxima", "blobs", "bubbles", "rectangle", "points", "file", "hints", "model", "learn")
FILE_PARAMETERS = ("psf", "field", "template", "path", "costs", "probabilities")

# The parameters of the kinds that are not simply a function or a class of the package.
_SIGNATURES: dict[str, Callable[..., None]] = {
    "auto": lambda: None,
    "file": lambda path: None,
    "hints": lambda inside=(), outside=(), box=None, physical=False, start=None, extend=False, reading=None: None,
    "model": lambda path: None,
    "learn": lambda examples, background=None, path=None: None,
    "cost-map": lambda costs=None, probabilities=None, weight=1: None,
}


def parse(text: str) -> Description:
    """From ``kind:name=value,name=value``."""
    kind, _, rest = text.partition(":")
    description: Description = {"kind": kind.strip().lower()}
    for item in re.split(r",\s*(?=[\w-]+=)", rest) if rest else ():
        name, equals, value = item.partition("=")
        if not equals:
            raise ValueError(f"{text}: parameters are written name=value")
        description[name.strip().replace("-", "_")] = parse_value(value.strip())
    return description


def parse_value(text: str) -> Any:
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
        if isinstance(value, bool):
            return str(value).lower()
        return f"{value:.3g}" if isinstance(value, float) else str(value)

    given = {name: value for name, value in description.items() if name != "kind" and value is not None}
    parameters = ",".join(f"{name}={word(value)}" for name, value in given.items())
    return f"{description['kind']}:{parameters}".rstrip(":")


def seed_function(kind: str) -> Callable[..., Any]:
    from .._automatic import seeds

    return getattr(seeds, kind.replace("-", "_"))  # type: ignore[no-any-return]


def _parameters(what: str, description: Any, kinds: Collection[str], maker: Callable[[str], Any]) -> dict[str, Any]:
    kind = description.get("kind") if isinstance(description, dict) else None
    if not isinstance(kind, str) or kind not in kinds:
        raise ValueError(f"unknown {what} {kind or description!r:.60}; choose from {', '.join(kinds)}")
    signature = inspect.signature(_SIGNATURES.get(kind) or maker(kind))
    known = {name: parameter for name, parameter in signature.parameters.items() if name not in ("image", "spacing")}
    given = {name: value for name, value in description.items() if name != "kind"}
    for name in given.keys() - known.keys():
        raise ValueError(f"{what} {kind} has no parameter {name!r}; it has {', '.join(known) or 'none'}")
    for name, parameter in known.items():
        if parameter.default is parameter.empty and name not in given:
            raise ValueError(f"{what} {kind} needs {name}=...")
    return given


def seed_parameters(description: Any) -> dict[str, Any]:
    return _parameters("seeds", description, SEEDS, seed_function)


def make_energy(description: Any, read_maps: Callable[[str], Array]) -> energies.Energy:
    """``read_maps`` gives a file's maps on the image's grid."""
    parameters = _parameters("energy", description, ENERGIES, ENERGIES.__getitem__)
    if description["kind"] == "cost-map":
        return _cost_map(parameters, read_maps)
    for name in parameters.keys() & FILE_PARAMETERS:
        value = parameters[name]
        if isinstance(value, str) and name == "field":
            parameters[name] = companions.vector_image(value)
        elif isinstance(value, str):
            parameters[name] = companions.plain_array(value, labels=name == "template")
        elif np.ndim(value) == 1:
            parameters[name] = value[::-1]
    return ENERGIES[description["kind"]](**parameters)  # type: ignore[no-any-return]


def check_energy(description: Any) -> None:
    """As far as that can be done without the image."""

    def stand_in(path: str) -> Array:
        if not os.path.exists(path):
            raise ValueError(f"{path}: there is no such file")
        return np.zeros((1, 1))

    make_energy(description, stand_in)


def _cost_map(parameters: dict[str, Any], read_maps: Callable[[str], Array]) -> energies.CostMap:
    given = [name for name in ("costs", "probabilities") if name in parameters]
    if len(given) != 1 or not isinstance(parameters[given[0]], str):
        raise ValueError("energy cost-map needs either costs=FILE or probabilities=FILE")
    make = energies.CostMap if given == ["costs"] else energies.CostMap.from_probabilities
    return make(read_maps(parameters[given[0]]), weight=parameters.get("weight", 1.0))


def kind_of(energy: energies.Energy) -> str | None:
    return next((kind for kind, cls in ENERGIES.items() if type(energy) is cls), None)


def describe(energy: energies.Energy) -> Description:
    """Of an energy whose parameters are all plain values."""
    return {"kind": kind_of(energy)} | dataclasses.asdict(energy)
