/* The normal equations of several factors, once the first is eliminated. With weights W, the
 * indicators D of the other factors, and M the removal of the first factor's group means, the
 * matrix is the Schur complement S = D'W M D. Its unknowns are the other factors' levels, end to
 * end. It is never formed: a product reads the rows, sorted by the first factor. */
#ifndef SKETCHFIT_SCHUR_H
#define SKETCHFIT_SCHUR_H

#include "design/absorb/laplacian.h"

typedef struct {
  int n_rows;
  int n_factors;
  const grouping *factors;    /* the one with the most levels first */
  const double *root_weights; /* may be NULL */
} factor_set;

static inline int level_count(const factor_set *set) {
  int count = 0;
  for (int k = 0; k < set->n_factors; k++) {
    count += set->factors[k].n_levels;
  }
  return count;
}

static inline double row_weight(const factor_set *set, int i) {
  return set->root_weights ? set->root_weights[i] * set->root_weights[i] : 1;
}

typedef struct {
  int size;
  int n_factors; /* after the first */
  int *offset;   /* factor k has the unknowns offset[k] .. offset[k + 1] - 1 */
  int n_groups;
  const int *start;             /* group g has the sorted rows start[g] .. start[g + 1] - 1 */
  const double *inverse_weight; /* of a group */
  int *unknowns;                /* n_factors for each sorted row */
  double *weights;              /* of the sorted rows, or NULL */
  int n_stripes;
  lanes *stripe_sums;
} schur_system;

/* `inverse_weight` has 1 over the weight of each level of the first factor, or 0. */
schur_system schur_of(const factor_set *set, const double *inverse_weight);

/* out = S x */
void schur_multiply(const schur_system *s, const lanes *x, lanes *out);

/* Writes the distinct unknowns of one factor that a group meets, with their weights in it, and
 * returns their count. `place` has a -1 for each unknown, and is left so. */
int schur_star(const schur_system *s, int group, int factor, int *place, neighbour *star);

static inline double sorted_weight(const schur_system *s, int row) {
  return s->weights ? s->weights[row] : 1;
}

static inline int *unknowns_of(const schur_system *s, int row) {
  return s->unknowns + (size_t)row * s->n_factors;
}

#endif
