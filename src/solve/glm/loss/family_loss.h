/* The loss of a generalised linear model. The design's row scales are the square roots of the prior
 * weights. */
#ifndef SKETCHFIT_FAMILY_LOSS_H
#define SKETCHFIT_FAMILY_LOSS_H

#include "solve/glm/loss/family.h"
#include "solve/glm/loss/loss.h"

/* `family` must outlive it. */
loss family_loss(const glm_family *family, bool by_score, double deviance_floor);

/* For a pass over a block with its responses: replaces each row's x'b in `t` by one of its terms,
 * under the prior weights, and sets its score in `scores` unless that is NULL. */
void block_terms(const view *block, const glm_family *family, int term, double *t, double *scores);

/* The same for the square root of the working weight. */
void block_root_weights(const view *block, const glm_family *family, double *t);

/* These two run the passes of a loss whose settings are a family. A score pass gives the score and
 * then these totals; the other gives each row's scale. */
enum { TOTAL_DEVIANCE, TOTAL_WEIGHT, TOTAL_SIGNAL, N_TOTALS };
loss_value run_score_pass(const verb *action, const loss *self, const design *data, matrix b);
loss_hessian reweighted_by(const verb *action, const loss *self, const design *data, matrix b);

extern const verb score_verb, working_weight_verb, drift_verb;

#endif
