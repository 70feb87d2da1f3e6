/* Least squares, and the studies of its error. */
#include "solve/lm/least_squares.h"

#include <limits.h>
#include <string.h>

#include "ffi/ffi.h"
#include "solve/lm/bias_study.h"
#include "solve/lm/bootstrap.h"

static SEXP optional_to_r(matrix a) { return a.rows > 0 ? matrix_to_r(a) : R_NilValue; }

/* `known_sums`, if not NULL, are sketches to use in place of reading the design. A single sketch
 * may be large, so to save a copy it is written straight into the `sums` of `out`. */
static lsq_fit solve(const design *data, SEXP spec, SEXP plan, SEXP known_sums, list_builder *out) {
  const char *solver = string_field(plan, "solver");
  if (strcmp(solver, "direct") == 0) {
    return lsq_direct(data, Rf_asLogical(field(plan, "fastest")) == 1 ? FOUR_DIGITS : EIGHT_DIGITS);
  }
  const sketch_spec wanted = spec_from_r(spec, data->counts->rows);
  const int members = int_field(plan, "ensemble", 1, INT_MAX);
  work_require(16.0 * wanted.size * data->n_cols);
  sketcher source = sketcher_prepare(data, &wanted, NULL);
  if (strcmp(solver, "sketch") == 0) {
    if (Rf_isNull(known_sums)) {
      sketcher_read_ahead(&source, members);
    } else {
      source.ahead = matrix_from_r(known_sums, "sums");
      require_sound(source.ahead.rows == wanted.size &&
                        source.ahead.cols == (double)members * data->n_cols,
                    "sums");
    }
    if (members == 1 && Rf_isNull(known_sums) && !is_streamed(data) && !wanted.method->draw) {
      list_add(out, "sums", new_r_matrix(wanted.size, data->n_cols, &source.room));
    }
    return lsq_sketched(&source, members, int_field(plan, "kept", 1, members));
  }
  const stopping_rule rule = {real_field(plan, "tol"), count_field(plan, "max_iter")};
  if (strcmp(solver, "iterative") == 0) {
    return lsq_iterative(&source, members, rule);
  }
  return (strcmp(solver, "sgd") == 0 ? lsq_sgd : lsq_preconditioned)(&source, rule);
}

/* These may be large, so to save a copy they are written straight into R's memory. */
static void add_exact_parts(const lsq_fit *fit, list_builder *out) {
  const factor *f = &fit->exact;
  const int k = fit->coefficients.cols;
  matrix cells;
  list_add(out, "inverse", new_r_matrix(f->n_cols, f->n_cols, &cells));
  factor_write_inverse(f, cells);
  list_add(out, "sums", new_r_matrix(f->rank + k, f->n_cols + k, &cells));
  lsq_write_factor(fit, cells);
}

/* `spec` is NULL for a direct fit.
 * plan: solver; for "direct", fastest; otherwise ensemble, with kept (the members whose sketches
 *   are returned) for "sketch", and tol and max_iter for the iterations.
 * Returns: coefficients; kept, the columns that are not aliased; inverse, of X'X; sums, the
 *   sketches or a triangular factor of [X Y]; excess_loss; the covariance of the distance from
 *   the full fit as error_scale (times the inverse) or error_cov; full_rss and rss (see
 *   lm_losses() in R); n_certain, n_pivotal, strained; iter, converged, trace; n_rows and n_obs. */
