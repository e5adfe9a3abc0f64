"""The network in PyTorch."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from itk_sobolev_rc._automatic.kinds import KINDS
from itk_sobolev_rc._automatic.network.layers import LAYERS, evaluate

_QUIET = ("level2", "level3", "level4", "bottom", "merge", "up", "maps", "census")  # What is added starts small.


class UNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.weights, self.biases, self.hints = nn.ParameterDict(), nn.ParameterDict(), nn.ParameterDict()
        for name, layer in LAYERS.items():
            columns = layer.window**2 * layer.inputs
            spread = (0.5 if name.startswith(_QUIET) else 1.3) / columns**0.5
            self.weights[name] = spread * torch.randn(layer.outputs, columns)
            self.biases[name] = torch.zeros(layer.outputs)
            if layer.hinted:
                self.hints[name] = 0.1 * torch.randn(len(KINDS), layer.outputs)

    def forward(self, inputs: Tensor, hints: Tensor) -> tuple[Tensor, Tensor]:
        return evaluate(_TorchOperations(self, hints), inputs.contiguous(memory_format=torch.channels_last))


class _TorchOperations:
    def __init__(self, network: UNet, hints: Tensor) -> None:
        self.network, self.hints = network, hints

    def convolve(self, name: str, values: Tensor) -> Tensor:
        layer, network = LAYERS[name], self.network
        weights = network.weights[name].view(layer.outputs, layer.window, layer.window, -1).permute(0, 3, 1, 2)
        values = functional.conv2d(values, weights, network.biases[name], layer.stride, layer.margin)
        return values.add_((self.hints @ network.hints[name])[:, :, None, None]) if layer.hinted else values

    def rectify(self, values: Tensor) -> Tensor:
        return values.relu_()

    def add(self, first: Tensor, second: Tensor) -> Tensor:
        return first + second

    def double(self, values: Tensor) -> Tensor:
        return functional.interpolate(values, scale_factor=2.0)

    def unfold(self, values: Tensor) -> Tensor:
        return functional.pixel_shuffle(values, 2)
