/* The latest steps and the changes of gradient along them, which correct a sketched Hessian by the
 * L-BFGS formula. On a quadratic the steps are then close to those of preconditioned conjugate
 * gradients, without their extra passes. */
#ifndef SKETCHFIT_STEP_MEMORY_H
#define SKETCHFIT_STEP_MEMORY_H

#include "solve/glm/step/hessian.h"

typedef struct {
  matrix steps;
  matrix changes;
  int count; /* of pairs ever added; set it to 0 to forget them */
} step_memory;

/* For steps in the shape of `like`. */
step_memory memory_new(matrix like);

/* A pair without positive curvature is left out. */
void memory_add(step_memory *memory, matrix step, matrix change);

/* The corrected inverse Hessian times g, in a new matrix; with no pairs, the damped one. */
matrix memory_solve(const step_memory *memory, const hessian *h, matrix g);

#endif
