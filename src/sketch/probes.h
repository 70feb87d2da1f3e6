/* Leverages estimated from random probes, for a Hessian that is too large to factor.
 *
 * Let H = A'A + lambda P, so that the row a of A has the leverage h = a'H^-1 a. A probe is a pair
 * of vectors r and u of independent entries with mean 0 and variance 1, and its fit is
 *
 *   z = A H^-1 (A'r + (lambda P)^(1/2) u).
 *
 * Then z_i has the variance h and r_i - z_i the variance 1 - h. So over k probes, the ratio of
 * their sums of squares estimates the odds h / (1 - h). The estimate is never negative, and is as
 * accurate near a leverage of 1 as near 0.
 *
 * The caller draws the probes and solves for their fits in any way that suits its Hessian. This
 * file adds up the squares, and removes the bias that their noise gives to functions of the odds.
 */
#ifndef SKETCHFIT_PROBES_H
#define SKETCHFIT_PROBES_H

#include <math.h>

#include "base/random.h"
#include "linalg/matrix.h"

/* All of a row's signs come from one 128-bit output of the generator. */
enum { MAX_PROBES = 128 };

/* Fills `out` with random signs, a column for each probe, for the rows numbered from `origin` on. A
 * row's signs do not depend on how the rows are cut into chunks. */
void probe_signs(random_key key, uint64_t origin, matrix out);

/* For each row, with weight w: estimates of h / w and of 1 - h, both times the number of probes.
 * The probes are divided evenly among the columns, of which the jackknife needs two. */
typedef struct {
  matrix form;
  matrix rest;
} leverage_sums;

leverage_sums leverage_sums_new(int n_rows, int n_groups);
leverage_sums leverage_sums_rows(leverage_sums all, int first, int count);

/* Adds the probes `r`, whose fits z are `fit` times the square root of each row's weight. Leaving
 * that factor out of `fit` keeps h / w defined where w is 0. `weight` is NULL for ones. */
void add_probes(matrix r, matrix fit, const double *weight, leverage_sums out);

/* Fills the first column of new sums with exact values. `whitened` is X R^-1, for the rows X
 * without their weights and the Cholesky factor R of H. */
void set_exact_leverages(matrix whitened, const double *weight, leverage_sums out);

/* 1 - h as a divisor: NaN if it is so small that h may be 1 but for rounding, in which case the
 * other rows say nothing about this one. */
static inline double rest_or_nan(double rest) { return rest > 1e-9 ? rest : (double)NAN; }

/* Any smooth function of the estimated odds has a bias of order 1 / k. This removes it, given the
 * function's values from all the probes and from each half. The result is at least `least`, which
 * limits the harm from a half that is far off. */
static inline double jackknifed(double all, double first_half, double second_half, double least) {
  const double corrected = 2 * all - (first_half + second_half) / 2;
  return isfinite(corrected) ? fmax(corrected, least) : all;
}

/* An unbiased estimate of 1 / (1 - h)^2, which is 1 + 2 odds + odds^2, from k > 4 normal probes.
 * Their estimate of the odds is the true odds times an F(k, k) variable, whose moments are known.
 */
static inline double unbiased_squared_inflation(double odds, double k) {
  const double mean = k / (k - 2);
  const double mean_square = mean * (k + 2) / (k - 4);
  return 1 + 2 * odds / mean + odds * odds / mean_square;
}

#endif
