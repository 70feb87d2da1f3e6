/* Bounds on the coefficients, and a quadratic's minimum within them. */
#ifndef SKETCHFIT_BOX_H
#define SKETCHFIT_BOX_H

#include "linalg/matrix.h"

/* Both are NULL if there are no bounds. Otherwise lower <= upper, and either may be infinite. */
typedef struct {
  const double *lower;
  const double *upper;
} box;

/* Moves b to the nearest point of the box. */
void box_clamp(box bounds, matrix b);

/* Lists the coefficients that are not on a bound, and returns their count. */
int box_interior(box bounds, matrix b, int *columns);

/* The point b + s of the box that minimises s'H s / 2 - descent's, for a b in the box. */
matrix box_minimum(box bounds, matrix h, matrix descent, matrix b);

#endif
