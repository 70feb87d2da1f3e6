/* The direct fit, and what all least-squares solvers share. */
#include "solve/lm/least_squares.h"

#include "design/passes.h"

lsq_fit lsq_of_factor(const factor *f) {
  const int k = f->qty.cols;
  return (lsq_fit){.coefficients = factor_coefficients(f),
                   .rank = f->rank,
                   .order = f->order,
                   .error_scale = matrix_zeros(k, k),
                   .excess_loss = matrix_zeros(k, 1),
                   .converged = true};
}

residual_sums sum_residuals(const design *data, matrix beta, int response) {
  const matrix v = matrix_zeros(data->n_cols, 1);
  matrix_add(-1, beta, v);
  if (response >= 0) {
    v.data[beta.rows + response] = 1;
  }
  const matrix sums = design_normal(data, v);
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

/* Cholesky is used only where it keeps half the digits, so one refinement restores the rest. */
static lsq_fit solve_in_memory(const design *data) {
  const factor f = factor_design(data, NO_PENALTY);
  lsq_fit fit = lsq_of_factor(&f);
  for (int c = 0; f.from_gram && c < data->n_responses; c++) {
    const matrix beta = matrix_cols(fit.coefficients, c, 1);
    matrix_add(1, factor_solve(&f, sum_residuals(data, beta, c).gradient), beta);
  }
  fit.inverse = factor_inverse(&f);
  fit.sums = factor_root(&f);
  return fit;
}

/* Reading costs more than arithmetic on a stream, and the QR triangle needs just one pass. */
lsq_fit lsq_direct(const design *data) {
  if (!is_streamed(data)) {
    return solve_in_memory(data);
  }
  const view triangle = view_of_matrix(design_triangle(data));
  const design small = design_of_view(&triangle, data->n_responses);
  lsq_fit fit = solve_in_memory(&small);
  fit.full_rss = residual_gram(&small, fit.coefficients);
  return fit;
}
