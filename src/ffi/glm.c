/* Generalised linear models. */
#include "ffi/glm.h"

#include <limits.h>

#include "solve/glm/loss/guess_loss.h"

static const char *const status_names[] = {
    [NEWTON_CONVERGED] = "converged", [NEWTON_SEPARATED] = "separated",
    [NEWTON_BOUNDARY] = "boundary",   [NEWTON_STALLED] = "stalled",
    [NEWTON_MAX_ITER] = "max_iter",   [NEWTON_BAD_START] = "bad_start"};

const char *status_name(newton_status status) { return status_names[status]; }

static hessian_plan hessian_plan_from_r(SEXP x, const design *data) {
  hessian_plan plan = {spec_from_r(field(x, "spec"), data->counts->rows),
                       int_field(x, "ensemble", 1, INT_MAX), flag_field(x, "accelerate")};
  plan.spec.method = flag_field(x, "sketched") ? plan.spec.method : NULL;
  plan.spec.size = flag_field(x, "has_size") ? plan.spec.size : 0;
  plan.spec.ridge.n_free = flag_field(x, "intercept");
  if (plan.spec.method && is_streamed(data) && !plan.spec.method->streams) {
    fail("status_cannot_stream", 0, 0);
  }
  return plan;
}

/* A family and its two losses, which point to it. */
typedef struct {
  glm_family family;
  loss deviance;
  loss guess;
} family_model;

static const family_model *family_from_r(SEXP x) {
  family_model *model = work_alloc(1, sizeof *model);
  model->family = (glm_family){link_named(string_field(x, "link")),
                               distribution_named(string_field(x, "distribution")),
                               flag_field(x, "has_offset")};
  model->deviance =
      family_loss(&model->family, flag_field(x, "by_score"), real_field(x, "deviance_floor"));
  model->guess = guess_loss(&model->family);
  return model;
}

glm_plan glm_plan_from_r(SEXP x, const design *data) {
  const int d = predictor_count(data);
  const family_model *model = family_from_r(x);
  const hessian_plan sketching = hessian_plan_from_r(x, data);
  const bool has_guess = flag_field(x, "from_guess");
  const glm_plan plan = {
      .family = &model->family,
      .loss = &model->deviance,
      .scaling = {flag_field(x, "intercept"),
                  flag_field(x, "standardize") || sketching.spec.ridge.lambda == 0, d,
                  optional_reals_field(x, "uncentred", d)},
      .start = {real_field(x, "null_start"), matrix_field(x, "start"),
                has_guess ? &model->guess : NULL},
      .hessian = sketching,
      .tolerance = real_field(x, "tol"),
      .max_iter = int_field(x, "max_iter", 1, INT_MAX),
      .se = (se_kind)int_field(x, "se", SE_NONE, SE_AUTO)};
  require_sound(d > 0, "n_cols");
  require_sound(data->n_responses > has_guess + model->family.has_offset, "n_responses");
  require_sound(plan.start.given.rows <= d && plan.start.given.cols <= 1, "start");
  return plan;
}

void add_glm_result(list_builder *out, const glm_result *fit) {
  list_add(out, "status", Rf_mkString(status_name(fit->status)));
  if (fit->status != NEWTON_BAD_START) {
    const int d = fit->coefficients.rows;
    list_add(out, "coefficients", reals_to_r(fit->coefficients.data, d));
    list_add(out, "escape",
             fit->status == NEWTON_SEPARATED ? reals_to_r(fit->escape.data, d) : R_NilValue);
    list_add(out, "aliased", ints_to_r(fit->aliased, d, 0));
    list_add(out, "covariance", fit->se == SE_NONE ? R_NilValue : matrix_to_r(fit->covariance));
    list_add(out, "se", Rf_ScalarInteger((int)fit->se));
    list_add(out, "dimension", Rf_ScalarReal(fit->dimension));
    list_add(out, "objective", Rf_ScalarReal(fit->objective));
    list_add(out, "deviance", Rf_ScalarReal(fit->deviance));
    list_add(out, "null_deviance", Rf_ScalarReal(fit->start.null_deviance));
    list_add(out, "null_intercept", Rf_ScalarReal(fit->start.null_intercept));
    list_add(out, "trace", matrix_to_r(fit->trace));
    list_add(out, "size", Rf_ScalarInteger(fit->sketch_size));
  }
}

/* The design's responses end in the guesses if `from_guess`, then y, then any offset.
 * given: link, distribution, has_offset, by_score, deviance_floor; intercept, standardize,
 *   uncentred; start, null_start, from_guess; spec, sketched, has_size, ensemble, accelerate; tol,
 *   max_iter; se.
 * Returns: the fields of add_glm_result(). */
SEXP ffi_glm(SEXP settings, SEXP x, SEXP given) {
  ffi_begin(settings);
  const design data = design_from_r(x);
  const glm_plan plan = glm_plan_from_r(given, &data);
  const glm_result fit = glm_fit(&data, &plan);
  list_builder out = list_new();
  add_glm_result(&out, &fit);
  return list_done(&out);
}
