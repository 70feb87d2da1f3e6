/* Symmetric tridiagonal matrices T, and the reduction G = Q T Q' of a symmetric matrix to one. It
 * gives G's eigenvalues, and solves G + shift I for any shift, without the cost of eigenvectors. */
#ifndef SKETCHFIT_TRIDIAGONAL_H
#define SKETCHFIT_TRIDIAGONAL_H

#include "linalg/matrix.h"

typedef struct {
  int order;
  double *diagonal;
  double *beside; /* beside[k] joins rows k and k + 1 */
} tridiagonal;

/* In place, x = (T + shift I)^-1 x, which must be positive definite. */
void tridiagonal_solve(const tridiagonal *t, double shift, double *x);

/* Ascending. */
double *tridiagonal_eigenvalues(const tridiagonal *t);
matrix tridiagonal_eigenvectors(const tridiagonal *t);

typedef struct {
  tridiagonal t;
  matrix reflectors; /* with `tau`, Q in LAPACK's packed form */
  double *tau;
} reduction;

/* Reads the upper triangle of `g`, and overwrites it. */
reduction reduce_symmetric(matrix g);

/* In place, out = Q out or Q' out. */
void reduction_rotate(const reduction *r, orientation q_as, matrix out);

#endif
