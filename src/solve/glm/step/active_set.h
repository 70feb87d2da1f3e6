/* The minimum of a quadratic within bounds. */
#ifndef SKETCHFIT_ACTIVE_SET_H
#define SKETCHFIT_ACTIVE_SET_H

#include "solve/glm/box.h"

/* The point b + s of the box that minimises s'H s / 2 - descent's, for a b in the box. */
matrix box_minimum(box bounds, matrix h, matrix descent, matrix b);

#endif
