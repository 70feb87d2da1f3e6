# Arguments of fixest, glmnet, estimatr and lfe that people bring along, and what to write here.

peer_arguments <- list(
  list(
    names = c("cluster", "clusters"),
    advice = "For clustered standard errors, give sketch_lm() or sketch_glm() `vcov = ~ id`."
  ),
  list(
    names = c("se_type", "robust"),
    advice = "For robust standard errors, give sketch_lm() or sketch_glm() `vcov = \"HC1\"`."
  ),
  list(
    names = c("fixef", "fixed_effects", "fe"),
    advice = "For fixed effects, give sketch_lm() or sketch_glm() `absorb = ~ firm + year`."
  ),
  list(names = "s", advice = "Choose the penalty with `lambda`."),
  list(names = c("newx", "new_data"), advice = "Give the new rows to predict() as `newdata`."),
  list(names = "newoffset", advice = "Give the new rows' offset to predict() as `offset`."),
  list(names = "penalty.factor", advice = "Give sketch_glm() the penalty's weights as `penalty`."),
  list(names = "lower.limits", advice = "Give sketch_glm() the lower bounds as `lower`."),
  list(names = "upper.limits", advice = "Give sketch_glm() the upper bounds as `upper`."),
  list(
    names = c("nfolds", "foldid", "type.measure"),
    advice = "`lambda = NULL` tunes the penalty by an estimate of cross-validation, without folds."
  ),
  list(
    names = c("nlambda", "lambda.min.ratio"),
    advice = "Give the penalties to try as `lambda`, or `lambda = NULL` for a grid."
  ),
  list(names = c("thresh", "fixef.tol"), advice = "Set the tolerance with `tol`."),
  list(names = c("glm.iter", "fixef.iter"), advice = "Limit the iterations with `max_iter`."),
  list(names = "nthreads", advice = "Set the threads with options(sketchfit.threads = 2).")
)

# A sentence for each of the `names` that another package uses, or NULL.
peer_advice <- function(names) {
  unlist(lapply(peer_arguments, function(entry) if (any(entry$names %in% names)) entry$advice))
}
