"""What a model file of version 1 holds."""

from dataclasses import dataclass
from typing import Any, Self

from ...._base import checks
from ...._base.arrays import Array
from ..archives import finite
from . import network, stencil

_LAYERS = 3


@dataclass(frozen=True, eq=False)
class Perceptron:
    smallest: float  #: the least area or volume of an object, in squared or cubed radii
    neck: float  #: two objects are separate if the depth between them dips below this share of the shallower one's
    major: int  #: how many rows of the mixture the stencil samples in full
    ground: Array  #: each channel's background, on the exposure's scale
    mixture: Array  #: the principal components of the channels, one in a row
    layers: tuple[Array, ...]

    @property
    def channels(self) -> int:
        return len(self.ground)

    def header(self) -> dict[str, Any]:
        return {"smallest": self.smallest, "neck": self.neck, "major": self.major}

    def arrays(self) -> dict[str, Array]:
        layers = {f"layer{k}": layer for k, layer in enumerate(self.layers)}
        return {"ground": self.ground, "mixture": self.mixture, **layers}

    @classmethod
    def checked(cls, header: dict[str, Any], arrays: dict[str, Array]) -> Self:
        """The kernels trust these shapes."""
        major = checks.whole("its major", header["major"], 1)
        ground, mixture = finite(arrays, "ground", 1), finite(arrays, "mixture", 2)
        layers = tuple(finite(arrays, f"layer{k}", 2) for k in range(_LAYERS))
        widths = [stencil.feature_count(header["ndim"], len(mixture), major), *(layer.shape[1] for layer in layers)]
        if [len(layer) - 1 for layer in layers] + [network.OUTPUTS] != widths or mixture.shape[1] != len(ground):
            raise ValueError("its arrays do not fit together")
        smallest = checks.number("its smallest size", header["smallest"], 0)
        neck = checks.number("its neck", checks.positive("its neck", header["neck"]), 0, 1)
        return cls(smallest, neck, major, ground, mixture, layers)
