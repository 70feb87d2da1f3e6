/* Ridge regression on an ensemble of column sketches, and its estimates of risk along a path. */
#ifndef SKETCHFIT_RIDGE_H
#define SKETCHFIT_RIDGE_H

#include "solve/ridge/left_out.h"

typedef struct {
  const sketch_spec *spec; /* NULL for ridge without a sketch */
  int members;
  ridge_grid grid; /* empty for the default */
  bool leave_one_out;
  bool check; /* whether ridge_check() will be called */
  bool iterative;
  krylov_settings krylov;
} ridge_settings;

/* Means over the members, for each lambda. NaN marks a value that does not exist. */
typedef struct {
  const ridge_problem *problem;
  ridge_settings settings;
  feature_source source;
  ridge_grid grid;
  double *df;
  double *mu;
  double *risk_single;
  double *risk;        /* of the ensemble, once finished */
  double *fourth;      /* the sum of the fourth powers of its errors, if rows are left out */
  matrix errors;       /* of each row: residuals, and once finished, estimates of its test error */
  matrix coefficients; /* of the standardised columns, if the problem is compressed */
  member_bases bases;  /* if it is compressed, and rows are left out */
} ridge_path;

/* Predictions need only the first three fields. */
typedef struct {
  const sketch_operator *op; /* NULL for the identity */
  ridge_solution solution;
  matrix at_center; /* the fit at the centre of the columns, before centring, for each knot */
  ridge_features z;
  matrix gram;   /* kept by the last member, for the check */
  int n_skipped; /* the lowest lambdas of the path, which its solution lacks */
} ridge_member;

/* A path is started, given each of its members in turn, and finished. It keeps no hold on the
 * workspace of a member. */
ridge_path ridge_start(const ridge_problem *problem, const ridge_settings *settings);
ridge_member ridge_add_member(ridge_path *path, int index);
void ridge_finish(const ridge_path *path);

/* Sets `out` to the risk of the last member by GCV and by leaving rows out, at the best lambda of a
 * finished path. That member's workspace must still be held. */
void ridge_check(const ridge_path *path, const ridge_member *last, double out[2]);

/* The estimated test error of a row is a member's error divided by this. */
double error_divisor(const ridge_path *path, double df);

/* The errors of at most `limit` rows of positive weight, spread over the data, at the mean weight.
 * A streamed design gives none. */
matrix ridge_sampled_errors(const ridge_path *path, int limit);

/* Adds `share` times a member's coefficients at each lambda to `out`, and the same of `at_center`
 * to `shift`. */
void ridge_expand(const ridge_member *member, ridge_grid grid, double share, matrix out,
                  matrix shift);

/* The mean of S'(S A S' + lambda I)^-1 S, for the symmetric design A of `source`. */
matrix sketched_pseudoinverse(const sketcher *source, int members, double lambda);

#endif
