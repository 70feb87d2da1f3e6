/* Sketch-and-project for a consistent system A x = b. Every step adds rows of A to x, which starts
 * at zero, so the limit is the solution of least norm. */
#ifndef SKETCHFIT_PROJECT_H
#define SKETCHFIT_PROJECT_H

#include "sketch/sketcher.h"

typedef struct {
  sketch_spec spec;
  bool accelerated; /* on fixed blocks of spec.size rows, in place of a fresh sketch each step */
  int ensemble;     /* partitions into such blocks */
  double tol;
  double max_iter;
  bool patient; /* goes on to max_iter even without progress */
} project_request;

typedef enum { PROJECT_RUNNING, PROJECT_CONVERGED, PROJECT_STALLED, PROJECT_SPENT } project_state;

/* A solve in progress. `b` has columns of length 1 or 0, so that residuals are relative. */
typedef struct {
  const view *a;
  const project_request *request;
  matrix b;
  matrix x;
  matrix residual; /* b - A x */
  double iter;
  project_state state;
  int n_checks;
  matrix trace; /* iter, and the largest residual of a column, at each check */
  double best;  /* the last residual that was a clear gain, and its iter */
  double best_iter;
} projection_run;

projection_run solve_by_projection(const view *a, matrix b, const project_request *request);

/* project_run.c */

enum { MAX_CHECKS = 2048 }; /* rows of the trace */

double largest_norm(matrix columns);

/* What a residual of this size, now, means for the run. */
project_state state_after(const projection_run *run, double residual);

/* Adds a residual to the trace. */
void record_progress(projection_run *run, double residual);

/* Computes the residual of run->x, records it, updates the state, and returns its size. */
double check_progress(projection_run *run);

/* Replaces the upper triangle of a block's B B' by its Cholesky factor, after raising the diagonal
 * by about its rounding error, so that the rows may be dependent. */
void factor_block_gram(matrix g);

/* out = (B B')^-1 out */
void solve_block_gram(matrix upper, matrix out);

/* project_cg.c */

void run_accelerated(projection_run *run);

#endif
