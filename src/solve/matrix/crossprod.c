/* The product is a mean of m terms, one for each row of the sketch, which are independent or
 * nearly so. With T the mean squared norm of a term and P the product, (T - |P|^2) / (m - 1) is
 * then unbiased for the squared error. */
#include "solve/matrix/crossprod.h"

#include <math.h>

static double *row_norms(const view *a) {
  const matrix norms = matrix_new(view_height(a), 1);
  view_row_squares(a, norms.data);
  view_check_result(a, norms);
  for (int i = 0; i < norms.rows; i++) {
    norms.data[i] = sqrt(norms.data[i]);
  }
  return norms.data;
}

/* The norm of each x_i y_i'. */
static matrix term_norms(const view *x, const view *y) {
  const matrix norms = matrix_at(row_norms(x), view_height(x), 1);
  matrix_scale_rows(y == x ? norms.data : row_norms(y), norms);
  view_check_result(x, norms);
  return norms;
}

/* The square root of T for a sampling method. It is computed from all rows, because a sample tends
 * to miss the rows that matter most. */
static double sampled_term_size(const row_distribution *rows, matrix norms) {
  const matrix terms = matrix_clone(norms);
  for (int i = 0; i < terms.rows; i++) {
    const double prob = (rows->mass ? rows->mass[i] : 1) / rows->total;
    terms.data[i] = terms.data[i] > 0 ? terms.data[i] / sqrt(prob) : 0;
  }
  return matrix_is_finite(terms) ? norm(terms.rows, terms.data) : INFINITY;
}

static double projected_term_size(matrix sx, matrix sy) {
  const view x = view_of_matrix(sx);
  const view y = view_of_matrix(sy);
  return sqrt(sx.rows) * norm(sx.rows, term_norms(&x, &y).data);
}

static double frobenius_norm(matrix a) {
  double total = 0;
  for (int j = 0; j < a.cols; j++) {
    total = hypot(total, norm(a.rows, column(a, j)));
  }
  return total;
}

double sketched_crossprod(const view *x, const view *y, const sketch_spec *spec, matrix out) {
  sketch_spec chosen = *spec;
  matrix norms = {0};
  matrix_clear(out);
  if (spec->method->draw) {
    norms = term_norms(x, y);
    if (norm(norms.rows, norms.data) == 0) {
      return 0;
    }
    chosen.prob = spec->method->mass == MASS_ROW_NORM && !spec->prob ? norms.data : spec->prob;
  }
  const design data = design_of_view(x, 0);
  const sketcher source = sketcher_prepare(&data, &chosen, NULL);
  const sketch_operator op = sketcher_operator(&source, 0);
  const matrix sx = operator_apply(&op, x);
  const matrix sy = y == x ? sx : operator_apply(&op, y);
  if (y == x) {
    add_gram(sx, AS_IS, out);
    matrix_symmetrize(out);
  } else {
    add_product(1, sx, TRANSPOSED, sy, AS_IS, out);
  }
  view_check_result(x, out);
  if (op.size == 1) {
    return NAN;
  }
  const double term =
      is_sampling(op.method) ? sampled_term_size(&source.rows, norms) : projected_term_size(sx, sy);
  const double whole = frobenius_norm(out);
  const double shrink = finite_population_factor(&op, 0) / (op.size - 1);
  return sqrt(fmax(term - whole, 0)) * sqrt((term + whole) * shrink);
}
