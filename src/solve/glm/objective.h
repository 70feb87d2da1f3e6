/* A loss plus a penalty, within bounds: its value and gradient at a point, and a search along a
 * line. */
#ifndef SKETCHFIT_OBJECTIVE_H
#define SKETCHFIT_OBJECTIVE_H

#include "linalg/factor.h"
#include "solve/glm/box.h"
#include "solve/glm/loss/loss.h"

typedef struct {
  design data;
  const loss *loss;
  penalty ridge;
  /* P in the penalty lambda b'P b, or its diagonal as a column. Coefficients beyond its rows are
   * free. If it has no rows, the penalty is that of `ridge`. */
  matrix shape;
  box bounds;
} objective;

/* For an objective with a shape. */
static inline double shape_diagonal(const objective *f, int j) {
  return column(f->shape, f->shape.cols > 1 ? j : 0)[j];
}

/* out += weight * lambda P b */
void add_penalty_product(const objective *f, double weight, matrix b, matrix out);

/* lambda b'P b */
double penalty_value(const objective *f, matrix b);

/* Whether a coefficient of b besides the intercept escapes the penalty, and so may be infinite. */
bool has_unpenalised_direction(const objective *f, matrix b);

/* The inner product of two sets of coefficients. */
static inline double inner(matrix a, matrix b) { return dot(cell_count(a), a.data, b.data); }

typedef struct {
  matrix b;
  matrix descent; /* minus half the gradient */
  double deviance;
  double objective; /* infinite where b is not valid */
  double total_weight;
  double signal;
} point;

/* At a copy of b, and not yet evaluated. */
point point_new(matrix b);

/* Fills in the rest of `at` from its b, in one pass. */
void objective_evaluate(const objective *f, point *at);

static inline loss_hessian objective_hessian(const objective *f, const point *at) {
  return f->loss->hessian(f->loss, &f->data, at->b);
}

/* Changes lambda, and brings a point that has been evaluated up to date without a pass. */
void objective_set_lambda(objective *f, double lambda, point *at);

/* The size that a tolerance is relative to. */
double objective_scale(const objective *f, const point *at);

/* Whether `trial` is valid and, but for rounding, no worse than `from`. */
bool is_no_worse(const objective *f, const point *from, const point *trial);

typedef struct {
  double share; /* of the step that was accepted, or 0 */
  bool met_boundary;
} search_result;

/* Whether the objective still falls at this multiple of the step. Leaves that point in `trial`. */
bool falls_as_far_as(const objective *f, const point *from, matrix step, double share,
                     point *trial);

/* Leaves the accepted point in `trial`. */
search_result line_search(const objective *f, const point *from, matrix step, point *trial);

#endif
