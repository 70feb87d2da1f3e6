/* Readers of R's values. Each fails unless the value has the type, length and range that it asks
 * for, and the error gives its `name`. */
#ifndef SKETCHFIT_READERS_H
#define SKETCHFIT_READERS_H

#include <Rinternals.h>

#include "base/random.h"
#include "linalg/matrix.h"

NO_RETURN void fail_damaged(const char *name);

static inline void require_sound(bool sound, const char *name) {
  if (!sound) {
    fail_damaged(name);
  }
}

double real_from_r(SEXP x, const char *name);
int int_from_r(SEXP x, const char *name, int lowest, int highest);
int count_from_r(SEXP x, const char *name); /* from 0 to the largest int */
bool flag_from_r(SEXP x, const char *name);
const char *string_from_r(SEXP x, const char *name);
const double *reals_from_r(SEXP x, const char *name, R_xlen_t length);
const double *optional_reals_from_r(SEXP x, const char *name, R_xlen_t length); /* NULL for NULL */
const int *ints_from_r(SEXP x, const char *name, R_xlen_t length);
random_key key_from_r(SEXP x, const char *name);

/* A copy. A plain vector is one column, and NULL has no rows. */
matrix matrix_from_r(SEXP x, const char *name);

SEXP field(SEXP list, const char *name); /* NULL if absent */

/* The same readers for a field of a list. */

static inline double real_field(SEXP list, const char *name) {
  return real_from_r(field(list, name), name);
}

static inline int int_field(SEXP list, const char *name, int lowest, int highest) {
  return int_from_r(field(list, name), name, lowest, highest);
}

static inline int count_field(SEXP list, const char *name) {
  return count_from_r(field(list, name), name);
}

static inline bool flag_field(SEXP list, const char *name) {
  return flag_from_r(field(list, name), name);
}

static inline const char *string_field(SEXP list, const char *name) {
  return string_from_r(field(list, name), name);
}

static inline const double *reals_field(SEXP list, const char *name, R_xlen_t length) {
  return reals_from_r(field(list, name), name, length);
}

static inline const double *optional_reals_field(SEXP list, const char *name, R_xlen_t length) {
  return optional_reals_from_r(field(list, name), name, length);
}

static inline const int *ints_field(SEXP list, const char *name, R_xlen_t length) {
  return ints_from_r(field(list, name), name, length);
}

static inline random_key key_field(SEXP list, const char *name) {
  return key_from_r(field(list, name), name);
}

static inline matrix matrix_field(SEXP list, const char *name) {
  return matrix_from_r(field(list, name), name);
}

#endif
