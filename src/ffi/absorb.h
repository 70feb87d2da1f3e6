/* What the entry points that absorb factors share. */
#ifndef SKETCHFIT_FFI_ABSORB_H
#define SKETCHFIT_FFI_ABSORB_H

#include "design/absorb/absorb.h"
#include "ffi/ffi.h"

/* From a list of groupings, the largest first. The set has no weights. */
factor_set factors_from_r(SEXP x, int n_rows);

/* Adds the `effects`, as a list with a matrix for each factor, and `iter`, `converged` and `stage`.
 */
void add_absorption(list_builder *out, const factor_set *set, matrix effects,
                    absorb_outcome outcome);

#endif
