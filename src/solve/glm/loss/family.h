/* The families of a generalised linear model that are computed in C, a strip of rows at a time. */
#ifndef SKETCHFIT_FAMILY_H
#define SKETCHFIT_FAMILY_H

#include "base/runtime.h"

/* Places in the tables of family.c, or -1 if R computes the family. It travels with a pass. */
typedef struct {
  int link;
  int distribution;
  int has_offset; /* the design ends in y, and then the offset if there is one */
} glm_family;

/* By R's names; -1 for one that is not computed in C. */
int link_named(const char *name);
int distribution_named(const char *name);

static inline bool is_compiled(const glm_family *family) {
  return family->link >= 0 && family->distribution >= 0;
}

/* Whether the working weights are known to be the same at all means. */
bool has_fixed_weights(const glm_family *family);

/* What a row contributes. With mean mu, variance function V and mu' = d mu / d eta, these are its
 * deviance, w (y - mu) mu' / V and w mu'^2 / V. */
enum { TERM_DEVIANCE, TERM_SCORE, TERM_WEIGHT, N_TERMS };

enum { FAMILY_STRIP = 256 };

typedef struct {
  int count;
  double y[FAMILY_STRIP];
  double eta[FAMILY_STRIP];
  double term[N_TERMS][FAMILY_STRIP];
} family_rows;

/* Fills in the terms for w = 1. The deviance is infinite where the mean is not valid. Safe in a
 * parallel region. */
void family_terms(const glm_family *family, family_rows *rows);

#endif
