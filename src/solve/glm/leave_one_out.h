/* The deviance on new rows, estimated from one fit by approximate leave-one-out. */
#ifndef SKETCHFIT_LEAVE_ONE_OUT_H
#define SKETCHFIT_LEAVE_ONE_OUT_H

#include "sketch/probes.h"
#include "solve/glm/loss/family.h"
#include "solve/glm/newton.h"
#include "solve/glm/step/penalised.h"

typedef struct {
  random_key key;
  matrix solutions; /* a column for each probe, an even number; kept as the next lambda's start */
  /* The smaller of the dimension and the residual degrees of freedom, as last estimated. It sets
   * how closely the probes are solved, and is at first a guess. */
  double spare;
  double amplification; /* see hessian_system */
} probe_set;

typedef struct {
  double deviance;  /* summed; not finite if a row is left without a valid mean */
  double dimension; /* the sum of the leverages */
  double pearson;   /* the sum of the squared Pearson residuals, as fitted */
} left_out_fit;

/* Both are for the present point of `s`, whose loss is that of `family`. The first needs the whole
 * curvature of all coefficients. */
left_out_fit leave_out_exactly(newton *s, penalised_solver *solver, const glm_family *family);
left_out_fit leave_out_by_probes(newton *s, penalised_solver *solver, const glm_family *family,
                                 probe_set *probes);

extern const verb probe_residual_verb, left_out_deviance_verb;

#endif
