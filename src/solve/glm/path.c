/* Each lambda starts from the line through the fits at the two nearest, and the least leave-one-out
 * deviance chooses among them. The default grid (path_grid.h) starts where the penalty
 * leaves little of the fit, and goes down until the risk has clearly risen or the fit no longer
 * changes. */
#include "solve/glm/path.h"

#include <math.h>
#include <string.h>

#include "solve/glm/path_grid.h"

/* The tolerance on a costly grid. The step that meets it is still taken, so the risk is right to
 * about five digits. */
static const double costly_tolerance = 1e-5;

/* For a lambda that belongs at `place`. The line is taken on the log scale of lambda. */
static void start_near(tracer *t, double lambda, int place) {
  newton *s = &t->loop;
  const int count = t->out.n_points;
  const work_mark mark = work_here();
  newton_evaluate(s);
  objective_set_lambda(&s->f, lambda, &s->here);
  if (count > 1 && lambda > 0) {
    const path_point *pair = t->out.points + min_int(max_int(place - 1, 0), count - 2);
    const double along = log(lambda / pair[0].lambda) / log(pair[1].lambda / pair[0].lambda);
    const matrix guess = matrix_clone(pair[0].b);
    matrix_scale(1 - along, guess);
    matrix_add(along, pair[1].b, guess);
    newton_move_if_below(s, guess, s->here.objective);
  }
  work_release(mark);
}

/* With fixed effects the probes' dimension is mostly theirs, and its noise would hide how the
 * predictors' share grows. That share is known exactly. */
static left_out_fit estimate_risk(tracer *t) {
  newton *s = &t->loop;
  const glm_family *family = t->plan->model.family;
  if (t->plan->n_probes == 0) {
    return t->plan->wants_risk ? leave_out_exactly(s, t->solver, family)
                               : (left_out_fit){NAN, NAN, NAN};
  }
  left_out_fit out = leave_out_by_probes(s, t->solver, family, &t->probes);
  if (t->absorbed) {
    const work_mark mark = work_here();
    curvature_inverse(&t->solver->c, &s->f, s->here.b, &out.dimension);
    work_release(mark);
  }
  return out;
}

/* The risk_function of the grid. */
static double add_point(void *model, double lambda, int place) {
  tracer *t = model;
  newton *s = &t->loop;
  glm_path *path = &t->out;
  report_progress("Penalties", path->n_points, t->plan->lambda.rows);
  start_near(t, lambda, place);
  path_point found = {.lambda = lambda, .status = newton_minimize(s, t->tolerance)};
  /* A smaller penalty cannot end separation. But the separated rows may by now have too little
   * weight for it to be detected again. */
  if (place > 0 && path->points[place - 1].status == NEWTON_SEPARATED) {
    found.status = NEWTON_SEPARATED;
  }
  found.n_steps = s->n_steps;
  if (t->plan->wants_risk) {
    newton_evaluate(s);
    found.penalty = s->here.objective - s->here.deviance;
  }
  found.b = matrix_clone(s->here.b);
  found.left_out = estimate_risk(t);
  path_point *slot = path->points + place;
  memmove(slot + 1, slot, (path->n_points++ - place) * sizeof(path_point));
  *slot = found;
  return found.left_out.deviance;
}

/* The dimension and covariance of the fit, where the whole curvature is held. */
static void add_covariance(tracer *t, const design *units, glm_result *fit) {
  newton *s = &t->loop;
  t->solver->system_at(t->solver, &s->f, &s->here, 0);
  const matrix inverse = t->solver->inverse(t->solver, &s->f, s->here.b, &fit->dimension);
  if (s->f.bounds.count == 0 && t->plan->model.se != SE_NONE) {
    fit->se = SE_EXACT;
    fit->covariance = covariance_on_data_scale(units, inverse);
  }
}

/* Takes the best point to the full tolerance, and describes the fit there. */
static void finish(tracer *t, const design *units) {
  newton *s = &t->loop;
  t->out.best = grid_best(&t->grid);
  path_point *best = &t->out.points[t->out.best];
  if (t->plan->wants_risk) {
    s->f.ridge.lambda = best->lambda;
    newton_move_if_below(s, best->b, HUGE_VAL);
    if (best->status != NEWTON_BOUNDARY) {
      const newton_status status = newton_minimize(s, t->plan->model.tolerance);
      best->status = best->status == NEWTON_SEPARATED ? NEWTON_SEPARATED : status;
      matrix_copy(s->here.b, best->b);
    }
  }
  glm_result *fit = &t->out.fit;
  describe_end(s, best->status, units, fit);
  fit->dimension = best->left_out.dimension;
  if (is_whole(&t->solver->c)) {
    add_covariance(t, units, fit);
  }
  for (int k = 0; k < t->out.n_points; k++) {
    to_data_scale(units, t->out.points[k].b);
  }
  if (t->absorbed) {
    t->out.absorption = t->absorbed->outcome;
    t->out.column_effects = column_effects(t->absorbed, &s->f.data);
    for (int j = 0; j < s->f.shape.rows; j++) {
      fit->aliased[j] = t->absorbed->aliased[j];
    }
  }
}

