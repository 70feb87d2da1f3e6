/* Groups of rows, and absorbing them. A grouping is a list of `codes` from 1, and `n_levels`. */
#include "ffi/absorb.h"

#include <limits.h>
#include <math.h>

#include "base/pages.h"

static grouping grouping_from_r(SEXP x, int n_rows) {
  const grouping out = {ints_field(x, "codes", n_rows), int_field(x, "n_levels", 1, INT_MAX)};
  unsigned strays = 0;
  SIMD_SUM(strays)
  for (int i = 0; i < n_rows; i++) {
    strays += (unsigned)out.codes[i] - 1 >= (unsigned)out.n_levels;
  }
  require_sound(strays == 0, "codes");
  return out;
}

static int number_integers(const int *x, int n, int *codes) {
  int low = INT_MAX;
  int high = INT_MIN;
  for (int i = 0; i < n; i++) {
    low = min_int(low, x[i]);
    high = max_int(high, x[i]);
  }
  numbering table = numbering_new(fmax((double)high - low + 1, 0), n);
  for (int i = 0; i < n; i++) {
    codes[i] = number_of(&table, (uint64_t)((int64_t)x[i] - low));
  }
  return table.count;
}

static int number_reals(const double *x, int n, int *codes) {
  int whole = 0;
  for (; whole < n && fabs(x[whole]) <= INT_MAX && x[whole] == (int)x[whole]; whole++) {
    codes[whole] = (int)x[whole];
  }
  if (whole == n) {
    return number_integers(codes, n, codes);
  }
  numbering table = numbering_new(INFINITY, n);
  for (int i = 0; i < n; i++) {
    const double value = x[i] + 0.0; /* which turns -0 into 0 */
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    codes[i] = number_of(&table, bits);
  }
  return table.count;
}

static int number_values(SEXP x, int n, int *codes) {
  require_sound(Rf_xlength(x) == n, "columns");
  if (TYPEOF(x) == REALSXP) {
    return number_reals(REAL_RO(x), n, codes);
  }
  if (TYPEOF(x) != STRSXP) {
    return number_integers(ints_from_r(x, "columns", n), n, codes);
  }
  const SEXP *strings = STRING_PTR_RO(x);
  numbering table = numbering_new(INFINITY, n);
  for (int i = 0; i < n; i++) {
    codes[i] = number_of(&table, (uintptr_t)strings[i]);
  }
  return table.count;
}

/* Numbers the distinct combinations of a list of vectors, whose strings have one encoding. Returns
 * their grouping, and the `first` row of each level. */
SEXP ffi_grouping(SEXP settings, SEXP columns) {
  ffi_begin(settings);
  require_sound(TYPEOF(columns) == VECSXP && XLENGTH(columns) > 0, "columns");
  const int n = Rf_length(VECTOR_ELT(columns, 0));
  list_builder out = list_new();
  SEXP result = Rf_allocVector(INTSXP, n);
  list_add(&out, "codes", result);
  int *codes = INTEGER(result);
  int count = number_values(VECTOR_ELT(columns, 0), n, codes);
  for (int k = 1; k < Rf_length(columns); k++) {
    const work_mark mark = work_here();
    int *more = work_ints(n);
    const int width = number_values(VECTOR_ELT(columns, k), n, more);
    numbering cells = numbering_new((double)count * width, n);
    for (int i = 0; i < n; i++) {
      codes[i] = number_of(&cells, (uint64_t)(codes[i] - 1) * width + (more[i] - 1));
    }
    count = cells.count;
    work_release(mark);
  }
  SEXP rows = Rf_allocVector(INTSXP, count);
  list_add(&out, "first", rows);
  int *first = INTEGER(rows);
  for (int i = 0, seen = 0; seen < count; i++) {
    if (codes[i] > seen) {
      first[seen++] = i + 1;
    }
  }
  list_add(&out, "n_levels", Rf_ScalarInteger(count));
  return list_done(&out);
}

/* linked_components() of two groupings: their `count`, and the `labels` of all levels. */
SEXP ffi_components(SEXP settings, SEXP first, SEXP second, SEXP weights) {
  ffi_begin(settings);
  const int n = Rf_length(field(first, "codes"));
  const grouping a = grouping_from_r(first, n);
  const grouping b = grouping_from_r(second, n);
  require_sound((double)a.n_levels + b.n_levels < INT_MAX, "n_levels");
  list_builder out = list_new();
  SEXP labels = Rf_allocVector(INTSXP, a.n_levels + b.n_levels);
  list_add(&out, "labels", labels);
  const int count =
      linked_components(a, b, optional_reals_from_r(weights, "weights", n), n, INTEGER(labels));
  list_add(&out, "count", Rf_ScalarInteger(count));
  return list_done(&out);
}

