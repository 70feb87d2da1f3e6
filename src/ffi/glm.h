/* What the entry points for generalised linear models share. */
#ifndef SKETCHFIT_FFI_GLM_H
#define SKETCHFIT_FFI_GLM_H

#include "ffi/ffi.h"
#include "solve/glm/glm.h"

/* From the list that R's glm_plan() makes. */
glm_plan glm_plan_from_r(SEXP x, const design *data);

const char *status_name(newton_status status);

/* Adds the `status` and, unless the start was bad, the `coefficients`, their `escape` under
 * separation, which are `aliased`, their `covariance`, the kind of `se`, the `dimension`,
 * `objective`, `deviance`, `null_deviance`, `null_intercept`, `trace`, and the `size` of the last
 * sketch. */
void add_glm_result(list_builder *out, const glm_result *fit);

#endif
