/* Between R's objects and C's. Every entry point takes R's runtime() first and starts with
 * ffi_begin(). Readers check what they read, so a damaged object is an error, never a crash.
 *
 * Entry points share these lists, and each lists the other fields that it takes and returns:
 *
 *   settings  kernels, products, threads, max_memory; the functions fail, progress and fft
 *   design    n_responses, the last columns; and
 *             in memory: n_rows, blocks (see view.c), transposed, and root_weights, center and
 *               col_scale, which may be NULL
 *             streamed: the function run (see stream.c), n_cols, n_parts, n_rows, n_obs
 *   spec      method, size, nnz, exact, debias, lambda, key, and prob, which may be NULL
 *   operator  method, size, n, nnz, scale, key; if it picks rows, entries: row, target, value
 *
 * An argument `x` is a design. */
#ifndef SKETCHFIT_FFI_H
#define SKETCHFIT_FFI_H

#include <Rinternals.h>

#include "ffi/readers.h"
#include "ffi/routines.h"
#include "sketch/sketcher.h"

/* host.c */

void ffi_begin(SEXP settings);

/* Calls an R function with up to three arguments, ended early by NULL. The result is unprotected.
 */
SEXP call_r(SEXP function, SEXP first, SEXP second, SEXP third);

/* values.c */

SEXP matrix_to_r(matrix a);
SEXP reals_to_r(const double *x, R_xlen_t length);
SEXP ints_to_r(const int *x, R_xlen_t length, int offset); /* adds `offset`: 1 for indices */

/* A new R matrix, unprotected, for a result too large to copy; `out` is set to its cells. */
SEXP new_r_matrix(int rows, int cols, matrix *out);

/* A named list is built by list_new(), which protects it, list_add() for each element, and
 * list_done(), which unprotects it. */
typedef struct {
  SEXP holder; /* the values, then the names */
  int count;
} list_builder;

list_builder list_new(void);
void list_add(list_builder *list, const char *name, SEXP value);
SEXP list_done(const list_builder *list);

/* hash.c */

/* From the `codes`, `n_terms` and `size` of a hashed term, its `values` unless they are ones, and
 * the columns that are `kept` unless that is all. */
column_block hashed_from_r(SEXP x, int n_rows, int n_cols, bool only_products);

/* view.c */

/* From the lists that R/design.R makes for data in memory, responses included. */
view view_from_r(SEXP x);
design memory_design_from_r(SEXP x);

/* With `only_products`, the predictors can be multiplied and nothing else. That is cheaper. */
design design_for_use_from_r(SEXP x, bool only_products);

/* stream.c */

design streamed_design_from_r(SEXP x);

/* design.c */

design design_from_r(SEXP x); /* of either kind */

/* verbs.c */

const verb *verb_named(const char *name);
bool only_multiplies(const verb *action); /* the predictors */

/* operator.c */

/* From the list that sketch_spec() makes, for a sketch of `n` rows. */
sketch_spec spec_from_r(SEXP x, double n);
sketch_operator operator_from_r(SEXP x);
SEXP operator_to_r(const sketch_operator *op);

#endif
