/* When the package's own kernels take the place of the BLAS. */
#ifndef SKETCHFIT_PRODUCTS_H
#define SKETCHFIT_PRODUCTS_H

#include "linalg/matrix.h"

/* For a product with a result of this shape, summed over `inner` steps. */
bool kernels_multiply(double rows, double cols, double inner);

/* For a Gram matrix of this order, of data that the BLAS could read `in_place` or not. */
bool kernels_take_gram(int order, double inner, bool in_place);

/* Where to cut a triangular matrix so that most of the work on it becomes products; 0 if it should
 * go to the BLAS or LAPACK whole. */
int leading_half(int order);

typedef struct {
  matrix first;
  matrix corner;
  matrix last;
} halved_triangle;

halved_triangle halve(matrix r, int half);

#endif
