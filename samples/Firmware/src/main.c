/*
 * Stands in for the control loop. It reads a log of inflows from standard input, as CSV with one line of header, and prints the
 * levels that the model predicts at each step.
 */
#include <stdio.h>

#include "tank_model.h"

enum { LONGEST_LINE = 256 };

int main(void) {
  char line[LONGEST_LINE];
  if (fgets(line, sizeof line, stdin) == NULL) {
    fprintf(stderr, "The log is empty.\n");
    return 1;
  }
  printf("level1,level2,level3\n");

  tank_state state = {{0.0f}};
  for (int row = 1; fgets(line, sizeof line, stdin) != NULL; row++) {
    float inflow[TANK_INPUTS];
    const int numbers = sscanf(line, "%f,%f,%f", &inflow[0], &inflow[1], &inflow[2]);
    if (numbers != TANK_INPUTS) {
      fprintf(stderr, "Row %d of the log does not hold three numbers.\n", row);
      return 1;
    }

    float level[TANK_OUTPUTS];
    tank_step(&state, inflow, level);
    printf("%.12f,%.12f,%.12f\n", level[0], level[1], level[2]);
  }
  return 0;
}
