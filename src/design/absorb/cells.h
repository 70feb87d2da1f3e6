/* A design reduced to what absorbing needs of it, for data that are never all in memory. Rows that
 * share all their levels, a cell, have the same indicators. So the cells' weighted means can stand
 * for the rows, beside a triangle for what the rows vary about those means. */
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
