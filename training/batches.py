"""Batches of recorded scenes, with what the network should answer."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch.nn import functional

from itk_sobolev_rc._automatic.kinds import KINDS
from itk_sobolev_rc._automatic.network.layers import CENSUS_STRIDE, INPUTS, USUAL_RADIUS
from itk_sobolev_rc._automatic.network.levelling import exposure_for, levelled

from . import scenes
from .scenes import camera
from .scenes.chance import Chance

SIZE = 12
_RECORDINGS = 4  # New ones for each batch, beside one new scene.
_KEPT = 1000  # The latest scenes, and recordings, that batches are drawn from.
_SIZE_TOLERANCE = 0.65  # Octaves from the usual radius at which an object counts for 60% in the census.


class Batch(NamedTuple):
    inputs: torch.Tensor
    hints: torch.Tensor  #: one for the kind that is told, and else zeros
    inside: torch.Tensor
    core: torch.Tensor
    weights: torch.Tensor  #: of each pixel in the maps' loss
    classes: torch.Tensor  #: for each example, the census class of its objects
    share: torch.Tensor  #: by which each census cell belongs to that class
    octaves: torch.Tensor  #: by which its object exceeds the usual radius
    covered: torch.Tensor  #: by objects


class RecordedScene(NamedTuple):
    scene: scenes.GeneratedField
    linear: np.ndarray  #: the network's inputs before they are compressed
    maps: np.ndarray
    radius: float


def batches(seed: int, is_hard: bool = False) -> Iterator[Batch]:
    """Making a scene costs more than learning from it. So each is recorded several times, and each recording reused."""
    chance = Chance((seed, 0), is_hard)
    made: deque[scenes.GeneratedField] = deque((scenes.scene(chance.seed(), is_hard) for _ in range(SIZE)), _KEPT)
    recorded: deque[RecordedScene] = deque(maxlen=_KEPT)
    while True:
        made.append(scenes.scene(chance.seed(), is_hard))
        recorded += (recording(chance, made[index]) for index in chance.rng.integers(len(made), size=_RECORDINGS))
        examples = [example(chance, recorded[index]) for index in chance.rng.integers(len(recorded), size=SIZE)]
        yield Batch(*(torch.from_numpy(np.array(column)) for column in zip(*examples, strict=True)))


def recording(chance: Chance, scene: scenes.GeneratedField) -> RecordedScene:
    image, maps, radius = camera.record(chance, scene)
    image = np.moveaxis(image, 0, -1)
    exposure = exposure_for([image])
    if not maps[0].any() and chance.of(0.6):  # An empty part of an image that has objects elsewhere
        exposure = exposure.scaled(min(1, 2 / np.abs(exposure.mixture[:, 0]).sum()))
    linear = levelled(exposure, image)
    return RecordedScene(scene, np.pad(linear, [(0, INPUTS - len(linear)), (0, 0), (0, 0)]), maps, radius)


def example(chance: Chance, recording: RecordedScene) -> tuple[np.ndarray, ...]:
    scene, linear, maps, radius = recording
    mirror, turns = chance.sign(), int(chance.rng.integers(4))
    linear, maps = (np.rot90(values[:, ::mirror], turns, (1, 2)).copy() for values in (linear, maps))
    inside, core, radii, seams = maps
    usual, kind = USUAL_RADIUS[scene.kind], KINDS.index(scene.kind)
    off = abs(np.log2(radius / usual))
    told = scene.must_be_told or chance.of(0.73 if off < 1 else 0.3 if off < 1.5 else 0)
    dark = not told and chance.of(0.5)
    inputs = _exposed(chance, linear, dark)
    weights = (1 + 1.5 * seams) * (1 if told else 0.4 if off < 1.5 else 0.15)

    def pooled(values: np.ndarray) -> np.ndarray:
        return np.asarray(functional.avg_pool2d(torch.from_numpy(values)[None], CENSUS_STRIDE)[0].numpy())

    covered = pooled(inside)
    octaves = np.log2((pooled(radii * inside) / (covered + 1e-6)).clip(0.5) / usual)
    mismatch = (octaves + np.log2(radius / usual)) / 2
    share = covered * np.exp(-0.5 * np.square(mismatch / _SIZE_TOLERANCE))
    hints = np.eye(len(KINDS))[kind] * told
    numbers = (inputs, hints, inside, core, weights, 1 + 2 * kind + dark, share, octaves, covered)
    return tuple(np.asarray(values, np.float32) for values in numbers)


def _exposed(chance: Chance, linear: np.ndarray, dark: bool) -> np.ndarray:
    """A whole image has brighter and emptier parts than this one, and its exposure is theirs too."""
    gain = chance.scale(0.25, 3) if chance.of(0.15) else chance.scale(0.6, 1.3)
    linear *= np.array([-gain if dark else gain, chance.sign() * gain, chance.sign() * gain], np.float32)[:, None, None]
    linear[0] += chance.rng.normal(0, 0.3 if chance.of(0.15) else 0.06)
    return np.asarray(np.arcsinh(linear))
