/* The part of a Gram matrix that involves coded blocks, which is a set of cross-tabulations. */
#ifndef SKETCHFIT_VIEW_TABLES_H
#define SKETCHFIT_VIEW_TABLES_H

#include "design/view/view.h"

/* An upright view, with its coded parts set apart from its other columns. */
typedef struct {
  view whole;
  int n_terms;
  view *terms;
  view rest;
  int *rest_place; /* the column of the whole that each of the rest is */
} split_view;

split_view view_split(const view *a);

/* Adds to the upper triangle of `out` each entry of A'A that a coded column has a part in. Centres
 * count only for dense columns. */
void add_tables(const split_view *a, matrix out);

#endif
