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
} objective;

typedef struct {
  matrix b;
  matrix descent;   /* minus half the gradient */
  double objective; /* infinite where b is not valid */
  double total_weight;
  double signal;
} point;

point point_new(int n_cols);

/* Fills in the rest of `at` from its b, in one pass. */
void objective_evaluate(const objective *f, point *at);

typedef struct {
  double share; /* of the step that was accepted, or 0 */
  bool met_boundary;
} search_result;

/* Leaves the accepted point in `trial`. The objective's rounding is relative to `scale`. */
search_result line_search(const objective *f, const point *from, matrix step, double scale,
                          point *trial);

#endif
