/* A step comes from the Cholesky factor if that is of the present Hessian, and within bounds from
 * the quadratic model's minimum over the box. Otherwise it comes from conjugate gradients. Those
 * solve only as closely as the model itself is right, so ever more closely towards the minimum: an
 * inexact Newton method (Dembo, Eisenstat and Steihaug 1982). */
#include "solve/glm/step/penalised.h"

#include <math.h>

#include "solve/glm/step/active_set.h"

/* Products in one step. A whole Hessian that needs more than a few is better taken anew. */
enum { MAX_PRODUCTS = 500, MAX_PRODUCTS_IF_WHOLE = 20 };

/* The most of its gap that a step may leave. */
static const double roughest_step = 0.03;

/* The last step is solved to this share of the tolerated gap, since its error is only estimated.
 * A gap below `fine_goal` of the objective asks for digits of the coefficients, and gets less. */
static const double error_margin = 0.1;
static const double fine_error_margin = 0.05;
static const double fine_goal = 1e-8;

/* 100 times the share of the diagonal that damped_root() adds. */
static const double resolution = 1e-10;

static hessian_system system_at(penalised_solver *s, const objective *f, point *here,
                                double patience) {
  const hessian_system system = {f, objective_hessian(f, here), &s->c, &s->amplification};
  const bool is_due = s->c.n_products >= patience || s->c.measured_for != f->loss;
  if (is_due && !has_same_weights(&s->c, f, here)) {
    curvature_measure(&s->c, f, &system.hessian.rows, here);
  }
  curvature_factor(&s->c, f);
  return system;
}

static bool solve(penalised_solver *s, const hessian_system *system, solve_goal goal, matrix x,
                  matrix residual) {
  (void)s;
  return conjugate_gradients(system, goal, x, residual);
}

static matrix inverse(const penalised_solver *s, const objective *f, matrix b, double *dimension) {
  return curvature_inverse(&s->c, f, b, dimension);
}

proposal step_by_factor(const curvature *c, const objective *f, matrix descent, matrix b) {
  proposal out = {.step = matrix_new(descent.rows, descent.cols)};
  if (f->bounds.count == 0) {
    curvature_solve(c, descent, out.step);
    return out;
  }
  out.end = box_minimum(f->bounds, curvature_block(c, f), descent, b);
  matrix_copy(out.end, out.step);
  matrix_add(-1, b, out.step);
  return out;
}

static proposal propose(step_solver *self, objective *f, point *here, step_request request) {
  penalised_solver *s = (penalised_solver *)self;
  const int n_measurements = s->c.n_measurements;
  const hessian_system system = system_at(s, f, here, s->patience);
  proposal out = step_by_factor(&s->c, f, here->descent, here->b);
  out.hessian_rows = s->c.n_measurements > n_measurements ? f->data.counts->observations : 0;
  if (f->bounds.count == 0 && !(is_whole(&s->c) && has_same_weights(&s->c, f, here))) {
    const double scale = objective_scale(f, here);
    const double rough_share = inner(here->descent, out.step) / scale;
    const double margin = request.goal < fine_goal * scale ? fine_error_margin : error_margin;
    const solve_goal wanted = {margin * request.goal, fmin(roughest_step, sqrt(rough_share)),
                               is_whole(&s->c) ? MAX_PRODUCTS_IF_WHOLE : MAX_PRODUCTS};
    matrix_clear(out.step);
    out.is_cut_short = !conjugate_gradients(&system, wanted, out.step, matrix_clone(here->descent));
  }
  return out;
}

penalised_solver *penalised_solver_new(const objective *f, const point *here, int block,
                                       bool is_low_rank, double patience) {
  penalised_solver *s = work_alloc(1, sizeof *s);
  *s = (penalised_solver){.steps = {propose, NULL, resolution},
                          .c = curvature_new(here->b.rows, block, is_low_rank),
                          .system_at = system_at,
                          .solve = solve,
                          .inverse = inverse,
                          .patience = patience,
                          .amplification = 1};
  curvature_pick_block(&s->c, f, here);
  return s;
}
