# From a solution of ffi_lm() to the fields of a sketch_lm.

# `rows` is from lm_rows(), or NULL for chunks.
new_lm <- function(fields, class, model, rows, call, control) {
  model$rows <- if (!is.null(rows)) list(residuals = rows$residuals, weights = model$weights)
  fields <- c(fields, list(
    residuals = rows$residuals, fitted.values = rows$fitted, weights = model$weights,
    offset = model$offset
  ))
  finish_fit(fields, class, model, call, control$groups)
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
# The solution's `rss` is the first, if residuals were computed. Its `full_rss` is the last, and is
# absent for sampling methods and iterative solvers.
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

# The excess loss as a share of `base`. It is 0 if the residuals are only rounding error: under
# about 14 times the machine epsilon, relative to the response.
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
