/* An inexact Newton method (Dembo, Eisenstat and Steihaug 1982). A step comes from the Cholesky
 * factor if that is of the present Hessian, within bounds from the quadratic model's minimum over
 * the box, and otherwise from conjugate gradients. Those solve only as closely as the model itself
 * is right, so ever more closely towards the minimum. The line search and the stopping rule, on the
 * squared Newton decrement, are those of newton.c. A step that is cut short still descends, but
 * cannot end the run. */
#include "solve/glm/penalised.h"

#include <math.h>

/* Products in one step. A whole Hessian that needs more than a few is better taken anew. */
enum { MAX_PRODUCTS = 500, MAX_PRODUCTS_IF_WHOLE = 20 };

/* The most of its gap that a step may leave. */
static const double roughest_step = 0.03;

/* The last step is solved to this share of the tolerated gap, since its error is only estimated. */
static const double error_margin = 0.1;

hessian_system system_here(penalised_solver *s, double patience) {
  design *a = work_alloc(1, sizeof(design));
  *a = design_at(&s->f.data, s->f.family, s->here.b);
  curvature_update(&s->c, &s->f, a, &s->here, patience);
  return (hessian_system){&s->f, a, &s->c, &s->amplification};
}

typedef struct {
  matrix step;
  matrix end; /* within bounds: where it leads, free of rounding. Else no rows. */
  bool solved;
} proposal;

static proposal propose(penalised_solver *s, double scale, double goal) {
  const hessian_system system = system_here(s, s->patience);
  const matrix descent = s->here.descent;
  proposal out = {.step = matrix_new(descent.rows, 1), .solved = true};
  if (s->bounds.lower) {
    out.end = box_minimum(s->bounds, curvature_block(&s->c, &s->f), descent, s->here.b);
    matrix_copy(out.end, out.step);
    matrix_add(-1, s->here.b, out.step);
    return out;
  }
  curvature_solve(&s->c, descent, out.step);
  if (!is_exact_at(&s->c, &s->f, &s->here)) {
    const double rough_gap = dot(descent.rows, descent.data, out.step.data);
    const solve_goal wanted = {error_margin * goal, fmin(roughest_step, sqrt(rough_gap / scale)),
                               is_whole(&s->c) ? MAX_PRODUCTS_IF_WHOLE : MAX_PRODUCTS};
    matrix_clear(out.step);
    out.solved = conjugate_gradients(&system, wanted, out.step, matrix_clone(descent));
  }
  return out;
}

/* Whether a coefficient besides the intercept escapes the penalty, and so may be infinite. */
static bool has_unpenalised_direction(const objective *f) {
  bool found = f->ridge.lambda == 0 || f->shape.cols > 1;
  for (int j = f->ridge.n_free; j < f->shape.rows && !found; j++) {
    found = f->shape.data[j] == 0;
  }
  return found;
}

/* The gap is small. Where there may be no minimum, a pass shows what the last step still does to
 * the working weights. */
static newton_status verdict(const penalised_solver *s, matrix step, bool met_boundary) {
  const double typical = s->here.total_weight / s->f.data.counts->observations;
  const bool may_separate =
      s->plan->deviance_floor > 0 &&
      (has_unpenalised_direction(&s->f) || s->here.total_weight < s->plan->deviance_floor);
  if (!may_separate && !met_boundary) {
    return NEWTON_CONVERGED;
  }
  matrix_copy(s->here.b, s->trial.b);
  matrix_add(1, step, s->trial.b);
  const weight_drift drift =
      design_drift(&s->f.data, s->f.family, s->here.b, s->here.b, s->trial.b, typical);
  if (met_boundary && suggests_boundary(drift)) {
    return NEWTON_BOUNDARY;
  }
  return may_separate && suggests_separation(drift) ? NEWTON_SEPARATED : NEWTON_CONVERGED;
}

/* NEWTON_MAX_ITER if the run is to go on. */
static newton_status iterate(penalised_solver *s, double tolerance, bool *met_boundary) {
  const double scale = point_scale(&s->here, s->plan->deviance_floor);
  const double goal = tolerated_gap(&s->f, tolerance * scale);
  const int n_measurements = s->c.n_measurements;
  const proposal next = propose(s, scale, goal);
  const double gap = dot(next.step.rows, s->here.descent.data, next.step.data);
  newton_status status = NEWTON_MAX_ITER;
  if (next.solved && gap <= goal) {
    status = is_tight(gap, scale) ? verdict(s, next.step, *met_boundary) : NEWTON_CONVERGED;
  }
  const search_result found =
      gap > 0 ? line_search(&s->f, &s->here, next.step, scale, &s->trial) : (search_result){0};
  *met_boundary |= found.met_boundary;

  double *record = column(s->records, s->n_steps++);
  record[TRACE_OBJECTIVE] = s->here.objective;
  record[TRACE_GAP] = gap;
  record[TRACE_STEP] = found.share;
  record[TRACE_ROWS] = s->c.n_measurements == n_measurements ? 0 : s->f.data.counts->observations;
  if (found.share == 0) {
    const newton_status failure = found.met_boundary ? NEWTON_BOUNDARY : NEWTON_STALLED;
    return status == NEWTON_MAX_ITER ? failure : status;
  }
  const point left = s->here;
  s->here = s->trial;
  s->trial = left;
  if (found.share == 1 && next.end.rows > 0) {
    matrix_copy(next.end, s->here.b);
  }
  box_clamp(s->bounds, s->here.b);
  return status;
}

newton_status penalised_minimize(penalised_solver *s, double tolerance) {
  newton_status status = NEWTON_MAX_ITER;
  bool met_boundary = false;
  s->n_steps = 0;
  while (status == NEWTON_MAX_ITER && s->n_steps < s->plan->max_iter) {
    const work_mark mark = work_here();
    status = iterate(s, tolerance, &met_boundary);
    work_release(mark);
  }
  return status;
}
