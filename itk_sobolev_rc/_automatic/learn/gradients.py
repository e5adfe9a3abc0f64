"""The network in NumPy, with the gradients of its weights. A framework for this would be several gigabytes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._base.arrays import Array
from ..network.layers import LAYERS, Layer


@dataclass
class Value:
    """An array with the axes (plane, y, x, channel), and the loss's gradient with respect to it."""

    array: Array
    gradient: Array | None = None
    wanted: bool = True  #: whether that gradient is of any use

    def add_gradient(self, gradient: Array) -> None:
        self.gradient = gradient if self.gradient is None else self.gradient + gradient


class Tape:
    """The operations of ``layers.evaluate``. Each records how to pass a gradient back."""

    def __init__(self, weights: dict[str, Array]) -> None:
        self._weights = weights
        self._gradients: dict[str, Array] = {}
        self._steps: list[tuple[Value, Callable[[Array], None]]] = []

    def gradients(self) -> dict[str, Array]:
        """Of the weights, once the outputs have been given theirs."""
        while self._steps:
            value, backward = self._steps.pop()
            if value.gradient is not None:
                backward(value.gradient)
        return self._gradients

    def _recorded(self, array: Array, backward: Callable[[Array], None]) -> Value:
        self._steps.append((Value(array), backward))
        return self._steps[-1][0]

    def convolve(self, name: str, values: Value) -> Value:
        layer, weights = LAYERS[name], self._weights[f"weights.{name}"]
        windows = _windows(values.array, layer)
        rows = windows.reshape(-1, weights.shape[1])
        out = rows @ weights.T
        out += self._weights[f"biases.{name}"]

        def backward(gradient: Array) -> None:
            flat = gradient.reshape(len(rows), -1)
            self._gradients[f"weights.{name}"] = flat.T @ rows
            self._gradients[f"biases.{name}"] = np.ones(len(flat), np.float32) @ flat
            if values.wanted:
                values.add_gradient(_spread(gradient, weights, layer))

        return self._recorded(out.reshape(*windows.shape[:3], -1), backward)

    def rectify(self, values: Value) -> Value:
        out = np.maximum(values.array, 0, out=values.array)
        return self._recorded(out, lambda gradient: values.add_gradient(gradient * (out > 0)))

    def add(self, first: Value, second: Value) -> Value:
        def backward(gradient: Array) -> None:
            first.add_gradient(gradient)
            second.add_gradient(gradient)

        return self._recorded(first.array + second.array, backward)

    def double(self, values: Value) -> Value:
        def backward(gradient: Array) -> None:
            rows = gradient[:, ::2] + gradient[:, 1::2]
            values.add_gradient(rows[:, :, ::2] + rows[:, :, 1::2])

        return self._recorded(values.array.repeat(2, axis=2).repeat(2, axis=1), backward)

    def unfold(self, values: Value) -> Value:
        count, height, width, _ = shape = values.array.shape

        def backward(gradient: Array) -> None:
            squares = gradient.reshape(count, height, 2, width, 2, -1)
            values.add_gradient(squares.transpose(0, 1, 3, 5, 2, 4).reshape(shape))

        squares = values.array.reshape(count, height, width, -1, 2, 2).transpose(0, 1, 4, 2, 5, 3)
        return self._recorded(squares.reshape(count, 2 * height, 2 * width, -1), backward)


def _windows(values: Array, layer: Layer) -> Array:
    """A view with the axes (plane, y, x, y in the window, x in the window, channel)."""
    count, height, width, channels = values.shape
    margin, padded = layer.margin, values
    if margin:
        padded = np.zeros((count, height + 2 * margin, width + 2 * margin, channels), np.float32)
        padded[:, margin:-margin, margin:-margin] = values
    windows = sliding_window_view(padded, (layer.window, layer.window), (1, 2))
    return windows[:, :: layer.stride, :: layer.stride].transpose(0, 1, 2, 4, 5, 3)


def _spread(gradient: Array, weights: Array, layer: Layer) -> Array:
    """The gradient of a convolution's input, from that of its output."""
    count, height, width, _ = gradient.shape
    taps = weights.reshape(layer.outputs, layer.window, layer.window, layer.inputs)
    if layer.stride == 1:
        turned = taps[:, ::-1, ::-1].transpose(1, 2, 0, 3).reshape(-1, layer.inputs)
        return np.asarray(_windows(gradient, layer).reshape(-1, len(turned)) @ turned).reshape(count, height, width, -1)
    margin, stride = layer.margin, layer.stride
    shares = (gradient.reshape(-1, layer.outputs) @ weights).reshape(count, height, width, *taps.shape[1:])
    total = np.zeros((count, height * stride + 2 * margin, width * stride + 2 * margin, layer.inputs), np.float32)
    for y, x in np.ndindex(layer.window, layer.window):
        total[:, y : y + height * stride : stride, x : x + width * stride : stride] += shares[:, :, :, y, x]
    return total[:, margin:-margin, margin:-margin]
