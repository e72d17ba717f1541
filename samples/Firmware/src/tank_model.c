#include "tank_model.h"

#include <math.h>

/*
 * The weights of models/tank.onnx. The gate proves its bound for that file, so in real firmware generate
 * this table from it, after the gate has passed.
 */
static const float w_x[TANK_UNITS][TANK_INPUTS] = {
  {-0.08000204f, 0.10651913f, -0.0946352f},
  {0.020830262f, -0.16688198f, 0.17370585f},
  {0.073310964f, -0.109884575f, 0.19222356f},
  {0.058195543f, 0.2551898f, 0.014034884f},
  {0.2809871f, -0.17551868f, 0.029446604f},
  {0.07845743f, 0.1365571f, 0.03727844f},
  {0.30946475f, -0.026087185f, -0.053201426f},
  {-0.104354195f, -0.07315943f, -0.06278421f},
};
static const float w_h[TANK_UNITS][TANK_UNITS] = {
  {0.3181011f, -0.21322744f, 0.26500952f, 0.13073227f, -0.22154589f, 0.34073877f, 0.16769072f, 0.020532733f},
  {0.10615385f, -0.21389982f, -0.37676433f, -0.2997178f, 0.16184103f, -0.053163752f, -0.040962942f, -0.12142818f},
  {0.32870764f, -0.1736983f, 0.42736292f, -0.057372026f, -0.044683047f, 0.23570287f, -0.09846358f, -0.15952317f},
  {0.16740488f, -0.114034586f, -0.2784983f, -0.039067578f, 0.105730474f, 0.10893979f, 0.56466687f, 0.23631725f},
  {-0.29266053f, -0.23406029f, 0.0003650195f, 0.25580734f, 0.0029171123f, 0.04269515f, 0.39534062f, 0.28098726f},
  {-0.0028357292f, -0.13907124f, 0.14626147f, 0.06050595f, -0.118303545f, 0.004909407f, 0.39063135f, -0.3087746f},
  {0.10193068f, 0.10424522f, -0.06983294f, 0.1996651f, 0.42720434f, 0.30070096f, 0.16154988f, 0.10206089f},
  {-0.15324712f, -0.2434711f, -0.1153343f, 0.13284166f, 0.039326277f, -0.2940682f, -0.15160123f, 0.37247023f},
};
static const float b[TANK_UNITS] = {0.12786117f, 0.47137335f, -0.15565732f, -0.5024648f, 0.054073766f, -0.07513501f, 0.089085266f, -0.17201918f};
static const float w_out[TANK_OUTPUTS][TANK_UNITS] = {
  {-0.1741352f, -0.41129395f, 0.40924957f, 0.18855235f, 0.3388515f, 0.23440237f, 0.38459453f, 0.24947955f},
  {0.6223395f, -0.36025107f, 0.16465895f, 0.37748316f, 0.15343267f, 0.34937063f, -0.19698374f, -0.23915209f},
  {0.12302039f, -0.15245718f, 0.8147129f, -0.34902894f, -0.008889633f, 0.2615261f, -0.27954614f, -0.54100585f},
};
static const float b_out[TANK_OUTPUTS] = {0.f, 0.f, 0.f};

static float dot(const float *weights, const float *values, int count) {
  float sum = 0;
  for (int i = 0; i < count; i++) {
    sum += weights[i] * values[i];
  }
  return sum;
}

void tank_step(tank_state *state, const float inflow[TANK_INPUTS], float level[TANK_OUTPUTS]) {
  tank_state next;
  for (int i = 0; i < TANK_UNITS; i++) {
    next.h[i] = tanhf(dot(w_h[i], state->h, TANK_UNITS) + dot(w_x[i], inflow, TANK_INPUTS) + b[i]);
  }
  *state = next;
  for (int i = 0; i < TANK_OUTPUTS; i++) {
    level[i] = dot(w_out[i], state->h, TANK_UNITS) + b_out[i];
  }
}
