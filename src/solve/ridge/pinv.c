/* The sketched pseudoinverse. */
#include <math.h>

#include "linalg/lapack.h"
#include "solve/ridge/ridge.h"

/* (g + lambda I)^-1, or at lambda = 0 the pseudoinverse. `g` is overwritten. */
static matrix shifted_inverse(matrix g, double lambda) {
  const double *values = symmetric_eigen(g, true);
  const int n_zero = g.rows - numerical_rank(values, g.rows);
  if (values[0] < -1e-8 * fabs(values[g.rows - 1])) {
    fail("status_indefinite", 0, 0);
  }
  if (n_zero < g.rows && lambda <= -values[n_zero]) {
    fail("status_lambda_too_low", lambda, -values[n_zero]);
  }
  const matrix scaled = matrix_clone(g);
  for (int j = 0; j < g.cols; j++) {
    const double shifted = (j < n_zero ? 0 : values[j]) + lambda;
    matrix_scale(shifted != 0 ? 1 / shifted : 0, matrix_cols(scaled, j, 1));
  }
  return product(scaled, AS_IS, g, TRANSPOSED);
}

matrix sketched_pseudoinverse(const sketcher *source, int members, double lambda) {
  const view *a = &source->data.memory;
  const int p = a->n_cols;
  const matrix mean = matrix_zeros(p, p);
  for (int k = 0; k < members; k++) {
    report_progress("Averaging pseudoinverses", k, members);
    const work_mark mark = work_here();
    const sketch_operator op = sketcher_operator(source, k);
    const view half = view_of_matrix(matrix_transposed(operator_apply(&op, a)));
    const matrix inverse = shifted_inverse(operator_apply(&op, &half), lambda);
    const matrix right = matrix_transposed(operator_adjoint(&op, inverse, 0, p));
    matrix_add(1.0 / members, operator_adjoint(&op, right, 0, p), mean);
    work_release(mark);
  }
  matrix_symmetrize(mean);
  return mean;
}
