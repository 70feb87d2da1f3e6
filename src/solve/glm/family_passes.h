/* The passes of a generalised linear model. The design's row scales are the square roots of the
 * prior weights. Coefficients belong to its first columns, so a shorter b is a smaller model. */
#ifndef SKETCHFIT_FAMILY_PASSES_H
#define SKETCHFIT_FAMILY_PASSES_H

#include "design/design.h"
#include "solve/glm/family.h"

typedef struct {
  matrix score;        /* X' times the rows' scores: minus half the gradient of the deviance */
  double deviance;     /* infinite if a mean is not valid, or anything overflows */
  double total_weight; /* of the working weights W */
  double signal;       /* the sum of W (x'b)^2, which sets the size of rounding errors */
} glm_score;

/* One reading of the data. */
glm_score design_score(const design *data, const glm_family *family, matrix b);

/* For a pass over a block with its responses: replaces each row's x'b in `t` by one of its terms,
 * under the prior weights, and sets its score in `scores` unless that is NULL. */
void block_terms(const view *block, const glm_family *family, int term, double *t, double *scores);

/* W^(1/2) X at b, without the responses. `family` and `b` must outlive it. */
design design_at(const design *data, const glm_family *family, matrix b);

/* The largest factors, either way, by which a row's working weight differs from its value at b. */
typedef struct {
  double since; /* at `before` */
  double light; /* at `after`, among the rows whose weight is valid and below `typical` */
  double heavy; /* at `after`, among the others */
  double reach; /* not a factor: the largest share of a working residual that `after` removes */
} weight_drift;

weight_drift design_drift(const design *data, const glm_family *family, matrix before, matrix b,
                          matrix after, double typical);

extern const verb score_verb, working_weight_verb, drift_verb;

#endif
