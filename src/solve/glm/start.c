#include "solve/glm/start.h"

#include <math.h>

#include "solve/glm/step/sketched.h"

enum { MAX_NULL_GUESSES = 30, MAX_NULL_STEPS = 100 };
static const double null_tolerance = 1e-10;

/* A single row in a million that is still one unit from its guess shows in a gap of this size. */
static const double guess_tolerance = 1e-6;

/* Returns the deviance of the intercept alone, or of no coefficients, and puts them in the zeros
 * `b`. */
static double fit_null_model(const objective *f, double first_guess, matrix b) {
  const matrix intercept = matrix_rows(b, 0, 1);
  const hessian_plan exact = {.spec.ridge.n_free = 1};
  sketched_solver solver = sketched_solver_new(&exact, &f->data, intercept);
  newton s = newton_new((objective){.data = f->data, .loss = f->loss, .ridge = exact.spec.ridge},
                        intercept, MAX_NULL_STEPS);
  s.solver = &solver.steps;
  if (f->ridge.n_free == 0) {
    newton_evaluate(&s);
    return s.here.objective;
  }
  /* An offset can put the first guess out of range, so the next ones go ever further either way. */
  double shift = 0;
  for (int k = 0; k < MAX_NULL_GUESSES; k++) {
    intercept.data[0] = first_guess + shift;
    if (newton_move_if_below(&s, intercept, HUGE_VAL)) {
      newton_minimize(&s, null_tolerance);
      matrix_copy(s.here.b, intercept);
      return s.here.objective;
    }
    shift = k == 0 ? fmax(fabs(first_guess), 1e-3) : -2 * shift;
  }
  intercept.data[0] = first_guess;
  return HUGE_VAL;
}

start_result take_start(newton *s, const start_plan *plan) {
  const work_mark mark = work_here();
  const matrix b = matrix_zeros(s->here.b.rows, s->here.b.cols);
  start_result out = {.null_deviance = fit_null_model(&s->f, plan->null_intercept, b),
                      .wants_guess = plan->guess != NULL};
  out.null_intercept = b.data[0];
  matrix_copy(b, s->here.b);
  box_clamp(s->f.bounds, s->here.b);
  s->is_evaluated = false;
  if (plan->given.rows > 0) {
    newton_evaluate(s);
    matrix_copy(plan->given, b);
    b.data[0] = isnan(b.data[0]) ? out.null_intercept : b.data[0];
    out.wants_guess &= !newton_move_if_below(s, b, s->here.objective);
  }
  work_release(mark);
  return out;
}

void start_from_guess(newton *s, const loss *guess, step_solver *solver, int max_steps) {
  const work_mark mark = work_here();
  newton linear = newton_new(s->f, s->here.b, max_steps);
  linear.f.loss = guess;
  linear.solver = solver;
  if (newton_minimize(&linear, guess_tolerance) != NEWTON_BAD_START) {
    newton_move_if_below(s, linear.here.b, HUGE_VAL);
  }
  work_release(mark);
}
