/* The iterative Hessian sketch (Pilanci and Wainwright 2016): Newton steps with the exact
 * gradient and a fresh debiased sketch each time, which shrink the excess loss by about d / m. A
 * step that raises the loss is cut back by an exact line search. It stops by the rule in
 * iteration.c. */
#include <math.h>

#include "solve/lm/iteration.h"

/* The mean of the members' debiased Newton directions, times the step length that is best on
 * average. That is 1 / (1 + v), for the relative variance v of the mean; one member's is d / (m -
 * d). */
static matrix newton_steps(const sketcher *source, int first_member, int members,
                           matrix gradients) {
  const matrix steps = matrix_zeros(gradients.rows, gradients.cols);
  for (int k = 0; k < members; k++) {
    const work_mark mark = work_here();
    const sketch s = sketcher_draw(source, first_member + k);
    const double d = s.f.rank;
    const double variance = finite_population_factor(&s.op, d) * d / (s.op.size - d);
    matrix_add(1 / ((members + variance) * remaining_gain(source, &s)),
               factor_solve(&s.f, gradients), steps);
    work_release(mark);
  }
  return steps;
}

/* Moves beta, and updates its gradient and loss. A poor sketch can overshoot so far that the loss
 * rises; the gradient is linear along the step, so the best fraction costs no further pass. */
static void take_step(const design *data, int response, matrix step, matrix beta, matrix gradient,
                      double *rss) {
  matrix_add(1, step, beta);
  const residual_sums after = sum_residuals(data, beta, response);
  const double slope = dot(step.rows, step.data, gradient.data);
  const double curvature = slope - dot(step.rows, step.data, after.gradient.data);
  const bool overshot = slope > 0 && curvature > 2 * slope;
  const double fraction = overshot ? slope / curvature : 1;
  matrix_add(fraction - 1, step, beta);
  matrix_scale(1 - fraction, gradient);
  matrix_add(fraction, after.gradient, gradient);
  *rss = overshot ? fmax(*rss - fraction * slope, 0) : after.rss;
}

lsq_fit lsq_iterative(const sketcher *source, int members, stopping_rule rule) {
  const design *data = &source->data;
  const sketch first = sketcher_draw(source, 0);
  lsq_fit fit = start_iteration(source, &first, rule.max_iter + 1.0);
  const matrix gradients = matrix_zeros(first.f.n_cols, data->n_responses);
  double *rss = work_zeros(data->n_responses);
  for (int iteration = 0;; iteration++) {
    report_progress("Iterating", iteration, 0);
    const work_mark mark = work_here();
    /* The first round takes a step of zero, which finds the gradient at the start. */
    matrix steps = matrix_zeros(gradients.rows, gradients.cols);
    if (iteration > 0) {
      steps = newton_steps(source, 1 + (iteration - 1) * members, members, gradients);
    }
    fit.converged = true;
    for (int c = 0; c < data->n_responses; c++) {
      const matrix beta = matrix_cols(fit.coefficients, c, 1);
      const matrix gradient = matrix_cols(gradients, c, 1);
      take_step(data, c, matrix_cols(steps, c, 1), beta, gradient, &rss[c]);
      const double distance = distance_left(&first.f, gradient);
      record_iteration(&fit, iteration, c, distance, rss[c]);
      fit.converged &= distance <= distance_wanted(&first.f, beta, rss[c], rule);
    }
    work_release(mark);
    if (fit.converged || iteration == rule.max_iter) {
      return fit;
    }
  }
}
