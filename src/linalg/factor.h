/* A triangular factor R with R'R = X'X + penalty, and what it solves. As in lm(), a column that
 * depends on those before it is aliased: it moves to the end, and its coefficient is zero. */
#ifndef SKETCHFIT_FACTOR_H
#define SKETCHFIT_FACTOR_H

#include "linalg/matrix.h"

/* A column is aliased if less than this share of its norm lies outside the span of the columns
 * before it. lm()'s 1e-7 would drop a term of NIST's Filip problem. */
#define ALIAS_TOLERANCE 1e-8

/* lambda times the identity, but for the first `n_free` columns. */
typedef struct {
  double lambda;
  int n_free;
} penalty;

#define NO_PENALTY ((penalty){0, 0})

static inline double penalty_at(penalty ridge, int j) {
  return j < ridge.n_free ? 0 : ridge.lambda;
}

/* The first `n_diagonal` columns of R may be diagonal, as those of a factor's indicators are when
 * they come first. They are then held as a vector. */
typedef struct {
  int n_cols;
  int rank;
  int *order; /* the kept columns, then the aliased */
  int n_diagonal;
  double *diagonal;
  matrix r;       /* the other columns of R, in `order`, with `rank` rows */
  matrix qty;     /* R^-T X'Y for the responses Y */
  bool from_gram; /* by Cholesky, so a solution gains from refinement */
} factor;

/* Factors the first `n_cols` columns of `rows`; the rest are responses. `rows_gram` is the Gram
 * matrix of all of them. It is used where that is safe, and otherwise the rows' QR. */
factor factor_rows(matrix rows, matrix rows_gram, int n_cols, penalty ridge);

/* The second of those alone. */
factor factor_by_qr(matrix rows, int n_cols, penalty ridge);

/* The same, for `rows` that summarise `n_obs` observations, as the R of their QR decomposition
 * does. The rank is limited to `n_obs`, since rounding errors could make it seem higher. */
factor factor_of_observations(matrix rows, double n_obs, int n_cols, penalty ridge);

/* Makes it the factor of `weight` times the rows, and weight^2 times the penalty. */
void factor_scale(factor *f, double weight);

/* Of the kept columns after the diagonal ones: their triangle, and the rows above it. */
static inline matrix factor_triangle(const factor *f) {
  return matrix_part(f->r, f->n_diagonal, 0, f->rank - f->n_diagonal, f->rank - f->n_diagonal);
}

static inline matrix factor_border(const factor *f) {
  return matrix_corner(f->r, f->n_diagonal, f->rank - f->n_diagonal);
}

/* R^-T g, from n_cols rows to `rank`; R^-1 z, back again; and the two in turn. */
matrix factor_whiten(const factor *f, matrix g);
matrix factor_unwhiten(const factor *f, matrix z);
matrix factor_solve(const factor *f, matrix g);

/* R b */
matrix factor_multiply(const factor *f, matrix b);

/* rows R^-1: for rows of X, their squared norms are the leverage scores. */
matrix factor_whiten_rows(const factor *f, matrix rows);

/* The least-squares coefficients of the responses. */
matrix factor_coefficients(const factor *f);

/* (R'R)^-1, with zeros for the aliased columns. */
matrix factor_inverse(const factor *f);
void factor_write_inverse(const factor *f, matrix out);

/* A square root of the penalised Gram matrix: R, with its columns put back in their original
 * order. */
matrix factor_root(const factor *f);
void factor_write_root(const factor *f, matrix out);

/* A vector that X takes to zero for each aliased column. */
matrix factor_null_space(const factor *f);

/* About the least eigenvalue of R'R for the kept columns, once they are divided by their `length`.
 * It errs on the high side, by up to a factor of about 2. */
double factor_least_eigenvalue(const factor *f, const double *length);

/* The trace of (X'X + ridge)^-1 X'X, given the penalty that `f` holds. */
double factor_dimension(const factor *f, penalty ridge);

#endif
