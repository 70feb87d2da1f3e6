/* The error of a sketched least-squares fit, by resampling the sketch's rows. */
#ifndef SKETCHFIT_BOOTSTRAP_H
#define SKETCHFIT_BOOTSTRAP_H

#include "solve/lm/least_squares.h"

/* A column for each resample. One that loses a column has infinite errors. */
typedef struct {
  matrix changes; /* in the coefficients, response after response */
  matrix losses;  /* |X change|^2 in the sketch, for each response */
} bootstrap_draws;

/* `rows` is [X Y] with d predictors; its first `n_certain` rows are in every resample. */
bootstrap_draws bootstrap_sketch(matrix rows, int d, int n_certain, int reps, random_key key);

#endif
