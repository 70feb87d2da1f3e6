/* Reading the stored values of a sparse block. */
#ifndef SKETCHFIT_BLOCK_SPARSE_H
#define SKETCHFIT_BLOCK_SPARSE_H

#include "design/block/block.h"

/* The stored values of a sparse column; `row` counts from the top of the storage. */
typedef struct {
  const int *row;
  const double *value;
  int count;
} nonzeros;

/* The first of the sorted rows[low .. high - 1] that is at least `row`. */
static inline int first_at_least(const int *rows, int low, int high, int row) {
  while (low < high) {
    const int middle = low + (high - low) / 2;
    if (rows[middle] < row) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

/* The values of column j from row `top` up to, but not including, row `bottom`. */
static inline nonzeros stored_between(const compressed *x, int j, int top, int bottom) {
  int begin = x->start[j];
  int end = x->start[j + 1];
  if (top > 0) {
    begin = first_at_least(x->row, begin, end, top);
  }
  if (end > begin && x->row[end - 1] >= bottom) {
    end = first_at_least(x->row, begin, end, bottom);
  }
  return (nonzeros){x->row + begin, x->value + begin, end - begin};
}

/* The same for `count` rows of a view, from `first` on. */
static inline nonzeros sparse_column(const view *a, int j, int first, int count) {
  const column_block *b = block_at(a, j);
  const int top = a->first_row + first;
  return stored_between(&b->sparse, a->first_col + j - b->first_col, top, top + count);
}

/* sparse_gram.c */

bool sparse_gram_pays(const view *a);
void sparse_add_gram(const view *a, matrix out);

#endif
