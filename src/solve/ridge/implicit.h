/* The implicit penalty of a sketch. For an operator S that is free of A, S'(SAS' + lambda I)^-1 S
 * behaves like (A + mu I)^-1. With df the trace of A (A + mu I)^-1,
 *
 *   lambda (1 - df / N) = mu g(df),
 *
 * which is the S-transform of S'S written out. For independent entries N is infinite, and for those
 * and orthogonal rows g = 1 - df / q. Otherwise g = df u / N, where u solves sum b / (b + u) = df
 * over the eigenvalues b of SS'. */
#ifndef SKETCHFIT_RIDGE_IMPLICIT_H
#define SKETCHFIT_RIDGE_IMPLICIT_H

#include "sketch/operator.h"

typedef struct {
  bool known;   /* false for a sketch that picks columns */
  double size;  /* q, without the empty buckets of a CountSketch */
  double order; /* N */

  /* For CountSketch, buckets[b] of the eigenvalues are b; else NULL. */
  const double *buckets;
  int fullest;
} sketch_law;

/* Of operators like `op` in general; its key is not used. */
sketch_law law_expected(const sketch_operator *op);

/* Of this operator, on the `n_varying` columns whose `scale` is not zero. */
sketch_law law_observed(const sketch_operator *op, matrix scale, int n_varying);

/* mu from a sketch alone, given the sums of s / (s + lambda) and of 1 / (s + lambda) over its
 * `rank` eigenvalues that are not zero. NaN if there is none. */
double estimated_mu(const sketch_law *law, double lambda, double df, double inverse_trace,
                    int rank);

/* A, by all its eigenvalues; and the diagonal of Psi in the same basis. */
typedef struct {
  int count;
  const double *value;
  const double *psi;
} known_spectrum;

typedef struct {
  double lambda;
  double mu;
  double df;
  double mu_prime; /* sketching adds variance as if Psi were Psi + mu_prime I */
  double slope;    /* of lambda in mu; not positive outside the range where the two correspond */
} implicit_point;

implicit_point implicit_at_mu(const sketch_law *law, const known_spectrum *a, double mu);

/* The lower end of the range. */
implicit_point implicit_limit(const sketch_law *law, const known_spectrum *a);

/* For a lambda above the limit's. */
implicit_point implicit_at_lambda(const sketch_law *law, const known_spectrum *a,
                                  const implicit_point *limit, double lambda);

#endif
