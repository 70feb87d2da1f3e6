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

/* out += S' y */
void entries_add_adjoint(const entry_list *s, matrix y, matrix out);

#endif
