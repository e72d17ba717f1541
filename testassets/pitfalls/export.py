"""Writes the twins and the other exports in this folder, with PyTorch 2.10, onnx and onnxscript.

onnxscript 0.5.6 cannot unbind an axis of size 1. These files were made with that case added to its aten_unbind.
"""
import onnx
import torch
from torch import nn

STEPS, CHANNELS, UNITS = 5, 3, 4


class Recurrent(nn.Module):
    def __init__(self, cell, last_only=False):
        super().__init__()
        self.cell, self.head, self.last_only = cell, nn.Linear(UNITS, 2), last_only

    def forward(self, x):
        y, _ = self.cell(x)
        return self.head(y[:, -1] if self.last_only else y)


class Carried(Recurrent):
    def forward(self, x, h):
        y, h = self.cell(x, h)
        return self.head(y), h


class StartsFromInput(Recurrent):
    def forward(self, x, h):
        return self.head(self.cell(x, h)[0])


class Looped(Recurrent):
    def forward(self, x):
        """The LSTM's own arithmetic, in a Python loop."""
        h = c = torch.zeros(1, UNITS)
        outputs = []
        for step in range(STEPS):
            gates = nn.functional.linear(x[:, step], self.cell.weight_ih_l0, self.cell.bias_ih_l0)
            gates = gates + nn.functional.linear(h, self.cell.weight_hh_l0, self.cell.bias_hh_l0)
            i, f, g, o = gates.chunk(4, 1)
            c = f.sigmoid() * c + i.sigmoid() * g.tanh()
            h = o.sigmoid() * c.tanh()
            outputs.append(h)
        return self.head(torch.stack(outputs, 1))


class MinGru(nn.Module):
    def __init__(self):
        super().__init__()
        self.mix, self.head = nn.Linear(CHANNELS, 2 * UNITS), nn.Linear(UNITS, 2)

    def forward(self, x, h):
        u, gate = self.mix(x).chunk(2, -1)
        h = torch.lerp(h, torch.where(u >= 0, u + 0.5, u.sigmoid()), gate.sigmoid())
        return self.head(h), h


class FrozenLstm(nn.Module):
    def __init__(self):
        super().__init__()
        self.cell, self.head = nn.LSTMCell(CHANNELS, UNITS), nn.Linear(UNITS, 2)

    def forward(self, x):
        return self.head(self.cell(x)[0])


def export(name, module, *inputs, dynamo=True, outputs=1):
    outputs = 2 if isinstance(module, Carried) else outputs
    names = {"input_names": ["x", "h"][: len(inputs)], "output_names": ["y", "h_out"][:outputs]}
    torch.onnx.export(module.eval(), inputs, f"{name}.onnx", dynamo=dynamo, external_data=False, **names)

    # The exporter's metadata holds stack traces with local paths.
    model = onnx.load(f"{name}.onnx")
    graph = model.graph
    for part in [graph, *graph.node, *graph.input, *graph.output, *graph.value_info, *graph.initializer]:
        del part.metadata_props[:]
    onnx.save(model, f"{name}.onnx")


def twins(name, module, *inputs, written=None, outputs=1):
    export(f"{name}.node", module, *inputs, dynamo=False, outputs=outputs)
    export(f"{name}.written", written or module, *inputs, outputs=outputs)


torch.manual_seed(0)
window, row = torch.randn(1, STEPS, CHANNELS), torch.randn(1, CHANNELS)
twins("gru", Recurrent(nn.GRU(CHANNELS, UNITS, batch_first=True)), window)
twins("stacked-last", Recurrent(nn.GRU(CHANNELS, UNITS, 2, batch_first=True), last_only=True), window)
twins("carried", Carried(nn.GRU(CHANNELS, UNITS, batch_first=True)), window, torch.zeros(1, 1, UNITS))
lstm = Recurrent(nn.LSTM(CHANNELS, UNITS, batch_first=True))
looped = Looped(lstm.cell)
looped.head = lstm.head
twins("lstm", lstm, window, written=looped)
export("bidirectional", Recurrent(nn.RNN(CHANNELS, UNITS // 2, batch_first=True, bidirectional=True)), window)
export("min-gru", MinGru(), row, torch.zeros(1, UNITS))
export("frozen-lstm", FrozenLstm(), row)
twins("final-state", nn.GRU(CHANNELS, UNITS, 2, batch_first=True), window, outputs=2)
stacked = StartsFromInput(nn.GRU(CHANNELS, UNITS, 2, batch_first=True))
twins("initial-state", stacked, window, torch.zeros(2, 1, UNITS))
