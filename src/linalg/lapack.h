/* LAPACK on `matrix`. All of these overwrite `a`. */
#ifndef SKETCHFIT_LAPACK_H
#define SKETCHFIT_LAPACK_H

#include "linalg/matrix.h"

/* Leaves the upper Cholesky factor, with zeros below. False if `a` is not positive definite. */
bool cholesky(matrix a);

/* Cholesky with the largest pivot first, until that is at most `tolerance` (negative for rounding
 * error). Returns the rank, leaves that many rows of the factor, and sets the columns' `order`. */
int pivoted_cholesky(matrix a, double tolerance, int *order);

/* From a Cholesky factor R, leaves (R'R)^-1. */
void cholesky_inverse(matrix a);

/* Leaves the inverse of an upper triangular matrix. */
void triangle_inverse(matrix a);

/* Leaves R of a = QR, with zeros below the diagonal. */
void qr_triangle(matrix a);

/* Leaves Q of a = QR, for rows >= cols and R with a positive diagonal. Q is orthonormal whatever
 * the rank. */
void qr_basis(matrix a);

/* Returns the eigenvalues of a symmetric matrix, ascending; leaves the eigenvectors if asked. */
double *symmetric_eigen(matrix a, bool vectors);

/* a = u diag(d) v', with d descending. */
typedef struct {
  double *d;
  matrix u;
  matrix v;
} singular_triplets;

/* With as many triplets as the shorter side of `a` has. */
singular_triplets thin_svd(matrix a);

/* The `count` largest eigenvalues of a symmetric matrix, descending, in `d`, and their vectors in
 * both `u` and `v`. Reads the upper triangle. */
singular_triplets leading_eigen(matrix a, int count);

/* An estimate of one over the condition number of an upper triangular matrix. */
double triangle_rcond(matrix r);

/* Fails unless a routine's `info` is 0. */
void require_lapack_success(int info);

#endif
