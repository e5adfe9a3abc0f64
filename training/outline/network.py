"""The U-Net that outlines a structure in a window, and says what Dice it expects. Channels are the last axis."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from itk_sobolev_rc._automatic.outline import features

#: By dimension, for each level: its channels, those within a block, and its blocks on the way down and up.
LEVELS = {
    2: [(32, 32, 1, 1), (48, 48, 1, 1), (64, 64, 2, 1), (96, 64, 2, 0)],
    3: [(32, 16, 1, 1), (48, 48, 1, 2), (96, 64, 2, 0)],
}
CELL_CHANNELS = 8


def folded(x: Tensor) -> Tensor:
    """Half as many cells along each axis, each with the channels of all that it covers."""
    ndim, half = x.ndim - 2, int(x.shape[1]) // 2
    x = x.reshape(-1, *(half, 2) * ndim, int(x.shape[-1]))
    return x.permute(0, *range(1, 2 * ndim, 2), *range(2, 2 * ndim + 1, 2), 2 * ndim + 1).flatten(ndim + 1)


def unfolded(x: Tensor) -> Tensor:
    ndim, side = x.ndim - 2, int(x.shape[1])
    channels = int(x.shape[-1]) // 2**ndim
    x = x.reshape(-1, *(side,) * ndim, *(2,) * ndim, channels)
    order = [axis for k in range(1, ndim + 1) for axis in (k, k + ndim)]
    return x.permute(0, *order, 2 * ndim + 1).reshape(-1, *(2 * side,) * ndim, channels)


class Block(nn.Module):
    def __init__(self, ndim: int, channels: int, within: int) -> None:
        super().__init__()
        self.kernel_shape = (within, *(3,) * ndim, channels)
        self.kernel = nn.Linear(3**ndim * channels, within)  # Muon takes only matrices.
        self.mix = nn.Linear(within, channels)

    def forward(self, x: Tensor) -> Tensor:
        last = x.ndim - 1
        first = (0, last, *range(1, last))
        convolve = functional.conv2d if x.ndim == 4 else functional.conv3d
        kernel = self.kernel.weight.reshape(self.kernel_shape).permute(first)
        found = convolve(x.permute(first), kernel, self.kernel.bias, padding=1)
        return x + self.mix(found.relu().permute(0, *range(2, last + 1), 1))


class Network(nn.Module):
    def __init__(self, ndim: int) -> None:
        super().__init__()
        self.down, self.up, self.lift = nn.ModuleList(), nn.ModuleList(), nn.ModuleList()
        above = features.COUNT
        for level, (channels, within, down, up) in enumerate(LEVELS[ndim]):
            blocks = [Block(ndim, channels, within) for _ in range(down + up)]
            self.down.append(nn.Sequential(nn.Linear(2**ndim * above, channels), *blocks[:down]))
            self.up.append(nn.Sequential(*blocks[down:]))
            self.lift.append(nn.Linear(channels, 2**ndim * (above if level else CELL_CHANNELS)))
            above = channels
        self.cell_in = nn.Linear(2**ndim * features.COUNT, 2**ndim * CELL_CHANNELS)
        self.cell_out = nn.Linear(2**ndim * CELL_CHANNELS, 2**ndim)
        self.judge = nn.Sequential(nn.Linear(above + LEVELS[ndim][0][0] + 3, 64), nn.ReLU(), nn.Linear(64, 1))
        nn.init.constant_(self.cell_out.bias, -2)

    def forward(self, shown: Tensor) -> tuple[Tensor, Tensor]:
        """The log odds of each cell, and those of the Dice with the whole structure."""
        cells = folded(shown)
        levels = [self.down[0](cells)]
        for down in self.down[1:]:
            levels.append(down(folded(levels[-1])))
        x = levels[-1]
        for level in reversed(range(1, len(levels))):
            x = self.up[level - 1](levels[level - 1] + unfolded(self.lift[level](x)))
        odds = self.cell_out((self.cell_in(cells) + self.lift[0](x)).relu()).float()
        valid = cells[..., features.VALID :: features.COUNT]
        return unfolded(odds)[..., 0], self._expected_dice(odds.detach().sigmoid() * valid, x, levels[-1])

    def _expected_dice(self, chances: Tensor, finest: Tensor, coarsest: Tensor) -> Tensor:
        weights = chances.mean(-1).flatten(1)
        chances = chances.flatten(1)
        size = chances.sum(1) + 1
        within = (weights[:, None] / (weights.sum(1)[:, None, None] + 0.1)) @ finest.flatten(1, -2)
        sharpness, sure = (chances * chances).sum(1) / size, ((chances - 0.5).relu()).sum(1) / size
        measures = torch.stack([size.log() / 3 - 2, 4 * sharpness - 2, 8 * sure - 2], 1)
        summary = torch.cat([coarsest.flatten(1, -2).mean(1).float(), within[:, 0].float(), measures], 1)
        return self.judge(summary)[:, 0].float()
