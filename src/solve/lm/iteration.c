/* What the iterative solvers share. They start from the sketch's own solution. They estimate their
 * distance |X (beta - beta_full)| from the full fit by the Newton decrement, with the sketched Gram
 * matrix in place of the Hessian. They stop when that distance is `tol` times the norm of the
 * residuals, or as small as rounding lets it get. */
#include "solve/lm/iteration.h"

#include <float.h>
#include <math.h>

/* Keeps the trace small under a huge max_iter. */
enum { MAX_RECORDS = 1 << 16 };

lsq_fit start_iteration(const sketcher *source, const sketch *s, double records) {
  lsq_fit fit = lsq_of_factor(&s->f);
  refine_on_rows(&s->f, s->rows, fit.coefficients);
  fit.inverse = factor_inverse(&s->f);
  matrix_scale(1 / remaining_gain(source, s), fit.inverse);
  fit.trace = matrix_new(3, (int)fmin(records * source->data.n_responses, MAX_RECORDS));
  fit.trace.cols = 0;
  return fit;
}

double distance_left(const factor *f, matrix gradient) {
  return norm(f->rank, factor_whiten(f, gradient).data);
}

double distance_wanted(const factor *f, matrix beta, double rss, stopping_rule rule) {
  double terms = 0;
  for (int k = 0; k < f->rank; k++) {
    terms += norm(k + 1, column(f->r, k)) * fabs(beta.data[f->order[k]]);
  }
  return fmax(rule.tol * sqrt(rss), DBL_EPSILON * terms);
}

void record_iteration(lsq_fit *fit, int iteration, int response, double distance, double rss) {
  const double loss = fmin(distance * distance, rss);
  fit->iterations = max_int(fit->iterations, iteration);
  fit->excess_loss.data[response] = loss;
  column(fit->error_scale, response)[response] = loss / max_int(fit->rank, 1);
  if (fit->trace.cols < MAX_RECORDS) {
    double *record = column(fit->trace, fit->trace.cols++);
    record[0] = iteration;
    record[1] = response + 1;
    record[2] = loss > 0 ? loss / fmax(rss - loss, DBL_EPSILON * rss) : 0;
  }
}
