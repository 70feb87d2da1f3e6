# From a model and its family to a solution: the plan for C, and the runs of Newton's method.

# In the order of se_kind in src/solve/glm/glm.h.
se_kinds <- c("none", "exact", "sketch", "auto")

se_code <- function(kind) match(kind, se_kinds) - 1

# The `totals` of the response, and the `plan`; see ffi_glm() in src/ffi/glm.c.
glm_problem <- function(model, family, control) {
  totals <- model_sums(model, response_summer(family))
  if (totals[["n_obs"]] == 0) abort("empty", "No row has any weight, so there is nothing to fit.")
  design <- typical_design(model)
  sketched <- control$method$name != "none"
  size <- control$size
  is_small <- isTRUE(size <= design$n_cols + 1 && size < totals[["n_obs"]])
  if (sketched && control$lambda == 0 && is_small) abort_small_size(size, design$n_cols)
  # C ignores the method unless `sketched`, and the size unless `has_size`, but both must be valid.
  spec <- sketch_spec(
    if (sketched) control$method else as_method("uniform"), max(size, 1), totals[["n_rows"]],
    control$key, control$debias, control$lambda
  )
  as_given <- control[c("standardize", "ensemble", "accelerate", "tol", "max_iter")]
  plan <- c(as_given, compiled_names(family), list(
    spec = spec, sketched = sketched, has_size = !is.null(size), intercept = design$intercept,
    se = se_code(control$se), start = check_start(control$start, design$n_cols),
    null_start = null_start(family, totals), from_guess = !is_convex(family),
    has_offset = totals[["offsets"]] > 0, by_score = totals[["false_deviances"]] > 0,
    deviance_floor = deviance_floor(family, totals)
  ))
  list(plan = plan, totals = totals)
}

# What the stopping rule adds to a deviance that separation may take to 0. It is glm()'s 0.1, scaled
# down for small weights or a small response.
deviance_floor <- function(family, totals) {
  if (!can_separate(family)) {
    return(0)
  }
  0.1 * min(totals[["weight"]], if (totals[["y"]] > 0) totals[["y"]]) / totals[["n_obs"]]
}

# The NA of an aliased coefficient counts as 0, so that any fit's coefficients will do.
check_start <- function(start, d) {
  if (is.null(start)) {
    return(NULL)
  }
  if (!is.numeric(start) || length(start) != d || any(is.infinite(start))) {
    abort_argument("start", paste("a finite number for each of the", d, "coefficients"), start)
  }
  replace(as.double(start), is.na(start), 0)
}

# Without an offset, the link of the mean response is the null model, if that mean is valid.
null_start <- function(family, totals) {
  for (mean in totals[c("y", "mustart")] / totals[["weight"]]) {
    valid <- is.null(family$validmu) || isTRUE(family$validmu(mean))
    eta <- if (valid) suppressWarnings(family$linkfun(mean))
    if (isTRUE(is.finite(eta))) {
      return(eta - totals[["offset"]] / totals[["weight"]])
    }
  }
  0
}

# What ffi_glm() or ffi_glm_path() returns. glm() solves the score equations whatever the deviance
# is. So if a family written in R does not converge, it is tried again by its score alone.
solve_glm <- function(model, family, plan, totals) {
  solution <- from_either_start(model, family, plan)
  if (plan$by_score) {
    return(with_family_deviances(solution, model, family, totals))
  }
  if (solution$status %in% c("stalled", "max_iter") && !nzchar(plan$distribution)) {
    plan$by_score <- TRUE
    again <- tryCatch(solve_glm(model, family, plan, totals), sketchfit_error = identity)
    if (identical(again$status, "converged")) solution <- again
  }
  solution
}

# A convex deviance has one minimum, so the run starts from the null model, which is cheapest. Any
# other starts as glm() does, from the family's guess at each mean, so as to find the same minimum.
# A run that ends badly is tried from the other start too.
from_either_start <- function(model, family, plan) {
  run <- function(plan) {
    design <- response_design(model, glm_design_builder(family, plan))
    if (is.null(plan[["shape"]])) {
      .Call(ffi_glm, runtime(), design, plan)
    } else {
      .Call(ffi_glm_path, runtime(), design, plan)
    }
  }
  solution <- run(plan)
  if (deserves_other_start(solution, plan, model, family)) {
    plan$from_guess <- !plan$from_guess || !is.null(plan$start)
    plan$start <- NULL
    other <- tryCatch(run(plan), sketchfit_error = function(error) solution)
    if (is_better_solution(other, solution, plan$by_score)) solution <- other
  }
  for (is_flat in c(FALSE, TRUE)) {
    if (solution$status != "bad_start") break
    first <- run(plan_for_start(plan, is_flat))
    plan$start <- drop(first$coefficients)
    if (first$status != "bad_start") solution <- run(plan)
  }
  if (solution$status == "bad_start") status_glm_start()
  solution
}

# Without an intercept, the first step may leave the valid means. A penalty can pull it out, so this
# fit has almost none. If it `is_flat`, it aims at the null model's mean for every row.
plan_for_start <- function(plan, is_flat) {
  plan$spec$lambda <- 1e-10 * plan$spec$lambda
  changes <- list(
    lambda = plan$spec$lambda, wants_risk = FALSE, from_guess = TRUE, is_flat = is_flat,
    start = NULL
  )
  replace(plan, names(changes), changes)
}

# Fewer steps than glm() allows are the user's own choice.
deserves_other_start <- function(solution, plan, model, family) {
  switch(solution$status,
    converged = FALSE,
    separated = !plan$from_guess &&
      model_sums(model, stranded_counter(family, drop(solution$coefficients))) > 0,
    max_iter = plan$max_iter >= glm.control()$maxit,
    TRUE
  )
}

# From the null model, one long step can strand a rare level where it looks separated. Its means are
# then at a bound, such as 0, though some of its responses are not.
stranded_counter <- function(family, coefficients) {
  force(list(family, coefficients))
  function(model) {
    response <- glm_response(model, family)
    mu <- family$linkinv(linear_predictor(model, coefficients))
    at_bound <- function(bound) abs(mu - bound) < 1e-7 * abs(response$y - bound)
    sum(response$weights > 0 & (at_bound(0) | at_bound(1)))
  }
}

is_better_solution <- function(other, first, by_score) {
  if (other$status == "bad_start" || first$status == "bad_start") {
    return(first$status == "bad_start")
  }
  is_lower <- !by_score && other$objective < first$objective - 1e-6 * abs(first$null_deviance)
  isTRUE(is_lower) || (other$status == "converged" && (by_score || first$status != "separated"))
}

# A run by the score reports Pearson statistics. This replaces them by the family's deviances.
with_family_deviances <- function(solution, model, family, totals) {
  deviance_at <- function(b) {
    model_sums(model, likelihood_summer(family, b, solution$deviance, totals))[["deviance"]]
  }
  penalty <- solution$objective - solution$deviance
  null <- replace(0 * solution$coefficients, 1, solution$null_intercept)
  solution$deviance <- deviance_at(solution$coefficients)
  solution$objective <- solution$deviance + penalty
  if (is.finite(solution$null_deviance)) solution$null_deviance <- deviance_at(null)
  solution
}

status_glm_start <- function(...) {
  abort(
    "start", "Found no coefficients at which all means are valid for this `family`. ",
    "Give some as `start`, or use a link that keeps the means in range."
  )
}
