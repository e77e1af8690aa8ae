// Gravity: a double-precision square root and division for each pair of bodies.
#include "kernel.h"
#include <math.h>

enum { N = 32 };
static struct { double position[3], velocity[3], mass; } bodies[N];

KERNEL static void advance(double dt) {
  for (int i = 0; i < N; i++)
    for (int j = i + 1; j < N; j++) {
      double d[3], square = 0.01;
      for (int k = 0; k < 3; k++) d[k] = bodies[i].position[k] - bodies[j].position[k], square += d[k] * d[k];
      double pull = dt / (square * sqrt(square));
      for (int k = 0; k < 3; k++) {
        bodies[i].velocity[k] -= d[k] * bodies[j].mass * pull;
        bodies[j].velocity[k] += d[k] * bodies[i].mass * pull;
      }
    }
  for (int i = 0; i < N; i++)
    for (int k = 0; k < 3; k++) bodies[i].position[k] += dt * bodies[i].velocity[k];
}

static void run(long rounds) {
  for (int i = 0; i < N; i++) {
    bodies[i].mass = uniform(0.5, 2);
    for (int k = 0; k < 3; k++) bodies[i].position[k] = uniform(-5, 5);
  }
  while (rounds--) advance(0.001);
  absorb(bodies, sizeof bodies);
}
