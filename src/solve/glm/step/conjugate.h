/* Systems in H = A'A + lambda P by preconditioned conjugate gradients (Hestenes and Stiefel 1952).
 * All right-hand sides share each pass over the data. */
#ifndef SKETCHFIT_CONJUGATE_H
#define SKETCHFIT_CONJUGATE_H

#include "solve/glm/step/curvature.h"

typedef struct {
  const objective *f;
  loss_hessian hessian;
  curvature *preconditioner;
  /* The largest ratio of an error to its preconditioned squared residual that has shown itself, in
   * this system and those like it. It turns the residual that is known into the error that is not.
   */
  double *amplification;
} hessian_system;

/* Errors are measured as e'H e, summed over the columns. */
typedef struct {
  double error; /* stop when this is reached, */
  double share; /* or this share of the first error, */
  int max_iter; /* or give up after this many products */
} solve_goal;

/* Improves `x`, given the right-hand sides less H x in `residual`, which follows it. False if it
 * gave up. */
bool conjugate_gradients(const hessian_system *system, solve_goal goal, matrix x, matrix residual);

#endif
