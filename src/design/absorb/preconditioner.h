/* Approximate inverses of a Schur complement, in stages of rising cost and strength. */
#ifndef SKETCHFIT_PRECONDITIONER_H
#define SKETCHFIT_PRECONDITIONER_H

#include "design/absorb/schur.h"

typedef enum {
  STAGE_DIAGONAL,
  STAGE_BLOCKS, /* approximate Cholesky of each factor's own block */
  STAGE_PAIRS   /* and of each pair of factors */
} preconditioner_stage;

typedef struct {
  int first, second; /* factors */
  laplacian_factor factor;
} factor_pair;

typedef struct {
  const schur_system *system;
  preconditioner_stage stage;
  const double *mass;       /* the weight of each unknown's rows */
  double *inverse_diagonal; /* 0 for the unknowns that `blocks` serves */
  laplacian_factor blocks;
  int n_pairs;
  factor_pair *pairs;
  lanes *scratch;
} preconditioner;

preconditioner diagonal_preconditioner(const schur_system *s);

/* Moves on to the next stage. False if there is none that would differ. */
bool preconditioner_strengthen(preconditioner *m);

void preconditioner_apply(const preconditioner *m, const lanes *r, lanes *out);

#endif
