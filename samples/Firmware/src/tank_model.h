/* One step of the recurrent network in models/tank.onnx: three inflows in, three levels out, all scaled to [-1, 1]. */
#ifndef TANK_MODEL_H
#define TANK_MODEL_H

enum { TANK_INPUTS = 3, TANK_UNITS = 8, TANK_OUTPUTS = 3 };

typedef struct {
  float h[TANK_UNITS];
} tank_state;

void tank_step(tank_state *state, const float inflow[TANK_INPUTS], float level[TANK_OUTPUTS]);

#endif
