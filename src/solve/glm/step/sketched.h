/* Steps from a sketched Hessian, or from the exact one where a sketch does not pay, for an
 * objective without a shape or bounds. */
#ifndef SKETCHFIT_SKETCHED_H
#define SKETCHFIT_SKETCHED_H

#include "solve/glm/step/step_memory.h"
#include "solve/glm/step/step_solver.h"

typedef struct {
  step_solver steps;
  hessian h;
  matrix scale; /* the design's, but 0 for the columns that the first Hessian found aliased */
  int first_rank;
  bool lost_direction;
  step_memory memory;
  matrix drawn_at;
  double drawn_weight;
  int age;             /* steps since the Hessian was drawn */
  double proposed_gap; /* of the latest proposal */
  double taken_gap;    /* of the latest step that was taken, */
  double rate;         /* and its ratio to the gap before that */
} sketched_solver;

/* `data` must be scaled by design_standardized(). Steps have the shape of `like`. */
sketched_solver sketched_solver_new(const hessian_plan *plan, const design *data, matrix like);

#endif
