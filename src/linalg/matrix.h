/* Dense column-major matrices in workspace, and their products. A `matrix` is a handle, passed
 * by value; a function writes only to the one named `out`, or says that it works in place. */
#ifndef SKETCHFIT_MATRIX_H
#define SKETCHFIT_MATRIX_H

#include "base/workspace.h"

typedef struct {
  double *data;
  int rows;
  int cols;
  int stride; /* between columns; at least 1 */
} matrix;

typedef enum { AS_IS, TRANSPOSED } orientation;

static inline matrix matrix_at(double *data, int rows, int cols) {
  return (matrix){data, rows, cols, max_int(rows, 1)};
}

static inline double *column(matrix a, int j) { return a.data + (size_t)j * (size_t)a.stride; }

static inline size_t cell_count(matrix a) { return (size_t)a.rows * (size_t)a.cols; }

static inline matrix matrix_rows(matrix a, int first, int count) {
  return (matrix){a.data + first, count, a.cols, a.stride};
}

static inline matrix matrix_cols(matrix a, int first, int count) {
  return (matrix){column(a, first), a.rows, count, a.stride};
}

static inline matrix matrix_part(matrix a, int top, int left, int rows, int cols) {
  return (matrix){column(a, left) + top, rows, cols, a.stride};
}

static inline matrix matrix_corner(matrix a, int rows, int cols) {
  return (matrix){a.data, rows, cols, a.stride};
}

matrix matrix_new(int rows, int cols); /* uninitialised */
matrix matrix_zeros(int rows, int cols);
matrix matrix_identity(int n);
matrix matrix_clone(matrix a);
matrix matrix_transposed(matrix a); /* a copy */

void matrix_clear(matrix out);
void matrix_clear_fresh(matrix out); /* on all threads, which share the cost of new pages */
void matrix_copy(matrix a, matrix out);
void matrix_add(double weight, matrix a, matrix out); /* out += weight * a */
void matrix_scale(double weight, matrix out);
void matrix_scale_rows(const double *weight, matrix out); /* NULL leaves it */
void matrix_symmetrize(matrix out);                       /* from its upper triangle */
bool matrix_is_finite(matrix a);

double dot(size_t n, const double *x, const double *y);
double norm(int n, const double *x);                              /* safe from overflow */
void axpy(size_t n, double weight, const double *x, double *out); /* out += weight * x */

/* products.c */

/* out += weight * a b, with each factor oriented as given. */
void add_product(double weight, matrix a, orientation a_as, matrix b, orientation b_as, matrix out);

/* Adds to the upper triangle of `out` the Gram matrix of the columns of `a`, or if TRANSPOSED of
 * its rows. */
void add_gram(matrix a, orientation a_as, matrix out);
void subtract_gram(matrix a, orientation a_as, matrix out);

/* The same two in new matrices, with both triangles filled. */
matrix product(matrix a, orientation a_as, matrix b, orientation b_as);
matrix gram(matrix a, orientation a_as);

/* In place, for upper triangular r: out = r^-1 out, and out = out r^-1. */
void solve_left(matrix r, orientation r_as, matrix out);
void solve_right(matrix r, orientation r_as, matrix out);

#endif
