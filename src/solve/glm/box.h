/* Bounds on the coefficients. */
#ifndef SKETCHFIT_BOX_H
#define SKETCHFIT_BOX_H

#include "linalg/matrix.h"

/* Bounds on the first `count` coefficients, which may be none. Lower <= upper, and either may be
 * infinite. */
typedef struct {
  int count;
  const double *lower;
  const double *upper;
} box;

/* Moves b to the nearest point of the box. */
void box_clamp(box bounds, matrix b);

/* Whether coefficient j has room to move with the sign of `way`, and whether it has both ways. */
bool box_can_move(box bounds, matrix b, int j, double way);
bool box_is_inside(box bounds, matrix b, int j);

/* Lists the coefficients that are not on a bound, and returns their count. */
int box_interior(box bounds, matrix b, int *columns);

#endif
