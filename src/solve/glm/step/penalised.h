/* Steps for an objective with a shape, at any width or within bounds. A path of penalties needs
 * more of such a solver than steps: the curvature itself, and other systems solved with it. */
#ifndef SKETCHFIT_PENALISED_H
#define SKETCHFIT_PENALISED_H

#include "solve/glm/step/conjugate.h"
#include "solve/glm/step/step_solver.h"

typedef struct penalised_solver penalised_solver;

struct penalised_solver {
  step_solver steps;
  curvature c; /* whole, if there are bounds or P is not diagonal */

  /* The system of the Hessian at a point. It measures `c` anew if the working weights have changed
   * and `patience` products have been spent since the last time. */
  hessian_system (*system_at)(penalised_solver *self, const objective *f, point *here,
                              double patience);

  /* As conjugate_gradients(), for the latest system. */
  bool (*solve)(penalised_solver *self, const hessian_system *system, solve_goal goal, matrix x,
                matrix residual);

  /* As curvature_inverse(), for the latest system. */
  matrix (*inverse)(const penalised_solver *self, const objective *f, matrix b, double *dimension);

  double patience;      /* for steps; 0 takes the Hessian anew in each */
  double amplification; /* see hessian_system */
};

/* Steps by a Cholesky factor or by conjugate gradients. It holds the curvature of `block` columns
 * in full, and picks them in one pass at `here`. */
penalised_solver *penalised_solver_new(const objective *f, const point *here, int block,
                                       bool is_low_rank, double patience);

/* The step that a whole, factored curvature gives for `descent` from b, within any bounds. */
proposal step_by_factor(const curvature *c, const objective *f, matrix descent, matrix b);

#endif
