/* A factor comes from Cholesky's decomposition of the Gram matrix, if the columns at unit length
 * are well conditioned. If not, it comes from Householder QR, and where a diagonal entry of that
 * vanishes, the dependent columns are moved to the end as in lm(). */
#include "linalg/factor.h"

#include <math.h>

#include "base/random.h"
#include "linalg/lapack.h"

/* Cholesky squares the condition number: at this limit its inverse keeps 8 digits at the worst. */
static const double min_rcond = 1e-4;

static factor full_rank_factor(matrix upper, int n_cols) {
  factor f = {.n_cols = n_cols, .rank = n_cols, .order = work_ints(n_cols)};
  for (int j = 0; j < n_cols; j++) {
    f.order[j] = j;
  }
  f.r = matrix_corner(upper, n_cols, n_cols);
  f.qty = matrix_rows(matrix_cols(upper, n_cols, upper.cols - n_cols), 0, n_cols);
  return f;
}

/* Works on columns scaled to unit length, where the condition number says what is lost. */
static bool factor_by_cholesky(matrix rows_gram, int n_cols, penalty ridge, factor *out) {
  const matrix upper = matrix_clone(matrix_rows(rows_gram, 0, n_cols));
  const matrix r = matrix_cols(upper, 0, n_cols);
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
  *out = full_rank_factor(upper, n_cols);
  out->from_gram = true;
  solve_left(r, TRANSPOSED, out->qty);
  return true;
}

/* Householder's reflection that leaves only the first entry of `x`, applied to `x` and to the same
 * rows of `others`. */
static void reflect(matrix x, matrix others) {
  const double length = copysign(norm(x.rows, x.data), x.data[0]);
  for (int i = 0; i < x.rows; i++) {
    x.data[i] = x.data[i] / length + (i == 0);
  }
  for (int c = 0; c < others.cols; c++) {
    axpy(x.rows, -dot(x.rows, x.data, column(others, c)) / x.data[0], x.data, column(others, c));
  }
  matrix_clear(x);
  x.data[0] = -length;
}

/* Moves the aliased columns of a QR triangle to the end, and makes the rest a triangle again. This
 * is the rule of lm()'s dqrdc2. That routine only estimates the remaining norm of a column, by
 * subtracting squares, which is not accurate down to ALIAS_TOLERANCE. So here the norm is
 * computed. */
static factor pivoted_factor(matrix triangle, int n_cols, int max_rank) {
  const matrix work = matrix_clone(triangle);
  factor f = full_rank_factor(matrix_clone(triangle), n_cols);
  int *aliased = work_ints(n_cols);
  f.rank = 0;
  for (int j = 0; j < n_cols; j++) {
    const matrix left = matrix_part(work, f.rank, j, j + 1 - f.rank, 1);
    if (f.rank == max_rank ||
        norm(left.rows, left.data) <= ALIAS_TOLERANCE * norm(j + 1, column(triangle, j))) {
      aliased[j - f.rank] = j;
    } else {
      reflect(left, matrix_part(work, f.rank, j + 1, left.rows, work.cols - j - 1));
      f.order[f.rank++] = j;
    }
  }
  for (int k = 0; k < n_cols; k++) {
    f.order[k] = k < f.rank ? f.order[k] : aliased[k - f.rank];
    matrix_copy(matrix_cols(work, f.order[k], 1), matrix_cols(f.r, k, 1));
  }
  matrix_copy(matrix_cols(work, n_cols, f.qty.cols), f.qty);
  f.r.rows = f.qty.rows = f.rank;
  return f;
}

factor factor_of_observations(matrix rows, double n_obs, int n_cols, penalty ridge) {
  const int extra = ridge.lambda > 0 ? n_cols : 0;
  const matrix stack = matrix_zeros(max_int(rows.rows + extra, n_cols), rows.cols);
  matrix_copy(rows, stack);
  for (int j = 0; j < extra; j++) {
    column(stack, j)[rows.rows + j] = sqrt(penalty_at(ridge, j));
  }
  qr_triangle(stack);
  const matrix triangle = matrix_rows(stack, 0, n_cols);
  const int max_rank = (int)fmin(n_obs + extra, n_cols);
  for (int j = 0; j < n_cols; j++) {
    if (j == max_rank ||
        fabs(column(triangle, j)[j]) <= ALIAS_TOLERANCE * norm(j + 1, column(triangle, j))) {
      return pivoted_factor(triangle, n_cols, max_rank);
    }
  }
  return full_rank_factor(triangle, n_cols);
}

