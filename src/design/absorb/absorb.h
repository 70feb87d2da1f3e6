/* The within transformation, which removes fixed effects: each column less its weighted
 * least-squares fit on the indicators of some factors. By the Frisch-Waugh-Lovell theorem, a
 * regression on those columns has the same coefficients and residuals as one that includes the
 * indicators. */
#ifndef SKETCHFIT_ABSORB_H
#define SKETCHFIT_ABSORB_H

#include "design/absorb/preconditioner.h"
#include "linalg/matrix.h"

typedef struct {
  double tol; /* on a column's error, as a share of the norm of what is left of it */
  int max_iter;
} absorb_rule;

typedef struct {
  int iterations; /* the most that any column took */
  bool converged;
  preconditioner_stage stage;
} absorb_outcome;

/* The equations of some factors under one set of weights, with their preconditioner. */
typedef struct absorber absorber;

/* `set` must outlive it. The preconditioner begins at `stage`. */
absorber *absorber_new(const factor_set *set, preconditioner_stage stage);

/* The square roots of the weights, or NULL. */
const double *absorber_weights(const absorber *a);

/* Right-hand sides D'W x that are known without their columns x. Each has a value for all levels,
 * factor after factor. `scale` is about the sum of squares of such an x, and so sets the size of
 * the rounding errors in them. */
typedef struct {
  matrix values;
  double scale;
} level_sums;

#define NO_LEVEL_SUMS ((level_sums){.scale = 0})

/* Works on `columns` in place. `effects` has a row for each level, factor after factor, and a
 * column for each of them. It holds a guess, which may be zeros, and is left holding what was taken
 * out. A level without weight keeps its guess, or gets 0 in the first factor. `squares` gets each
 * column's weighted sum of squares as it came; if one is not finite, nothing else has meaning.
 *
 * The last columns, one for each of the `sums`, are only room to work in. Their effects solve the
 * normal equations for those sums, and take no guess.
 *
 * The absorber may take more workspace, so release none until it is no longer needed. */
absorb_outcome absorb(absorber *a, absorb_rule rule, matrix columns, level_sums sums,
                      matrix effects, double *squares);

#endif
