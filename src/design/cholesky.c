#include "design/cholesky.h"

#include <math.h>

#include "design/passes.h"
#include "linalg/lapack.h"

/* By pivoted Cholesky, on columns of unit length so that their units cannot decide the rank. */
matrix design_cholesky(const design *data) {
  const matrix g = design_gram(data);
  const int d = g.cols;
  double *length = work_doubles(d);
  double *inverse = work_doubles(d);
  for (int j = 0; j < d; j++) {
    length[j] = sqrt(fmax(column(g, j)[j], 0));
    inverse[j] = length[j] > 0 ? 1 / length[j] : 0;
  }
  for (int j = 0; j < d; j++) {
    kernels()->affine(column(g, j), 0, inverse[j], inverse, d, column(g, j));
  }
  int *pivot = work_ints(d);
  const int rank = pivoted_cholesky(g, -1, pivot);
  const matrix r = matrix_zeros(max_int(rank, 1), d);
  for (int k = 0; rank > 0 && k < d; k++) {
    const int j = pivot[k];
    axpy(min_int(k + 1, rank), length[j], column(g, k), column(r, j));
  }
  return r;
}
