"""Writes activations.tsv: for each function and point, the doubles on either side of its value and its first three derivatives."""
import math
import pathlib
import random

import mpmath as mp

mp.mp.dps = 120
cubic = lambda x: mp.sqrt(2 / mp.pi) * (x + mp.mpf("0.044715") * x**3)
EVERYWHERE = {
    "Exp": mp.exp, "Sin": mp.sin, "Cos": mp.cos, "Atan": mp.atan,
    "Silu": lambda x: x / (1 + mp.exp(-x)),
    "Gelu": lambda x: x * mp.erfc(-x / mp.sqrt(2)) / 2,
    "TanhGelu": lambda x: x / (1 + mp.exp(-2 * cubic(x))),
    "Mish": lambda x: x * mp.tanh(mp.log1p(mp.exp(x))),
}
POWERS = [2, 3, 7, -1, -2, 0.5, -0.5, 1.5, 0.1]


def sides(exact):
    near = float(exact)
    below = near if near <= exact else math.nextafter(near, -math.inf)
    above = near if near >= exact else math.nextafter(near, math.inf)
    return f"{below!r}:{above!r}"


def points(is_positive):
    drawn = [random.choice([1, 1 if is_positive else -1]) * 10 ** random.uniform(-3, 0.9) for _ in range(10)]
    turning = [] if is_positive else [-0.75, -1.28, -2.4, -7.0]
    return [float(f"{x:.4g}") for x in drawn] + [math.pi / 2, math.pi, 7.5] + turning


random.seed(1)
rows = [("function", "x", "value", "first", "second", "third")]
for name, function in {**EVERYWHERE, "Log": mp.log}.items():
    for x in points(name == "Log") + [300.0] * (name in ("Exp", "Sin", "Cos", "Atan", "Log")):
        rows.append((name, repr(x), *(sides(mp.diff(function, mp.mpf(x), order)) for order in range(4))))
for power in POWERS:
    for x in points(power != int(power)):
        rows.append((f"Pow {power}", repr(x), *(sides(mp.ff(power, k) * mp.mpf(x) ** (mp.mpf(power) - k)) for k in range(4))))
pathlib.Path(__file__).with_suffix(".tsv").write_text("".join("\t".join(row) + "\n" for row in rows))
