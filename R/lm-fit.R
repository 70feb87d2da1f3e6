# From a model to a sketch_lm: choosing the solver, calling it, and shaping what it returns.

fit_lm <- function(model, control, call) {
  is_exact <- control$solver == "exact" || control$method$name == "none"
  check_exact_for_groups(control$groups, is_exact, "Use solver = \"exact\".")
  check_level_count(model, control$groups)
  if (!is.null(control$groups$absorb)) {
    return(fit_absorbed_lm(model, control, call))
  }
  design <- response_design(model, least_squares_design)
  if (is_streamed(design) && control$solver == "sgd") {
    abort("stream", "solver = \"sgd\" cannot read chunks. Use \"sketch\" or \"precondition\".")
  }
  plan <- lm_plan(control, model, design, design$n_obs)
  solution <- .Call(ffi_lm, runtime(), design, plan$spec, plan, NULL)
  if (design$n_obs < 0) {
    # Only now are the rows of a stream known, and they may be too few to sketch.
    counted <- lm_plan(control, model, design, solution$n_obs)
    if (counted$solver != plan$solver) {
      solution <- .Call(ffi_lm, runtime(), design, counted$spec, counted, NULL)
    }
    plan <- counted
  }
  rows <- if (!is_streamed(design)) lm_rows(model, solution$coefficients)
  if (!is_streamed(design)) solution$rss <- weighted_gram(rows$residuals, model$weights)
  solution$totals <- response_totals(design, model$weights)
  labels <- list(design_names(design), if (design$n_responses > 1) response_names(model, design))
  fields <- with_verdict(lm_estimates(solution, plan, labels), control$choice, plan$verdict)
  warn_if_doubtful(new_lm(fields, "sketch_lm", model, rows, call, control), solution$n_pivotal)
}

# What C is to do, for `n` observations; a negative `n` is not known yet.
lm_plan <- function(control, model, design, n) {
  d <- predictor_count(design)
  size <- control$size %||% default_lm_size(d, control$solver)
  typical <- typical_design(model)
  verdict <- if (control$choice != "given") weigh_lm_routes(typical, n, size, is_streamed(design))
  reason <- if (control$choice != "auto") {
    why_direct(control, typical, size, n)
  } else if (verdict != "long") {
    "exact"
  }
  if (!is.null(reason)) {
    return(list(
      solver = "direct", ensemble = 1, verdict = verdict,
      fastest = reason %in% c("exact", "cheaper") && is.null(control$groups$type),
      too_small = reason == "small", cheaper = reason == "cheaper"
    ))
  }
  if (size <= d + 1) abort_small_size(size, d)
  # sketch_append() needs all sketches of an ensemble, so keep them unless they take over 64 MB.
  modest <- control$ensemble * size * design$n_cols <= 2^23
  c(control[c("solver", "ensemble", "tol", "max_iter")], list(
    spec = sketch_spec(control$method, size, design$n_rows, control$key, control$debias),
    kept = if (modest && adds_up(control$method$name)) control$ensemble else 1, too_small = FALSE,
    verdict = verdict
  ))
}

# Enough rows for an excess of 5%, or for a preconditioner; see `size` in ?sketch_lm.
default_lm_size <- function(d, solver) {
  max(if (solver == "precondition") 12 * d else sketch_size(d), 4096)
}

# NULL if the data are to be sketched. ?sketch_lm states these rules.
why_direct <- function(control, design, size, n) {
  is_default <- is.null(control$size) && control$solver == "sketch"
  sketching <- control$ensemble * size * design$n_cols^2 # operations; see R/design-cost.R
  too_large <- if (is.null(control$size)) n / 2 else n
  if (control$solver == "exact") {
    "exact"
  } else if (control$method$name == "none") {
    "none"
  } else if (is_default && sketching > max(1e11, 10 * exact_cost(design, max(n, 0)))) {
    "cheaper"
  } else if (n >= 0 && size >= too_large) {
    "small"
  }
}

weighted_gram <- function(values, weights) {
  if (!is.null(weights)) values <- sqrt(weights) * values
  unname(crossprod(values))
}

warn_if_doubtful <- function(fit, n_pivotal) {
  if (!fit$converged) {
    warn(
      "convergence", "solver = ", quoted(fit$solver), " stopped after ", format_count(fit$iter),
      " iterations at an excess of ", signif(max(fit$excess), 2), ", short of `tol`. ",
      "Raise `max_iter`, `size` or `tol`."
    )
  }
  if (n_pivotal > 0) {
    warn(
      "small_size", "A coefficient rests on a single sampled row, so its standard error is too ",
      "small. Use a larger `size`", if (!fit$debias) ", or debias = TRUE", "."
    )
  }
  fit
}

status_rank_unclear <- function(...) {
  abort(
    "rank", "The sketches of the ensemble disagree on which columns are aliased, because some are ",
    "almost dependent. Drop those columns, or use method = \"none\"."
  )
}

takes_one_pass <- function(control) {
  is_summed <- control$solver == "sketch" && adds_up(control$method$name)
  (is_summed || control$solver == "exact" || control$method$name == "none") &&
    is.null(control$groups$type)
}
