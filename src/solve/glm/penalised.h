/* Newton's method for deviance + lambda b'P b, at any width or within bounds. Its state lasts from
 * one lambda to the next. */
#ifndef SKETCHFIT_PENALISED_H
#define SKETCHFIT_PENALISED_H

#include "solve/glm/box.h"
#include "solve/glm/conjugate.h"
#include "solve/glm/newton.h"

typedef struct {
  objective f;
  box bounds; /* if there are any, the curvature must be whole */
  const newton_plan *plan;
  double patience; /* see curvature_update(); 0 takes the Hessian anew in every step */
  point here;
  point trial;
  curvature c;
  double amplification; /* see hessian_system */
  matrix records;       /* a column of the trace for each step of the latest run */
  int n_steps;
} penalised_solver;

/* Goes from `here`, which must be valid, evaluated and in the box, to the minimum. */
newton_status penalised_minimize(penalised_solver *s, double tolerance);

/* The system of the Hessian at `here`, with a preconditioner that is at most `patience` old. */
hessian_system system_here(penalised_solver *s, double patience);

#endif
