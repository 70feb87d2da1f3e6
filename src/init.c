#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

#include "base/random.h"
#include "ffi/routines.h"

/* The cast goes through void (*)(void), which compilers accept from any function type. */
#define REGISTER(name, arity) {#name, (DL_FUNC)(void (*)(void))(name), arity},

static const R_CallMethodDef routines[] = {EACH_ROUTINE(REGISTER){NULL, NULL, 0}};

attribute_visible void R_init_sketchfit(DllInfo *dll);

void R_init_sketchfit(DllInfo *dll) {
  R_registerRoutines(dll, NULL, routines, NULL, NULL);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
  threads_init();
  random_init();
}
