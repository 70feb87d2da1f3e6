#include "linalg/lapack.h"

#include <R_ext/Lapack.h>
#include <limits.h>
#include <string.h>

#include "linalg/products.h"

/* Workspace per column that lets the QR routines run blocked. */
enum { QR_WORK = 64 };

void require_lapack_success(int info) {
  if (info != 0) {
    fail("status_lapack", info, 0);
  }
}

/* LAPACK counts its workspace in an int. For a large matrix even its workspace query overflows, so
 * the size is checked here first. */
static void require_countable(double length, matrix a) {
  if (length > INT_MAX) {
    fail("status_too_large_for_lapack", a.rows, a.cols);
  }
}

static void clear_below_diagonal(matrix a) {
  for (int j = 0; j < min_int(a.cols, a.rows); j++) {
    memset(column(a, j) + j + 1, 0, (a.rows - j - 1) * sizeof(double));
  }
}

/* Where the BLAS is slow, LAPACK gets the small blocks on the diagonal, and the rest is products.
 */
static bool factor_upper(matrix a) {
  const int half = leading_half(a.rows);
  if (half == 0) {
    int info = 0;
    F77_CALL(dpotrf)("U", &a.rows, a.data, &a.stride, &info FCONE);
    return info == 0;
  }
  const halved_triangle r = halve(a, half);
  if (!factor_upper(r.first)) {
    return false;
  }
  solve_left(r.first, TRANSPOSED, r.corner);
  subtract_gram(r.corner, AS_IS, r.last);
  return factor_upper(r.last);
}

bool cholesky(matrix a) {
  const bool definite = factor_upper(a);
  clear_below_diagonal(a);
  return definite;
}

int pivoted_cholesky(matrix a, double tolerance, int *order) {
  const work_mark mark = work_here();
  int rank = 0;
  int info = 0;
  F77_CALL(dpstrf)
  ("U", &a.rows, a.data, &a.stride, order, &rank, &tolerance, work_doubles(2 * (size_t)a.rows),
   &info FCONE);
  require_lapack_success(min_int(info, 0));
  for (int k = 0; k < a.rows; k++) {
    order[k]--;
  }
  work_release(mark);
  return rank;
}

void cholesky_inverse(matrix a) {
  if (leading_half(a.rows) == 0) {
    int info = 0;
    F77_CALL(dpotri)("U", &a.rows, a.data, &a.stride, &info FCONE);
    require_lapack_success(info);
  } else {
    const work_mark mark = work_here();
    const matrix root = matrix_clone(a);
    clear_below_diagonal(root);
    triangle_inverse(root);
    matrix_clear(a);
    add_gram(root, TRANSPOSED, a);
    work_release(mark);
  }
  matrix_symmetrize(a);
}

void triangle_inverse(matrix a) {
  const int half = leading_half(a.rows);
  if (half == 0) {
    int info = 0;
    F77_CALL(dtrtri)("U", "N", &a.rows, a.data, &a.stride, &info FCONE FCONE);
    require_lapack_success(info);
    return;
  }
  const halved_triangle r = halve(a, half);
  solve_left(r.first, AS_IS, r.corner);
  solve_right(r.last, AS_IS, r.corner);
  matrix_scale(-1, r.corner);
  triangle_inverse(r.first);
  triangle_inverse(r.last);
}

/* Householder QR in LAPACK's packed form; returns the reflectors' factors. */
static double *householder(matrix a) {
  const int length = QR_WORK * max_int(a.cols, 1);
  double *tau = work_doubles(a.cols);
  int info = 0;
  F77_CALL(dgeqrf)(&a.rows, &a.cols, a.data, &a.stride, tau, work_doubles(length), &length, &info);
  require_lapack_success(info);
  return tau;
}

void qr_triangle(matrix a) {
  const work_mark mark = work_here();
  householder(a);
  clear_below_diagonal(a);
  work_release(mark);
}

void qr_basis(matrix a) {
  const work_mark mark = work_here();
  const double *tau = householder(a);
  double *sign = work_doubles(a.cols);
  for (int j = 0; j < a.cols; j++) {
    sign[j] = column(a, j)[j] < 0 ? -1 : 1;
  }
  const int length = QR_WORK * max_int(a.cols, 1);
  int info = 0;
  F77_CALL(dorgqr)
  (&a.rows, &a.cols, &a.cols, a.data, &a.stride, tau, work_doubles(length), &length, &info);
  require_lapack_success(info);
  for (int j = 0; j < a.cols; j++) {
    matrix_scale(sign[j], matrix_cols(a, j, 1));
  }
  work_release(mark);
}

