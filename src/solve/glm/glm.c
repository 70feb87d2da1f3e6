#include "solve/glm/glm.h"

#include <string.h>

#include "sketch/inverse.h"
#include "solve/glm/step/sketched.h"

/* Sketches with 4 x 2,500 spare rows give a standard error to within 1 / sqrt(2 * 10,000), or 0.7%,
 * in a quarter of the memory of a single one. */
enum { SE_MEMBERS = 4, SE_SPARE_ROWS = 2500, SE_NNZ = 4 };

/* Up to this many operations, or this many times a sketch's rows, the exact Hessian is cheap. */
static const double cheap_operations = 2e10;
static const double cheap_rows = 16;

static penalty ridge_of(const glm_plan *plan) { return plan->hessian.spec.ridge; }

start_result take_planned_start(newton *s, const glm_plan *plan, const design *units) {
  start_plan start = plan->start;
  start.given = start.given.rows > 0 ? from_data_scale(units, start.given) : start.given;
  return take_start(s, &start);
}

void describe_end(const newton *s, newton_status status, const design *units, glm_result *fit) {
  const int d = s->here.b.rows;
  fit->status = status;
  fit->trace = newton_trace(s);
  fit->objective = s->here.objective;
  fit->deviance = s->here.objective - penalty_value(&s->f, s->here.b);
  fit->coefficients = matrix_clone(s->here.b);
  fit->escape = matrix_clone(s->escape);
  to_data_scale(units, fit->coefficients);
  to_data_scale(units, fit->escape);
  fit->aliased = memset(work_ints(d), 0, d * sizeof(int));
}

static se_kind chosen_se(const design *data, const glm_plan *plan, const hessian *last) {
  const double n = data->counts->observations;
  const double d = predictor_count(data);
  const double size = d + SE_SPARE_ROWS;
  if (plan->se != SE_AUTO) {
    return plan->se == SE_SKETCH && n <= size ? SE_EXACT : plan->se;
  }
  return last->size == 0 || n * d * d <= cheap_operations || n <= cheap_rows * size ? SE_EXACT
                                                                                    : SE_SKETCH;
}

static matrix inverse_hessian(const newton *s, const glm_plan *plan, se_kind se) {
  const design a = objective_hessian(&s->f, &s->here).rows;
  if (se == SE_EXACT) {
    const factor f = factor_design(&a, ridge_of(plan), EIGHT_DIGITS);
    return factor_inverse(&f);
  }
  const sketch_spec spec = {.method = &sparse_sign_method,
                            .size = a.n_cols + SE_SPARE_ROWS,
                            .nnz = SE_NNZ,
                            .debias = true,
                            .ridge = ridge_of(plan),
                            .key = key_split(plan->hessian.spec.key, UINT32_MAX)};
  sketcher source = sketcher_prepare(&a, &spec, NULL);
  int rank = 0;
  return sketched_inverse(&source, SE_MEMBERS, &rank);
}

static void add_covariance(const newton *s, const glm_plan *plan, glm_result *fit) {
  const penalty ridge = ridge_of(plan);
  report_progress("Standard errors", 0, 0);
  const matrix inverse = inverse_hessian(s, plan, fit->se);
  if (ridge.lambda > 0) {
    fit->dimension = 0;
    for (int j = 0; j < inverse.rows; j++) {
      const double variance = column(inverse, j)[j];
      fit->dimension += variance > 0 ? 1 - penalty_at(ridge, j) * variance : 0;
    }
  }
  fit->covariance = covariance_on_data_scale(&s->f.data, inverse);
}

/* The guess has a solver of its own, so that its weights do not decide which columns are aliased.
 */
static void start_from_sketched_guess(newton *s, const glm_plan *plan) {
  const work_mark mark = work_here();
  hessian_plan once = plan->hessian;
  once.accelerate = true;
  sketched_solver solver = sketched_solver_new(&once, &s->f.data, s->here.b);
  start_from_guess(s, plan->start.guess, &solver.steps, MAX_GUESS_STEPS);
  work_release(mark);
}

glm_result glm_fit(const design *raw, const glm_plan *plan) {
  const design data = glm_standardized(raw, &plan->scaling);
  const penalty ridge = ridge_of(plan);
  newton s = newton_new((objective){.data = data, .loss = plan->loss, .ridge = ridge},
                        matrix_zeros(predictor_count(&data), 1), plan->max_iter);
  glm_result fit = {.start = take_planned_start(&s, plan, &data)};
  if (fit.start.wants_guess) {
    start_from_sketched_guess(&s, plan);
  }
  sketched_solver solver = sketched_solver_new(&plan->hessian, &data, s.here.b);
  s.solver = &solver.steps;
  s.reports = true;
  const newton_status status = newton_minimize(&s, plan->tolerance);
  describe_end(&s, status, &s.f.data, &fit);
  if (status == NEWTON_BAD_START) {
    return fit;
  }

  const hessian *last = &solver.h;
  for (int j = 0; j < s.here.b.rows; j++) {
    fit.aliased[j] = solver.scale.data[j] == 0 && ridge.lambda == 0;
    fit.dimension += !fit.aliased[j];
  }
  fit.sketch_size = last->size;
  fit.se = chosen_se(&data, plan, last);
  if (fit.se != SE_NONE) {
    add_covariance(&s, plan, &fit);
  } else if (ridge.lambda > 0) {
    fit.dimension = last->size > 0 ? last->dimension : factor_dimension(last->members, ridge);
  }
  return fit;
}
