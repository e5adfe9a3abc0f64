"""The U-Net, written once for the three things that evaluate it: training, the ONNX graph, and ``learn``.

A layer's weights are a matrix with a row for each output, and a column for each (y, x, input) of its window.
"""

from typing import Any, NamedTuple, Protocol

from ..kinds import KINDS

INPUTS = 3  # Brightness and two shades of colour.
STRIDE = 16  # Of the coarsest level. A plane's sides are multiples of it.
REACH = 96  # No pixel further away affects an answer.
CENSUS_STRIDE = 4
MAPS = 2  # For each pixel, the log odds that it lies in an object, and in an object's core.
CLASSES = 1 + 2 * len(KINDS)  # No object of the usual radius; or one of each kind, bright and then dark.
CENSUS = CLASSES + 1  # The classes' logits, and the octaves by which the object exceeds the usual radius.

#: The radius, in pixels, at which the network sees each kind best. A rod's or filament's is half its width.
USUAL_RADIUS = dict(zip(KINDS, (8.0, 4.5, 8.0, 3.0), strict=True))


class Layer(NamedTuple):
    inputs: int
    outputs: int
    window: int = 3
    stride: int = 1
    hinted: bool = False  #: whether each kind of object, when told, adds biases of its own

    @property
    def margin(self) -> int:
        return (self.window - self.stride) // 2 if self.window % 2 == 0 else self.window // 2


LAYERS = {
    "down1": Layer(INPUTS, 32, window=4, stride=2),
    "level1": Layer(32, 32),
    "down2": Layer(32, 48, stride=2, hinted=True),
    "level2": Layer(48, 48),
    "down3": Layer(48, 80, stride=2, hinted=True),
    "level3": Layer(80, 80),
    "down4": Layer(80, 96, stride=2, hinted=True),
    "level4": Layer(96, 96),
    "bottom": Layer(96, 96),
    "up3": Layer(96, 80, window=1),
    "merge3": Layer(80, 80),
    "up2": Layer(80, 48, window=1, hinted=True),
    "merge2": Layer(48, 48),
    "up1": Layer(48, 32, window=1, hinted=True),
    "merge1": Layer(32, 32),
    "maps": Layer(32, 4 * MAPS),
    "census": Layer(48, CENSUS, window=1),
}


class Operations(Protocol):
    def convolve(self, name: str, values: Any) -> Any: ...
    def rectify(self, values: Any) -> Any: ...
    def add(self, first: Any, second: Any) -> Any: ...
    def double(self, values: Any) -> Any:
        """Repeat each pixel along both axes."""

    def unfold(self, values: Any) -> Any:
        """Spread each four channels over a square of four pixels."""


def evaluate(do: Operations, planes: Any) -> tuple[Any, Any]:
    """The maps, and the census."""

    def unit(name: str, values: Any) -> Any:
        return do.rectify(do.convolve(name, values))

    def refined(name: str, values: Any) -> Any:
        return do.add(values, unit(name, values))

    def joined(level: int, fine: Any, coarse: Any) -> Any:
        return refined(f"merge{level}", do.add(fine, do.double(do.convolve(f"up{level}", coarse))))

    first = unit("level1", unit("down1", planes))
    second = refined("level2", unit("down2", first))
    third = refined("level3", unit("down3", second))
    fourth = refined("bottom", refined("level4", unit("down4", third)))
    second = joined(2, second, joined(3, third, fourth))
    return do.unfold(do.convolve("maps", joined(1, first, second))), do.convolve("census", second)
