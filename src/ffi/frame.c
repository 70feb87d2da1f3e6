/* The columns of a model frame: their missing values, and their distinct strings. */
#include <math.h>
#include <string.h>

#include "ffi/ffi.h"

static void mark_missing(SEXP x, int n, char *missing) {
  require_sound(Rf_xlength(x) == n, "columns");
  if (TYPEOF(x) == REALSXP) {
    const double *values = REAL_RO(x);
    for (int i = 0; i < n; i++) {
      missing[i] = (char)(missing[i] | (isnan(values[i]) != 0));
    }
  } else if (TYPEOF(x) == STRSXP) {
    const SEXP *strings = STRING_PTR_RO(x);
    for (int i = 0; i < n; i++) {
      missing[i] = (char)(missing[i] | (strings[i] == NA_STRING));
    }
  } else {
    const int *values = ints_from_r(x, "columns", n);
    const int none = NA_INTEGER;
    for (int i = 0; i < n; i++) {
      missing[i] = (char)(missing[i] | (values[i] == none));
    }
  }
}

/* The numbers of the rows in which any of a list of vectors is missing. */
SEXP ffi_incomplete_rows(SEXP settings, SEXP columns, SEXP n_rows) {
  ffi_begin(settings);
  require_sound(TYPEOF(columns) == VECSXP, "columns");
  const int n = count_from_r(n_rows, "n_rows");
  char *missing = memset(R_alloc((size_t)n + 1, 1), 0, n);
  for (int j = 0; j < Rf_length(columns); j++) {
    mark_missing(VECTOR_ELT(columns, j), n, missing);
  }
  int count = 0;
  for (int i = 0; i < n; i++) {
    count += missing[i];
  }
  SEXP result = Rf_allocVector(INTSXP, count);
  int *rows = INTEGER(result);
  for (int i = 0; i < n; i++) {
    if (missing[i]) {
      *rows++ = i + 1;
    }
  }
  return result;
}

static void copy_run(SEXP x, int first, int count, SEXP out, int place) {
  if (TYPEOF(x) == REALSXP) {
    REAL_GET_REGION(x, first, count, REAL(out) + place);
  } else if (TYPEOF(x) == INTSXP) {
    INTEGER_GET_REGION(x, first, count, INTEGER(out) + place);
  } else if (TYPEOF(x) == LGLSXP) {
    LOGICAL_GET_REGION(x, first, count, LOGICAL(out) + place);
  } else {
    const SEXP *strings = STRING_PTR_RO(x) + first;
    for (int i = 0; i < count; i++) {
      SET_STRING_ELT(out, place + i, strings[i]);
    }
  }
}

/* A list of vectors, with their attributes, less the ascending rows `omitted`. */
SEXP ffi_without_rows(SEXP settings, SEXP columns, SEXP omitted) {
  ffi_begin(settings);
  require_sound(TYPEOF(columns) == VECSXP, "columns");
  const int count = Rf_length(omitted);
  const int *rows = ints_from_r(omitted, "omitted", count);
  SEXP result = PROTECT(Rf_allocVector(VECSXP, XLENGTH(columns)));
  for (int j = 0; j < Rf_length(columns); j++) {
    SEXP x = VECTOR_ELT(columns, j);
    const int n = Rf_length(x);
    require_sound(n >= count &&
                      (Rf_isReal(x) || Rf_isString(x) || Rf_isLogical(x) || TYPEOF(x) == INTSXP),
                  "columns");
    SEXP out = SET_VECTOR_ELT(result, j, Rf_allocVector(TYPEOF(x), n - count));
    for (int k = 0, first = 0; k <= count; k++) {
      const int end = k < count ? rows[k] - 1 : n;
      require_sound(end >= first && end <= n - count + k, "omitted");
      if (end > first) {
        copy_run(x, first, end - first, out, first - k);
      }
      first = end + 1;
    }
    Rf_copyMostAttrib(x, out);
  }
  UNPROTECT(1);
  return result;
}

/* table[codes], for codes from 1 that may be missing. */
SEXP ffi_recode(SEXP settings, SEXP codes, SEXP table) {
  ffi_begin(settings);
  const R_xlen_t n = Rf_xlength(codes);
  const unsigned count = Rf_length(table);
  const int *from = ints_from_r(codes, "codes", n);
  const int *values = ints_from_r(table, "table", count);
  const int none = NA_INTEGER;
  SEXP result = Rf_allocVector(INTSXP, n);
  int *to = INTEGER(result);
  for (R_xlen_t i = 0; i < n; i++) {
    to[i] = (unsigned)from[i] - 1 < count ? values[from[i] - 1] : none;
  }
  return result;
}

/* An open hash table from the address of a string to its code, from 1. */
typedef struct {
  int bits;
  int *codes;
  SEXP *strings; /* by code, less 1 */
  int count;
} string_table;

static int *slot_of(const string_table *table, SEXP string) {
  const uint64_t mask = (UINT64_C(1) << table->bits) - 1;
  uint64_t at = (uint64_t)(uintptr_t)string * UINT64_C(0x9E3779B97F4A7C15) >> (64 - table->bits);
  while (table->codes[at] > 0 && table->strings[table->codes[at] - 1] != string) {
    at = (at + 1) & mask;
  }
  return table->codes + at;
}

/* It is kept under a quarter full, so that a search seldom takes a second step. */
static string_table grown(const string_table *old, int bits) {
  const size_t size = (size_t)1 << bits;
  const string_table table = {bits, memset(R_alloc(size, sizeof(int)), 0, size * sizeof(int)),
                              (SEXP *)R_alloc(size / 4, sizeof(SEXP)), old->count};
  for (int k = 0; k < old->count; k++) {
    table.strings[k] = old->strings[k];
    *slot_of(&table, old->strings[k]) = k + 1;
  }
  return table;
}

/* Returns the distinct `strings` of a vector, and each element's place among them as `codes`.
 * Strings are compared by address, so one text in two encodings counts as two. */
SEXP ffi_distinct_strings(SEXP settings, SEXP x) {
  ffi_begin(settings);
  require_sound(Rf_isString(x), "strings");
  const SEXP *strings = STRING_PTR_RO(x);
  list_builder out = list_new();
  SEXP result = Rf_allocVector(INTSXP, XLENGTH(x));
  list_add(&out, "codes", result);
  int *codes = INTEGER(result);
  string_table table = grown(&(string_table){0}, 12);
  for (R_xlen_t i = 0, n = XLENGTH(x); i < n; i++) {
    int *slot = slot_of(&table, strings[i]);
    if (*slot == 0) {
      table.strings[table.count] = strings[i];
      *slot = ++table.count;
    }
    codes[i] = *slot;
    if ((size_t)table.count == (size_t)1 << (table.bits - 2)) {
      table = grown(&table, table.bits + 2);
    }
  }
  SEXP distinct = Rf_allocVector(STRSXP, table.count);
  list_add(&out, "strings", distinct);
  for (int k = 0; k < table.count; k++) {
    SET_STRING_ELT(distinct, k, table.strings[k]);
  }
  return list_done(&out);
}
