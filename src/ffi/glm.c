/* Generalised linear models. */
#include "ffi/glm.h"

#include <limits.h>

static const char *const status_names[] = {
    [NEWTON_CONVERGED] = "converged", [NEWTON_SEPARATED] = "separated",
    [NEWTON_BOUNDARY] = "boundary",   [NEWTON_STALLED] = "stalled",
    [NEWTON_MAX_ITER] = "max_iter",   [NEWTON_BAD_START] = "bad_start"};

const char *status_name(newton_status status) { return status_names[status]; }

static hessian_plan hessian_plan_from_r(SEXP x, const design *data) {
  hessian_plan plan = {spec_from_r(field(x, "spec"), data->counts->rows),
                       int_field(x, "ensemble", 1, INT_MAX)};
  plan.spec.method = flag_field(x, "sketched") ? plan.spec.method : NULL;
  plan.spec.size = flag_field(x, "has_size") ? plan.spec.size : 0;
  plan.spec.ridge.n_free = flag_field(x, "intercept");
  if (plan.spec.method && is_streamed(data) && !plan.spec.method->streams) {
    fail("status_cannot_stream", 0, 0);
  }
  return plan;
}

glm_plan glm_plan_from_r(SEXP x, const design *data) {
  const glm_plan plan = {.family = {link_named(string_field(x, "link")),
                                    distribution_named(string_field(x, "distribution")),
                                    data->n_responses == 2},
                         .newton = {.hessian = hessian_plan_from_r(x, data),
                                    .accelerate = flag_field(x, "accelerate"),
                                    .by_score = flag_field(x, "by_score"),
                                    .tolerance = real_field(x, "tol"),
                                    .max_iter = int_field(x, "max_iter", 1, INT_MAX),
                                    .deviance_floor = real_field(x, "deviance_floor")},
                         .standardize = flag_field(x, "standardize"),
                         .uncentred = optional_reals_field(x, "uncentred", predictor_count(data)),
                         .null_start = real_field(x, "null_start"),
                         .start = matrix_field(x, "start"),
                         .se = (se_kind)int_field(x, "se", SE_NONE, SE_AUTO)};
  require_sound(predictor_count(data) > 0, "n_cols");
  require_sound(data->n_responses == 1 || data->n_responses == 2, "n_responses");
  require_sound(plan.start.rows == 0 || plan.start.rows == predictor_count(data), "start");
  return plan;
}

void add_glm_result(list_builder *out, const glm_result *fit) {
  list_add(out, "status", Rf_mkString(status_name(fit->newton.status)));
  if (fit->newton.status != NEWTON_BAD_START) {
    list_add(out, "coefficients", reals_to_r(fit->coefficients.data, fit->coefficients.rows));
    list_add(out, "aliased", ints_to_r(fit->aliased, fit->coefficients.rows, 0));
    list_add(out, "covariance", fit->se == SE_NONE ? R_NilValue : matrix_to_r(fit->covariance));
    list_add(out, "se", Rf_ScalarInteger((int)fit->se));
    list_add(out, "dimension", Rf_ScalarReal(fit->dimension));
    list_add(out, "objective", Rf_ScalarReal(fit->newton.objective));
    list_add(out, "deviance", Rf_ScalarReal(fit->deviance));
    list_add(out, "null_deviance", Rf_ScalarReal(fit->null_deviance));
    list_add(out, "null_intercept", Rf_ScalarReal(fit->null_intercept));
    list_add(out, "trace", matrix_to_r(fit->newton.trace));
    list_add(out, "size", Rf_ScalarInteger(fit->newton.h.size));
  }
}

/* given: link, distribution, by_score; intercept, standardize, uncentred; spec, sketched,
 *   has_size, ensemble, accelerate; start, null_start; tol, max_iter, deviance_floor; se.
 * Returns: status, and unless that is "bad_start" coefficients, aliased, covariance, se,
 *   dimension, objective, deviance, null_deviance, null_intercept, trace and size. */
SEXP ffi_glm(SEXP settings, SEXP x, SEXP given) {
  ffi_begin(settings);
  const design data = design_from_r(x);
  const glm_plan plan = glm_plan_from_r(given, &data);
  const glm_result fit = glm_fit(&data, &plan);
  list_builder out = list_new();
  add_glm_result(&out, &fit);
  return list_done(&out);
}
