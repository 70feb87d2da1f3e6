/* The leading singular triplets of a matrix in memory. */
#ifndef SKETCHFIT_SVD_H
#define SKETCHFIT_SVD_H

#include "linalg/lapack.h"
#include "sketch/sketcher.h"

typedef enum { SVD_AUTO, SVD_KRYLOV, SVD_DIRECT, SVD_SKETCH } svd_solver;

typedef struct {
  svd_solver solver;
  double tol; /* if 0, SVD_SKETCH skips the pass that computes its error */
  int max_iter;
  sketch_spec spec; /* of the column sketch that is the first block, or the only one */
} svd_request;

typedef struct {
  svd_solver solver; /* the one that gave the result */
  int iter;
  double error; /* the largest relative residual of a triplet; NaN if not computed */
} svd_report;

/* Fills `out`, whose columns say how many triplets are wanted. The vectors are orthonormal whatever
 * the rank of A, and the largest entry of each right one is positive. */
svd_report leading_svd(const view *a, const svd_request *request, singular_triplets out);

#endif
