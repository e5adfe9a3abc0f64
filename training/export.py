"""Write the network as the package reads it: a graph without weights, and the weights in half precision."""

from pathlib import Path

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from itk_sobolev_rc._automatic.network.layers import INPUTS, LAYERS, evaluate

from .unet import UNet

_OPSET, _IR_VERSION = 17, 8


def export(unet: UNet, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    arrays = {name: values.detach().numpy().astype(np.float16) for name, values in unet.state_dict().items()}
    np.savez_compressed(folder / "weights.npz", **arrays)
    (folder / "graph.onnx").write_bytes(graph().SerializeToString())


def graph() -> onnx.ModelProto:
    """Its weights are marked as external, and the package supplies them from memory."""
    builder = _Builder()
    builder.constants.append(numpy_helper.from_array(np.array([1, 1, 2, 2], np.float32), "twice"))
    outputs = []
    for name, value in zip(("maps", "census"), evaluate(builder, "planes"), strict=True):
        builder.nodes.append(helper.make_node("Identity", [value], [name]))
        outputs.append(helper.make_tensor_value_info(name, TensorProto.FLOAT, None))
    planes = helper.make_tensor_value_info("planes", TensorProto.FLOAT, ["count", INPUTS, "height", "width"])
    whole = helper.make_graph(builder.nodes, "unet", [planes], outputs, builder.constants)
    return helper.make_model(whole, opset_imports=[helper.make_opsetid("", _OPSET)], ir_version=_IR_VERSION)


class _Builder:
    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[TensorProto] = []

    def _node(self, operation: str, *inputs: str, **attributes: object) -> str:
        output = f"value{len(self.nodes)}"
        self.nodes.append(helper.make_node(operation, inputs, [output], **attributes))
        return output

    def _external(self, name: str, *shape: int) -> str:
        tensor = TensorProto(name=name, dims=shape, data_type=TensorProto.FLOAT, data_location=TensorProto.EXTERNAL)
        tensor.external_data.add(key="location", value="memory")
        self.constants.append(tensor)
        return name

    def convolve(self, name: str, values: str) -> str:
        layer = LAYERS[name]
        weights = self._external(f"weights.{name}", layer.outputs, layer.inputs, layer.window, layer.window)
        biases = self._external(f"biases.{name}", layer.outputs)
        return self._node("Conv", values, weights, biases, strides=[layer.stride] * 2, pads=[layer.margin] * 4)

    def rectify(self, values: str) -> str:
        return self._node("Relu", values)

    def add(self, first: str, second: str) -> str:
        return self._node("Add", first, second)

    def double(self, values: str) -> str:
        rounding = {"coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}
        return self._node("Resize", values, "", "twice", mode="nearest", **rounding)

    def unfold(self, values: str) -> str:
        return self._node("DepthToSpace", values, blocksize=2, mode="CRD")
