/* Data in memory, read in place from the lists that R/design.R makes. */
#include <limits.h>

#include "ffi/ffi.h"

static SEXP list_field(SEXP list, const char *name) {
  SEXP x = field(list, name);
  require_sound(TYPEOF(x) == VECSXP, name);
  return x;
}

/* `length` numbers from `offset` on. */
static data_vector numbers_from_r(SEXP values, R_xlen_t offset, R_xlen_t length) {
  require_sound(Rf_xlength(values) >= offset + length, "values");
  return TYPEOF(values) == REALSXP
             ? (data_vector){.reals = REAL_RO(values) + offset}
             : (data_vector){.integers =
                                 ints_from_r(values, "values", Rf_xlength(values)) + offset};
}

/* A vector; or a list of `values`, with the `column` to take if that is a matrix, or with
 * `by_level` if it is a factor. */
static data_vector vector_from_r(SEXP x, int n_rows) {
  const bool plain = TYPEOF(x) != VECSXP;
  SEXP values = plain ? x : field(x, "values");
  SEXP index = plain ? R_NilValue : field(x, "column");
  SEXP by_level = plain ? R_NilValue : field(x, "by_level");
  require_sound(!Rf_isNull(index) || Rf_xlength(values) == n_rows, "values");
  const R_xlen_t skipped = Rf_isNull(index) ? 0 : int_from_r(index, "column", 1, INT_MAX) - 1;
  data_vector out = numbers_from_r(values, skipped * n_rows, n_rows);
  if (!Rf_isNull(by_level)) {
    out.n_levels = Rf_length(by_level);
    out.by_level = reals_from_r(by_level, "by_level", out.n_levels);
  }
  return out;
}

/* Each column is a vector, or a list of the vectors to multiply. */
static const dense_column *columns_from_r(SEXP columns, int n_rows) {
  dense_column *out = work_alloc(Rf_length(columns), sizeof(dense_column));
  size_t total = 0;
  for (int j = 0; j < Rf_length(columns); j++) {
    SEXP x = VECTOR_ELT(columns, j);
    out[j].n_vectors = TYPEOF(x) == VECSXP ? Rf_length(x) : 1;
    total += out[j].n_vectors;
  }
  data_vector *next = work_alloc(total, sizeof(data_vector));
  for (int j = 0; j < Rf_length(columns); j++) {
    SEXP x = VECTOR_ELT(columns, j);
    out[j].vectors = next;
    for (int k = 0; k < out[j].n_vectors; k++) {
      *next++ = vector_from_r(TYPEOF(x) == VECSXP ? VECTOR_ELT(x, k) : x, n_rows);
    }
  }
  return out;
}

static bool is_sorted(compressed x, int n_rows, int n_cols) {
  bool sound = x.start[0] == 0;
  for (int j = 0; sound && j < n_cols; j++) {
    sound = x.start[j] <= x.start[j + 1];
  }
  for (int j = 0; sound && j < n_cols; j++) {
    int previous = -1;
    for (int e = x.start[j]; e < x.start[j + 1]; e++) {
      sound &= x.row[e] > previous;
      previous = x.row[e];
    }
    sound &= previous < n_rows;
  }
  return sound;
}

/* The slots `p`, `i` and `x` of a dgCMatrix. */
static compressed compressed_from_r(SEXP slots, int n_rows, int n_cols) {
  const R_xlen_t count = Rf_xlength(field(slots, "x"));
  const compressed x = {ints_field(slots, "p", (R_xlen_t)n_cols + 1), ints_field(slots, "i", count),
                        reals_field(slots, "x", count)};
  require_sound(x.start[n_cols] == count && is_sorted(x, n_rows, n_cols), "sparse");
  return x;
}

/* `values` and `n_levels`; for a factor also `n_cols`, and a `contrast` unless it is the identity.
 */
