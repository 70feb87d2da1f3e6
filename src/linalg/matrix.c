#include "linalg/matrix.h"

#include <R_ext/BLAS.h>
#include <math.h>
#include <string.h>

static const double one = 1;
static const int unit_step = 1;

static const char *blas_flag(orientation as) { return as == TRANSPOSED ? "T" : "N"; }

matrix matrix_new(int rows, int cols) {
  return matrix_at(work_doubles((size_t)rows * (size_t)cols), rows, cols);
}

matrix matrix_zeros(int rows, int cols) {
  return matrix_at(work_zeros((size_t)rows * (size_t)cols), rows, cols);
}

matrix matrix_identity(int n) {
  const matrix out = matrix_zeros(n, n);
  for (int j = 0; j < n; j++) {
    column(out, j)[j] = 1;
  }
  return out;
}

matrix matrix_clone(matrix a) {
  const matrix out = matrix_new(a.rows, a.cols);
  matrix_copy(a, out);
  return out;
}

matrix matrix_transposed(matrix a) {
  enum { STRIP = 32 };
  const matrix out = matrix_new(a.cols, a.rows);
  for (int strip = 0; strip < block_count(a.cols, STRIP); strip++) {
    const int first = strip * STRIP;
    const int last = first + block_length(a.cols, STRIP, first);
    for (int i = 0; i < a.rows; i++) {
      for (int j = first; j < last; j++) {
        column(out, i)[j] = column(a, j)[i];
      }
    }
  }
  return out;
}

void matrix_clear(matrix out) {
  for (int j = 0; out.rows > 0 && j < out.cols; j++) {
    memset(column(out, j), 0, out.rows * sizeof(double));
  }
}

void matrix_clear_fresh(matrix out) {
  const int threads = thread_count((double)cell_count(out));
  const int width = out.cols / threads + 1;
  PARALLEL(threads)
  for (int k = 0; k < block_count(out.cols, width); k++) {
    matrix_clear(matrix_cols(out, k * width, block_length(out.cols, width, k * width)));
  }
}

void matrix_copy(matrix a, matrix out) {
  for (int j = 0; a.rows > 0 && j < a.cols; j++) {
    memcpy(column(out, j), column(a, j), a.rows * sizeof(double));
  }
}

void matrix_add(double weight, matrix a, matrix out) {
  for (int j = 0; j < a.cols; j++) {
    axpy(a.rows, weight, column(a, j), column(out, j));
  }
}

void matrix_scale(double weight, matrix out) {
  for (int j = 0; weight != 1 && j < out.cols; j++) {
    kernels()->affine(column(out, j), 0, weight, NULL, out.rows, column(out, j));
  }
}

void matrix_scale_rows(const double *weight, matrix out) {
  for (int j = 0; weight && j < out.cols; j++) {
    kernels()->affine(column(out, j), 0, 1, weight, out.rows, column(out, j));
  }
}

void matrix_symmetrize(matrix out) {
  for (int j = 0; j < out.cols; j++) {
    for (int i = j + 1; i < out.rows; i++) {
      column(out, j)[i] = column(out, i)[j];
    }
  }
}

/* Zero times a value is zero unless the value is not finite. */
bool matrix_is_finite(matrix a) {
  double total = 0;
  for (int j = 0; j < a.cols; j++) {
    const double *x = column(a, j);
    SIMD_SUM(total)
    for (int i = 0; i < a.rows; i++) {
      total += 0 * x[i];
    }
  }
  return total == 0;
}

/* Level 1 stays out of the BLAS, whose threads would fight with OpenMP's inside an iteration. */
double dot(size_t n, const double *x, const double *y) {
  double total = 0;
  SIMD_SUM(total)
  for (size_t i = 0; i < n; i++) {
    total += x[i] * y[i];
  }
  return total;
}

void axpy(size_t n, double weight, const double *x, double *out) {
  SIMD
  for (size_t i = 0; i < n; i++) {
    out[i] += weight * x[i];
  }
}

double norm(int n, const double *x) { return F77_CALL(dnrm2)(&n, x, &unit_step); }

void add_product(double weight, matrix a, orientation a_as, matrix b, orientation b_as,
                 matrix out) {
  const int inner = a_as == TRANSPOSED ? a.rows : a.cols;
  if (cell_count(out) == 0 || inner == 0) {
    return;
  }
  if (out.cols == 1 && b_as == AS_IS) {
    F77_CALL(dgemv)
    (blas_flag(a_as), &a.rows, &a.cols, &weight, a.data, &a.stride, b.data, &unit_step, &one,
     out.data, &unit_step FCONE);
    return;
  }
  F77_CALL(dgemm)
  (blas_flag(a_as), blas_flag(b_as), &out.rows, &out.cols, &inner, &weight, a.data, &a.stride,
   b.data, &b.stride, &one, out.data, &out.stride FCONE FCONE);
}

void add_gram(matrix a, orientation a_as, matrix out) {
  const int inner = a_as == TRANSPOSED ? a.cols : a.rows;
  if (cell_count(a) > 0) {
    F77_CALL(dsyrk)
    ("U", a_as == TRANSPOSED ? "N" : "T", &out.rows, &inner, &one, a.data, &a.stride, &one,
     out.data, &out.stride FCONE FCONE);
  }
}

matrix product(matrix a, orientation a_as, matrix b, orientation b_as) {
  const matrix out =
      matrix_zeros(a_as == TRANSPOSED ? a.cols : a.rows, b_as == TRANSPOSED ? b.rows : b.cols);
  add_product(1, a, a_as, b, b_as, out);
  return out;
}

matrix gram(matrix a, orientation a_as) {
  const int n = a_as == TRANSPOSED ? a.rows : a.cols;
  const matrix out = matrix_zeros(n, n);
  add_gram(a, a_as, out);
  matrix_symmetrize(out);
  return out;
}

static void solve_triangle(const char *side, matrix r, orientation r_as, matrix out) {
  if (cell_count(out) > 0) {
    F77_CALL(dtrsm)
    (side, "U", blas_flag(r_as), "N", &out.rows, &out.cols, &one, r.data, &r.stride, out.data,
     &out.stride FCONE FCONE FCONE FCONE);
  }
}

void solve_left(matrix r, orientation r_as, matrix out) {
  if (out.cols == 1 && out.rows > 0) {
    F77_CALL(dtrsv)
    ("U", blas_flag(r_as), "N", &out.rows, r.data, &r.stride, out.data,
     &unit_step FCONE FCONE FCONE);
  } else {
    solve_triangle("L", r, r_as, out);
  }
}

void solve_right(matrix r, orientation r_as, matrix out) { solve_triangle("R", r, r_as, out); }
