/* A few rows that can stand in for all of a design's wherever only inner products count. */
#ifndef SKETCHFIT_CHOLESKY_H
#define SKETCHFIT_CHOLESKY_H

#include "design/design.h"

/* R with R'R = A'A, responses included. It has as many rows as A has rank, and at least one. */
matrix design_cholesky(const design *data);

#endif
