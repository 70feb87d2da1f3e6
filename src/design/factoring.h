/* Triangular factors of a design. */
#ifndef SKETCHFIT_FACTORING_H
#define SKETCHFIT_FACTORING_H

#include "design/passes.h"
#include "linalg/factor.h"

/* How accurate a factor must be. With any of these, iterative refinement brings a solution to full
 * precision. */
typedef enum {
  EIGHT_DIGITS, /* of the inverse */
  FOUR_DIGITS,
  PRECONDITIONER
} accuracy;

/* The factor of the predictors, by the cheapest route that is that accurate. */
factor factor_design(const design *data, penalty ridge, accuracy wanted);

/* The factor of a sketch [X Y] from its Gram matrix in single precision. False unless the sketch is
 * large and so well conditioned that the inverse keeps about seven digits. */
bool factor_rows_in_single(matrix rows, int n_cols, factor *out);

/* The triangle R of A = QR, responses included. */
matrix design_triangle(const design *data);

extern const verb triangle_verb;

#endif
