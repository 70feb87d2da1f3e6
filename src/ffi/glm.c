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
                       int_from_r(field(x, "ensemble"), 1, INT_MAX)};
  plan.spec.method = flag_from_r(field(x, "sketched")) ? plan.spec.method : NULL;
  plan.spec.size = flag_from_r(field(x, "has_size")) ? plan.spec.size : 0;
  plan.spec.ridge.n_free = flag_from_r(field(x, "intercept"));
  if (plan.spec.method && is_streamed(data) && !plan.spec.method->streams) {
    fail("cannot_stream", 0, 0);
  }
  return plan;
}

glm_plan glm_plan_from_r(SEXP x, const design *data) {
  const glm_plan plan = {.family = {link_named(string_from_r(field(x, "link"))),
                                    distribution_named(string_from_r(field(x, "distribution"))),
                                    data->n_responses == 2},
                         .newton = {.hessian = hessian_plan_from_r(x, data),
                                    .accelerate = flag_from_r(field(x, "accelerate")),
                                    .by_score = flag_from_r(field(x, "by_score")),
                                    .tolerance = real_from_r(field(x, "tol")),
                                    .max_iter = int_from_r(field(x, "max_iter"), 1, INT_MAX),
                                    .deviance_floor = real_from_r(field(x, "deviance_floor"))},
                         .standardize = flag_from_r(field(x, "standardize")),
                         .uncentred =
                             optional_reals_from_r(field(x, "uncentred"), predictor_count(data)),
                         .null_start = real_from_r(field(x, "null_start")),
                         .start = matrix_from_r(field(x, "start")),
                         .se = (se_kind)int_from_r(field(x, "se"), SE_NONE, SE_AUTO)};
  require_sound(predictor_count(data) > 0 && (data->n_responses == 1 || data->n_responses == 2) &&
                (plan.start.rows == 0 || plan.start.rows == predictor_count(data)));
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

/* Takes a design with its responses and a plan, and returns the fields of add_glm_result(). */
SEXP ffi_glm(SEXP settings, SEXP x, SEXP wanted) {
  ffi_begin(settings);
  const design data = design_from_r(x);
  const glm_plan plan = glm_plan_from_r(wanted, &data);
  const glm_result fit = glm_fit(&data, &plan);
  list_builder out = list_new();
  add_glm_result(&out, &fit);
  return list_done(&out);
}
