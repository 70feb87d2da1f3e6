/* Deviance + ridge: its value and gradient at a point, and a search along a line. */
#ifndef SKETCHFIT_OBJECTIVE_H
#define SKETCHFIT_OBJECTIVE_H

#include "linalg/factor.h"
#include "solve/glm/family_passes.h"

typedef struct {
  design data;
  const glm_family *family;
  penalty ridge;
  /* The family's deviance is not the integral of its score. It then tells only which means are
   * valid, and the scale of the tolerance. */
  bool by_score;
  /* P in the penalty lambda b'P b, or its diagonal as a column. Without rows, that of `ridge`. */
  matrix shape;
} objective;

/* This and the next are for an objective with a shape. */
static inline double shape_diagonal(const objective *f, int j) {
  return column(f->shape, f->shape.cols > 1 ? j : 0)[j];
}

/* out += weight * lambda P b */
void add_penalty_product(const objective *f, double weight, matrix b, matrix out);

typedef struct {
  matrix b;
  matrix descent; /* minus half the gradient */
  double deviance;
  double objective; /* infinite where b is not valid */
  double total_weight;
  double signal;
} point;

point point_new(int n_cols);

/* Fills in the rest of `at` from its b, in one pass. */
void objective_evaluate(const objective *f, point *at);

/* Changes lambda, and brings a point that has been evaluated up to date without a pass. */
void objective_set_lambda(objective *f, double lambda, point *at);

/* What a tolerance is relative to; see newton_plan for the floor. */
double point_scale(const point *at, double deviance_floor);

/* The gap that ends a run, given the tolerance times the scale. */
double tolerated_gap(const objective *f, double allowance);

typedef struct {
  double share; /* of the step that was accepted, or 0 */
  bool met_boundary;
} search_result;

/* Leaves the accepted point in `trial`. The objective's rounding is relative to `scale`. */
search_result line_search(const objective *f, const point *from, matrix step, double scale,
                          point *trial);

#endif