/* The scales of the coefficients. That of a constant column is 1, since a bound or the penalty's
 * other columns may hold it away from 0. */
static design coefficient_units(const design *data) {
  const matrix scale = matrix_clone(data->scale);
  for (int j = 0; j < scale.rows; j++) {
    scale.data[j] = scale.data[j] > 0 ? scale.data[j] : 1;
  }
  return design_standardized(data, data->center, scale);
}

static box standardized_bounds(box bounds, const design *units) {
  double *lower = work_doubles(bounds.count);
  double *upper = work_doubles(bounds.count);
  for (int j = 0; j < bounds.count; j++) {
    lower[j] = bounds.lower[j] / units->scale.data[j];
    upper[j] = bounds.upper[j] / units->scale.data[j];
  }
  return (box){bounds.count, lower, upper};
}

/* Makes the solver, and computes what the grid needs. The loss of `f` must be valid at `here`. */
static void prepare_solver(tracer *t, const objective *f, point *here) {
  const path_plan *plan = t->plan;
  if (plan->absorbed.factors.n_factors == 0) {
    t->solver = penalised_solver_new(f, here, plan->block, plan->is_low_rank, plan->patience);
  } else {
    t->absorbed = absorbed_solver_new(f, &plan->absorbed);
    t->solver = &t->absorbed->base;
    matrix_clear(t->solver->c.diagonal);
    if (plan->wants_risk) {
      const work_mark mark = work_here();
      t->solver->system_at(t->solver, f, here, 0);
      work_release(mark);
    }
  }
  t->loop.solver = &t->solver->steps;
  prepare_grid(t, f);
}

/* False if no start has valid means. */
static bool start_path(tracer *t, const design *units) {
  newton *s = &t->loop;
  const path_plan *plan = t->plan;
  t->out.fit.start = take_planned_start(s, &plan->model, units);
  const bool wants_guess = t->out.fit.start.wants_guess;
  if (!wants_guess || plan->wants_risk || plan->absorbed.factors.n_factors == 0) {
    newton_evaluate(s);
  }
  objective valid = s->f;
  point at = s->here;
  if (!isfinite(at.objective)) {
    valid.loss = wants_guess ? plan->model.start.guess : NULL;
  }
  if (!valid.loss) {
    return false;
  }
  prepare_solver(t, &valid, &at);
  const double first = plan->lambda.rows > 0 ? plan->lambda.data[0] : coarse_first_lambda(t);
  t->probes.spare = fmin(1 + diagonal_df(t, first), s->f.data.counts->observations / 2);
  if (wants_guess) {
    s->f.ridge.lambda = first;
    s->is_evaluated = false;
    /* The guess's loss is quadratic, so one step of a solver that is nearly exact is enough. */
    start_from_guess(s, plan->model.start.guess, s->solver,
                     is_whole(&t->solver->c) ? 1 : MAX_GUESS_STEPS);
    newton_evaluate(s);
  }
  return isfinite(s->here.objective);
}

glm_path glm_fit_path(const design *data, const path_plan *plan) {
  const glm_plan *model = &plan->model;
  const design standardized = glm_standardized(data, &model->scaling);
  const design units = coefficient_units(&standardized);
  const int d = predictor_count(data);
  const bool is_given = plan->lambda.rows > 0;
  const penalty ridge = {is_given ? plan->lambda.data[0] : 0, model->scaling.has_intercept};
  const objective f = {standardized, model->loss, ridge, plan->shape,
                       standardized_bounds(plan->bounds, &units)};
  const int capacity = max_int(plan->lambda.rows, MAX_POINTS);
  /* Without convexity a small gap may be a saddle, which only a tight tolerance gets past. */
  const bool is_rough = plan->is_costly && !is_given && !model->start.guess;
  tracer t = {
      .plan = plan,
      .loop = newton_new(f, matrix_zeros(d, 1), model->max_iter),
      .probes = {model->hessian.spec.key, matrix_zeros(d, plan->n_probes), .amplification = 1},
      .tolerance = fmax(model->tolerance, is_rough ? costly_tolerance : 0),
      .out = {.points = work_alloc(capacity, sizeof(path_point))}};
  t.grid = grid_new(add_point, &t, capacity);
  t.loop.reports = !plan->wants_risk;
  if (!start_path(&t, &units)) {
    t.out.fit.status = NEWTON_BAD_START;
    return t.out;
  }
  for (int k = 0; k < plan->lambda.rows; k++) {
    grid_try(&t.grid, plan->lambda.data[k]);
  }
  if (!is_given) {
    trace_grid(&t);
  }
  t.out.verdict = plan->wants_risk ? judge_risks(&t) : RISK_SOUND;
  finish(&t, &units);
  return t.out;
}