SEXP ffi_lm(SEXP settings, SEXP x, SEXP spec, SEXP plan, SEXP known_sums) {
  ffi_begin(settings);
  const design data = design_from_r(x);
  list_builder out = list_new();
  const lsq_fit fit = solve(&data, spec, plan, known_sums, &out);
  const bool has_sums = out.count > 0;
  const bool needs_rss = is_streamed(&data) && fit.full_rss.rows == 0;
  list_add(&out, "coefficients", matrix_to_r(fit.coefficients));
  list_add(&out, "kept", ints_to_r(fit.order, fit.rank, 1));
  list_add(&out, "error_scale", optional_to_r(fit.error_scale));
  list_add(&out, "error_cov", optional_to_r(fit.error_cov));
  list_add(&out, "excess_loss", reals_to_r(fit.excess_loss.data, fit.excess_loss.rows));
  list_add(&out, "full_rss", optional_to_r(fit.full_rss));
  list_add(&out, "rss",
           needs_rss ? matrix_to_r(residual_gram(&data, fit.coefficients)) : R_NilValue);
  if (fit.exact.n_cols > 0) {
    add_exact_parts(&fit, &out);
  } else {
    list_add(&out, "inverse", matrix_to_r(fit.inverse));
  }
  if (fit.sums.data && !has_sums) {
    list_add(&out, "sums", matrix_to_r(fit.sums));
  }
  list_add(&out, "n_certain", Rf_ScalarInteger(fit.n_certain));
  list_add(&out, "n_pivotal", Rf_ScalarInteger(fit.n_pivotal));
  list_add(&out, "strained", Rf_ScalarLogical(fit.strained));
  list_add(&out, "iter", Rf_ScalarInteger(fit.iterations));
  list_add(&out, "converged", Rf_ScalarLogical(fit.converged));
  list_add(&out, "trace", optional_to_r(fit.trace));
  list_add(&out, "n_rows", Rf_ScalarReal(data.counts->rows));
  list_add(&out, "n_obs", Rf_ScalarReal(data.counts->observations));
  return list_done(&out);
}

/* What a one-pass fit keeps of a design: the plain sketches of its `ensemble`, side by
 * side, or without a `spec` the triangle. */
SEXP ffi_sums(SEXP settings, SEXP x, SEXP spec, SEXP ensemble) {
  ffi_begin(settings);
  const design data = design_from_r(x);
  if (Rf_isNull(spec)) {
    return matrix_to_r(design_triangle(&data));
  }
  const sketch_spec wanted = spec_from_r(spec, data.counts->rows);
  require_sound(!wanted.method->draw, "method");
  sketcher source = sketcher_prepare(&data, &wanted, NULL);
  sketcher_read_ahead(&source, int_from_r(ensemble, "ensemble", 1, INT_MAX));
  return matrix_to_r(source.ahead);
}

/* Returns the total `weight`, and each response's weighted `mean` and centred sum of `squares`. */
SEXP ffi_response_moments(SEXP settings, SEXP x) {
  ffi_begin(settings);
  const view whole = view_from_r(x);
  const int k = int_field(x, "n_responses", 0, view_width(&whole));
  const view y = view_cols(&whole, view_width(&whole) - k, k);
  const matrix moments = matrix_new(k, 2);
  list_builder out = list_new();
  list_add(&out, "weight", Rf_ScalarReal(view_moments(&y, column(moments, 0), column(moments, 1))));
  list_add(&out, "mean", reals_to_r(column(moments, 0), k));
  list_add(&out, "squares", reals_to_r(column(moments, 1), k));
  return list_done(&out);
}

/* Resamples the rows of the sketch `sums`, of `d` predictors and a response, but for the first
 * `n_certain`. Returns each draw's `changes` in the coefficients, and its `losses`. */
SEXP ffi_bootstrap(SEXP settings, SEXP sums, SEXP d, SEXP n_certain, SEXP reps, SEXP key) {
  ffi_begin(settings);
  const matrix rows = matrix_from_r(sums, "sums");
  require_sound(matrix_is_finite(rows), "sums");
  const bootstrap_draws draws =
      bootstrap_sketch(rows, int_from_r(d, "d", 1, rows.cols - 1),
                       int_from_r(n_certain, "n_certain", 0, rows.rows - 1),
                       count_from_r(reps, "reps"), key_from_r(key, "key"));
  list_builder out = list_new();
  list_add(&out, "changes", matrix_to_r(draws.changes));
  list_add(&out, "losses", matrix_to_r(draws.losses));
  return list_done(&out);
}

/* The fields of bias_figures, in order. */
SEXP ffi_bias(SEXP settings, SEXP x, SEXP spec, SEXP scalar, SEXP reps) {
  ffi_begin(settings);
  const view a = view_from_r(x);
  const design data = design_of_view(&a, int_field(x, "n_responses", 0, 1));
  const sketch_spec wanted = spec_from_r(spec, data.counts->rows);
  const sketcher source = sketcher_prepare(&data, &wanted, NULL);
  const bias_figures f =
      study_bias(&source, flag_from_r(scalar, "scalar"), count_from_r(reps, "reps"));
  const double figures[] = {f.usable,          f.distortion,       f.inversion_bias,
                            f.projection_bias, f.projection_floor, f.bias,
                            f.variance,        f.predicted,        f.floor};
  return reals_to_r(figures, sizeof figures / sizeof figures[0]);
}
