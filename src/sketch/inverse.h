#ifndef SKETCHFIT_INVERSE_H
#define SKETCHFIT_INVERSE_H

#include "sketch/sketcher.h"

/* The mean of (X'S'SX + ridge)^-1 over an ensemble. If X is singular, `rank` is less than its
 * columns, and the aliased ones get zeros. */
matrix sketched_inverse(sketcher *source, int members, int *rank);

#endif
