/* The direct fit, and what all least-squares solvers share. */
#include "solve/lm/least_squares.h"

#include <float.h>
#include <math.h>

#include "linalg/lapack.h"

lsq_fit lsq_of_factor(const factor *f) {
  const int k = f->qty.cols;
  return (lsq_fit){.coefficients = factor_coefficients(f),
                   .rank = f->rank,
                   .order = f->order,
                   .error_scale = matrix_zeros(k, k),
                   .excess_loss = matrix_zeros(k, 1),
                   .converged = true};
}

/* The vector that takes [X Y] to the residuals of one response. */
static matrix residual_weights(const design *data, matrix beta, int response) {
  const matrix v = matrix_zeros(data->n_cols, 1);
  matrix_add(-1, beta, v);
  if (response >= 0) {
    v.data[beta.rows + response] = 1;
  }
  return v;
}

residual_sums sum_residuals(const design *data, matrix beta, int response) {
  const matrix sums = design_normal(data, residual_weights(data, beta, response));
  return (residual_sums){matrix_rows(sums, 0, beta.rows), sums.data[data->n_cols]};
}

bool gains_from_compensation(const design *data, const factor *f) {
  /* The rounding error of X'r is divided by the least eigenvalue on its way into the coefficients.
   * Below this value, that costs more than five digits. */
  const double least_eigenvalue = 1e-5;
  const view *a = &data->memory;
  if (is_streamed(data) || !view_is_dense(a) || a->transposed || a->center || a->col_scale) {
    return false;
  }
  double *length = work_zeros(f->n_cols);
  for (int k = 0; k < f->rank; k++) {
    length[f->order[k]] = norm(k + 1, column(f->r, k));
  }
  return factor_least_eigenvalue(f, length) < least_eigenvalue;
}

residual_sums compensated_residuals(const design *data, matrix beta, int response) {
  const matrix sums = matrix_zeros(data->n_cols + 1, 1);
  view_compensated_normal(&data->memory, residual_weights(data, beta, response), sums.data);
  return (residual_sums){matrix_rows(sums, 0, beta.rows), sums.data[data->n_cols]};
}

/* The matrix that takes [X Y] to the residuals. */
static matrix residual_map(matrix coefficients) {
  const int k = coefficients.cols;
  const matrix map = matrix_zeros(coefficients.rows + k, k);
  matrix_add(-1, coefficients, map);
  matrix_copy(matrix_identity(k), matrix_rows(map, coefficients.rows, k));
  return map;
}

matrix residual_gram(const design *data, matrix coefficients) {
  return design_product_gram(data, residual_map(coefficients));
}

matrix refine_on_rows(const factor *f, matrix rows, matrix coefficients) {
  const matrix x = matrix_cols(rows, 0, f->n_cols);
  const matrix residuals = product(rows, AS_IS, residual_map(coefficients), AS_IS);
  if (f->from_gram) {
    const matrix step = factor_solve(f, product(x, TRANSPOSED, residuals, AS_IS));
    matrix_add(1, step, coefficients);
    add_product(-1, x, AS_IS, step, AS_IS, residuals);
  }
  return residuals;
}

double remaining_gain(const sketcher *source, const sketch *s) {
  return source->spec.debias ? 1 : scalar_gain(&s->op, s->f.rank);
}

/* Iterative refinement. Each step shrinks the error by about the same factor, which is estimated
 * from the steps so far. It ends when the next step would be no more than rounding error, or when
 * the steps stop shrinking. Returns the residual sum of squares. */
static double refine(const design *data, const factor *f, int response, matrix beta) {
  enum { MAX_STEPS = 6 };
  const double size = norm(f->rank, column(f->qty, response));
  const bool compensate = gains_from_compensation(data, f);
  double last = size;
  for (int k = 1;; k++) {
    const residual_sums sums = compensate ? compensated_residuals(data, beta, response)
                                          : sum_residuals(data, beta, response);
    const matrix step = factor_whiten(f, sums.gradient);
    const double length = norm(f->rank, step.data);
    matrix_add(1, factor_unwhiten(f, step), beta);
    const bool stalled = k > 1 && !(length < last / 2);
    if (length == 0 || length / last * length <= 16 * DBL_EPSILON * size || stalled ||
        k == MAX_STEPS) {
      return fmax(sums.rss - length * length, 0);
    }
    last = length;
  }
}

static lsq_fit solve_in_memory(const design *data, factor f) {
  lsq_fit fit = lsq_of_factor(&f);
  fit.exact = f;
  const matrix last_rss = matrix_new(1, 1);
  for (int c = 0; f.from_gram && c < data->n_responses; c++) {
    const work_mark mark = work_here();
    last_rss.data[0] = refine(data, &f, c, matrix_cols(fit.coefficients, c, 1));
    work_release(mark);
  }
  const bool is_known = f.from_gram && data->n_responses == 1;
  fit.full_rss = is_known ? last_rss : residual_gram(data, fit.coefficients);
  return fit;
}

/* For a streamed design, reading costs more than arithmetic, so one pass reduces it to the R of its
 * QR decomposition. The fit is then made on R. Going through R'R would be faster but lose digits,
 * so that is done only for many columns. */
lsq_fit lsq_direct(const design *data, accuracy wanted) {
  enum { MANY_COLUMNS = 500 };
  if (!is_streamed(data)) {
    return solve_in_memory(data, factor_design(data, NO_PENALTY, wanted));
  }
  const matrix r = design_triangle(data);
  const view triangle = view_of_matrix(r);
  const design small = design_of_view(&triangle, data->n_responses);
  const factor f =
      data->n_cols < MANY_COLUMNS
          ? factor_of_observations(r, data->counts->observations, predictor_count(data), NO_PENALTY)
          : factor_design(&small, NO_PENALTY, EIGHT_DIGITS);
  return solve_in_memory(&small, f);
}

void lsq_write_factor(const lsq_fit *fit, matrix out) {
  const factor *f = &fit->exact;
  const int k = fit->coefficients.cols;
  const matrix vectors = matrix_clone(fit->full_rss);
  const double *values = symmetric_eigen(vectors, true);
  for (int c = 0; c < k; c++) {
    matrix_scale(sqrt(fmax(values[c], 0)), matrix_cols(vectors, c, 1));
  }
  factor_write_root(f, matrix_corner(out, f->rank, f->n_cols));
  matrix_clear(matrix_part(out, f->rank, 0, k, f->n_cols));
  matrix_copy(factor_multiply(f, fit->coefficients), matrix_part(out, 0, f->n_cols, f->rank, k));
  matrix_copy(matrix_transposed(vectors), matrix_part(out, f->rank, f->n_cols, k, k));
}
