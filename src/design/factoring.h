/* Triangular factors of a design. */
#ifndef SKETCHFIT_FACTORING_H
#define SKETCHFIT_FACTORING_H

#include "design/passes.h"
#include "linalg/factor.h"

/* What a factor must be good for. Refinement brings a solution to full precision from any. */
typedef enum {
  EIGHT_DIGITS, /* of the inverse */
  FOUR_DIGITS,
  PRECONDITIONER
} accuracy;

/* The factor of the predictors, by the cheapest route that is that accurate. */
factor factor_design(const design *data, penalty ridge, accuracy wanted);

/* The triangle R of A = QR, responses included. */
matrix design_triangle(const design *data);

extern const verb triangle_verb;

#endif
