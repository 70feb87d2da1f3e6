/* Newton's method: the one loop that minimises any objective, with the steps of any solver. */
#ifndef SKETCHFIT_NEWTON_H
#define SKETCHFIT_NEWTON_H

#include "solve/glm/step/step_solver.h"

typedef enum {
  NEWTON_CONVERGED,
  NEWTON_SEPARATED, /* the objective has settled, but the coefficients never will */
  NEWTON_BOUNDARY,  /* at the edge of the valid means, or on the way there */
  NEWTON_STALLED,   /* no step lowers the objective */
  NEWTON_MAX_ITER,
  NEWTON_BAD_START
} newton_status;

/* The objective and the estimate of its distance from the minimum before a step, the share of the
 * proposed step that was taken, and the rows of the Hessian drawn for it, or 0 if none was. */
enum { TRACE_OBJECTIVE, TRACE_GAP, TRACE_STEP, TRACE_ROWS, TRACE_COLS };

/* It lasts from one run to the next, as along a path of penalties. */
typedef struct {
  objective f;
  step_solver *solver;
  point here;
  point trial;
  bool is_evaluated; /* if not, only the b and the objective of `here` hold */
  matrix escape;     /* after NEWTON_SEPARATED: a step towards infinity */
  matrix records;    /* a column of the trace for each step that a run may take */
  int n_steps;       /* of the latest run */
  bool reports;      /* its progress, which is for the outermost loop to do */
} newton;

/* At `b`, which is not evaluated yet. Set the solver before the first run. */
newton newton_new(objective f, matrix b, int max_iter);

/* Evaluates `here`, unless that is done. */
void newton_evaluate(newton *s);

/* Moves to the point of the box nearest to b, if the objective there is below `bar`. */
bool newton_move_if_below(newton *s, matrix b, double bar);

/* Goes from `here`, which must be in the box, to the minimum. */
newton_status newton_minimize(newton *s, double tolerance);

/* A row for each step of the latest run, in a new matrix. */
matrix newton_trace(const newton *s);

#endif
