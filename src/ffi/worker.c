/* What the process that reads a part needs besides the pass itself. */
#ifndef _WIN32
#include <dlfcn.h>
#endif

#include "base/xxhash.h"
#include "ffi/ffi.h"

static uint64_t mix_bytes(uint64_t state, const void *data, size_t size) {
  return xxh64(data, size, state);
}

static uint64_t mix_vector(uint64_t state, SEXP x) {
  const R_xlen_t length = Rf_xlength(x);
  if (TYPEOF(x) == REALSXP) {
    return mix_bytes(state, REAL_RO(x), length * sizeof(double));
  }
  if (TYPEOF(x) == INTSXP || TYPEOF(x) == LGLSXP) {
    state = mix_bytes(state, ints_from_r(x, "columns", length), length * sizeof(int));
    return Rf_isFactor(x) ? mix_vector(state, Rf_getAttrib(x, R_LevelsSymbol)) : state;
  }
  for (R_xlen_t k = 0; TYPEOF(x) == STRSXP && k < length; k++) {
    state = mix_bytes(state, CHAR(STRING_ELT(x, k)), LENGTH(STRING_ELT(x, k)));
  }
  return state;
}

/* A checksum of 53 bits, of a list of columns and the checksum of the chunks before them. */
SEXP ffi_checksum(SEXP settings, SEXP columns, SEXP before) {
  ffi_begin(settings);
  require_sound(TYPEOF(columns) == VECSXP, "columns");
  uint64_t state = (uint64_t)real_from_r(before, "before");
  for (R_xlen_t j = 0; j < XLENGTH(columns); j++) {
    state = mix_vector(state, VECTOR_ELT(columns, j));
  }
  return Rf_ScalarReal((double)(state >> 11));
}

/* Sets the threads of a BLAS that lets them be set, and returns their former number, or else 0. R
 * has no interface for this, so the functions are looked up among those that are loaded. */
SEXP ffi_blas_threads(SEXP settings, SEXP count) {
  ffi_begin(settings);
  const int wanted = count_from_r(count, "count");
  int former = 0;
#ifndef _WIN32
  static const char *const names[][2] = {{"flexiblas_get_num_threads", "flexiblas_set_num_threads"},
                                         {"openblas_get_num_threads", "openblas_set_num_threads"},
                                         {"MKL_Get_Max_Threads", "MKL_Set_Num_Threads"}};
  void *program = dlopen(NULL, RTLD_LAZY);
  for (size_t k = 0; program && former == 0 && k < sizeof names / sizeof names[0]; k++) {
    const union {
      void *address;
      int (*get)(void);
      void (*set)(int);
    } getter = {dlsym(program, names[k][0])}, setter = {dlsym(program, names[k][1])};
    if (getter.get && setter.set && wanted > 0) {
      former = getter.get();
      setter.set(wanted);
    }
  }
  if (program) {
    dlclose(program);
  }
#endif
  return Rf_ScalarInteger(wanted > 0 ? former : 0);
}
