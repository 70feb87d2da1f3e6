/* A sparse matrix S as a list sorted by `row`: S[target[e], row[e]] = value[e]. Repeats add up. The
 * names are those of a sketch, which takes rows of the data to targets. */
#ifndef SKETCHFIT_ENTRIES_H
#define SKETCHFIT_ENTRIES_H

#include "linalg/matrix.h"

typedef struct {
  int count;
  int *row;
  int *target;
  double *value;
} entry_list;

entry_list entry_list_new(size_t count);

/* Takes rows[e], times weight[e] (or 1 if NULL), to target e. `rows` need not be sorted. */
entry_list entries_selecting(const int *rows, const double *weight, int count);

/* A matrix S with `per_row` entries of +-size for each row, as the codes of kernels.h. */
typedef struct {
  const uint32_t *codes;
  int per_row;
  double size;
} sign_codes;

entry_list entries_of_signs(sign_codes s, int count);

/* The entries for `count` rows from `first` on, numbered from there, and times `weight`. */
entry_list entries_within(const entry_list *s, int first, int count, double weight);

/* The entries of row i are start[i] .. start[i + 1] - 1. */
const int *entries_by_row(const entry_list *s, int n_rows);

/* out += S' y */
void entries_add_adjoint(const entry_list *s, matrix y, matrix out);

#endif
