/* An estimate of the inverse of H = A'A + ridge, from sketches of A = W^(1/2) X. */
#ifndef SKETCHFIT_HESSIAN_H
#define SKETCHFIT_HESSIAN_H

#include "sketch/sketcher.h"

typedef struct {
  sketch_spec spec; /* no method means the exact Hessian, and a size of 0 the default */
  int ensemble;
  bool accelerate; /* keep a sketch while it serves, and correct it by the latest steps */
} hessian_plan;

typedef struct {
  hessian_plan plan;
  int n_draws;
  factor *members;
  int n_members;
  int size;         /* of the latest sketches; 0 if the latest Hessian is exact */
  double dimension; /* the latest estimate of the effective dimension */
} hessian;

/* Sets aside all that lasts from one draw to the next. */
hessian hessian_new(const hessian_plan *plan, int n_cols);

/* Replaces the estimate by one from fresh sketches of `a`. */
void hessian_draw(hessian *h, const design *a);

/* Replaces it by the exact Hessian of a single unpenalised column, A'A = `value`. */
void hessian_set_scalar(hessian *h, double value);

/* The mean of the members' H^-1 g, in a new matrix. */
matrix hessian_solve(const hessian *h, matrix g);

/* The share of a Newton step that leaves the least error on average. */
double hessian_damping(const hessian *h);

#endif
