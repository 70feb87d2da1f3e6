/* A matrix as C U R, where C is some of its columns and R some of its rows. */
#ifndef SKETCHFIT_CUR_H
#define SKETCHFIT_CUR_H

#include "sketch/sketcher.h"

/* Picks basis.cols distinct rows of a basis, which it makes orthonormal, each time the one with the
 * most leverage that those before it leave unexplained. `leverage` gets every row's score before
 * any pick. */
void pick_by_leverage(matrix basis, double *leverage, int *picked);

typedef struct {
  const int *index;
  int count;
  const sketch_spec *spec; /* of the sketch that shortens these vectors; NULL for none */
} cur_side;

/* U = (S C)^+ (S A T') (R T')^+, for the sketches S of the columns' side and T of the rows'. */
matrix cur_middle(const view *a, cur_side columns, cur_side rows);

#endif
