/* Approximate products, and linear systems. */
#include <limits.h>

#include "ffi/ffi.h"
#include "solve/matrix/crossprod.h"
#include "solve/matrix/project.h"

/* Returns the sketched `product` X'Y and its estimated `error`. A `y` of NULL stands for `x`. */
SEXP ffi_crossprod(SEXP settings, SEXP x, SEXP y, SEXP spec) {
  ffi_begin(settings);
  const view left = view_from_r(x);
  const view right = Rf_isNull(y) ? left : view_from_r(y);
  require_sound(view_height(&left) == view_height(&right), "n_rows");
  const sketch_spec wanted = spec_from_r(spec, view_height(&left));
  matrix cells;
  list_builder out = list_new();
  list_add(&out, "product", new_r_matrix(view_width(&left), view_width(&right), &cells));
  const double error = sketched_crossprod(&left, Rf_isNull(y) ? &left : &right, &wanted, cells);
  list_add(&out, "error", Rf_ScalarReal(error));
  return list_done(&out);
}

/* Solves X solution = Y.
 * control: spec, accelerated, ensemble, tol, max_iter, and patient, which forbids giving up.
 * Returns: solution, converged, stalled, and for each check its iter and relative residual. */
SEXP ffi_solve(SEXP settings, SEXP x, SEXP y, SEXP control) {
  ffi_begin(settings);
  const view a = view_from_r(x);
  const view right = view_from_r(y);
  require_sound(view_height(&a) == view_height(&right), "n_rows");
  const matrix b = matrix_new(view_height(&right), view_width(&right));
  view_fill(&right, b);
  view_check_result(&right, b);
  const project_request request = {.spec = spec_from_r(field(control, "spec"), b.rows),
                                   .accelerated = flag_field(control, "accelerated"),
                                   .ensemble = int_field(control, "ensemble", 1, INT_MAX),
                                   .tol = real_field(control, "tol"),
                                   .max_iter = real_field(control, "max_iter"),
                                   .patient = flag_field(control, "patient")};
  const projection_run run = solve_by_projection(&a, b, &request);
  list_builder out = list_new();
  list_add(&out, "solution", matrix_to_r(run.x));
  list_add(&out, "converged", Rf_ScalarLogical(run.state == PROJECT_CONVERGED));
  list_add(&out, "stalled", Rf_ScalarLogical(run.state == PROJECT_STALLED));
  list_add(&out, "iter", reals_to_r(column(run.trace, 0), run.n_checks));
  list_add(&out, "residual", reals_to_r(column(run.trace, 1), run.n_checks));
  return list_done(&out);
}