factor factor_by_qr(matrix rows, int n_cols, penalty ridge) {
  return factor_of_observations(rows, rows.rows, n_cols, ridge);
}

factor factor_rows(matrix rows, matrix rows_gram, int n_cols, penalty ridge) {
  factor f;
  return factor_by_cholesky(rows_gram, n_cols, ridge, &f) ? f : factor_by_qr(rows, n_cols, ridge);
}

void factor_scale(factor *f, double weight) {
  for (int k = 0; k < f->n_diagonal; k++) {
    f->diagonal[k] *= weight;
  }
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

static void divide_by_diagonal(const factor *f, matrix out) {
  for (int c = 0; c < out.cols; c++) {
    for (int k = 0; k < f->n_diagonal; k++) {
      column(out, c)[k] /= f->diagonal[k];
    }
  }
}

/* Solves in place for the rows of the diagonal part of R. The later rows must be solved already. */
static void solve_diagonal_rows(const factor *f, matrix out) {
  add_product(-1, factor_border(f), AS_IS, matrix_rows(out, f->n_diagonal, f->rank - f->n_diagonal),
              AS_IS, matrix_rows(out, 0, f->n_diagonal));
  divide_by_diagonal(f, out);
}

static matrix in_order(const factor *f, matrix g, int count) {
  const matrix out = matrix_new(count, g.cols);
  for (int c = 0; c < g.cols; c++) {
    for (int k = 0; k < count; k++) {
      column(out, c)[k] = column(g, c)[f->order[k]];
    }
  }
  return out;
}

matrix factor_multiply(const factor *f, matrix b) {
  const matrix ordered = in_order(f, b, f->n_cols);
  const matrix out = matrix_zeros(f->rank, b.cols);
  matrix_copy(matrix_rows(ordered, 0, f->n_diagonal), out);
  matrix_scale_rows(f->diagonal, matrix_rows(out, 0, f->n_diagonal));
  add_product(1, matrix_cols(f->r, 0, f->n_cols - f->n_diagonal), AS_IS,
              matrix_rows(ordered, f->n_diagonal, f->n_cols - f->n_diagonal), AS_IS, out);
  return out;
}

matrix factor_whiten(const factor *f, matrix g) {
  const matrix out = in_order(f, g, f->rank);
  const matrix rest = matrix_rows(out, f->n_diagonal, f->rank - f->n_diagonal);
  divide_by_diagonal(f, out);
  add_product(-1, factor_border(f), TRANSPOSED, matrix_rows(out, 0, f->n_diagonal), AS_IS, rest);
  solve_left(factor_triangle(f), TRANSPOSED, rest);
  return out;
}

matrix factor_unwhiten(const factor *f, matrix z) {
  const matrix kept = matrix_clone(z);
  solve_left(factor_triangle(f), AS_IS, matrix_rows(kept, f->n_diagonal, f->rank - f->n_diagonal));
  solve_diagonal_rows(f, kept);
  return spread_rows(f, kept);
}

matrix factor_solve(const factor *f, matrix g) { return factor_unwhiten(f, factor_whiten(f, g)); }

matrix factor_whiten_rows(const factor *f, matrix rows) {
  if (f->n_diagonal > 0) {
    return matrix_transposed(factor_whiten(f, matrix_transposed(matrix_cols(rows, 0, f->n_cols))));
  }
  const matrix out = matrix_new(rows.rows, f->rank);
  for (int k = 0; k < f->rank; k++) {
    matrix_copy(matrix_cols(rows, f->order[k], 1), matrix_cols(out, k, 1));
  }
  solve_right(factor_triangle(f), AS_IS, out);
  return out;
}

matrix factor_coefficients(const factor *f) { return factor_unwhiten(f, f->qty); }

/* The columns of R^-1 after the diagonal ones. */
static matrix inverse_columns(const factor *f) {
  const int count = f->rank - f->n_diagonal;
  const matrix out = matrix_zeros(f->rank, count);
  const matrix triangle = matrix_rows(out, f->n_diagonal, count);
  matrix_copy(factor_triangle(f), triangle);
  triangle_inverse(triangle);
  solve_diagonal_rows(f, out);
  return out;
}

void factor_write_inverse(const factor *f, matrix out) {
  const work_mark mark = work_here();
  if (f->n_diagonal > 0) {
    matrix_clear_fresh(out);
    add_gram(spread_rows(f, inverse_columns(f)), TRANSPOSED, out);
    for (int k = 0; k < f->n_diagonal; k++) {
      column(out, f->order[k])[f->order[k]] += 1 / (f->diagonal[k] * f->diagonal[k]);
    }
    matrix_symmetrize(out);
  } else {
    const matrix kept = matrix_corner(out, f->rank, f->rank);
    matrix_copy(factor_triangle(f), kept);
    cholesky_inverse(kept);
    if (f->rank < f->n_cols) {
      matrix_copy(spread_rows(f, matrix_transposed(spread_rows(f, kept))), out);
    }
  }
  work_release(mark);
}

matrix factor_inverse(const factor *f) {
  const matrix out = matrix_new(f->n_cols, f->n_cols);
  factor_write_inverse(f, out);
  return out;
}

void factor_write_root(const factor *f, matrix out) {
  matrix_clear_fresh(out);
  for (int k = 0; k < f->n_diagonal; k++) {
    column(out, f->order[k])[k] = f->diagonal[k];
  }
  for (int k = f->n_diagonal; k < f->n_cols; k++) {
    matrix_copy(matrix_cols(f->r, k - f->n_diagonal, 1), matrix_cols(out, f->order[k], 1));
  }
}

matrix factor_root(const factor *f) {
  const matrix out = matrix_new(f->rank, f->n_cols);
  factor_write_root(f, out);
  return out;
}

matrix factor_null_space(const factor *f) {
  const matrix out =
      factor_unwhiten(f, matrix_cols(f->r, f->rank - f->n_diagonal, f->n_cols - f->rank));
  for (int c = 0; c < out.cols; c++) {
    column(out, c)[f->order[f->rank + c]] = -1;
  }
  return out;
}

/* Inverse iteration, from a start that is the same in every call. */
double factor_least_eigenvalue(const factor *f, const double *length) {
  enum { STEPS = 5 };
  const work_mark mark = work_here();
  matrix x = matrix_new(f->n_cols, 1);
  random_stream stream;
  stream_start(&stream, (random_key){{0, 0}}, 0);
  random_normals(&stream, x.rows, x.data);
  double growth = 1;
  for (int step = 0; f->rank > 0 && step < STEPS; step++) {
    matrix_scale(1 / norm(x.rows, x.data), x);
    matrix_scale_rows(length, x);
    x = factor_solve(f, x);
    matrix_scale_rows(length, x);
    growth = norm(x.rows, x.data);
  }
  work_release(mark);
  return 1 / growth;
}

double factor_dimension(const factor *f, penalty ridge) {
  if (ridge.lambda == 0) {
    return f->rank;
  }
  const work_mark mark = work_here();
  const matrix inverse = inverse_columns(f);
  double lost = 0;
  for (int k = 0; k < f->n_diagonal; k++) {
    lost += penalty_at(ridge, f->order[k]) / (f->diagonal[k] * f->diagonal[k]);
  }
  for (int j = 0; j < inverse.cols; j++) {
    for (int k = 0; k <= f->n_diagonal + j; k++) {
      lost += penalty_at(ridge, f->order[k]) * column(inverse, j)[k] * column(inverse, j)[k];
    }
  }
  work_release(mark);
  return fmax(f->rank - lost, 0);
}
