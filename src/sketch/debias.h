/* The scalar correction of the inversion bias. */
#ifndef SKETCHFIT_DEBIAS_H
#define SKETCHFIT_DEBIAS_H

#include "linalg/factor.h"
#include "sketch/operator.h"

typedef struct {
  factor f; /* of gain * X'S'SX + ridge */
  double gain;
  double dimension; /* the rank, or under a penalty the effective dimension */
} debiased_factor;

/* Factors the sketch `rows` = S [X Y], where X has `n_cols` columns. Under a penalty the gain and
 * the effective dimension depend on each other, and are found together. Fails if the sketch is too
 * small to have a gain. */
debiased_factor factor_debiased(const sketch_operator *op, matrix rows, int n_cols, penalty ridge);

#endif
