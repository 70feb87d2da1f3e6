# The path of a ridge fit: its grid, the choice of a point on it, and its errors along it.

# What ffi_ridge() returns, with the `path` and the `error_quantiles` along it.
solve_ridge <- function(design, plan) {
  run <- function(lambda) {
    plan["lambda"] <- list(lambda)
    solved <- .Call(ffi_ridge, runtime(), design, plan)
    solved$path <- ridge_path(solved, plan)
    if (!plan$plain_gcv) {
      solved$path <- without_noisy_minimum(solved$path, plan$ensemble, solved$n_obs)
    }
    solved$converged <- solved$n_unconverged == 0
    solved
  }
  solved <- run(plan$lambda)
  rows <- seq_len(nrow(solved$path))
  if (is.null(plan$lambda)) {
    for (attempt in seq_len(if (plan$iterative) 3 else 0)) {
      wider <- grown_grid(solved, plan)
      if (is.null(wider)) break
      solved <- run(wider)
    }
    rows <- if (plan$iterative) converged_rows(solved, plan) else telling_rows(solved, plan)
    solved$converged <- rows[1] > solved$n_unconverged
  }
  solved$path <- data.frame(solved$path[rows, ], row.names = NULL)
  solved$error_quantiles <- error_quantiles(solved$errors[, rows, drop = FALSE], solved$path$risk)
  solved
}

ridge_path <- function(solved, plan) {
  members <- plan$ensemble
  unsketched <- if (plan$method == "none") {
    solved$risk
  } else if (is.null(why_no_unsketched_risk(plan$method, members))) {
    (members * solved$risk - solved$risk_single) / (members - 1)
  } else {
    NA_real_
  }
  columns <- c(solved[c("lambda", "mu", "df", "risk", "risk_single")], list(unsketched))
  names(columns)[6] <- "risk_unsketched"
  path <- data.frame(lapply(columns, function(x) replace(x, !is.finite(x), NA)))
  path$risk_unsketched[which(path$risk_unsketched < 0)] <- NA
  path
}

# The unsketched risk is the mean product of two members' errors. Their sketches add noise to it:
# the variance of one sketch, over the root of the number of pairs times the directions that they
# can differ in. Near interpolation that swamps it, and its least value is the luckiest. If so, the
# rows whose noise is over a tenth of the estimate are given up.
without_noisy_minimum <- function(path, members, n) {
  directions <- pmax(pmin(path$df, n - 1 - path$df), 1)
  noise <- (path$risk_single - path$risk_unsketched) / sqrt(choose(members, 2) * directions)
  noisy <- which(members > 1 & noise > 0.1 * path$risk_unsketched)
  if (least_risk(path$risk_unsketched) %in% noisy) path$risk_unsketched[noisy] <- NA
  path
}

# Whether the least unsketched risk is at the smallest mu for which it is known, so that the best
# penalty may lie below. A sketch of q columns reaches no mu with far more than q df.
stops_short <- function(path) {
  known <- which(!is.na(path$risk_unsketched))
  length(known) > 1 && least_risk(path$risk_unsketched) == known[1] && isTRUE(path$mu[known[1]] > 0)
}

tuned_risk <- function(plan) if (plan$refit) "risk_unsketched" else "risk"

# Of equal risks, or if none is known, the one with the most penalty.
least_risk <- function(risk) {
  length(risk) + 1L - which.min(rev(replace(risk, is.na(risk), Inf)))
}

# The direct solver covers every lambda that it could use. This keeps those over which the fit
# changes, and as many more as it takes to bracket the least of each risk.
telling_rows <- function(solved, plan) {
  path <- ridge_path(solved, plan)
  usable <- which(!is.na(path$df))
  df <- path$df[usable]
  risks <- Filter(function(x) !all(is.na(x)), path[usable, startsWith(names(path), "risk")])
  best <- vapply(risks, least_risk, 0L)
  changing <- which(df > 0.1 & df < 0.98 * max(df[path$lambda[usable] >= 0]))
  wanted <- range(changing, best - 8, best + 8, if (length(best) == 0) length(usable))
  usable[max(wanted[1], 1):min(wanted[2], length(usable))]
}

# The default grid gives up the rows that did not converge, unless they are needed to bracket the
# best one.
converged_rows <- function(solved, plan) {
  bracketed <- least_risk(solved$path[[tuned_risk(plan)]]) > solved$n_unconverged + 1
  seq(1 + bracketed * solved$n_unconverged, nrow(solved$path))
}

# For the iterative solver, which pays for each decade. NULL if a wider grid would not help.
grown_grid <- function(solved, plan) {
  path <- solved$path
  risk <- path[[tuned_risk(plan)]]
  best <- least_risk(risk)
  factor <- if (best == 1 && solved$converged && isTRUE(risk[2] > 1.0005 * risk[1])) {
    c(1 / 30, 1 / 3)
  } else if (best == nrow(path) && path$df[best] > 0.01) {
    c(3, 100)
  }
  if (!is.null(factor)) {
    ends <- log10(range(path$lambda) * factor)
    10^seq(ends[1], ends[2], by = 1 / 8)
  }
}

# Closer together in the tails, where intervals end.
error_probabilities <- c(1:9 / 2000, 1:199 / 200, 1 - 9:1 / 2000)

# A row for each of those probabilities and a column for each lambda. The k-th of n errors has
# probability k / (n + 1) of exceeding a new one. Without any errors, they are taken to be normal.
error_quantiles <- function(errors, risk) {
  if (nrow(errors) == 0) {
    return(outer(qnorm(error_probabilities), sqrt(risk)))
  }
  errors[, is.na(risk)] <- NA
  n <- nrow(errors)
  sorted <- matrix(apply(errors, 2, function(x) x[order(x, method = "radix")]), n)
  rank <- pmin(pmax((n + 1) * error_probabilities, 1), n)
  below <- sorted[floor(rank), , drop = FALSE]
  below + (rank %% 1) * (sorted[ceiling(rank), , drop = FALSE] - below)
}
