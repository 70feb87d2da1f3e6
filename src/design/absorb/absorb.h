/* The within transformation: columns less their weighted least-squares fit on the indicators of
 * some factors. By the theorem of Frisch, Waugh and Lovell, any solver then gets from those columns
 * the coefficients and residuals of the model that has the indicators too. */
#ifndef SKETCHFIT_ABSORB_H
#define SKETCHFIT_ABSORB_H

#include "design/absorb/preconditioner.h"
#include "linalg/matrix.h"

typedef struct {
  double tol; /* on a column's error, as a share of the norm of what is left of it */
  int max_iter;
  preconditioner_stage stage; /* to begin with */
} absorb_rule;

typedef struct {
  int iterations; /* the most that any column took */
  bool converged;
  preconditioner_stage stage;
} absorb_outcome;

/* Works on `columns` in place. `effects` has a matrix of levels by columns for each factor; they
 * hold a guess, which may be zeros, and are left holding what was taken out. A level without weight
 * keeps its guess, or gets 0 in the first factor. `squares` gets each column's weighted sum of
 * squares as it came; if one is not finite, nothing else has meaning. */
absorb_outcome absorb(const factor_set *set, absorb_rule rule, matrix columns,
                      const matrix *effects, double *squares);

#endif
