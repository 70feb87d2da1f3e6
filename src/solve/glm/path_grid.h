/* The rules that a path of generalised linear models gives to the search for a penalty: where its
 * default grid starts and ends, and which estimates of risk to trust. */
#ifndef SKETCHFIT_PATH_GRID_H
#define SKETCHFIT_PATH_GRID_H

#include "solve/glm/path.h"
#include "solve/tuning/grid.h"

/* The most points of a default grid. Its way down may take half of them. */
enum { MAX_POINTS = 200 };

/* A path in progress. */
typedef struct {
  const path_plan *plan;
  newton loop;
  penalised_solver *solver;
  absorbed_solver *absorbed; /* the same, if there are fixed effects */
  double *weights;           /* the diagonal of P, as the grid sees it */
  probe_set probes;
  double tolerance;
  double least_curvature; /* at the start */
  grid_search grid;       /* the lambdas and risks of out.points */
  glm_path out;
} tracer;

/* Sets `weights` and `least_curvature`, once the solver exists. */
void prepare_grid(tracer *t, const objective *f);

/* The degrees of freedom of the penalised columns, if all were orthogonal. */
double diagonal_df(const tracer *t, double lambda);

/* Where the default grid starts, to within the stride of a costly one. */
double coarse_first_lambda(const tracer *t);

/* Fits the default grid. */
void trace_grid(tracer *t);

/* For a finished path. It marks as unknown the risks that it drops. */
risk_verdict judge_risks(tracer *t);

#endif
