/* The least-squares problem of glm()'s first step. A family guesses each row's mean from its own
 * response, and this is the quadratic model of the deviance around those guesses. Its minimum is
 * a start that is near the data in every group of rows, however small the group is. */
#ifndef SKETCHFIT_GUESS_LOSS_H
#define SKETCHFIT_GUESS_LOSS_H

#include "solve/glm/loss/family_loss.h"

/* The design's column before y must hold the link of each guess, less the offset. `family` must
 * outlive the result. */
loss guess_loss(const glm_family *family);

extern const verb guess_score_verb, guess_weight_verb;

#endif
