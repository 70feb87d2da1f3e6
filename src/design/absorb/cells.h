/* A summary of a design that is enough to absorb fixed effects, for data that are never all in
 * memory. A cell is one combination of the factors' levels, as in a cross-tabulation, so all its
 * rows have the same indicators. The rows can therefore be replaced by the cells' weighted means,
 * and a triangular factor of their variation around those means. */
#ifndef SKETCHFIT_CELLS_H
#define SKETCHFIT_CELLS_H

#include "design/design.h"

typedef struct {
  double *weights; /* of each cell */
  matrix means;
  matrix spread; /* R'R is the Gram matrix of the rows less their cells' means */
} cell_summary;

/* Of `count` columns from `first` on, in one pass. The design's last column numbers each row's
 * cell, from 1. */
cell_summary design_by_cell(const design *data, int first, int count, int n_cells);

extern const verb cell_verb;

#endif
