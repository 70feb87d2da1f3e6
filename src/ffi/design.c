/* Designs of either kind, and what R computes on one directly. */
#include "ffi/ffi.h"

design design_from_r(SEXP x) {
  return Rf_isNull(field(x, "run")) ? memory_design_from_r(x) : streamed_design_from_r(x);
}

/* The predictors without their weights, which must suit a product with b. */
static view predictors_from_r(SEXP x, matrix b, bool only_products) {
  const view whole = design_for_use_from_r(x, only_products).memory;
  require_sound(b.rows == view_width(&whole) - count_field(x, "n_responses"), "coefficients");
  const view predictors = view_cols(&whole, 0, b.rows);
  return view_unweighted(&predictors);
}

/* Returns the matrix X b, without the design's weights. */
SEXP ffi_design_multiply(SEXP settings, SEXP x, SEXP b) {
  ffi_begin(settings);
  const matrix by = matrix_from_r(b, "b");
  const view a = predictors_from_r(x, by, true);
  matrix out;
  SEXP result = PROTECT(new_r_matrix(view_height(&a), by.cols, &out));
  view_multiply(&a, by, out);
  UNPROTECT(1);
  return result;
}

/* x'V x for each row x of the predictors. */
SEXP ffi_design_row_forms(SEXP settings, SEXP x, SEXP v) {
  ffi_begin(settings);
  const matrix by = matrix_from_r(v, "v");
  const view a = predictors_from_r(x, by, false);
  require_sound(by.cols == by.rows && a.n_cols > 0 && !a.transposed && !a.center && !a.col_scale,
                "covariance");
  SEXP result = PROTECT(Rf_allocVector(REALSXP, a.n_rows));
  view_row_forms(&a, by, REAL(result));
  UNPROTECT(1);
  return result;
}

/* Returns NULL, or fails with the place of a missing or infinite value. */
SEXP ffi_check_finite(SEXP settings, SEXP x) {
  ffi_begin(settings);
  const view a = view_from_r(x);
  view_check_finite(&a);
  return R_NilValue;
}
