"""Writes models/heater.int16.onnx, as docs/tutorial.md shows. It needs numpy, onnx and onnxruntime."""
import numpy as np
from onnxruntime import InferenceSession
from onnxruntime.quantization import CalibrationDataReader, QuantFormat, QuantType, quantize_static


class Steps(CalibrationDataReader):
    def __init__(self):
        log = np.loadtxt("logs/heater.csv", delimiter=",", skiprows=1, dtype=np.float32)
        session = InferenceSession("models/heater.onnx")
        h = np.zeros((1, 1, 8), np.float32)
        self.feeds = []
        for row in log[:, 1:5]:
            self.feeds.append({"x": row.reshape(1, 1, -1), "h": h})
            _, h = session.run(None, self.feeds[-1])

    def get_next(self):
        return self.feeds.pop() if self.feeds else None


quantize_static("models/heater.onnx", "models/heater.int16.onnx", Steps(), op_types_to_quantize=["MatMul", "Gemm"],
                quant_format=QuantFormat.QDQ, activation_type=QuantType.QInt16, weight_type=QuantType.QInt8)
