/* The leading right singular vectors of a tall matrix, by block Lanczos with thick restarts. */
#ifndef SKETCHFIT_KRYLOV_H
#define SKETCHFIT_KRYLOV_H

#include "base/random.h"
#include "design/view/view.h"

typedef struct {
  int rank;
  double tol;
  int max_iter;
  random_key key;
} krylov_goal;

typedef enum {
  SEARCH_DONE,       /* by meeting the tolerance, or by running out of steps */
  SEARCH_NEEDS_CARE, /* A'A cannot resolve the wanted values */
  SEARCH_NEEDS_WIDTH /* a value may be repeated more often than a block can show */
} search_outcome;

/* `v` and `d` are set by the search, in space that the caller provides. */
typedef struct {
  matrix v;
  double *d;
  double error; /* the largest relative_residual() */
  int iter;
} right_vectors;

/* The columns that a search holds. It needs a matrix with more than that. */
double krylov_columns(int rank, int block);

/* Grows a Krylov space of A'A from the block `start`, and counts its steps on from found->iter. If
 * `careful` it keeps a left basis as well, which takes longer but does not square the condition
 * number. */
search_outcome krylov_search(const view *a, const krylov_goal *goal, matrix start, bool careful,
                             right_vectors *found);

/* A triplet's residual |A'u - d v| over d, where what rounding leaves in any SVD counts as 0. */
double relative_residual(double residual, double d, double largest);

/* Whether the eigenvalues of A'A, from the largest to the last wanted, are accurate to `tol`. */
bool squares_suffice(double largest, double last, double tol);

#endif
