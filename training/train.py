"""Train the network on generated scenes, and export it into the package: ``python -m training.train``."""

import argparse
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from itk_sobolev_rc._automatic import network

from .batches import Batch, batches
from .export import export
from .unet import UNet


class Round(NamedTuple):
    seed: int
    steps: int
    rate: float  #: the highest learning rate, as a share of the first round's
    is_hard: bool


ROUNDS = (Round(0, 24_000, 1, is_hard=False), Round(2, 15_000, 0.5, is_hard=True))
_WARM_UP = 100
_COOL_DOWN = 0.6  # The share of the steps over which the learning rate falls to nothing.
_REPORT = 500
_BY_ADAM = ("down1", "maps", "census")  # The first and last layers; Muon suits those between.


def losses(maps: Tensor, census: Tensor, batch: Batch) -> Tensor:
    """For inside, core, the census's classes, and its radius."""
    inside, core = (
        functional.binary_cross_entropy_with_logits(found, wanted, batch.weights)
        for found, wanted in zip(maps.contiguous().unbind(dim=1), (batch.inside, batch.core), strict=True)
    )
    logarithms = census[:, :-1].log_softmax(dim=1)
    own = logarithms[torch.arange(len(census)), batch.classes.long()]
    untold = 1 - batch.hints.sum(dim=1)[:, None, None]
    classes = -(untold * (batch.share * own + (1 - batch.share) * logarithms[:, 0])).mean()
    radius = ((census[:, -1] - batch.octaves).abs() * batch.covered).mean()
    return torch.stack([inside, 2 * core, classes, 0.25 * radius])


def train(rounds: Sequence[Round], folder: Path) -> None:
    """A later round goes on from the weights in the folder, so it can also be run alone."""
    torch.manual_seed(ROUNDS[0].seed)
    torch.set_num_threads(1)  # Sums that are shared among threads depend on their number.
    torch.set_flush_denormal(True)
    for plan in rounds:
        _train_round(UNet() if plan.seed == ROUNDS[0].seed else stored(folder), plan, folder)


def stored(folder: Path) -> UNet:
    unet = UNet()
    with np.load(folder / "weights.npz") as arrays:
        unet.load_state_dict({name: torch.from_numpy(values).float() for name, values in arrays.items()})
    return unet


def _train_round(unet: UNet, plan: Round, folder: Path) -> None:
    steps = plan.steps
    inner = [weights for name, weights in unet.weights.items() if name not in _BY_ADAM]
    others = [values for values in unet.parameters() if not any(values is weights for weights in inner)]
    optimisers = (
        torch.optim.Muon(inner, lr=2.5e-3, weight_decay=0.03, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, lr=2e-3, betas=(0.9, 0.98), weight_decay=0.01),
    )

    def rate(step: int) -> float:
        return plan.rate * min((step + 1) / _WARM_UP, 1, (1 - step / steps) / _COOL_DOWN)

    schedules = [torch.optim.lr_scheduler.LambdaLR(optimiser, rate) for optimiser in optimisers]
    begun, recent = time.perf_counter(), torch.zeros(4)
    for step, batch in zip(range(1, steps + 1), batches(plan.seed, plan.is_hard), strict=False):
        with torch.autocast("cpu", torch.bfloat16):
            maps, census = unet(batch.inputs, batch.hints)
        parts = losses(maps.float(), census.float(), batch)
        unet.zero_grad()
        parts.sum().backward()
        torch.nn.utils.clip_grad_norm_(unet.parameters(), 1.0, error_if_nonfinite=True)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        recent += parts.detach()
        if step % _REPORT == 0 or step == steps:
            means = " ".join(f"{part:.4f}" for part in (recent / ((step - 1) % _REPORT + 1)).tolist())
            print(f"step {step} of {steps}, {time.perf_counter() - begun:.0f} s: losses {means}", flush=True)
            recent.zero_()
            export(unet, folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, help="of each round")
    parser.add_argument("--into", type=Path, default=Path(network.__file__).parent, metavar="FOLDER")
    options = parser.parse_args()
    train([plan._replace(steps=options.steps or plan.steps) for plan in ROUNDS], options.into)


if __name__ == "__main__":
    main()
