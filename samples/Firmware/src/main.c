/* Stands in for the control loop: holds the inflows steady, and prints the levels that the model predicts. */
#include <stdio.h>

#include "tank_model.h"

int main(void) {
  const float inflow[TANK_INPUTS] = {0.5f, -0.2f, 0.1f};
  float level[TANK_OUTPUTS];
  tank_state state = {{0}};
  for (int step = 1; step <= 100; step++) {
    tank_step(&state, inflow, level);
    if (step % 25 == 0) {
      printf("step %3d: %+.3f %+.3f %+.3f\n", step, level[0], level[1], level[2]);
    }
  }
  return 0;
}
