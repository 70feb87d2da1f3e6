/* A generalised linear model at one penalty, from start to end, by sketched Hessians. Coefficients
 * come and go on the scale of the data. */
#ifndef SKETCHFIT_GLM_H
#define SKETCHFIT_GLM_H

#include "solve/glm/loss/family.h"
#include "solve/glm/scaling.h"
#include "solve/glm/start.h"
#include "solve/glm/step/hessian.h"

typedef enum { SE_NONE, SE_EXACT, SE_SKETCH, SE_AUTO } se_kind;

typedef struct {
  const glm_family *family;
  const loss *loss;
  scaling_plan scaling;
  start_plan start;
  hessian_plan hessian; /* its penalty leaves the first column free if that is the intercept */
  double tolerance;
  int max_iter;
  se_kind se;
} glm_plan;

typedef struct {
  newton_status status; /* after NEWTON_BAD_START nothing else has a meaning */
  start_result start;
  matrix trace;
  int sketch_size; /* of the last Hessian, or 0 if that was exact */
  double objective;
  double deviance;
  matrix coefficients;
  matrix escape;     /* see newton */
  int *aliased;      /* a flag for each coefficient */
  se_kind se;        /* the kind that was used */
  matrix covariance; /* (X'WX + ridge)^-1, with zeros for aliased columns */
  double dimension;  /* the rank, or under a penalty the effective dimension */
} glm_result;

/* take_start(), with the plan's coefficients in the scale of `units`. */
start_result take_planned_start(newton *s, const glm_plan *plan, const design *units);

/* Fills in what the loop itself knows. No coefficient is marked as aliased. */
void describe_end(const newton *s, newton_status status, const design *units, glm_result *fit);

glm_result glm_fit(const design *data, const glm_plan *plan);

#endif
