#include "linalg/factor.h"

#include <R_ext/Applic.h>
#include <math.h>

#include "linalg/lapack.h"

/* Cholesky squares the condition number: at this limit its inverse keeps 8 digits at the worst. */
static const double min_rcond = 1e-4;

static factor full_rank_factor(matrix root, int n_cols) {
  factor f = {.n_cols = n_cols, .rank = n_cols, .order = work_ints(n_cols)};
  for (int j = 0; j < n_cols; j++) {
    f.order[j] = j;
  }
  f.r = matrix_corner(root, n_cols, n_cols);
  f.qty = matrix_rows(matrix_cols(root, n_cols, root.cols - n_cols), 0, n_cols);
  return f;
}

static double penalty_at(penalty ridge, int j) { return j < ridge.n_free ? 0 : ridge.lambda; }

/* Works on columns scaled to unit length, where the condition number says what is lost. */
bool factor_by_cholesky(matrix rows_gram, int n_cols, penalty ridge, factor *out) {
  const matrix root = matrix_clone(matrix_rows(rows_gram, 0, n_cols));
  const matrix r = matrix_cols(root, 0, n_cols);
  double *shrink = work_doubles(n_cols);
  for (int j = 0; j < n_cols; j++) {
    column(r, j)[j] += penalty_at(ridge, j);
    if (!(column(r, j)[j] > 1e-280)) {
      return false;
    }
    shrink[j] = 1 / sqrt(column(r, j)[j]);
  }
  for (int j = 0; j < n_cols; j++) {
    kernels()->affine(column(r, j), 0, shrink[j], shrink, n_cols, column(r, j));
  }
  if (!matrix_is_finite(rows_gram) || !cholesky(r) || triangle_rcond(r) < min_rcond) {
    return false;
  }
  for (int j = 0; j < n_cols; j++) {
    matrix_scale(1 / shrink[j], matrix_cols(r, j, 1));
  }
  *out = full_rank_factor(root, n_cols);
  out->from_gram = true;
  solve_left(r, TRANSPOSED, out->qty);
  return true;
}

/* Moves the aliased columns of a QR triangle to the end, with the routine that lm() uses. */
static factor pivoted_factor(matrix triangle, int n_cols) {
  const matrix root = matrix_clone(triangle);
  factor f = full_rank_factor(root, n_cols);
  int rows = root.rows;
  double tolerance = ALIAS_TOLERANCE;
  double *reflectors = work_doubles(n_cols);
  F77_CALL(dqrdc2)
  (root.data, &rows, &rows, &n_cols, &tolerance, &f.rank, reflectors, f.order,
   work_doubles(2 * (size_t)n_cols));
  const matrix responses = matrix_cols(root, n_cols, root.cols - n_cols);
  f.qty = matrix_clone(responses);
  if (f.rank > 0) {
    F77_CALL(dqrqty)
    (root.data, &rows, &f.rank, reflectors, responses.data, &f.qty.cols, f.qty.data);
  }
  for (int j = 0; j < f.rank; j++) {
    matrix_clear(matrix_at(column(root, j) + j + 1, f.rank - j - 1, 1));
  }
  f.r.rows = f.qty.rows = f.rank;
  return f;
}

factor factor_by_qr(matrix rows, int n_cols, penalty ridge) {
  const int extra = ridge.lambda > 0 ? n_cols : 0;
  const matrix stack = matrix_zeros(max_int(rows.rows + extra, n_cols), rows.cols);
  matrix_copy(rows, stack);
  for (int j = 0; j < extra; j++) {
    column(stack, j)[rows.rows + j] = sqrt(penalty_at(ridge, j));
  }
  qr_triangle(stack);
  const matrix triangle = matrix_rows(stack, 0, n_cols);
  for (int j = 0; j < n_cols; j++) {
    if (fabs(column(triangle, j)[j]) <= ALIAS_TOLERANCE * norm(j + 1, column(triangle, j))) {
      return pivoted_factor(triangle, n_cols);
    }
  }
  return full_rank_factor(triangle, n_cols);
}

factor factor_rows(matrix rows, matrix rows_gram, int n_cols, penalty ridge) {
  factor f;
  return factor_by_cholesky(rows_gram, n_cols, ridge, &f) ? f : factor_by_qr(rows, n_cols, ridge);
}

void factor_scale(factor *f, double weight) {
  matrix_scale(weight, f->r);
  matrix_scale(weight, f->qty);
}

/* From the rows of the kept columns to a row for every column. */
static matrix spread_rows(const factor *f, matrix kept) {
  const matrix out = matrix_zeros(f->n_cols, kept.cols);
  for (int c = 0; c < kept.cols; c++) {
    for (int k = 0; k < f->rank; k++) {
      column(out, c)[f->order[k]] = column(kept, c)[k];
    }
  }
  return out;
}

matrix factor_whiten(const factor *f, matrix g) {
  const matrix out = matrix_new(f->rank, g.cols);
  for (int c = 0; c < g.cols; c++) {
    for (int k = 0; k < f->rank; k++) {
      column(out, c)[k] = column(g, c)[f->order[k]];
    }
  }
  solve_left(factor_triangle(f), TRANSPOSED, out);
  return out;
}

matrix factor_unwhiten(const factor *f, matrix z) {
  const matrix kept = matrix_clone(z);
  solve_left(factor_triangle(f), AS_IS, kept);
  return spread_rows(f, kept);
}

matrix factor_solve(const factor *f, matrix g) { return factor_unwhiten(f, factor_whiten(f, g)); }

matrix factor_whiten_rows(const factor *f, matrix rows) {
  const matrix out = matrix_new(rows.rows, f->rank);
  for (int k = 0; k < f->rank; k++) {
    matrix_copy(matrix_cols(rows, f->order[k], 1), matrix_cols(out, k, 1));
  }
  solve_right(factor_triangle(f), AS_IS, out);
  return out;
}

matrix factor_coefficients(const factor *f) { return factor_unwhiten(f, f->qty); }

matrix factor_inverse(const factor *f) {
  const matrix kept = matrix_clone(factor_triangle(f));
  cholesky_inverse(kept);
  return f->rank == f->n_cols ? kept : spread_rows(f, matrix_transposed(spread_rows(f, kept)));
}

matrix factor_root(const factor *f) {
  const matrix out = matrix_new(f->rank, f->n_cols);
  for (int k = 0; k < f->n_cols; k++) {
    matrix_copy(matrix_cols(f->r, k, 1), matrix_cols(out, f->order[k], 1));
  }
  return out;
}

matrix factor_null_space(const factor *f) {
  const matrix out = factor_unwhiten(f, matrix_cols(f->r, f->rank, f->n_cols - f->rank));
  for (int c = 0; c < out.cols; c++) {
    column(out, c)[f->order[f->rank + c]] = -1;
  }
  return out;
}

double factor_dimension(const factor *f, penalty ridge) {
  if (ridge.lambda == 0) {
    return f->rank;
  }
  const work_mark mark = work_here();
  const matrix inverse = matrix_clone(factor_triangle(f));
  triangle_inverse(inverse);
  double lost = 0;
  for (int j = 0; j < f->rank; j++) {
    for (int k = 0; k <= j; k++) {
      lost += penalty_at(ridge, f->order[k]) * column(inverse, j)[k] * column(inverse, j)[k];
    }
  }
  work_release(mark);
  return fmax(f->rank - lost, 0);
}
