/* Leverage scores, x' (X'X + ridge)^-1 x for each row x of X. */
#ifndef SKETCHFIT_LEVERAGE_H
#define SKETCHFIT_LEVERAGE_H

#include "base/random.h"
#include "design/factoring.h"

typedef struct {
  design scored; /* X, or for a wide X a narrower matrix with the same scores */
  factor f;      /* of X'X + ridge, or of a debiased sketch of it */
  matrix probe;  /* a row's score is the squared norm of the row times this */
  bool thin;     /* the probe is R^-1 times a thin random matrix, rather than R^-1 */
  bool exact;
  double dimension; /* what the scores sum to */
} leverage_model;

/* For the predictors of `data`. Small problems get exact scores even if not asked. */
leverage_model leverage_prepare(const design *data, penalty ridge, bool exact, random_key key);

/* Sets `probe` and `thin` from `f`, with at most `columns` columns unless the model is exact. */
void leverage_set_probe(leverage_model *model, int columns, random_key key);

/* The scores of a block of model.scored. */
void probe_scores(const view *block, matrix probe, double *out);

/* The scores of a few rows of X, free of the thin matrix's noise. */
void refined_scores(const leverage_model *model, matrix rows, double *out);

/* The scores of all rows of a design in memory: at most 1 each, and summing to the dimension. */
void leverage_scores(const leverage_model *model, double *out);

#endif