static term_variable variable_from_r(SEXP x, int n_rows) {
  SEXP values = field(x, "values");
  term_variable out = {.n_levels = int_field(x, "n_levels", 1, INT_MAX)};
  out.n_cols = out.n_levels;
  if (Rf_isNull(field(x, "n_cols"))) {
    data_vector *columns = work_alloc(out.n_levels, sizeof(data_vector));
    for (int j = 0; j < out.n_levels; j++) {
      columns[j] = numbers_from_r(values, (R_xlen_t)j * n_rows, n_rows);
    }
    out.columns = columns;
    return out;
  }
  out.codes = ints_from_r(values, "values", n_rows);
  if (!Rf_isNull(field(x, "contrast"))) {
    out.n_cols = int_field(x, "n_cols", 1, INT_MAX);
    out.contrast = compressed_from_r(field(x, "contrast"), out.n_levels, out.n_cols);
  }
  return out;
}

static coded_term term_from_r(SEXP x, int n_rows) {
  term_variable *variables = work_alloc(Rf_length(x), sizeof(term_variable));
  double size = 1;
  bool has_factor = false;
  for (int k = 0; k < Rf_length(x); k++) {
    variables[k] = variable_from_r(VECTOR_ELT(x, k), n_rows);
    has_factor |= variables[k].codes != NULL;
    size *= max_int(variables[k].n_levels, variables[k].n_cols);
  }
  require_sound(size < INT_MAX && has_factor, "variables");
  return term_of(variables, Rf_length(x));
}

/* `n_cols`, and one of `columns`, `matrix`, `sparse`, `hashed` and `variables`. */
static column_block block_from_r(SEXP x, int n_rows, bool only_products) {
  column_block out = {&dense_kind, .n_cols = count_field(x, "n_cols"),
                      .stride = max_int(n_rows, 1)};
  if (!Rf_isNull(field(x, "columns"))) {
    require_sound(Rf_length(list_field(x, "columns")) == out.n_cols, "columns");
    out.columns = columns_from_r(field(x, "columns"), n_rows);
  } else if (!Rf_isNull(field(x, "sparse"))) {
    out.kind = &sparse_kind;
    out.sparse = compressed_from_r(field(x, "sparse"), n_rows, out.n_cols);
  } else if (!Rf_isNull(field(x, "hashed"))) {
    out = hashed_from_r(field(x, "hashed"), n_rows, out.n_cols, only_products);
  } else if (!Rf_isNull(field(x, "variables"))) {
    out.kind = &coded_kind;
    out.coded = term_from_r(list_field(x, "variables"), n_rows);
    require_sound(out.coded.n_cols == out.n_cols, "n_cols");
  } else {
    require_sound(Rf_xlength(field(x, "matrix")) == (R_xlen_t)n_rows * out.n_cols, "matrix");
    out.cells = numbers_from_r(field(x, "matrix"), 0, 0);
  }
  return out;
}

static view view_for_use(SEXP x, bool only_products) {
  SEXP given = list_field(x, "blocks");
  const int n_rows = count_field(x, "n_rows");
  column_block *blocks = work_alloc(Rf_length(given), sizeof(column_block));
  double n_cols = 0;
  for (int k = 0; k < Rf_length(given); k++) {
    blocks[k] = block_from_r(VECTOR_ELT(given, k), n_rows, only_products);
    n_cols += blocks[k].n_cols;
  }
  require_sound(n_cols < INT_MAX, "n_cols");
  view a = view_of_storage(storage_of(blocks, Rf_length(given), n_rows, x));
  a.row_scale = optional_reals_field(x, "root_weights", a.n_rows);
  a.center = optional_reals_field(x, "center", a.n_cols);
  a.col_scale = optional_reals_field(x, "col_scale", a.n_cols);
  a.transposed = flag_field(x, "transposed");
  return a;
}

view view_from_r(SEXP x) { return view_for_use(x, false); }

design memory_design_from_r(SEXP x) { return design_for_use_from_r(x, false); }

design design_for_use_from_r(SEXP x, bool only_products) {
  const view a = view_for_use(x, only_products);
  return design_of_view(&a, int_field(x, "n_responses", 0, view_width(&a)));
}
