"""Draws enclosure.svg. It needs NumPy and ONNX Runtime. From the repository's root:

rnnsdp certify testassets/tank/gru8.onnx --traces testassets/traces/tank.csv --disturbance Peak --radius 0.05 \\
    --witness witness.json --json > result.json
python docs/enclosure.py result.json witness.json > docs/enclosure.svg
"""
import json
import sys
from pathlib import Path

import numpy as np
import onnxruntime

RADIUS = 0.05  # as in the command above
OUTPUT = 1  # counted from 0; the witness hardly moves the first output
ROWS = 60  # few enough to tell the steps apart
LEFT, RIGHT, TOP, BOTTOM = 60, 700, 62, 280  # the plot's edges, in pixels
LOWEST, HIGHEST = -1.0, 0.5  # the vertical axis, which holds the enclosure on those rows
BLUE, PALE_BLUE, ORANGE = "#0b5394", "#c6dbef", "#c2410c"  # told apart by readers who are colour-blind too


def x_of(row):
    return LEFT + (RIGHT - LEFT) * (row - 1) / (ROWS - 1)


def y_of(value):
    return BOTTOM - (BOTTOM - TOP) * (value - LOWEST) / (HIGHEST - LOWEST)


def points(values):
    return [f"{x_of(row):.1f},{y_of(value):.1f}" for row, value in enumerate(values[:ROWS], start=1)]


def line(values, colour):
    print(f'<polyline points="{" ".join(points(values))}" fill="none" stroke="{colour}" stroke-width="1.8"/>')


def text(x, y, words, anchor="middle"):
    print(f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{words}</text>')


result = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
witness = json.loads(Path(sys.argv[2]).read_text(encoding="utf-8"))
inputs = np.loadtxt("testassets/traces/tank.csv", np.float32, delimiter=",", skiprows=1)
session = onnxruntime.InferenceSession("testassets/tank/gru8.onnx")
outputs = session.run(["y"], {"x": inputs[None], "h0": np.zeros((1, 1, 8), np.float32)})[0]
recorded = outputs[0, :, OUTPUT]
disturbed = np.array(witness["runs"][1]["outputs"])[:, OUTPUT]

# A step's bound is on the norm of the change in all outputs, so it holds for one output alone too.
half_width = RADIUS * np.array([step["upper"] for step in result["steps"]])
outline = points(recorded + half_width) + points(recorded - half_width)[::-1]

print('<svg xmlns="http://www.w3.org/2000/svg" width="720" height="325" font-family="sans-serif" font-size="13" role="img">')
print("<title>A recorded run, its proven enclosure, and the witness</title>")
print('<rect width="100%" height="100%" fill="white"/>')
for value in np.arange(LOWEST, HIGHEST + 0.1, 0.5):
    print(f'<path d="M{LEFT} {y_of(value):.1f}H{RIGHT}" stroke="#ddd"/>')
    text(LEFT - 8, y_of(value) + 4, f"{value:g}", "end")
for row in [1, *range(10, ROWS + 1, 10)]:
    text(x_of(row), BOTTOM + 18, row)
text((LEFT + RIGHT) / 2, BOTTOM + 37, "Row of the trace")
text(LEFT - 40, TOP - 12, f"Output {OUTPUT + 1}", "start")
print(f'<polygon points="{" ".join(outline)}" fill="{PALE_BLUE}"/>')
line(recorded, BLUE)
line(disturbed, ORANGE)
legend = [
    (40, BLUE, 2, "Recorded run"),
    (180, PALE_BLUE, 12, f"Enclosure for input errors up to {RADIUS}"),
    (475, ORANGE, 2, "The witness's disturbed run"),
]
for x, colour, thickness, words in legend:
    print(f'<path d="M{x} 18h22" stroke="{colour}" stroke-width="{thickness}"/>')
    text(x + 28, 22, words, "start")
print("</svg>")
