/* The error of a row when it is left out: its residual over 1 - h, for its leverage h. */
#ifndef SKETCHFIT_RIDGE_LEFT_OUT_H
#define SKETCHFIT_RIDGE_LEFT_OUT_H

#include "solve/ridge/solvers.h"

enum { ROW_BLOCK = 1024 };

/* Probes have a fixed key, so that a fit without a sketch does not depend on the seed. */
#define PROBE_KEY ((random_key){{1, 1}})

/* Some rows of a regression, weighted. */
typedef struct {
  view x;
  view y;
  const double *root_weight; /* NULL for ones */
  double intercept_share;    /* the leverage that the intercept gives a row of weight 1 */
} ridge_rows;

/* left_out.c */

double intercept_share(const ridge_problem *problem);
matrix root_weights(const ridge_problem *problem); /* of one that is not compressed */
ridge_rows rows_of_member(const ridge_problem *problem, const ridge_features *z);
ridge_rows rows_of_block(const view *block, double intercept_share); /* of the problem's `data` */
ridge_rows some_rows(const ridge_rows *rows, int first, int count);

/* In place, from residuals to errors, with a column for each lambda. `leverage` is without the
 * intercept's. An error is NaN if rounding leaves nothing of 1 - h. */
void leave_out(const ridge_rows *rows, matrix leverage, matrix errors);

double sum_of_fourth_powers(matrix errors); /* of one column */

/* What is needed for the leave-one-out errors of a compressed problem. Each member has an equal run
 * of the columns of `directions`, and of the rows of `values`. */
typedef struct {
  int members;
  matrix directions; /* the eigenvectors of Z'Z, taken back to the columns of x */
  matrix values;     /* their eigenvalues, and their products with Z'y */
} member_bases;

member_bases bases_new(const ridge_problem *problem, int members, int size);
void bases_set(const member_bases *bases, int member, const sketch_operator *op,
               const ridge_spectrum *spectrum, matrix y);

/* Adds the ensemble's errors to `out`, and the mean of the members' sums of squares to `single`. */
void add_left_out(const member_bases *bases, const ridge_rows *rows, ridge_grid grid, matrix out,
                  double *single);

/* Over all the data, with a row for each lambda: the sum of the ensemble's squared errors, that of
 * a member's, and the sum of the ensemble's fourth powers. */
matrix left_out_sums(const ridge_problem *problem, const member_bases *bases, ridge_grid grid);

/* check.c */

/* One member at one lambda. */
typedef struct {
  const sketch_operator *op;
  ridge_features z;
  matrix gram; /* the smaller one of Z, if the direct solver formed it; it is overwritten */
  matrix coefficients;
  double lambda;
} ridge_point;

typedef struct {
  double residual;
  double left_out;
} error_squares;

matrix point_residuals(const ridge_problem *problem, const ridge_point *point);
error_squares factored_squares(const ridge_problem *problem, const ridge_point *point);

/* probes.c */

error_squares probed_squares(const ridge_problem *problem, const ridge_point *point,
                             krylov_settings settings);

/* The logarithm of h / (1 - h) for each row, at penalties evenly spaced on a log scale. */
typedef struct {
  int probes;
  double lowest, highest;
  matrix log_odds;
} probed_odds;

probed_odds probe_odds(const ridge_problem *problem, const ridge_features *z,
                       krylov_settings settings, ridge_grid grid);

/* As leave_out(), for the rows from `first` on. */
void leave_out_by_odds(const probed_odds *odds, ridge_grid grid, int first, matrix errors);

extern const verb left_out_verb, ridge_check_verb;

#endif
