/* Newton's method for deviance + ridge, with the exact gradient and a sketched Hessian. */
#ifndef SKETCHFIT_NEWTON_H
#define SKETCHFIT_NEWTON_H

#include "solve/glm/family_passes.h"
#include "solve/glm/hessian.h"

typedef struct {
  hessian_plan hessian;
  bool accelerate; /* keep a sketch while it serves, and correct it by the latest steps */
  bool by_score;   /* see objective.h */
  double tolerance;
  int max_iter;
  /* The deviance of a family that can be separated may fall to 0. This much is added to it in the
   * stopping rule, which marks such a family; 0 for the others. */
  double deviance_floor;
} newton_plan;

typedef enum {
  NEWTON_CONVERGED,
  NEWTON_SEPARATED, /* the objective has settled, but the coefficients never will */
  NEWTON_BOUNDARY,  /* held back by the edge of the valid means */
  NEWTON_STALLED,   /* no step lowers the objective */
  NEWTON_MAX_ITER,
  NEWTON_BAD_START
} newton_status;

/* The objective and the estimate of its distance from the minimum before a step, the share of the
 * proposed step that was taken, and the rows of the Hessian drawn for it, or 0 if none was. */
enum { TRACE_OBJECTIVE, TRACE_GAP, TRACE_STEP, TRACE_ROWS, TRACE_COLS };

typedef struct {
  newton_status status;
  matrix b;
  double objective;
  matrix scale; /* the design's, but 0 for the columns that the first Hessian found aliased */
  matrix trace; /* a row for each iteration */
  hessian h;    /* the last */
} newton_result;

/* Under a loose tolerance any last step may be long. Only with a tight gap does its drift tell
 * whether there is a minimum. */
static inline bool is_tight(double gap, double scale) { return gap <= 1e-8 * scale; }
bool suggests_separation(weight_drift drift);
bool suggests_boundary(weight_drift drift);

/* The objective at b: infinite where it is not valid. */
double newton_objective(const design *data, const glm_family *family, penalty ridge, matrix b);

/* `data` must be scaled by design_standardized(). */
newton_result newton_minimize(const design *data, const glm_family *family, const newton_plan *plan,
                              matrix start);

#endif
