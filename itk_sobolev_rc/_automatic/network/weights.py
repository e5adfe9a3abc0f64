"""The network's weights, and their evaluation by ONNX Runtime."""

import functools
import hashlib
from dataclasses import dataclass
from importlib import resources
from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..kinds import KINDS
from .layers import INPUTS, LAYERS

SHAPES: dict[str, tuple[int, ...]] = {
    **{f"weights.{name}": (layer.outputs, layer.window**2 * layer.inputs) for name, layer in LAYERS.items()},
    **{f"biases.{name}": (layer.outputs,) for name, layer in LAYERS.items()},
}


@dataclass(frozen=True, eq=False)
class Weights:
    arrays: dict[str, Array]  #: of float32, with the names and shapes in ``SHAPES``

    @functools.cached_property
    def digest(self) -> str:
        return hashlib.sha256(b"".join(self.arrays[name].tobytes() for name in SHAPES)).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Weights) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def answer(self, planes: Array) -> tuple[Array, Array]:
        """The maps and the census of an array (plane, input, y, x). Grey planes may have a single input."""
        inputs = np.zeros((len(planes), INPUTS, *planes.shape[2:]), np.float32)
        inputs[:, : planes.shape[1]] = planes
        maps, census = _session(self).run(None, {"planes": inputs})
        return maps, census


@functools.cache
def shipped(kind: str | None) -> Weights:
    """For a network that is told the kind of object, and that they are bright; or, with None, told nothing."""
    stored = _stored()
    arrays = {name: stored[name] for name in SHAPES}
    for name in (name for name, layer in LAYERS.items() if layer.hinted and kind):
        arrays[f"biases.{name}"] = stored[f"biases.{name}"] + stored[f"hints.{name}"][KINDS.index(kind)]
    return Weights(arrays)


@functools.cache
def _stored() -> dict[str, Array]:
    with (resources.files(__package__) / "weights.npz").open("rb") as file, np.load(file) as archive:
        return {name: values.astype(np.float32) for name, values in archive.items()}


@functools.lru_cache(8)
def _session(weights: Weights) -> Any:
    """It has no threads of its own. So it is safe after a fork, and its sums do not depend on a thread count."""
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    arrays = dict(weights.arrays)
    for name, layer in LAYERS.items():
        windows = arrays[f"weights.{name}"].reshape(layer.outputs, layer.window, layer.window, layer.inputs)
        arrays[f"weights.{name}"] = np.ascontiguousarray(windows.transpose(0, 3, 1, 2))
    values = [onnxruntime.OrtValue.ortvalue_from_numpy(array) for array in arrays.values()]
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False
    options.add_external_initializers(list(arrays), values)
    graph = (resources.files(__package__) / "graph.onnx").read_bytes()
    return onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
