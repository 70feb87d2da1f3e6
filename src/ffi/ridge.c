/* Sketched ridge regression, its implicit penalty, and the sketched pseudoinverse. */
#include "solve/ridge/ridge.h"

#include <limits.h>

#include "ffi/ffi.h"
#include "solve/ridge/implicit.h"

/* Rows whose errors give the quantiles of prediction intervals. */
enum { SAMPLED_ROWS = 10000 };

static ridge_grid grid_from_r(SEXP lambda) {
  const matrix values = matrix_from_r(lambda, "lambda");
  require_sound(values.cols == 1 && matrix_is_finite(values), "lambda");
  return (ridge_grid){values.rows, values.data};
}

static SEXP member_to_r(const ridge_member *member) {
  const ridge_solution *solution = &member->solution;
  const int count = solution->knots.count;
  list_builder out = list_new();
  list_add(&out, "operator", member->op ? operator_to_r(member->op) : R_NilValue);
  list_add(&out, "knots", reals_to_r(solution->knots.lambda, count));
  list_add(&out, "poles", reals_to_r(solution->knots.pole, count));
  list_add(&out, "coefficients", matrix_to_r(solution->coefficients));
  list_add(&out, "at_center", reals_to_r(member->at_center.data, count));
  return list_done(&out);
}

/* `op` is room for the member's operator. */
static ridge_member member_from_r(SEXP x, int p, sketch_operator *op) {
  ridge_member member = {.solution.coefficients = matrix_field(x, "coefficients"),
                         .at_center = matrix_field(x, "at_center")};
  const matrix coefficients = member.solution.coefficients;
  const int count = coefficients.cols;
  member.solution.knots =
      (knot_set){count, reals_field(x, "knots", count), reals_field(x, "poles", count)};
  if (!Rf_isNull(field(x, "operator"))) {
    *op = operator_from_r(field(x, "operator"));
    member.op = op;
  }
  require_sound(
      count > 0 && member.at_center.rows == count && member.at_center.cols == 1 &&
          (member.op ? op->n == p && op->size == coefficients.rows : coefficients.rows == p),
      "members");
  return member;
}

/* Adds the members to the path and finishes it. `out` gets them, with what their solvers report. */
static void add_members(ridge_path *path, list_builder *out) {
  SEXP members = PROTECT(Rf_allocVector(VECSXP, path->settings.members));
  int rank = 0;
  int iterations = 0;
  int n_unconverged = 0;
  double check[2] = {NA_REAL, NA_REAL};
  for (int k = 0; k < path->settings.members; k++) {
    const work_mark mark = work_here();
    const ridge_member member = ridge_add_member(path, k);
    SET_VECTOR_ELT(members, k, member_to_r(&member));
    rank = max_int(rank, member.solution.rank);
    iterations = max_int(iterations, member.solution.iterations);
    n_unconverged = max_int(n_unconverged, member.solution.n_unconverged);
    if (k == path->settings.members - 1) {
      ridge_finish(path);
      if (path->settings.check) {
        ridge_check(path, &member, check);
      }
    }
    work_release(mark);
  }
  list_add(out, "members", members);
  UNPROTECT(1);
  list_add(out, "check", reals_to_r(check, 2));
  list_add(out, "rank", Rf_ScalarInteger(rank));
  list_add(out, "iter", Rf_ScalarInteger(iterations));
  list_add(out, "n_unconverged", Rf_ScalarInteger(n_unconverged));
}

static void add_problem(const ridge_problem *problem, list_builder *out) {
  const double y_squares = dot(problem->y.rows, problem->y.data, problem->y.data);
  list_add(out, "scale", reals_to_r(problem->scale.data, problem->scale.rows));
  list_add(out, "y_center", Rf_ScalarReal(problem->y_center));
  list_add(out, "n_obs", Rf_ScalarReal(problem->observations));
  list_add(out, "total_weight", Rf_ScalarReal(problem->total_weight));
  list_add(out, "null_risk", Rf_ScalarReal(y_squares / problem->total_weight));
  list_add(out, "length_ratio", Rf_ScalarReal(problem->length_ratio));
}

/* plan: from ridge_plan(). The flags intercept, standardize, compress, iterative, leave_one_out
 *   and check; lambda, or NULL for a grid; spec, or NULL for no sketch; ensemble, tol, max_iter,
 *   key; and for chunks with repeated rows n_distinct.
 * Returns: for each penalty lambda, mu, df, risk, risk_single, fourth (the sum of the errors'
 *   fourth powers) and a column of sampled errors; members, each with operator, knots, poles,
 *   coefficients and at_center; check, the risk by GCV and by leaving out; rank, iter,
 *   n_unconverged; and of the data scale, y_center, n_obs, total_weight, null_risk, length_ratio
 *   and, if they are standardised in memory, each column's dominance. */
