/* A factor from a Gram matrix alone, even where columns are aliased or very many. */
#ifndef SKETCHFIT_GRAM_FACTOR_H
#define SKETCHFIT_GRAM_FACTOR_H

#include "linalg/factor.h"

typedef struct {
  matrix gram; /* its upper triangle: of the predictors, then the responses */
  int n_cols;  /* predictors */
  penalty ridge;
  /* A column with a nonzero centre is never moved before the first column. May be NULL. */
  const double *center;
  /* The lower limit, for the Gram matrix of the kept columns scaled to unit length. */
  double least_eigenvalue;
} gram_problem;

/* False if the kept columns are worse conditioned than allowed. A Gram matrix resolves a dependence
 * only to about 1e-5, so the caller must confirm aliased columns on the data. */
bool factor_gram(const gram_problem *problem, factor *out);

#endif
