/* One step of the GRU in models/gru.int8.onnx: three inflows in, three levels out, all scaled to [-1, 1]. */
#ifndef TANK_MODEL_H
#define TANK_MODEL_H

enum { TANK_INPUTS = 3, TANK_UNITS = 8, TANK_GATES = 3, TANK_OUTPUTS = 3 };

/* A run starts from a state of zero, as the gate assumes. */
typedef struct {
  float h[TANK_UNITS];
} tank_state;

void tank_step(tank_state *state, const float inflow[TANK_INPUTS], float level[TANK_OUTPUTS]);

#endif
