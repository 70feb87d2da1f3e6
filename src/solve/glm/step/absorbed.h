/* Steps for a model with fixed effects. Its design has an intercept, the other predictors X, and
 * then the indicators D of each absorbed factor. The effects span the intercept, so that stays as
 * it is. The objective's shape and bounds cover only the intercept and X. */
#ifndef SKETCHFIT_ABSORBED_H
#define SKETCHFIT_ABSORBED_H

#include "design/absorb/absorb.h"
#include "solve/glm/step/penalised.h"

typedef struct {
  /* Without weights. For a streamed design its rows are cells, and the first response says which
   * cell each row of the data is in; see cells.h. */
  factor_set factors;
  absorb_rule rule;
  bool drops_aliased; /* columns, which is right only without a penalty and bounds */
} absorbed_plan;

typedef struct {
  penalised_solver base; /* its curvature is that of X with the effects taken out */
  absorbed_plan plan;
  matrix effects;         /* of all levels, on each column of X; and one more column */
  absorb_outcome outcome; /* of the latest absorption of X */
  double tolerance;       /* that it was given */
  double least_pivot;     /* of the curvature's Cholesky factor, with columns at unit length */
  bool *aliased;
  int first_rank;

  /* These last only as long as the workspace of the latest system. */
  absorber *absorber;
  factor root;
} absorbed_solver;

absorbed_solver *absorbed_solver_new(const objective *f, const absorbed_plan *plan);

/* The effects on each column of X as it was before standardising, in a new matrix. */
matrix column_effects(const absorbed_solver *s, const design *standardized);

#endif
