/* A generalised linear model from start to end: standardising, the null model, the fit and its
 * covariance. Coefficients come and go on the scale of the data. */
#ifndef SKETCHFIT_GLM_H
#define SKETCHFIT_GLM_H

#include "solve/glm/newton.h"

typedef enum { SE_NONE, SE_EXACT, SE_SKETCH, SE_AUTO } se_kind;

typedef struct {
  glm_family family;
  newton_plan newton; /* its penalty leaves the first column free if that is the intercept */
  bool standardize;
  const double *uncentred; /* not 0 for a predictor that is to keep its mean; may be NULL */
  double null_start;       /* a first guess of the intercept */
  matrix start;            /* no rows if there is none */
  se_kind se;
} glm_plan;

typedef struct {
  newton_result newton;
  double deviance;
  double null_deviance;
  double null_intercept; /* 0 if there is no intercept */
  matrix coefficients;
  int *aliased;      /* a flag for each column */
  se_kind se;        /* the kind that was used */
  matrix covariance; /* (X'WX + ridge)^-1, with zeros for aliased columns */
  double dimension;  /* the rank, or under a penalty the effective dimension */
} glm_result;

/* Centring and scaling change an unpenalised fit only by making it better conditioned. A constant
 * column gets the scale 0. */
design glm_standardized(const design *data, const glm_plan *plan);

/* Takes each column of b from the standardised scale to that of the data, in place. */
void to_data_scale(const design *data, matrix b);
matrix from_data_scale(const design *data, matrix b); /* back again, for one column */
matrix covariance_on_data_scale(const design *data, matrix inverse); /* overwrites `inverse` */

/* Returns the deviance of the intercept alone, or of no coefficients, and puts them in `b`. */
double fit_null_model(const design *data, const glm_plan *plan, matrix b);

/* After NEWTON_BAD_START nothing else in the result has a meaning. */
glm_result glm_fit(const design *data, const glm_plan *plan);

#endif
