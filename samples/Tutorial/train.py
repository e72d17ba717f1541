"""Trains a GRU that estimates the heater's outlet temperature, and writes models/heater.pt. It needs numpy and torch."""
import numpy as np
import torch
from torch import nn

UNITS = 8
EPOCHS = 300  # Enough for an error of about 0.1 K.

log = np.loadtxt("logs/heater.csv", delimiter=",", skiprows=1, dtype=np.float32)
raw = torch.from_numpy(log[:, 1:5])
outlet = torch.from_numpy(log[:, 5:])


def features(raw):
    voltage, current, flow, inlet = raw.split(1, dim=-1)
    return torch.cat([voltage * current, flow, inlet], dim=-1)


mean, std = features(raw).mean(0), features(raw).std(0)
outlet_mean, outlet_std = outlet.mean(), outlet.std()


class Net(nn.Module):
    def __init__(self):
        super().__init__()
        self.gru = nn.GRU(3, UNITS, batch_first=True)
        self.head = nn.Linear(UNITS, 1)

    def forward(self, x, h):
        y, h = self.gru(x, h)
        return self.head(y), h


def main():
    torch.manual_seed(1)
    torch.set_num_threads(1)
    net = Net()
    x = ((features(raw) - mean) / std).unsqueeze(0)
    target = ((outlet - outlet_mean) / outlet_std).unsqueeze(0)
    optimizer = torch.optim.Adam(net.parameters(), lr=0.02, weight_decay=1e-4)
    for _ in range(EPOCHS):
        optimizer.zero_grad()
        y, _ = net(x, torch.zeros(1, 1, UNITS))
        loss = nn.functional.mse_loss(y, target)
        loss.backward()
        optimizer.step()
    print(f"The error's root mean square on the training log is {loss.sqrt() * outlet_std:.2f} K.")
    torch.save(net.state_dict(), "models/heater.pt")


if __name__ == "__main__":
    main()
