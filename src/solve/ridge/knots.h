/* A whole ridge path from its solutions at a few penalties, the knots.
 *
 * Along an eigenvector with eigenvalue s, the solution is proportional to 1 / (s + lambda). Given
 * knots k and as many poles t, there are weights w(lambda), the same for every s, for which
 * sum_i w_i / (s + k_i) has the relative error
 *
 *   prod_i (lambda - k_i) / (lambda + t_i) * (s - t_i) / (s + k_i).
 *
 * A few dozen knots bring that down to rounding error over many decades of both s and lambda. */
#ifndef SKETCHFIT_RIDGE_KNOTS_H
#define SKETCHFIT_RIDGE_KNOTS_H

#include "linalg/matrix.h"

typedef struct {
  int count;
  const double *lambda;
  const double *pole;
} knot_set;

/* Knots that serve every lambda from `lowest` to `highest`, for each of the ascending
 * `eigenvalues`, to a relative `tolerance`. The first knot is `lowest`. */
knot_set knots_for(double lowest, double highest, const double *eigenvalues, int n_eigenvalues,
                   double tolerance);

/* A row for each knot, and a column for each lambda. */
matrix knot_weights(const knot_set *knots, const double *lambda, int count);

/* `count` values from `first` to `last`, both exactly, evenly spaced on a log scale. */
void fill_geometric(double first, double last, int count, double *out);

#endif
