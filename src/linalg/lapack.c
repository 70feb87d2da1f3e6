#include "linalg/lapack.h"

#include <R_ext/Lapack.h>
#include <string.h>

/* Workspace per column that lets the QR routines run blocked. */
enum { QR_WORK = 64 };

void require_lapack_success(int info) {
  if (info != 0) {
    fail("lapack", info, 0);
  }
}

static void clear_below_diagonal(matrix a) {
  for (int j = 0; j < min_int(a.cols, a.rows); j++) {
    memset(column(a, j) + j + 1, 0, (a.rows - j - 1) * sizeof(double));
  }
}

bool cholesky(matrix a) {
  int info = 0;
  F77_CALL(dpotrf)("U", &a.rows, a.data, &a.stride, &info FCONE);
  clear_below_diagonal(a);
  return info == 0;
}

void cholesky_inverse(matrix a) {
  int info = 0;
  F77_CALL(dpotri)("U", &a.rows, a.data, &a.stride, &info FCONE);
  require_lapack_success(info);
  matrix_symmetrize(a);
}

void triangle_inverse(matrix a) {
  int info = 0;
  F77_CALL(dtrtri)("U", "N", &a.rows, a.data, &a.stride, &info FCONE FCONE);
  require_lapack_success(info);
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
