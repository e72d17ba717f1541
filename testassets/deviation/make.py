"""Writes the models of DeviationTests: one small tanh cell in many forms. It needs numpy and onnx.

The files whose names end in -off add (0.03, 0.04) to the outputs, and so lie 0.05 from the others at every row.
"""
from pathlib import Path

import numpy as np
import onnx
from onnx import helper, numpy_helper

WINDOW = 10
random = np.random.default_rng(23)
W = random.normal(0, 0.6, (4, 3))
R = random.normal(0, 0.25, (4, 4))
V = random.normal(0, 0.5, (2, 4))


class Graph:
    def __init__(self, dtype=np.float32):
        self.dtype, self.nodes, self.weights = dtype, [], []

    def constant(self, value, dtype=None):
        name = f"c{len(self.weights)}"
        self.weights.append(numpy_helper.from_array(np.asarray(value, dtype or self.dtype), name))
        return name

    def node(self, operator, *inputs, name=None, **attributes):
        name = name or f"t{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, inputs, [name], name=name, **attributes))
        return name

    def axes(self, *axes):
        return self.constant(axes, np.int64)

    def step(self, x, h, name=None):
        total = self.node("Add", self.node("MatMul", x, self.constant(W.T)), self.node("MatMul", h, self.constant(R.T)))
        return self.node("Tanh", total, name=name)

    def head(self, h, offset=0, name=None):
        bias = self.constant(np.array([0.6, 0.8]) * offset + 0.1)
        return self.node("Add", self.node("MatMul", h, self.constant(V.T)), bias, name=name)

    def save(self, name, inputs, outputs):
        kind = helper.np_dtype_to_tensor_dtype(np.dtype(self.dtype))
        ports = [[helper.make_tensor_value_info(n, kind, shape) for n, shape in side.items()] for side in (inputs, outputs)]
        graph = helper.make_graph(self.nodes, name, *ports, self.weights)
        model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
        onnx.checker.check_model(model, full_check=True)
        onnx.save(model, Path(__file__).with_name(f"{name}.onnx"))


def cell(name, offset=0, dtype=np.float32, before=lambda g, x: x, after=lambda g, y: y):
    g = Graph(dtype)
    y = after(g, g.head(g.step(before(g, "x"), "h", "h_out"), offset))
    g.node("Identity", y, name="y")
    g.save(name, {"x": [1, 3], "h": [1, 4]}, {"y": [1, 2], "h_out": [1, 4]})


def sequence(name, length, offset=0, last_only=False):
    g = Graph()
    states = g.node("Squeeze", g.node("RNN", "u", g.constant([W]), g.constant([R]), hidden_size=4), g.axes(1))
    if last_only:
        states = g.node("Gather", states, g.constant(-1, np.int64), axis=0)
    g.head(states, offset, "v")
    g.save(name, {"u": [length, 1, 3]}, {"v": [1, 2] if last_only else [length, 1, 2]})


def written_out(name, carries):
    g = Graph()
    h, rows = "h" if carries else g.constant(np.zeros((1, 4))), []
    for row in range(WINDOW):
        h = g.step(g.node("Gather", "x", g.constant(row, np.int64), axis=0), h)
        rows.append(g.node("Unsqueeze", g.head(h), g.axes(0)))
    g.node("Concat", *rows, name="y", axis=0)
    inputs, outputs = {"x": [WINDOW, 1, 3]}, {"y": [WINDOW, 1, 2]}
    if carries:
        g.node("Identity", h, name="h_out")
        inputs["h"] = outputs["h_out"] = [1, 4]
    g.save(name, inputs, outputs)


def split(name, inputs, outputs):
    """The cell with its channels in several tensors. Each is listed in the file's order, with its channels of the cell."""
    g = Graph()
    x = g.node("Concat", *sorted(inputs, key=inputs.get), axis=1)
    y = g.head(g.step(x, "h", "h_out"))
    for tensor, channels in outputs.items():
        g.node("Gather", y, g.axes(*channels), name=tensor, axis=1)
    shapes = [{tensor: [1, len(channels)] for tensor, channels in side.items()} for side in (inputs, outputs)]
    g.save(name, shapes[0] | {"h": [1, 4]}, shapes[1] | {"h_out": [1, 4]})


def quantizer(scale):
    def quantize(g, x):
        grid = g.constant(scale), g.constant(0, np.int8)
        return g.node("DequantizeLinear", g.node("QuantizeLinear", x, *grid, name="sensor"), *grid)

    return quantize


def boost(g, y):
    return g.node("Mul", g.node("Mul", y, g.constant(1000)), g.constant(1000), name="boost")


cell("cell")
cell("cell-off", offset=0.05)
cell("coarse", before=quantizer(1 / 32))
cell("clipped", before=quantizer(1 / 512))
cell("relay", after=lambda g, y: g.node("Sign", y, name="relay"))
cell("overflow", dtype=np.float16, after=boost)
sequence("sequence-off", "steps", offset=0.05)
sequence("window", WINDOW)
sequence("window-off", WINDOW, offset=0.05)
sequence("last", WINDOW, last_only=True)
sequence("last-off", WINDOW, offset=0.05, last_only=True)
sequence("frozen", 1)
written_out("written", carries=False)
written_out("call", carries=True)
split("ab", {"a": [0], "b": [1, 2]}, {"p": [0], "q": [1]})
split("ba", {"b": [1, 2], "a": [0]}, {"q": [1], "p": [0]})
split("ca", {"c": [1, 2], "a": [0]}, {"p": [0], "q": [1]})
