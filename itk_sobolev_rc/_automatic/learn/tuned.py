"""What a model file of version 2 holds: weights for the package's own graph, and how to feed it."""

from dataclasses import dataclass
from typing import Any, Self

from ..._base import checks
from ..._base.arrays import Array
from ..kinds import KINDS
from ..network.layers import INPUTS
from ..network.weights import SHAPES, Weights
from .archives import finite

_MOST_EXAMPLES = 10**6


@dataclass(frozen=True, eq=False)
class Tuned:
    kind: str
    examples: int  #: how many it has learned from
    smallest: float  #: the least area or volume of an object, in squared or cubed radii
    blend: Array  #: of the channels, for ``Exposure``
    weights: Weights

    @property
    def channels(self) -> int:
        return len(self.blend)

    def header(self) -> dict[str, Any]:
        return {"kind": self.kind, "examples": self.examples, "smallest": self.smallest}

    def arrays(self) -> dict[str, Array]:
        return {"blend": self.blend} | {name: self.weights.arrays[name] for name in SHAPES}

    @classmethod
    def checked(cls, header: dict[str, Any], arrays: dict[str, Array]) -> Self:
        blend = finite(arrays, "blend", 2)
        weights = {name: finite(arrays, name, len(shape)) for name, shape in SHAPES.items()}
        if blend.shape[1] != INPUTS or any(weights[name].shape != shape for name, shape in SHAPES.items()):
            raise ValueError("its arrays do not fit together")
        kind = checks.choice("its kind", header["kind"], KINDS)
        examples = int(checks.number("its count of examples", header["examples"], 1, _MOST_EXAMPLES))
        return cls(kind, examples, checks.number("its smallest size", header["smallest"], 0), blend, Weights(weights))
