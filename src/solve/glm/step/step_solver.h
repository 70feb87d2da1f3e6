/* A step solver gives Newton's method its direction: the inverse Hessian, or something near it,
 * times the descent. The line search and the verdict do not depend on which one is used. A solver
 * is a struct whose first member is a step_solver. */
#ifndef SKETCHFIT_STEP_SOLVER_H
#define SKETCHFIT_STEP_SOLVER_H

#include "solve/glm/objective.h"

typedef struct {
  double goal; /* the step's error should be well below this gap */
  bool renew;  /* the estimate of the Hessian has failed, so take it anew */
} step_request;

typedef struct {
  matrix step;
  matrix end;          /* within bounds, where the step leads, free of rounding; else no rows */
  matrix hessian_at;   /* where the Hessian was estimated; no rows if that is the present point */
  double hessian_rows; /* of a Hessian that was taken for this step, or 0 */
  bool is_cut_short;   /* it still descends, but cannot tell that the run is over */
  bool lost_direction; /* the rows that span some direction no longer have any weight */
} proposal;

typedef struct step_solver step_solver;

struct step_solver {
  /* It may take aliased columns out of `f`, and then moves `here` without changing the fit. */
  proposal (*propose)(step_solver *self, objective *f, point *here, step_request request);

  /* Told of each step that is taken. May be NULL. */
  void (*note_step)(step_solver *self, const point *from, const point *to);

  /* The solver can follow rows down to this share of the total working weight. */
  double resolution;
};

#endif
