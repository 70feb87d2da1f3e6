/* Rows in groups: numbering the groups, and finding how two groupings are linked. */
#ifndef SKETCHFIT_GROUPING_H
#define SKETCHFIT_GROUPING_H

#include <stdint.h>

#include "base/workspace.h"

/* The codes of a factor, from 1. */
typedef struct {
  const int *codes;
  int n_levels;
} grouping;

/* Gives keys the numbers 1, 2, ... in the order in which they first appear. Keys known to lie below
 * a modest `range` index a table; any others are hashed. */
typedef struct {
  int count;
  int bits;       /* of the hash table's size, or 0 if keys are indices */
  int *numbers;   /* by slot; 0 if it is free */
  uint64_t *keys; /* by slot, of a hash table */
} numbering;

/* For about `n` look-ups. `range` may be infinite. */
numbering numbering_new(double range, int n);

int hashed_number(numbering *table, uint64_t key);

static inline int number_of(numbering *table, uint64_t key) {
  if (table->bits > 0) {
    return hashed_number(table, key);
  }
  if (table->numbers[key] == 0) {
    table->numbers[key] = ++table->count;
  }
  return table->numbers[key];
}

/* The connected components of the graph in which each row of positive weight joins its level of `a`
 * to its level of `b`. Returns their count, and writes to `out` the component of each level of `a`
 * and then of `b`: from 1, or 0 for a level without weight. `weights` may be NULL. */
int linked_components(grouping a, grouping b, const double *weights, int n_rows, int *out);

#endif
