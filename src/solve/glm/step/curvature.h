/* The Hessian H = A'A + lambda P of a penalised fit, for A = W^(1/2) X, as far as it can be held:
 * in full among a block of the columns, and by its diagonal for the others. That is a
 * preconditioner, or with all columns in the block the Hessian itself. */
#ifndef SKETCHFIT_CURVATURE_H
#define SKETCHFIT_CURVATURE_H

#include "solve/glm/objective.h"

typedef struct {
  /* Dense columns that outnumber the rows make H the penalty plus a matrix of low rank, which suits
   * conjugate gradients better than a diagonal would leave it. Outside the block, the penalty alone
   * then stands for H. */
  bool is_low_rank;
  int *columns;             /* of the block, ascending */
  matrix gram;              /* A'A among them */
  matrix diagonal;          /* of A'A */
  const loss *measured_for; /* the loss of those two, or NULL before the first measurement, */
  matrix measured_at;       /* and its coefficients */
  int n_measurements;
  double n_products; /* with the Hessian, since then */

  matrix root;       /* the Cholesky factor of the block of H */
  matrix reciprocal; /* of the diagonal of H */
  double lambda;     /* that those two were made for */
} curvature;

/* Room for a block of `size` among `n_cols` columns. The block starts as the first of them. */
curvature curvature_new(int n_cols, int size, bool is_low_rank);

/* Measures the diagonal, and picks as the block the columns that a diagonal serves worst. */
void curvature_pick_block(const curvature *c, const objective *f, const point *at);

static inline bool is_whole(const curvature *c) { return c->gram.rows == c->diagonal.rows; }

/* Whether it was measured under the working weights of this point. */
bool has_same_weights(const curvature *c, const objective *f, const point *at);

/* Measures it in a pass over `a`, which is A at the point. */
void curvature_measure(curvature *c, const objective *f, const design *a, const point *at);

/* Takes the upper triangle of `gram` as the whole of A'A at the point. */
void curvature_set_gram(curvature *c, const objective *f, matrix gram, const point *at);

/* Factors it for the present lambda, unless that is done. */
void curvature_factor(curvature *c, const objective *f);

/* The block of H, in a new matrix. */
matrix curvature_block(const curvature *c, const objective *f);

/* The Cholesky factor of the listed rows and columns of `h`, in a new matrix. The diagonal is
 * raised just enough for one to exist. */
matrix damped_root(matrix h, const int *columns, int count);

/* Sets the listed rows of `out` to (R'R)^-1 times those of `g`. */
void solve_rows(matrix root, const int *rows, matrix g, matrix out);

/* out = the approximate inverse of H, times g */
void curvature_solve(const curvature *c, matrix g, matrix out);

/* Of a whole curvature: the inverse of H among the coefficients that are not on a bound. Sets
 * `dimension` to the trace of its product with A'A. */
matrix curvature_inverse(const curvature *c, const objective *f, matrix b, double *dimension);

extern const verb curvature_verb;

#endif
