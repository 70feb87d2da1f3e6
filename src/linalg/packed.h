/* The package's own matrix products, for any factor that can be read a piece of a column at a time.
 */
#ifndef SKETCHFIT_PACKED_H
#define SKETCHFIT_PACKED_H

#include "linalg/matrix.h"

/* The matrix diag(row_scale) (X - 1 center') diag(scale), in which the vectors may be NULL. */
typedef struct {
  /* `count` values of column j of X: in place, or in `scratch`. It runs in a parallel region. */
  const double *(*read)(const void *source, int j, int first, int count, double *scratch);
  /* Where column j starts if it is stored as doubles, else NULL. */
  const double *(*address)(const void *source, int j);
  const void *source;
  int rows;
  int cols;
  const double *row_scale;
  const double *center;
  const double *scale;
} operand;

/* `a` must outlive it. */
operand operand_of(const matrix *a);

/* out += weight * a b, with each factor oriented as given. */
void packed_product(double weight, const operand *a, orientation a_as, const operand *b,
                    orientation b_as, matrix out);

/* Adds to the upper triangle of `out` `weight` times the Gram matrix of the columns of `a`, or if
 * TRANSPOSED of its rows. */
void packed_gram(double weight, const operand *a, orientation a_as, matrix out);

/* Adds the same of the columns, in single precision and twice the speed. Each entry is right to
 * about 1e-8 of the diagonal, or 2e-6 where values repeat so that rounding errors do not cancel.
 * False, with nothing added, if the values span more than that precision's range. */
bool packed_single_gram(const operand *a, matrix out);

#endif
