"""Exports models/heater.pt in the forms that docs/tutorial.md shows. It needs numpy, torch, onnx and onnxscript."""
import numpy as np
import onnx
import torch
from torch import nn

from train import UNITS, Net, features, mean, outlet_mean, outlet_std, raw, std

net = Net()
net.load_state_dict(torch.load("models/heater.pt"))


def export(module, channels, path):
    x = torch.zeros(1, 1, channels)  # batch, time, channels
    h = torch.zeros(1, 1, UNITS)  # layers, batch, units
    torch.onnx.export(module.eval(), (x, h), path, input_names=["x", "h"], output_names=["y", "h_next"], external_data=False)


export(net, 3, "models/scaled.onnx")
np.save("logs/scaled.npy", ((features(raw) - mean) / std).numpy())


class Physical(nn.Module):
    def __init__(self, net):
        super().__init__()
        self.net = net

    def forward(self, raw, h):
        y, h = self.net((features(raw) - mean) / std, h)
        return y * outlet_std + outlet_mean, h


export(Physical(net), 4, "models/heater.onnx")

# The exporter stores a stack trace with each node, and so the paths of the machine that it ran on.
for name in ["scaled", "heater"]:
    model = onnx.load(f"models/{name}.onnx")
    for node in model.graph.node:
        del node.metadata_props[:]
    onnx.save(model, f"models/{name}.onnx")