factor_set factors_from_r(SEXP x, int n_rows) {
  require_sound(TYPEOF(x) == VECSXP && XLENGTH(x) > 0, "factors");
  grouping *factors = work_alloc(Rf_length(x), sizeof(grouping));
  double n_levels = 0;
  for (int k = 0; k < Rf_length(x); k++) {
    factors[k] = grouping_from_r(VECTOR_ELT(x, k), n_rows);
    n_levels += factors[k].n_levels;
  }
  require_sound(n_levels < INT_MAX, "n_levels");
  return (factor_set){n_rows, Rf_length(x), factors, NULL};
}

void add_absorption(list_builder *out, const factor_set *set, matrix effects,
                    absorb_outcome outcome) {
  SEXP list = Rf_allocVector(VECSXP, set->n_factors);
  list_add(out, "effects", list);
  for (int k = 0, top = 0; k < set->n_factors; top += set->factors[k++].n_levels) {
    SET_VECTOR_ELT(list, k, matrix_to_r(matrix_rows(effects, top, set->factors[k].n_levels)));
  }
  list_add(out, "iter", Rf_ScalarInteger(outcome.iterations));
  list_add(out, "converged", Rf_ScalarLogical(outcome.converged));
  list_add(out, "stage", Rf_ScalarInteger((int)outcome.stage));
}

/* Takes a list of groupings, the largest first, out of all columns of a design in memory. `control`
 * has `tol` and `max_iter`. Returns the matrix `within`, the columns' `squares`, and the fields of
 * add_absorption(). */
SEXP ffi_absorb(SEXP settings, SEXP x, SEXP factors, SEXP control) {
  ffi_begin(settings);
  const view a = view_from_r(x);
  require_sound(!a.transposed && a.n_rows > 0 && a.n_cols > 0, "transposed");
  factor_set set = factors_from_r(factors, a.n_rows);
  set.root_weights = a.row_scale;
  const absorb_rule rule = {real_field(control, "tol"), count_field(control, "max_iter")};
  list_builder out = list_new();
  matrix within;
  list_add(&out, "within", new_r_matrix(a.n_rows, a.n_cols, &within));
  const view plain = view_unweighted(&a);
  view_fill(&plain, within);
  const matrix effects = matrix_zeros(level_count(&set), a.n_cols);
  const matrix squares = matrix_new(a.n_cols, 1);
  const absorb_outcome outcome = absorb(absorber_new(&set, STAGE_DIAGONAL), rule, within,
                                        NO_LEVEL_SUMS, effects, squares.data);
  view_check_result(&a, squares);
  list_add(&out, "squares", reals_to_r(squares.data, squares.rows));
  add_absorption(&out, &set, effects, outcome);
  return list_done(&out);
}

/* The sum of the rows' `values` at each level of a grouping. */
SEXP ffi_level_sums(SEXP settings, SEXP groups, SEXP values) {
  ffi_begin(settings);
  const int n = Rf_length(values);
  const grouping g = grouping_from_r(groups, n);
  const double *value = reals_from_r(values, "values", n);
  double *sums = work_zeros(g.n_levels);
  for (int i = 0; i < n; i++) {
    sums[g.codes[i] - 1] += value[i];
  }
  return reals_to_r(sums, g.n_levels);
}

/* A vector for all rows of a fit. */
static SEXP new_rows(int n) {
  SEXP rows = Rf_allocVector(REALSXP, n);
  prefer_huge_pages(REAL(rows), n * sizeof(double));
  return rows;
}

/* `base`, or 0 if it is NULL, plus each row's effect in each of a list of groupings. `effects` has
 * a vector for each grouping. */
SEXP ffi_plus_effects(SEXP settings, SEXP base, SEXP factors, SEXP effects) {
  ffi_begin(settings);
  require_sound(TYPEOF(factors) == VECSXP && TYPEOF(effects) == VECSXP && XLENGTH(factors) > 0 &&
                    XLENGTH(effects) == XLENGTH(factors),
                "effects");
  const int n = Rf_length(field(VECTOR_ELT(factors, 0), "codes"));
  const double *before = optional_reals_from_r(base, "base", n);
  SEXP result = PROTECT(new_rows(n));
  double *sum = REAL(result);
  for (int k = 0; k < Rf_length(factors); k++) {
    const grouping g = grouping_from_r(VECTOR_ELT(factors, k), n);
    const double *effect = reals_from_r(VECTOR_ELT(effects, k), "effects", g.n_levels);
    for (int i = 0; i < n; i++) {
      sum[i] = (before ? before[i] : 0) + effect[g.codes[i] - 1];
    }
    before = sum;
  }
  UNPROTECT(1);
  return result;
}
