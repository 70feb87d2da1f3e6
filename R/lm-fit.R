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
  fit <- c(
    lm_estimates(solution, plan, labels),
    list(
      residuals = rows$residuals, fitted.values = rows$fitted, weights = model$weights,
      offset = model$offset, call = call
    ),
    model$blueprint
  )
  if (!is.null(model[["frame"]])) fit$fingerprint <- lean_fingerprint(model$frame, fit)
  if (!is.null(control$groups$type)) fit$robust <- robust_lm_covariance(fit, model, control$groups)
  fit <- with_verdict(fit, control$choice, plan$verdict)
  warn_if_doubtful(new_result(fit, "sketch_lm"), solution$n_pivotal)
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
  # sketch_append() needs every member's sketch, but over 64 MB of them would swell the fit.
  modest <- control$ensemble * size * design$n_cols <= 2^23
  c(control[c("solver", "ensemble", "tol", "max_iter")], list(
    spec = sketch_spec(control$method, size, design$n_rows, control$key, control$debias),
    kept = if (modest && adds_up(control$method$name)) control$ensemble else 1, too_small = FALSE,
    verdict = verdict
  ))
}

# Enough for an excess of 5%, or for a sketch that has only to precondition. See `size` in
# ?sketch_lm.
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

# Whether the sketch of more rows is the sum of the parts' sketches.
adds_up <- function(method) method %in% setdiff(methods_that("streams"), methods_that("picks_rows"))

lm_rows <- function(model, coefficients) {
  y <- numeric_response(model)
  if (is.matrix(y)) colnames(coefficients) <- colnames(y) else dim(coefficients) <- NULL
  fitted <- linear_predictor(model, coefficients)
  residuals <- y - fitted
  if (is.matrix(y)) dimnames(residuals) <- dimnames(fitted)
  list(fitted = fitted, residuals = residuals)
}

weighted_gram <- function(values, weights) {
  if (!is.null(weights)) values <- sqrt(weights) * values
  unname(crossprod(values))
}

response_names <- function(model, design) {
  names <- if (is_streamed(design)) design$response_names else colnames(model$y)
  if (is.null(names)) names <- character(design$n_responses)
  ifelse(nzchar(names), names, paste0("Y", seq_along(names)))
}

# The fields that need no rows. `labels` names the predictors, then the responses if several.
lm_estimates <- function(solution, plan, labels) {
  coefficients <- structure(solution$coefficients, dimnames = labels)
  coefficients[setdiff(seq_len(nrow(coefficients)), solution$kept), ] <- NA
  if (ncol(coefficients) == 1) coefficients <- setNames(coefficients[, 1], labels[[1]])
  losses <- lm_losses(solution)
  rank <- length(solution$kept)
  direct <- plan$solver == "direct"
  list(
    coefficients = coefficients,
    rank = rank, nobs = solution$n_obs, df.residual = solution$n_obs - rank,
    size = if (direct) solution$n_rows else plan$spec$size,
    method = if (direct) "none" else plan$spec$method, solver = plan$solver,
    ensemble = plan$ensemble, debias = isTRUE(plan$spec$debias), too_small = plan$too_small,
    cheaper = isTRUE(plan$cheaper),
    excess = setNames(losses$excess, labels[[2]]),
    deviance = setNames(losses$deviance, labels[[2]]),
    full_rss = losses$full_rss, error_rss = losses$error_rss,
    cov.unscaled = solution$inverse, error_scale = solution$error_scale,
    error_cov = solution$error_cov, n_certain = solution$n_certain, strained = solution$strained,
    converged = solution$converged, iter = solution$iter, trace = lm_trace(solution$trace),
    sums = solution$sums, totals = solution$totals, spec = plan$spec[names(plan$spec) != "prob"]
  )
}

# A fit has three residual sums of squares, which are the same if it is exact:
#
#   deviance   that of its own residuals
#   full_rss   that of the full fit, smaller by the share `excess`; a matrix over the responses
#   error_rss  the full fit's as the sketch alone estimates it. Standard errors use this one, so
#              that they are the same whether or not the data were read a second time.
#
# The solution has the first as `rss` if the residuals were seen, and the last as `full_rss` unless
# the sketch picked rows or only steered an iteration.
lm_losses <- function(solution) {
  loss <- solution$excess_loss
  error_rss <- solution$full_rss
  if (is.null(solution$rss)) {
    deviance <- diag(error_rss) + loss
    excess <- excess_share(solution, deviance, diag(error_rss))
    return(list(deviance = deviance, excess = excess, full_rss = error_rss, error_rss = error_rss))
  }
  deviance <- diag(solution$rss)
  # A noisy estimate of the loss may exceed the whole deviance.
  base <- if (is.null(error_rss)) pmax(deviance - loss, deviance / 10) else diag(error_rss)
  excess <- excess_share(solution, deviance, base)
  full_rss <- solution$rss / sqrt(tcrossprod(1 + excess))
  list(
    deviance = deviance, excess = excess, full_rss = full_rss, error_rss = error_rss %||% full_rss
  )
}

# The excess loss as a share of `base`. Residuals that are only rounding error, within about 14
# times the machine's epsilon of the response, have none.
excess_share <- function(solution, deviance, base) {
  totals <- solution$totals
  rounding <- 1e-29 * (totals$squares + totals$weight * totals$mean^2)
  ifelse(deviance > rounding & base > 0, solution$excess_loss / base, 0)
}

lm_trace <- function(records) {
  if (!is.null(records)) {
    data.frame(iteration = records[1, ], response = records[2, ], excess = records[3, ])
  }
}

# Replaces the estimates of a one-pass fit by those from other `sums` of the same kind, which stand
# for `n_obs` observations in `n_rows` rows, with the given `totals`.
lm_from_sums <- function(fit, sums, n_rows, n_obs, totals) {
  coefficients <- as.matrix(fit$coefficients)
  d <- nrow(coefficients)
  responses <- sums[, d + seq_len(ncol(coefficients)), drop = FALSE]
  design <- design_with_responses(as_design(sums[, seq_len(d), drop = FALSE]), responses, "data")
  plan <- c(fit[c("solver", "ensemble", "spec", "too_small")], list(kept = fit$ensemble))
  plan$cheaper <- fit[["cheaper"]]
  solution <- .Call(ffi_lm, runtime(), design, fit$spec, plan, sums)
  solution[c("n_rows", "n_obs", "totals")] <- list(n_rows, n_obs, totals)
  fields <- lm_estimates(solution, plan, list(rownames(coefficients), colnames(coefficients)))
  fit[names(fields)] <- fields
  fit[c("residuals", "fitted.values", "weights", "offset")] <- list(NULL)
  fit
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