SEXP ffi_ridge(SEXP settings, SEXP x, SEXP plan) {
  ffi_begin(settings);
  const design data = design_from_r(x);
  const bool intercept = flag_field(plan, "intercept");
  require_sound(data.n_responses == 1 && predictor_count(&data) > intercept, "n_responses");
  ridge_settings wanted = {.members = int_field(plan, "ensemble", 1, INT_MAX),
                           .grid = grid_from_r(field(plan, "lambda")),
                           .leave_one_out = flag_field(plan, "leave_one_out"),
                           .check = flag_field(plan, "check"),
                           .iterative = flag_field(plan, "iterative"),
                           .krylov = {real_field(plan, "tol"),
                                      int_field(plan, "max_iter", 1, INT_MAX),
                                      key_field(plan, "key")}};
  sketch_spec spec;
  if (!Rf_isNull(field(plan, "spec"))) {
    spec = spec_from_r(field(plan, "spec"), predictor_count(&data) - intercept);
    wanted.spec = &spec;
  }
  const bool standardize = flag_field(plan, "standardize");
  ridge_problem problem =
      ridge_problem_of(&data, intercept, standardize, flag_field(plan, "compress"));
  require_sound(!(wanted.leave_one_out && wanted.iterative && problem.compressed), "leave_one_out");
  if (is_streamed(&data) && !Rf_isNull(field(plan, "n_distinct"))) {
    problem.observations = real_field(plan, "n_distinct");
  }
  ridge_path path = ridge_start(&problem, &wanted);

  list_builder out = list_new();
  if (standardize && !is_streamed(&data)) {
    SEXP odds = Rf_allocVector(REALSXP, problem.x.n_cols);
    list_add(&out, "dominance", odds);
    dominance_odds(&problem, REAL(odds));
  }
  add_members(&path, &out);
  const int count = path.grid.count;
  list_add(&out, "lambda", reals_to_r(path.grid.lambda, count));
  list_add(&out, "mu", reals_to_r(path.mu, count));
  list_add(&out, "df", reals_to_r(path.df, count));
  list_add(&out, "risk", reals_to_r(path.risk, count));
  list_add(&out, "risk_single", reals_to_r(path.risk_single, count));
  list_add(&out, "fourth", reals_to_r(path.fourth, count));
  list_add(&out, "errors", matrix_to_r(ridge_sampled_errors(&path, SAMPLED_ROWS)));
  add_problem(&problem, &out);
  return list_done(&out);
}

/* From the `members` that ffi_ridge() returned. Returns, for each `lambda`, a column of `slopes`
 * of the standardised columns, and in `at_center` what centring takes from the intercept. */
SEXP ffi_ridge_expand(SEXP settings, SEXP members, SEXP n_columns, SEXP lambda) {
  ffi_begin(settings);
  require_sound(TYPEOF(members) == VECSXP && Rf_length(members) > 0, "members");
  const ridge_grid grid = grid_from_r(lambda);
  const int p = int_from_r(n_columns, "n_columns", 1, INT_MAX);
  const matrix shift = matrix_zeros(grid.count, 1);
  matrix slopes;
  list_builder out = list_new();
  list_add(&out, "slopes", new_r_matrix(p, grid.count, &slopes));
  matrix_clear(slopes);
  for (int k = 0; k < Rf_length(members); k++) {
    const work_mark mark = work_here();
    sketch_operator op;
    const ridge_member member = member_from_r(VECTOR_ELT(members, k), p, &op);
    ridge_expand(&member, grid, 1.0 / Rf_length(members), slopes, shift);
    work_release(mark);
    checkpoint();
  }
  require_sound(matrix_is_finite(slopes) && matrix_is_finite(shift), "members");
  list_add(&out, "at_center", reals_to_r(shift.data, grid.count));
  return list_done(&out);
}

/* A row of lambda, mu, df and mu' for each of `values`, which are lambdas or else mus. */
SEXP ffi_implicit_ridge(SEXP settings, SEXP spectrum, SEXP psi, SEXP spec, SEXP values,
                        SEXP are_lambdas) {
  ffi_begin(settings);
  const int p = Rf_length(spectrum);
  const known_spectrum a = {p, reals_from_r(spectrum, "spectrum", p), reals_from_r(psi, "psi", p)};
  const sketch_spec wanted = spec_from_r(spec, p);
  const sketch_law law = law_expected(
      &(sketch_operator){.method = wanted.method, .size = wanted.size, .n = p, .nnz = wanted.nnz});
  if (!law.buckets && law.size > law.order) {
    fail("status_size_above_rows", law.size, p);
  }
  const implicit_point limit = implicit_limit(&law, &a);
  const bool from_lambda = flag_from_r(are_lambdas, "are_lambdas");
  const ridge_grid given = grid_from_r(values);
  const matrix out = matrix_new(given.count, 4);
  for (int l = 0; l < given.count; l++) {
    const double value = given.lambda[l];
    const double lowest = from_lambda ? limit.lambda : limit.mu;
    if (value <= lowest && (value != 0 || !from_lambda)) {
      fail(from_lambda ? "status_lambda_too_low" : "status_mu_too_low", value, lowest);
    }
    const implicit_point point =
        from_lambda ? implicit_at_lambda(&law, &a, &limit, value) : implicit_at_mu(&law, &a, value);
    const double row[] = {point.lambda, point.mu, point.df, point.mu_prime};
    for (int c = 0; c < out.cols; c++) {
      column(out, c)[l] = row[c];
    }
  }
  return matrix_to_r(out);
}

/* Returns the ensemble's mean of S'(S A S' + lambda I)^-1 S, for the square design `x`. */
SEXP ffi_sketch_pinv(SEXP settings, SEXP x, SEXP spec, SEXP lambda, SEXP ensemble) {
  ffi_begin(settings);
  const view a = view_from_r(x);
  require_sound(a.n_rows == a.n_cols, "n_cols");
  const design data = design_of_view(&a, 0);
  const sketch_spec wanted = spec_from_r(spec, a.n_rows);
  const sketcher source = sketcher_prepare(&data, &wanted, NULL);
  return matrix_to_r(sketched_pseudoinverse(&source, int_from_r(ensemble, "ensemble", 1, INT_MAX),
                                            real_from_r(lambda, "lambda")));
}
