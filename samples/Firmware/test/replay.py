"""Runs the compiled firmware on the log, and holds its outputs against the deviation that the gate has proven.

usage: replay.py FIRMWARE RESULTS

RESULTS is the folder in which the CMake build left the gate's result and witness. The exit code is 0 if every output lies within
the proven deviation of the trained model's, and 3 if one does not. Any other code means that the comparison could not be made.
It needs Python 3.10, and no packages.
"""
import itertools
import json
import math
import subprocess
import sys
from pathlib import Path

SAMPLE = Path(__file__).resolve().parent.parent

# Python itself exits with 1 after an exception, and with 2 if it cannot open the script.
EXIT_OUTSIDE = 3

# The sensors' errors stay just under the radius, so that rounding cannot carry an input beyond it.
SHARE_OF_RADIUS = 0.999


def parse_table(text):
    """The rows of CSV text that has one line of header."""
    return [[float(cell) for cell in line.split(",")] for line in text.splitlines()[1:]]


def witness_errors(witness, steps):
    """The sensors' errors at each step in the worst run that the gate found. The file holds only a stretch of that run."""
    recorded, disturbed = (run["inputs"] for run in witness["runs"])
    errors = [[0.0] * len(recorded[0])] * steps
    for index, (before, after) in enumerate(zip(recorded, disturbed, strict=True), start=witness["firstStep"] - 1):
        errors[index] = [moved - value for value, moved in zip(before, after, strict=True)]
    return errors


def sensor_errors(log, radius, witness):
    """For each run to be made, its name and the sensors' errors at each step."""
    steps = len(log)
    channels = len(log[0])
    runs = {"undisturbed": [[0.0] * channels] * steps}
    if radius == 0:
        return runs

    largest = SHARE_OF_RADIUS * radius
    for signs in itertools.product("+-", repeat=channels):
        offsets = [largest if sign == "+" else -largest for sign in signs]
        runs["offsets " + " ".join(signs)] = [offsets] * steps

    worst = witness_errors(witness, steps)
    runs["the gate's witness"] = [[min(max(error, -largest), largest) for error in row] for row in worst]
    return runs


def run_firmware(firmware, log, errors):
    lines = ["inflow1,inflow2,inflow3"]
    for row, row_errors in zip(log, errors, strict=True):
        lines.append(",".join(repr(value + error) for value, error in zip(row, row_errors, strict=True)))

    ended = subprocess.run([firmware], input="\n".join(lines) + "\n", stdout=subprocess.PIPE, text=True, check=True)
    return parse_table(ended.stdout)


def main(firmware, results):
    log = parse_table((SAMPLE / "logs/inflows.csv").read_text())
    reference = parse_table((SAMPLE / "test/reference-levels.csv").read_text())
    result = json.loads((results / "gru.result.json").read_text())
    witness = json.loads((results / "gru.witness.json").read_text())
    if result["question"] != "deviation" or result["verdict"] != "certified":
        sys.exit("The gate's result is not a certified deviation.")

    # Each step has a bound of its own, and the largest of them is the one that the gate holds against its threshold.
    bound_of_step = {entry["step"]: min(entry["upper"], result["upper"]) for entry in result["steps"]}
    radius = float(result["assumptions"]["radius"])
    print(f"Proven for sensors within {radius:g}: a deviation of at most {result['upper']:.6f}.")

    all_within = True
    for name, errors in sensor_errors(log, radius, witness).items():
        outputs = run_firmware(firmware, log, errors)
        deviations = [math.dist(output, exact) for output, exact in zip(outputs, reference, strict=True)]

        # The comparison is written so that NaN counts as outside.
        steps_outside = sum(not deviation <= bound_of_step[step] for step, deviation in enumerate(deviations, start=1))
        print(f"{name:>18}: up to {max(deviations):.6f}, outside the bound at {steps_outside} of {len(log)} steps")
        if steps_outside > 0:
            all_within = False

    return 0 if all_within else EXIT_OUTSIDE


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1]).resolve(), Path(sys.argv[2])))
