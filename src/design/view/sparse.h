/* Sparse data rearranged in workspace. All take the storage's orientation. */
#ifndef SKETCHFIT_VIEW_SPARSE_H
#define SKETCHFIT_VIEW_SPARSE_H

#include "design/view/view.h"

/* Whether the window lies within a sparse block. */
bool is_one_sparse_part(const view *a);

/* A copy with every column sparse and the scales applied. Sparse columns lose their centres. For a
 * view without coded blocks. */
view view_compressed(const view *a);

/* A sparse copy of the listed columns of A, which must have under 2^31 cells. */
view view_picked(const view *a, const int *columns, int count);

/* How many rows to give view_picked() at a time, so that its copy stays small. */
int rows_to_pick(const view *a, const int *columns, int count);

/* A copy of X' compressed by column, for a window of sparse columns that has all rows. */
view view_flipped(const view *a);

/* A without the sparse columns that store nothing and have no centre; the values are shared.
 * place[j] is set to the new number of column j, or -1. */
view view_without_empty_columns(const view *a, int *place);

#endif
