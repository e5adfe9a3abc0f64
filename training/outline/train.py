"""Train the networks of ``outline`` on generated scenes, and store them in the package. No real image is used.

    python -m training.outline.train 3     # for volumes
    python -m training.outline.train 2     # for planes

It needs PyTorch and onnx, and runs on one core. It is seeded, but other processors round differently.
"""

import argparse
import itertools
import time
import warnings
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from torch import Tensor
from torch.nn import functional

import itk_sobolev_rc._automatic.outline as package
from itk_sobolev_rc._automatic.outline import features
from itk_sobolev_rc._automatic.outline.window import SIDE

from .chance import Random
from .network import Network
from .scenes import scene
from .users import Lesson, lessons

STEPS = {2: 22000, 3: 24000}
BATCH = 8
FRESH = 3  # Lessons of a batch that are new. The others are earlier ones, turned and mirrored.
MEMORY = 800  # Earlier lessons that are kept.
RATE = 3e-3

TrainingExample = tuple[Tensor, Tensor, float]


def courses(random: Random, ndim: int) -> Iterator[Generator[Lesson, np.ndarray, None]]:
    """The lessons for one structure after another, from a few scenes at a time."""
    while True:
        scenes = [scene(random, ndim, 2 * ndim + 1) for _ in range(12)]
        asked = [(one, part) for one in scenes for part in one.parts for _ in range(ndim - 1 + 2 * (part.weight > 2))]
        waiting = [lessons(random, one, part) for one, part in asked]
        yield from (waiting[k] for k in random.permutation(len(waiting)))


def turned(random: Random, example: TrainingExample) -> TrainingExample:
    shown, truth, size = example
    order = random.permutation(truth.ndim).tolist()
    mirrored = np.flatnonzero(random.random(truth.ndim) < 0.5).tolist()
    return shown.permute(*order, truth.ndim).flip(mirrored), truth.permute(order).flip(mirrored), size


def losses(network: Network, batch: list[TrainingExample]) -> tuple[Tensor, Tensor, Tensor]:
    """The loss, the cells' chances, and each outline's Dice with the whole structure."""
    shown, truth = torch.stack([example[0] for example in batch]), torch.stack([example[1] for example in batch])
    with torch.autocast("cpu", torch.bfloat16):
        odds, expected = network(shown)
    valid = shown[..., features.VALID].float().flatten(1)
    chances, truth = odds.sigmoid().flatten(1) * valid, truth.flatten(1) * valid
    entropy = functional.binary_cross_entropy_with_logits(odds.flatten(1), truth, valid, reduction="none").sum(1)
    entropy = entropy / (truth.sum(1) + 0.05 * valid.shape[1])  # So that small structures count too.
    overlap = (2 * (chances * truth).sum(1) + 1) / ((chances * chances).sum(1) + (truth * truth).sum(1) + 1)
    found = (chances > 0.5).float()
    sizes = torch.tensor([example[2] for example in batch])
    dice = (2 * (found * truth).sum(1) / (found.sum(1) + sizes + 1e-6)).clamp(max=1).float()
    judging = functional.binary_cross_entropy_with_logits(expected, dice)
    return 0.5 * entropy.mean() + 1 - overlap.mean() + 0.5 * judging, chances.detach().reshape(odds.shape), dice


def train(ndim: int, steps: int) -> Iterator[Network]:
    """The network so far, now and then and at the end."""
    random = np.random.default_rng(ndim)
    torch.manual_seed(ndim)
    network = Network(ndim)
    hidden = [p for name, p in network.named_parameters() if p.ndim == 2 and not name.startswith(("cell_out", "judge"))]
    others = [p for p in network.parameters() if not any(p is matrix for matrix in hidden)]
    optimisers = [
        torch.optim.Muon(hidden, RATE, weight_decay=0.03, ns_steps=4, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, RATE / 2, weight_decay=0, fused=True),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(one, lambda step: min((step + 1) / 50, 1.02 - step / steps))
        for one in optimisers
    ]
    supply = courses(random, ndim)
    running: list[tuple[Generator[Lesson, np.ndarray, None], Lesson]] = []
    memory: list[TrainingExample] = []
    scores = []
    for step in range(steps):
        while len(running) < FRESH:
            course = next(supply)
            running += [(course, lesson) for lesson in itertools.islice(course, 1)]
        fresh = [(torch.from_numpy(x).bfloat16(), torch.from_numpy(y), size) for _, (x, y, size) in running]
        memory = memory[-MEMORY:] + fresh
        earlier = [turned(random, memory[k]) for k in random.integers(len(memory), size=BATCH - FRESH)]
        loss, chances, dice = losses(network, fresh + earlier)
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()

        answered, running = running, []
        for (course, _), answer in zip(answered, chances.numpy(), strict=False):
            try:
                running.append((course, course.send(answer)))
            except StopIteration:
                pass
        scores.append(dice[:FRESH].mean().item())
        if (step + 1) % 1000 == 0 or step + 1 == steps:
            print(f"step {step + 1}: Dice {np.mean(scores[-1000:]):.3f}, {time.process_time():.0f} s", flush=True)
            yield network


def export(network: Network, ndim: int, path: Path) -> None:
    shown = torch.zeros(1, *(SIDE[ndim],) * ndim, features.COUNT)
    names: dict[str, Any] = {"input_names": ["shown"], "output_names": ["odds", "dice"]}
    with warnings.catch_warnings(action="ignore"):  # That the shapes become constants, as they should.
        torch.onnx.export(network, (shown,), path, dynamo=False, opset_version=17, **names)
    onnx.save(halved(onnx.load(path)), path)


def halved(model: onnx.ModelProto) -> onnx.ModelProto:
    """With its weights stored in 16 bits. It still computes in 32."""
    for tensor in model.graph.initializer:
        if tensor.data_type == onnx.TensorProto.FLOAT:
            name, weights = tensor.name, onnx.numpy_helper.to_array(tensor)
            tensor.CopyFrom(onnx.numpy_helper.from_array(weights.astype(np.float16), f"{name}.half"))
            model.graph.node.insert(0, onnx.helper.make_node("Cast", [tensor.name], [name], to=onnx.TensorProto.FLOAT))
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("ndim", type=int, choices=(2, 3))
    parser.add_argument("--steps", type=int)
    parser.add_argument("--folder", type=Path, default=Path(package.__file__).parent, help="where to store it")
    options = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    for network in train(options.ndim, options.steps or STEPS[options.ndim]):
        export(network, options.ndim, options.folder / f"network_{options.ndim}d.onnx")


if __name__ == "__main__":
    main()
