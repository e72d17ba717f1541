/*
 * The operations of models/gru.int8.onnx, in float32. The proven deviation covers this code only as long as it keeps to them. It
 * may add the terms of a sum in any order, but it may not rewrite an equation, since that changes what is rounded.
 */
#include "tank_model.h"

#include <math.h>

#include "tank_weights.h"

#ifdef __FAST_MATH__
#error "-ffast-math lets the compiler rewrite the equations, which the proven deviation does not cover."
#endif

#ifndef TANK_WRONG_GATE_ORDER
/* The order in which ONNX stores a GRU's gates. */
enum { UPDATE, RESET, CANDIDATE };
#else
/* PyTorch's order, which is a common mistake in a port. Only the build that test/replay.py must reject uses it. */
enum { RESET, UPDATE, CANDIDATE };
#endif

/* Its error, like that of tanhf, must stay within the gate's ActivationError. */
static float sigmoid(float x) {
  return 1.0f / (1.0f + expf(-x));
}

/* One row of a quantized matrix, times a vector. Each weight is dequantized first, as the file's DequantizeLinear does. */
static float dot(const int8_t *levels, float scale, const float *values, int count) {
  float sum = 0.0f;
  for (int i = 0; i < count; i++) {
    const float weight = (float)levels[i] * scale;
    sum += weight * values[i];
  }
  return sum;
}

/* W x + Wb, for one unit of a gate. */
static float from_input(int gate, int unit, const float x[TANK_INPUTS]) {
  return dot(w_levels[gate * TANK_UNITS + unit], w_scale, x, TANK_INPUTS) + w_bias[gate][unit];
}

/* R h + Rb, for one unit of a gate. */
static float from_state(int gate, int unit, const float h[TANK_UNITS]) {
  return dot(r_levels[gate * TANK_UNITS + unit], r_scale, h, TANK_UNITS) + r_bias[gate][unit];
}

void tank_step(tank_state *state, const float inflow[TANK_INPUTS], float level[TANK_OUTPUTS]) {
  /* The GRU node, by the equations of the ONNX specification for linear_before_reset = 1. */
  const float *h = state->h;
  tank_state next;
  for (int unit = 0; unit < TANK_UNITS; unit++) {
    const float update = sigmoid(from_input(UPDATE, unit, inflow) + from_state(UPDATE, unit, h));
    const float reset = sigmoid(from_input(RESET, unit, inflow) + from_state(RESET, unit, h));
    const float candidate = tanhf(from_input(CANDIDATE, unit, inflow) + reset * from_state(CANDIDATE, unit, h));
    next.h[unit] = (1.0f - update) * candidate + update * h[unit];
  }
  *state = next;

  /* The MatMul node, and then the Add node. */
  for (int output = 0; output < TANK_OUTPUTS; output++) {
    const float product = dot(head_levels[output], head_scale, state->h, TANK_UNITS);
    level[output] = product + head_bias[output];
  }
}
