/* Data in memory, read in place. */
#include <limits.h>

#include "ffi/ffi.h"

/* A vector; or a list of `values`, with the `column` to take if that is a matrix, or with
 * `by_level` if it is a factor. */
static atom atom_from_r(SEXP x, int n_rows) {
  const bool plain = TYPEOF(x) != VECSXP;
  SEXP values = plain ? x : field(x, "values");
  SEXP index = plain ? R_NilValue : field(x, "column");
  SEXP by_level = plain ? R_NilValue : field(x, "by_level");
  const R_xlen_t offset =
      Rf_isNull(index) ? 0 : (R_xlen_t)(int_from_r(index, 1, INT_MAX) - 1) * n_rows;
  const R_xlen_t length = Rf_xlength(values);
  require_sound(Rf_isNull(index) ? length == n_rows : length >= offset + n_rows);
  if (TYPEOF(values) == REALSXP) {
    return (atom){.reals = REAL_RO(values) + offset};
  }
  atom out = {.integers = ints_from_r(values, length) + offset};
  if (!Rf_isNull(by_level)) {
    out.n_levels = Rf_length(by_level);
    out.by_level = reals_from_r(by_level, out.n_levels);
  }
  return out;
}

/* Each column is a vector, or a list of the atoms to multiply. */
static void columns_from_r(SEXP columns, int n_rows, computed_column *out) {
  require_sound(TYPEOF(columns) == VECSXP);
  size_t total = 0;
  for (int j = 0; j < Rf_length(columns); j++) {
    SEXP x = VECTOR_ELT(columns, j);
    out[j].n_atoms = TYPEOF(x) == VECSXP ? Rf_length(x) : 1;
    total += out[j].n_atoms;
  }
  atom *next = work_alloc(total, sizeof(atom));
  for (int j = 0; j < Rf_length(columns); j++) {
    SEXP x = VECTOR_ELT(columns, j);
    out[j].atoms = next;
    for (int k = 0; k < out[j].n_atoms; k++) {
      *next++ = atom_from_r(TYPEOF(x) == VECSXP ? VECTOR_ELT(x, k) : x, n_rows);
    }
  }
}

static bool columns_are_sorted(const storage *data) {
  bool sound = data->col_start[0] == 0;
  for (int j = 0; sound && j < data->body_cols; j++) {
    sound = data->col_start[j] <= data->col_start[j + 1];
  }
  for (int j = 0; sound && j < data->body_cols; j++) {
    int previous = -1;
    for (int e = data->col_start[j]; e < data->col_start[j + 1]; e++) {
      sound &= data->row_index[e] > previous;
      previous = data->row_index[e];
    }
    sound &= previous < data->n_rows;
  }
  return sound;
}

/* A matrix, or the slots `p`, `i` and `x` of a sparse one. */
static void body_from_r(SEXP body, storage *data) {
  if (TYPEOF(body) == VECSXP) {
    const R_xlen_t count = Rf_xlength(field(body, "x"));
    data->col_start = ints_from_r(field(body, "p"), (R_xlen_t)data->body_cols + 1);
    data->row_index = ints_from_r(field(body, "i"), count);
    data->reals = reals_from_r(field(body, "x"), count);
    require_sound(data->col_start[data->body_cols] == count && columns_are_sorted(data));
  } else if (TYPEOF(body) == REALSXP) {
    data->reals = reals_from_r(body, (R_xlen_t)data->n_rows * data->body_cols);
  } else if (data->body_cols > 0) {
    data->integers = ints_from_r(body, (R_xlen_t)data->n_rows * data->body_cols);
  }
}

view view_from_r(SEXP x) {
  SEXP lead = field(x, "lead");
  SEXP trail = field(x, "trail");
  storage *data = work_alloc(1, sizeof(storage));
  *data = (storage){.n_rows = count_from_r(field(x, "n_rows")),
                    .body_first = Rf_length(lead),
                    .body_cols = count_from_r(field(x, "body_cols")),
                    .subject = x};
  const int n_computed = Rf_length(lead) + Rf_length(trail);
  require_sound(data->body_cols < INT_MAX - n_computed);
  data->n_cols = data->body_cols + n_computed;
  data->stride = max_int(data->n_rows, 1);
  computed_column *computed = work_alloc(n_computed, sizeof(computed_column));
  columns_from_r(lead, data->n_rows, computed);
  columns_from_r(trail, data->n_rows, computed + data->body_first);
  data->computed = computed;
  body_from_r(field(x, "body"), data);

  view a = view_of_storage(data);
  a.row_scale = optional_reals_from_r(field(x, "root_weights"), data->n_rows);
  a.center = optional_reals_from_r(field(x, "center"), data->n_cols);
  a.col_scale = optional_reals_from_r(field(x, "col_scale"), data->n_cols);
  a.transposed = flag_from_r(field(x, "transposed"));
  return a;
}

design memory_design_from_r(SEXP x) {
  const view a = view_from_r(x);
  return design_of_view(&a, int_from_r(field(x, "n_responses"), 0, view_width(&a)));
}
