/* Penalised generalised linear models: paths, any width, and bounds. */
#include <limits.h>

#include "ffi/absorb.h"
#include "ffi/glm.h"
#include "solve/glm/path.h"

/* The pass that computes a block of the Hessian returns it in one column, whose length must fit in
 * an int. */
enum { MAX_PARTIAL_BLOCK = 1 << 14 };

/* The design must end its predictors with a column for each level of the `factors`. */
static absorbed_plan absorbed_plan_from_r(SEXP x, const design *data, int n_before) {
  SEXP factors = field(x, "factors");
  const int n_rows =
      is_streamed(data) ? int_field(x, "n_cells", 1, INT_MAX - n_before) : data->memory.n_rows;
  const absorbed_plan plan = {factors_from_r(factors, n_rows),
                              {real_field(x, "tol"), count_field(x, "max_iter")},
                              flag_field(x, "drops_aliased")};
  require_sound(level_count(&plan.factors) == predictor_count(data) - n_before, "factors");
  return plan;
}

static path_plan path_plan_from_r(SEXP x, const design *data) {
  const matrix shape = matrix_field(x, "shape");
  const int d = shape.rows;
  const bool has_bounds = !Rf_isNull(field(x, "lower"));
  path_plan plan = {.model = glm_plan_from_r(x, data),
                    .shape = shape,
                    .bounds = has_bounds
                                  ? (box){d, reals_field(x, "lower", d), reals_field(x, "upper", d)}
                                  : (box){0},
                    .lambda = matrix_field(x, "lambda"),
                    .is_costly = flag_field(x, "is_costly"),
                    .block = int_field(x, "block", 1, d),
                    .is_low_rank = flag_field(x, "is_low_rank"),
                    .patience = real_field(x, "patience"),
                    .n_probes = int_field(x, "probes", 0, MAX_PROBES),
                    .wants_risk = flag_field(x, "wants_risk"),
                    .has_rare_columns = flag_field(x, "has_rare_columns"),
                    .dispersion = real_field(x, "dispersion")};
  plan.model.scaling.n_columns = d;
  if (Rf_isNull(field(x, "absorbed"))) {
    require_sound(d == predictor_count(data), "shape");
  } else {
    plan.absorbed = absorbed_plan_from_r(field(x, "absorbed"), data, d);
    require_sound(plan.block == d && plan.model.scaling.has_intercept &&
                      plan.wants_risk == (plan.n_probes > 0) &&
                      !(plan.wants_risk && plan.absorbed.drops_aliased),
                  "absorbed");
  }
  const bool is_general = plan.absorbed.factors.n_factors == 0 && (has_bounds || shape.cols > 1);
  require_sound(shape.cols == 1 || shape.cols == d, "shape");
  require_sound(plan.wants_risk || plan.lambda.rows == 1, "lambda");
  require_sound(plan.n_probes % 2 == 0 && (plan.n_probes > 0 ? !is_general : plan.block == d),
                "probes");
  require_sound(plan.block == d || plan.block <= MAX_PARTIAL_BLOCK, "block");
  return plan;
}

static SEXP points_to_r(const glm_path *path) {
  const int count = path->n_points;
  const matrix numbers = matrix_new(count, 4);
  matrix b;
  SEXP coefficients = PROTECT(new_r_matrix(path->fit.coefficients.rows, count, &b));
  SEXP status = PROTECT(Rf_allocVector(STRSXP, count));
  for (int k = 0; k < count; k++) {
    const path_point *at = &path->points[count - 1 - k];
    const double values[] = {at->lambda, at->left_out.dimension, at->left_out.deviance,
                             at->n_steps};
    for (int j = 0; j < numbers.cols; j++) {
      column(numbers, j)[k] = values[j];
    }
    matrix_copy(at->b, matrix_cols(b, k, 1));
    SET_STRING_ELT(status, k, Rf_mkChar(status_name(at->status)));
  }
  list_builder out = list_new();
  const char *const names[] = {"lambda", "dimension", "deviance", "iter"};
  for (int j = 0; j < numbers.cols; j++) {
    list_add(&out, names[j], reals_to_r(column(numbers, j), count));
  }
  list_add(&out, "status", status);
  list_add(&out, "coefficients", coefficients);
  list_add(&out, "best", Rf_ScalarInteger(count - path->best));
  const char *const verdicts[] = {
      [RISK_SOUND] = "sound", [RISK_CUT] = "cut", [RISK_DOUBTFUL] = "doubtful"};
  list_add(&out, "verdict", Rf_mkString(verdicts[path->verdict]));
  SEXP result = list_done(&out);
  UNPROTECT(2);
  return result;
}

/* given: the fields of ffi_glm(), and shape, lower, upper, lambda, is_costly, block,
 *   is_low_rank, patience, probes, wants_risk, has_rare_columns and dispersion; see path_plan.
 *   With fixed effects also absorbed: factors, the largest first; tol, max_iter, drops_aliased, and
 *   for a streamed design n_cells.
 * Returns: the fields of ffi_glm() for the best lambda, and unless the start was bad the points:
 *   by ascending lambda, each one's dimension, left-out deviance, iter, status and coefficients;
 *   which is best; and the verdict on their risks. With fixed effects also absorbed: the effects on
 * each predictor, and the absorber's iter, converged and stage. */
SEXP ffi_glm_path(SEXP settings, SEXP x, SEXP given) {
  ffi_begin(settings);
  const design data = design_from_r(x);
  const path_plan plan = path_plan_from_r(given, &data);
  const glm_path path = glm_fit_path(&data, &plan);
  list_builder out = list_new();
  add_glm_result(&out, &path.fit);
  if (path.n_points > 0) {
    list_add(&out, "points", points_to_r(&path));
  }
  if (path.n_points > 0 && plan.absorbed.factors.n_factors > 0) {
    list_builder absorbed = list_new();
    add_absorption(&absorbed, &plan.absorbed.factors, path.column_effects, path.absorption);
    list_add(&out, "absorbed", list_done(&absorbed));
  }
  return list_done(&out);
}
