/* Least squares for each response of a design: directly, on sketches, or by iterating. */
#ifndef SKETCHFIT_LEAST_SQUARES_H
#define SKETCHFIT_LEAST_SQUARES_H

#include "sketch/sketcher.h"

/* With d predictors and k responses. A matrix that does not apply has no rows. */
typedef struct {
  matrix coefficients; /* d by k; 0 where aliased */
  int rank;
  int *order;     /* the kept columns, then the aliased */
  factor exact;   /* of a direct fit; it has no columns otherwise */
  matrix inverse; /* of any other, a nearly unbiased estimate of (X'X)^-1 */

  /* The covariance of the coefficients around the full fit's: the Kronecker product of
   * `error_scale` with `inverse`, or else `error_cov`. */
  matrix error_scale;
  matrix error_cov;
  matrix excess_loss; /* k by 1: an estimate of |X (coefficients - the full fit's)|^2 */
  matrix full_rss;    /* k by k: the full fit's residual cross-products, where they come free */
  /* Sampled rows that alone determine a coefficient. Their residuals are 0, so the estimated error
   * misses their share. */
  int n_pivotal;

  matrix sums; /* plain sketches of [X Y] side by side */
  int n_certain;
  bool strained; /* see row_distribution */

  int iterations;
  bool converged;
  matrix trace; /* a column for each record: iteration, response, excess */
} lsq_fit;

/* An iteration stops once |X (coefficients - the full fit's)| <= tol |residuals|. */
typedef struct {
  double tol;
  int max_iter;
} stopping_rule;

lsq_fit lsq_direct(const design *data, accuracy wanted);

/* Rows with the same Gram matrix as [X Y], from a direct fit: its rank, and one for each response.
 */
void lsq_write_factor(const lsq_fit *fit, matrix out);

/* Keeps the sketches of the first `kept` members in `sums`. */
lsq_fit lsq_sketched(const sketcher *source, int members, int kept);

lsq_fit lsq_preconditioned(const sketcher *source, stopping_rule rule);
lsq_fit lsq_iterative(const sketcher *source, int members, stopping_rule rule);
lsq_fit lsq_sgd(const sketcher *source, stopping_rule rule);

/* The cross-products of the residuals Y - X coefficients. */
matrix residual_gram(const design *data, matrix coefficients);

/* For the solvers. */

/* A converged fit with the factor's coefficients and no error. `inverse` is left to the caller. */
lsq_fit lsq_of_factor(const factor *f);

/* X'r and r'r for the residuals r of one response. A `response` of -1 stands for a response of
 * zeros. */
typedef struct {
  matrix gradient;
  double rss;
} residual_sums;

residual_sums sum_residuals(const design *data, matrix beta, int response);

/* compensated_residuals() gives the same sums as if in twice the precision.
 * gains_from_compensation() says whether `f` is so ill-conditioned that this is worth its cost. */
bool gains_from_compensation(const design *data, const factor *f);
residual_sums compensated_residuals(const design *data, matrix beta, int response);

/* The residuals of the least-squares fit to `rows` = [X Y]. Refines `coefficients` in place. */
matrix refine_on_rows(const factor *f, matrix rows, matrix coefficients);

/* By how much the inverse Gram matrix of a sketch is still too large on average. */
double remaining_gain(const sketcher *source, const sketch *s);

#endif
