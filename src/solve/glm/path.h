/* A generalised linear model along a path of lambdas, from start to end. A single fit comes this
 * way too if it has bounds, a general penalty or fixed effects, or is too wide to sketch.
 * Coefficients and bounds come and go on the scale of the data. */
#ifndef SKETCHFIT_PATH_H
#define SKETCHFIT_PATH_H

#include "solve/glm/glm.h"
#include "solve/glm/leave_one_out.h"
#include "solve/glm/step/absorbed.h"

typedef struct {
  glm_plan model;         /* its sketch gives only the key, and whether there is a penalty */
  matrix shape;           /* P for the standardised coefficients, or its diagonal as a column */
  box bounds;             /* infinite for the intercept */
  matrix lambda;          /* descending; no rows for the default grid */
  bool is_costly;         /* so that the default grid is coarse, short and only roughly solved */
  int block;              /* columns whose curvature is held in full: all, for bounds or a full P */
  bool is_low_rank;       /* see curvature */
  double patience;        /* see penalised_solver */
  int n_probes;           /* 0 for exact leverages */
  bool wants_risk;        /* without it there is one lambda */
  bool has_rare_columns;  /* a plain ridge on indicators, of a family that can separate */
  double dispersion;      /* 0 if the family leaves it to be estimated */
  absorbed_plan absorbed; /* without factors if there are no fixed effects */
} path_plan;

typedef struct {
  double lambda;
  newton_status status;
  int n_steps;
  left_out_fit left_out;
  double penalty; /* its value at b */
  matrix b;
} path_point;

/* Whether all estimates of risk are trusted, those at the lowest lambdas were dropped, or the best
 * one is in doubt. */
typedef enum { RISK_SOUND, RISK_CUT, RISK_DOUBTFUL } risk_verdict;

typedef struct {
  path_point *points; /* by descending lambda; none after a start without valid means */
  int n_points;
  int best;
  risk_verdict verdict;
  glm_result fit; /* at the best; its dimension and covariance leave out any fixed effects */
  absorb_outcome absorption; /* this and the next only with fixed effects, at the best */
  matrix column_effects;
} glm_path;

glm_path glm_fit_path(const design *data, const path_plan *plan);

#endif
