/* The truncated SVD and the CUR decomposition. */
#include <limits.h>

#include "design/passes.h"
#include "ffi/ffi.h"
#include "solve/matrix/cur.h"
#include "solve/matrix/svd.h"

/* Returns each column's `mean`, and its sum of `squares` around that. */
SEXP ffi_column_spread(SEXP settings, SEXP x) {
  ffi_begin(settings);
  const design data = design_from_r(x);
  const column_moments moments = design_moments(&data);
  list_builder out = list_new();
  list_add(&out, "mean", reals_to_r(moments.mean.data, data.n_cols));
  list_add(&out, "squares", reals_to_r(moments.squares.data, data.n_cols));
  return list_done(&out);
}

/* control: rank, solver (an svd_solver), tol, max_iter, and the spec of the starting sketch.
 * Returns: d, u, v; the solver that was used, its iter, and the largest relative residual,
 *   error. */
SEXP ffi_svd(SEXP settings, SEXP x, SEXP control) {
  ffi_begin(settings);
  const view a = view_from_r(x);
  const int shorter = min_int(view_height(&a), view_width(&a));
  const int rank = int_field(control, "rank", 1, shorter);
  const svd_request request = {.solver =
                                   (svd_solver)int_field(control, "solver", SVD_AUTO, SVD_SKETCH),
                               .tol = real_field(control, "tol"),
                               .max_iter = int_field(control, "max_iter", 1, INT_MAX),
                               .spec = spec_from_r(field(control, "spec"), view_width(&a))};
  require_sound(request.solver != SVD_SKETCH ||
                    (request.spec.size >= rank && request.spec.size <= shorter),
                "size");
  singular_triplets triplets;
  list_builder out = list_new();
  SEXP values = Rf_allocVector(REALSXP, rank);
  list_add(&out, "d", values);
  triplets.d = REAL(values);
  list_add(&out, "u", new_r_matrix(view_height(&a), rank, &triplets.u));
  list_add(&out, "v", new_r_matrix(view_width(&a), rank, &triplets.v));
  const svd_report report = leading_svd(&a, &request, triplets);
  list_add(&out, "solver", Rf_ScalarInteger(report.solver));
  list_add(&out, "iter", Rf_ScalarInteger(report.iter));
  list_add(&out, "error", Rf_ScalarReal(report.error));
  return list_done(&out);
}

/* Returns the `index` of as many rows as `vectors` has columns, and every row's `leverage`. */
SEXP ffi_pick_by_leverage(SEXP settings, SEXP vectors) {
  ffi_begin(settings);
  const matrix basis = matrix_from_r(vectors, "vectors");
  require_sound(basis.cols <= basis.rows, "vectors");
  double *leverage = work_doubles(basis.rows);
  int *picked = work_ints(basis.cols);
  pick_by_leverage(basis, leverage, picked);
  list_builder out = list_new();
  list_add(&out, "index", ints_to_r(picked, basis.cols, 1));
  list_add(&out, "leverage", reals_to_r(leverage, basis.rows));
  return list_done(&out);
}

/* The chosen columns, or the chosen rows: some of `available` vectors of the given length. Their
 * sketch gets a key of its own. */
static cur_side side_from_r(SEXP x, int available, int length, int purpose, sketch_spec *spec) {
  const int count = Rf_length(field(x, "index"));
  const int *given = ints_field(x, "index", count);
  int *index = work_ints(count);
  require_sound(count >= 1 && count <= length, "index");
  for (int k = 0; k < count; k++) {
    require_sound(given[k] >= 1 && given[k] <= available, "index");
    index[k] = given[k] - 1;
  }
  if (Rf_isNull(field(x, "spec"))) {
    return (cur_side){index, count, NULL};
  }
  *spec = spec_from_r(field(x, "spec"), length);
  spec->key = key_split(spec->key, INT_MAX - purpose);
  require_sound(spec->size >= count, "size");
  return (cur_side){index, count, spec};
}

/* Returns the matrix U. `columns` and `rows` each have an `index`, and a `spec` or NULL for the
 * exact regression. */
SEXP ffi_cur_middle(SEXP settings, SEXP x, SEXP columns, SEXP rows) {
  ffi_begin(settings);
  const view a = view_from_r(x);
  const int height = view_height(&a);
  const int width = view_width(&a);
  sketch_spec specs[2];
  const cur_side of_columns = side_from_r(columns, width, height, 0, &specs[0]);
  const cur_side of_rows = side_from_r(rows, height, width, 1, &specs[1]);
  return matrix_to_r(cur_middle(&a, of_columns, of_rows));
}
