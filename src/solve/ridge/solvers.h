/* The two ways to solve (Z'Z + lambda I) c = Z'y for one member, along a whole grid of lambda. */
#ifndef SKETCHFIT_RIDGE_SOLVERS_H
#define SKETCHFIT_RIDGE_SOLVERS_H

#include "linalg/tridiagonal.h"
#include "solve/ridge/features.h"
#include "solve/ridge/knots.h"

/* Ascending. */
typedef struct {
  int count;
  double *lambda;
} ridge_grid;

typedef struct {
  knot_set knots;
  matrix coefficients; /* a column for each knot */
  int rank;            /* the iterative solver takes it to be full */
  int iterations;
  int n_unconverged; /* the lowest lambdas of the grid that missed the tolerance */

  /* For each lambda of the grid, sums over the first `rank` eigenvalues s of Z'Z. */
  double *df;            /* of s / (s + lambda) */
  double *inverse_trace; /* of 1 / (s + lambda) */
} ridge_solution;

/* direct.c */

typedef struct {
  ridge_features z;
  bool dual; /* it is ZZ' that was reduced, being smaller than Z'Z */
  reduction gram;
  int rank;
  const double *eigenvalues; /* the `rank` that are not zero, ascending */
  matrix vectors;            /* theirs, once something has needed them */
} ridge_spectrum;

/* The upper triangle of Z'Z, or of ZZ' if that is smaller. spectrum_of() overwrites it. */
matrix smaller_gram(const ridge_features *z);
ridge_spectrum spectrum_of(const ridge_features *z, matrix g);
void spectrum_add_vectors(ridge_spectrum *spectrum);

/* How many of the ascending eigenvalues of a Gram matrix are more than rounding error. */
int numerical_rank(const double *eigenvalues, int count);

/* Fills in every lambda at which the best one could lie. The grid has room for DIRECT_GRID. */
enum { DIRECT_GRID = 160 };
void direct_grid(const ridge_problem *problem, const ridge_spectrum *spectrum, bool negative,
                 ridge_grid *grid);

/* For a grid above minus the smallest eigenvalue. */
ridge_solution solve_direct(ridge_spectrum *spectrum, matrix y, ridge_grid grid);

/* The diagonal of Z (Z'Z + lambda I)^-1 Z' for the rows from `first` on, a column for each lambda.
 * The spectrum must have its vectors. */
matrix spectrum_leverage(const ridge_spectrum *spectrum, ridge_grid grid, int first, int count);

/* iterative.c */

typedef struct {
  double tolerance; /* of the fitted values, relative to the norm of y */
  int max_iterations;
  random_key key; /* of the probes that estimate df */
} krylov_settings;

/* How many probes of this length run beside the response. */
int probe_count(int length);

/* Fills in a grid around the lambda with the best GCV score, down to that lambda over `depth`. The
 * grid must have room for ITERATIVE_GRID values. */
enum { ITERATIVE_GRID = 32 };
void iterative_grid(const ridge_problem *problem, const ridge_features *z, krylov_settings settings,
                    double depth, ridge_grid *grid);

/* For a positive grid. */
ridge_solution solve_iterative(const ridge_problem *problem, const ridge_features *z,
                               krylov_settings settings, ridge_grid grid);

#endif
