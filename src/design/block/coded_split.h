/* A view with its coded parts set apart from its other columns, for the operations that take coded
 * terms in pairs. */
#ifndef SKETCHFIT_CODED_SPLIT_H
#define SKETCHFIT_CODED_SPLIT_H

#include "design/block/coded.h"

/* None of the views is transposed. */
typedef struct {
  view whole;
  int n_terms;
  view *terms;
  view rest;
  int *rest_place; /* for each column of `rest`, its number in `whole` */
} split_view;

split_view view_split(const view *a);

#endif
