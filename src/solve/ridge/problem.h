/* The data of a ridge regression, standardised. */
#ifndef SKETCHFIT_RIDGE_PROBLEM_H
#define SKETCHFIT_RIDGE_PROBLEM_H

#include "design/design.h"

typedef struct {
  view x;   /* weighted, centred and scaled, without the intercept; a constant column is zero */
  matrix y; /* weighted and centred */
  bool intercept;
  bool compressed; /* x and y are a few rows with the same inner products as the data's */
  design data;     /* standardised, with all its rows and columns */

  matrix center; /* of each column of x */
  matrix scale;  /* 0 for a constant column */
  int n_varying;
  double y_center;
  double observations;
  double total_weight;
  double total_squares; /* of x */
  double length_ratio;  /* of the longest column of x to the shortest that varies */
} ridge_problem;

/* `data` has one response, and starts with a column of ones if `intercept`. A streamed design is
 * always compressed. */
ridge_problem ridge_problem_of(const design *data, bool intercept, bool standardize, bool compress);

/* For each column of a standardised problem in memory, how much one row dominates it: s / (1 - s),
 * for the largest share s of its sum of squares that one row holds. It is 0 if the column is
 * constant without that row. */
void dominance_odds(const ridge_problem *problem, double *out);

/* 1 - (1 + df) / n, by which GCV divides the residuals. NaN if the fit has no residual degrees of
 * freedom. */
double residual_share(const ridge_problem *problem, double df);

#endif
