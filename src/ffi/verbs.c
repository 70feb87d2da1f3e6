/* The passes that can run on a streamed design, by the names that they travel under. */
#include <string.h>

#include "design/absorb/cells.h"
#include "design/passes.h"
#include "ffi/ffi.h"
#include "solve/glm/leave_one_out.h"
#include "solve/glm/loss/guess_loss.h"
#include "solve/ridge/left_out.h"

static const verb *const verbs[] = {
    &gram_verb,           &triangle_verb,
    &normal_verb,         &product_gram_verb,
    &moments_verb,        &project_verb,
    &survey_verb,         &draw_verb,
    &score_verb,          &working_weight_verb,
    &drift_verb,          &guess_score_verb,
    &guess_weight_verb,   &cell_verb,
    &left_out_verb,       &ridge_check_verb,
    &curvature_verb,      &hessian_product_verb,
    &probe_residual_verb, &left_out_deviance_verb,
};

const verb *verb_named(const char *name) {
  for (size_t k = 0; k < sizeof verbs / sizeof verbs[0]; k++) {
    if (strcmp(verbs[k]->name, name) == 0) {
      return verbs[k];
    }
  }
  return NULL;
}

bool only_multiplies(const verb *action) {
  return action == &score_verb || action == &working_weight_verb || action == &drift_verb ||
         action == &guess_score_verb || action == &guess_weight_verb || action == &normal_verb ||
         action == &hessian_product_verb || action == &probe_residual_verb ||
         action == &left_out_deviance_verb;
}
