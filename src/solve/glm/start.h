/* Where Newton's method starts. There are three candidates: the null model, the user's
 * coefficients, and the first step of glm(). */
#ifndef SKETCHFIT_START_H
#define SKETCHFIT_START_H

#include "solve/glm/newton.h"

typedef struct {
  double null_intercept; /* a first guess of it */
  matrix given;          /* no rows if there are none; later coefficients start at 0 */
  const loss *guess;     /* see guess_loss.h; NULL if that start is not to be tried */
} start_plan;

typedef struct {
  double null_deviance;
  double null_intercept; /* 0 if there is no intercept */
  bool wants_guess;      /* so that the caller goes on with start_from_guess() */
} start_result;

/* Fits the null model, and moves there, or to the given coefficients if they are better. A given
 * intercept of NaN stands for the null model's. */
start_result take_start(newton *s, const start_plan *plan);

/* Enough for any solver to minimise the guess's loss. */
enum { MAX_GUESS_STEPS = 30 };

/* Minimises the guess's loss under the penalty and bounds of `s`, by `solver`. Moves there if the
 * means are valid. */
void start_from_guess(newton *s, const loss *guess, step_solver *solver, int max_steps);

#endif
