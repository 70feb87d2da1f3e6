#include "linalg/tridiagonal.h"

#include <R_ext/Lapack.h>
#include <limits.h>

#include "linalg/lapack.h"

/* Workspace per column that lets LAPACK run blocked, and for the triangle of a block. */
enum { BLOCK_WORK = 64, TRIANGLE_WORK = 65 * 64 };

void tridiagonal_solve(const tridiagonal *t, double shift, double *x) {
  const work_mark mark = work_here();
  double *multiplier = work_doubles(t->order);
  for (int k = 0; k < t->order; k++) {
    const double above = k > 0 ? t->beside[k - 1] : 0;
    const double pivot = t->diagonal[k] + shift - (k > 0 ? above * multiplier[k - 1] : 0);
    x[k] = (x[k] - (k > 0 ? above * x[k - 1] : 0)) / pivot;
    multiplier[k] = k + 1 < t->order ? t->beside[k] / pivot : 0;
  }
  for (int k = t->order - 2; k >= 0; k--) {
    x[k] -= multiplier[k] * x[k + 1];
  }
  work_release(mark);
}

static double *copy_of(double *x, int n) { return matrix_clone(matrix_at(x, n, 1)).data; }

double *tridiagonal_eigenvalues(const tridiagonal *t) {
  double *values = copy_of(t->diagonal, t->order);
  int info = 0;
  F77_CALL(dsterf)(&t->order, values, copy_of(t->beside, t->order - 1), &info);
  require_lapack_success(info);
  return values;
}

matrix tridiagonal_eigenvectors(const tridiagonal *t) {
  const int n = t->order;
  const double wanted = 1 + (4.0 + n) * n;
  if (wanted > INT_MAX) {
    fail("status_too_large_for_lapack", n, n);
  }
  const matrix vectors = matrix_new(n, n);
  const work_mark mark = work_here();
  const int length = (int)wanted;
  const int int_length = 3 + 5 * n;
  int info = 0;
  F77_CALL(dstedc)
  ("I", &n, copy_of(t->diagonal, n), copy_of(t->beside, n - 1), vectors.data, &vectors.stride,
   work_doubles(length), &length, work_ints(int_length), &int_length, &info FCONE);
  require_lapack_success(info);
  work_release(mark);
  return vectors;
}

/* LAPACK is faster on the lower triangle. */
reduction reduce_symmetric(matrix g) {
  const int n = g.rows;
  const reduction out = {{n, work_doubles(n), work_doubles(n)}, g, work_doubles(n)};
  const work_mark mark = work_here();
  const int length = BLOCK_WORK * n;
  int info = 0;
  matrix_symmetrize(g);
  F77_CALL(dsytrd)
  ("L", &n, g.data, &g.stride, out.t.diagonal, out.t.beside, out.tau, work_doubles(length), &length,
   &info FCONE);
  require_lapack_success(info);
  work_release(mark);
  return out;
}

void reduction_rotate(const reduction *r, orientation q_as, matrix out) {
  const work_mark mark = work_here();
  /* For one vector, forming the blocks costs more than it saves. */
  const int length = out.cols > 1 ? BLOCK_WORK * out.cols + TRIANGLE_WORK : 1;
  int info = 0;
  F77_CALL(dormtr)
  ("L", "L", q_as == TRANSPOSED ? "T" : "N", &out.rows, &out.cols, r->reflectors.data,
   &r->reflectors.stride, r->tau, out.data, &out.stride, work_doubles(length), &length,
   &info FCONE FCONE FCONE);
  require_lapack_success(info);
  work_release(mark);
}
