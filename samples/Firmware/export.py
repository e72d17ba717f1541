"""Makes the sample's generated files from the trained model, models/gru.onnx. It needs the packages numpy and onnx.

    models/gru.int8.onnx        The model with int8 weights, which the gate judges.
    src/tank_weights.h          The numbers of that file, for the C code.
    test/reference-levels.csv   The trained model's outputs along logs/inflows.csv, in float64.
"""
from pathlib import Path

import numpy as np
import onnx
from onnx import helper, numpy_helper
from onnx.reference import ReferenceEvaluator

SAMPLE = Path(__file__).resolve().parent

# The levels are symmetric about 0, so -128 stays unused and no zero point is needed.
HIGHEST_LEVEL = 127


def only_node(model, op_type):
    (node,) = [node for node in model.graph.node if node.op_type == op_type]
    return node


def stored_tensors(model):
    return {tensor.name: numpy_helper.to_array(tensor) for tensor in model.graph.initializer}


def quantize_weights(trained):
    """Stores each weight matrix as int8 levels and one scale, behind a DequantizeLinear. The biases stay float32."""
    model = onnx.ModelProto()
    model.CopyFrom(trained)
    gru = only_node(model, "GRU")
    matrices = [gru.input[1], gru.input[2], only_node(model, "MatMul").input[1]]

    del model.graph.initializer[:]
    for name, values in stored_tensors(trained).items():
        if name not in matrices:
            model.graph.initializer.append(numpy_helper.from_array(values, name))
            continue
        scale = np.abs(values).max() / np.float32(HIGHEST_LEVEL)
        levels = np.round(values / scale).astype(np.int8)
        model.graph.initializer.append(numpy_helper.from_array(levels, f"{name}.levels"))
        model.graph.initializer.append(numpy_helper.from_array(np.array(scale), f"{name}.scale"))
        model.graph.node.insert(0, helper.make_node("DequantizeLinear", [f"{name}.levels", f"{name}.scale"], [name]))

    onnx.checker.check_model(model, full_check=True)
    return model


def c_number(value):
    """The shortest literal that a C compiler reads back as the same int8 or float32."""
    if value.dtype == np.int8:
        return f"{value:4d}"
    return np.format_float_positional(value, unique=True, trim="0") + "f"


def c_array(declaration, values):
    def braces(row):
        return "{" + ", ".join(c_number(value) for value in row) + "}"

    if values.ndim == 1:
        return f"static const {declaration} = {braces(values)};\n"
    rows = "".join(f"  {braces(row)},\n" for row in values)
    return f"static const {declaration} = {{\n{rows}}};\n"


def weights_header(model):
    tensors = stored_tensors(model)
    gru = only_node(model, "GRU")
    w, r, b = gru.input[1:4]
    head = only_node(model, "MatMul").input[1]
    (head_bias,) = [name for name in only_node(model, "Add").input if name in tensors]

    # B holds all of Wb and then all of Rb, each with one row for each of the three gates.
    w_bias, r_bias = tensors[b].reshape(2, 3, -1)

    def matrix(c_name, shape, levels, onnx_name):
        scale = c_number(tensors[f"{onnx_name}.scale"][()])
        return f"static const float {c_name}_scale = {scale};\n" + c_array(f"int8_t {c_name}_levels{shape}", levels)

    return "\n".join([
        "/* Written by export.py from models/gru.int8.onnx. Do not edit. A weight is its level times its matrix's scale. */\n"
        '#include <stdint.h>\n\n#include "tank_model.h"\n',
        matrix("w", "[TANK_GATES * TANK_UNITS][TANK_INPUTS]", tensors[f"{w}.levels"][0], w),
        matrix("r", "[TANK_GATES * TANK_UNITS][TANK_UNITS]", tensors[f"{r}.levels"][0], r),
        c_array("float w_bias[TANK_GATES][TANK_UNITS]", w_bias),
        c_array("float r_bias[TANK_GATES][TANK_UNITS]", r_bias),
        matrix("head", "[TANK_OUTPUTS][TANK_UNITS]", tensors[f"{head}.levels"].T, head),
        c_array("float head_bias[TANK_OUTPUTS]", tensors[head_bias]),
    ])


def reference_levels(trained, inflows):
    """Runs the trained model from a state of zero, in ONNX's own evaluator, which shares nothing with the C code or the gate."""
    model = onnx.ModelProto()
    model.CopyFrom(trained)
    for tensor in model.graph.initializer:
        tensor.CopyFrom(numpy_helper.from_array(numpy_helper.to_array(tensor).astype(np.float64), tensor.name))

    units = helper.get_node_attr_value(only_node(model, "GRU"), "hidden_size")
    (levels,) = ReferenceEvaluator(model).run(None, {"x": inflows[np.newaxis], "h0": np.zeros((1, 1, units))})
    assert levels.dtype == np.float64
    return levels[0]


def main():
    trained = onnx.load(SAMPLE / "models/gru.onnx")
    quantized = quantize_weights(trained)
    onnx.save(quantized, SAMPLE / "models/gru.int8.onnx")
    (SAMPLE / "src/tank_weights.h").write_text(weights_header(quantized))

    inflows = np.loadtxt(SAMPLE / "logs/inflows.csv", delimiter=",", skiprows=1)
    levels = reference_levels(trained, inflows)
    np.savetxt(SAMPLE / "test/reference-levels.csv", levels, "%.12f", ",", header="level1,level2,level3", comments="")


if __name__ == "__main__":
    main()
