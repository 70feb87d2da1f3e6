#include "linalg/matrix.h"

#include <R_ext/BLAS.h>
#include <math.h>
#include <string.h>

matrix matrix_new(int rows, int cols) {
  return matrix_at(work_doubles((size_t)rows * (size_t)cols), rows, cols);
}

matrix matrix_zeros(int rows, int cols) {
  const matrix out = matrix_new(rows, cols);
  matrix_clear_fresh(out);
  return out;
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
  const int threads = thread_count((double)cell_count(out) / 4);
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

/* In strips, so that the rows that are read stay in the cache. */
void matrix_symmetrize(matrix out) {
  enum { STRIP = 32 };
  const int threads = thread_count((double)cell_count(out));
  PARALLEL(threads)
  for (int strip = 0; strip < block_count(out.cols, STRIP); strip++) {
    const int first = strip * STRIP;
    for (int top = first; top < out.rows; top += STRIP) {
      for (int j = first; j < min_int(first + STRIP, out.cols); j++) {
        for (int i = max_int(top, j + 1); i < min_int(top + STRIP, out.rows); i++) {
          column(out, j)[i] = column(out, i)[j];
        }
      }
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

/* Vector operations do not call the BLAS, whose threads would compete with OpenMP's inside an
 * iteration. */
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

double norm(int n, const double *x) {
  const int unit_step = 1;
  return F77_CALL(dnrm2)(&n, x, &unit_step);
}
