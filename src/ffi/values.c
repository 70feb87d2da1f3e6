/* Scalars, vectors, matrices and lists. */
#include <limits.h>
#include <math.h>
#include <string.h>

#include "base/pages.h"
#include "ffi/ffi.h"

void fail_damaged(const char *name) { fail_on(PROTECT(Rf_mkString(name)), "status_damaged", 0, 0); }

SEXP field(SEXP list, const char *name) {
  require_sound(TYPEOF(list) == VECSXP, name);
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t k = 0; k < Rf_xlength(names); k++) {
    if (strcmp(CHAR(STRING_ELT(names, k)), name) == 0) {
      return VECTOR_ELT(list, k);
    }
  }
  return R_NilValue;
}

double real_from_r(SEXP x, const char *name) {
  require_sound((Rf_isReal(x) || Rf_isInteger(x) || Rf_isLogical(x)) && XLENGTH(x) == 1, name);
  const double value = Rf_asReal(x);
  require_sound(!isnan(value), name);
  return value;
}

int int_from_r(SEXP x, const char *name, int lowest, int highest) {
  const double value = real_from_r(x, name);
  require_sound(value >= lowest && value <= highest && value == floor(value), name);
  return (int)value;
}

int count_from_r(SEXP x, const char *name) { return int_from_r(x, name, 0, INT_MAX); }

bool flag_from_r(SEXP x, const char *name) { return int_from_r(x, name, 0, 1); }

const char *string_from_r(SEXP x, const char *name) {
  require_sound(Rf_isString(x) && XLENGTH(x) == 1, name);
  return CHAR(STRING_ELT(x, 0));
}

const double *reals_from_r(SEXP x, const char *name, R_xlen_t length) {
  require_sound(TYPEOF(x) == REALSXP && XLENGTH(x) == length, name);
  return REAL_RO(x);
}

const double *optional_reals_from_r(SEXP x, const char *name, R_xlen_t length) {
  return Rf_isNull(x) ? NULL : reals_from_r(x, name, length);
}

const int *ints_from_r(SEXP x, const char *name, R_xlen_t length) {
  require_sound((TYPEOF(x) == INTSXP || TYPEOF(x) == LGLSXP) && XLENGTH(x) == length, name);
  return TYPEOF(x) == INTSXP ? INTEGER_RO(x) : LOGICAL_RO(x);
}

random_key key_from_r(SEXP x, const char *name) {
  const double *words = reals_from_r(x, name, 2);
  require_sound(words[0] >= 0 && words[0] <= UINT32_MAX && words[1] >= 0 && words[1] <= UINT32_MAX,
                name);
  return (random_key){{(uint32_t)words[0], (uint32_t)words[1]}};
}

matrix matrix_from_r(SEXP x, const char *name) {
  if (Rf_isNull(x)) {
    return matrix_new(0, 1);
  }
  require_sound(TYPEOF(x) == REALSXP && (Rf_isMatrix(x) || XLENGTH(x) <= INT_MAX), name);
  const matrix out =
      Rf_isMatrix(x) ? matrix_new(Rf_nrows(x), Rf_ncols(x)) : matrix_new(Rf_length(x), 1);
  if (cell_count(out) > 0) {
    memcpy(out.data, reals_from_r(x, name, (R_xlen_t)cell_count(out)),
           cell_count(out) * sizeof(double));
  }
  return out;
}

SEXP new_r_matrix(int rows, int cols, matrix *out) {
  if (8.0 * rows * cols > current.max_memory) {
    fail("status_memory", 8.0 * rows * cols, current.max_memory);
  }
  SEXP result = Rf_allocMatrix(REALSXP, rows, cols);
  *out = matrix_at(REAL(result), rows, cols);
  prefer_huge_pages(out->data, cell_count(*out) * sizeof(double));
  return result;
}

SEXP matrix_to_r(matrix a) {
  matrix cells;
  SEXP result = new_r_matrix(a.rows, a.cols, &cells);
  matrix_copy(a, cells);
  return result;
}

SEXP reals_to_r(const double *x, R_xlen_t length) {
  SEXP result = Rf_allocVector(REALSXP, length);
  if (length > 0) {
    memcpy(REAL(result), x, length * sizeof(double));
  }
  return result;
}

SEXP ints_to_r(const int *x, R_xlen_t length, int offset) {
  SEXP result = Rf_allocVector(INTSXP, length);
  int *values = INTEGER(result);
  for (R_xlen_t k = 0; k < length; k++) {
    values[k] = x[k] + offset;
  }
  return result;
}

enum { MAX_ELEMENTS = 32 };

list_builder list_new(void) {
  return (list_builder){PROTECT(Rf_allocVector(VECSXP, 2 * (R_xlen_t)MAX_ELEMENTS)), 0};
}

void list_add(list_builder *list, const char *name, SEXP value) {
  SET_VECTOR_ELT(list->holder, list->count, value);
  SET_VECTOR_ELT(list->holder, MAX_ELEMENTS + list->count++, Rf_mkChar(name));
}

SEXP list_done(const list_builder *list) {
  SEXP result = PROTECT(Rf_allocVector(VECSXP, list->count));
  SEXP names = PROTECT(Rf_allocVector(STRSXP, list->count));
  for (int k = 0; k < list->count; k++) {
    SET_VECTOR_ELT(result, k, VECTOR_ELT(list->holder, k));
    SET_STRING_ELT(names, k, VECTOR_ELT(list->holder, MAX_ELEMENTS + k));
  }
  Rf_setAttrib(result, R_NamesSymbol, names);
  UNPROTECT(3);
  return result;
}