double *symmetric_eigen(matrix a, bool vectors) {
  require_countable(vectors ? 1 + (6 + 2.0 * a.rows) * a.rows : 0, a);
  double *values = work_doubles(a.rows);
  const work_mark mark = work_here();
  const char *job = vectors ? "V" : "N";
  const int query = -1;
  double wanted = 0;
  int int_length = 0;
  int info = 0;
  F77_CALL(dsyevd)
  (job, "U", &a.rows, a.data, &a.stride, values, &wanted, &query, &int_length, &query,
   &info FCONE FCONE);
  require_lapack_success(info);
  const int length = (int)wanted;
  F77_CALL(dsyevd)
  (job, "U", &a.rows, a.data, &a.stride, values, work_doubles(length), &length,
   work_ints(int_length), &int_length, &info FCONE FCONE);
  require_lapack_success(info);
  work_release(mark);
  return values;
}

singular_triplets thin_svd(matrix a) {
  const int count = min_int(a.rows, a.cols);
  require_countable((4.0 * count + 4 * QR_WORK) * count + a.rows + a.cols, a);
  singular_triplets out = {work_doubles(count), matrix_new(a.rows, count),
                           matrix_new(a.cols, count)};
  const work_mark mark = work_here();
  const matrix vt = matrix_new(count, a.cols);
  int *int_work = work_ints(8 * (size_t)count);
  double wanted = 0;
  double *work = &wanted;
  int length = -1;
  for (int call = 0; call < 2; call++) { /* the first only asks how much workspace it needs */
    int info = 0;
    F77_CALL(dgesdd)
    ("S", &a.rows, &a.cols, a.data, &a.stride, out.d, out.u.data, &out.u.stride, vt.data,
     &vt.stride, work, &length, int_work, &info FCONE);
    require_lapack_success(info);
    length = (int)wanted;
    work = call == 0 ? work_doubles(length) : work;
  }
  matrix_copy(matrix_transposed(vt), out.v);
  work_release(mark);
  return out;
}

/* Bisection and inverse iteration for the last `count` eigenpairs, ascending. False if they fail,
 * as they can in a large cluster. */
static bool last_eigenpairs(matrix a, double *values, matrix vectors) {
  const int first = a.rows - vectors.cols + 1;
  const int length = (QR_WORK + 6) * a.rows;
  const int int_length = 10 * a.rows;
  const double unused = 0;
  int found = 0;
  int info = 0;
  F77_CALL(dsyevr)
  ("V", "I", "U", &a.rows, a.data, &a.stride, &unused, &unused, &first, &a.rows, &unused, &found,
   values, vectors.data, &vectors.stride, work_ints(2 * (size_t)a.rows), work_doubles(length),
   &length, work_ints(int_length), &int_length, &info FCONE FCONE FCONE);
  return info == 0 && found == vectors.cols;
}

singular_triplets leading_eigen(matrix a, int count) {
  const matrix out = matrix_new(a.rows, count);
  double *descending = work_doubles(count);
  const work_mark mark = work_here();
  double *values = work_doubles(a.rows);
  matrix vectors = matrix_new(a.rows, count);
  if (count > a.rows / 8 || !last_eigenpairs(matrix_clone(a), values, vectors)) {
    values = symmetric_eigen(a, true);
    vectors = a;
  }
  for (int j = 0; j < count; j++) {
    descending[j] = values[vectors.cols - 1 - j];
    matrix_copy(matrix_cols(vectors, vectors.cols - 1 - j, 1), matrix_cols(out, j, 1));
  }
  work_release(mark);
  return (singular_triplets){descending, out, out};
}

double triangle_rcond(matrix r) {
  const work_mark mark = work_here();
  double rcond = 0;
  int info = 0;
  F77_CALL(dtrcon)
  ("1", "U", "N", &r.rows, r.data, &r.stride, &rcond, work_doubles(3 * (size_t)r.rows),
   work_ints(r.rows), &info FCONE FCONE FCONE);
  require_lapack_success(info);
  work_release(mark);
  return rcond;
}
