#' The risk of sketched ridge at any ensemble size
#'
#' The risk (test error) of an average of \eqn{k} sketched fits, or members, is \eqn{R_\infty + (G_1
#' - R_\infty)/k}. Here \eqn{G_1} is the risk of one member, and \eqn{R_\infty} that of unsketched
#' ridge at \eqn{\mu}. A fit with at least two members determines both, so nothing is fitted again.
#'
#' `summary()` uses this to say what more members would gain, each time at the best penalty of the
#' path. It also forecasts the risk at twice the size, from the rule that at a fixed \eqn{\mu} the
#' variance is inverse to \eqn{q - \sum_i a_i^2/(a_i + \mu)^2}, for eigenvalues \eqn{a_i} of
#' \eqn{X'X}. A larger size also reaches smaller \eqn{\mu} than the path does, and may gain more.
#'
#' @param fit,object A result of [sketch_ridge()].
#' @param ensemble A numeric vector of whole numbers, which may include `Inf`.
#' @param ... Must be empty.
#' @return `ensemble_risk()` returns a data frame of `lambda`, `mu`, `ensemble` and `risk`, with a
#'   row for each penalty of the path and each ensemble size. From a fit with one member, the risk
#'   of any other number is `NA`, with a warning.
#'
#'   `summary()` returns a list of class `summary.sketch_ridge`. It has the fit's settings and
#'   chosen point, and `outlook`: a data frame of `size`, `ensemble`, and the best `mu` and `risk`
#'   for each, with the `change` as a share of the present ensemble's risk.
#' @inherit sketch_ridge references
#' @examples
#' fit <- sketch_ridge(mpg ~ .^3, mtcars, size = 20, seed = 1)
#' aggregate(risk ~ ensemble, ensemble_risk(fit), min)
#' summary(fit)
#' @export
ensemble_risk <- function(fit, ensemble = c(1, 2, 5, Inf)) {
  path <- check_ridge(fit, "fit")$path
  valid <- is.numeric(ensemble) && length(ensemble) > 0 && !anyNA(ensemble)
  if (!valid || any(ensemble < 1 | ensemble != round(ensemble))) {
    abort_argument("ensemble", "whole numbers of at least 1, or Inf", ensemble)
  }
  if (has_one_sketch(fit) && any(ensemble > 1)) {
    warn("unavailable", "`fit` has one member, which cannot tell the risk of more. Fit at least 2.")
  }
  data.frame(
    lambda = path$lambda, mu = path$mu, ensemble = rep(as.double(ensemble), each = nrow(path)),
    risk = unlist(lapply(ensemble, risk_of_members, fit = fit))
  )
}

has_one_sketch <- function(fit) fit$ensemble == 1 && fit$method != "none"

# The risk of this many `members` along the path. `shrink` multiplies the variance of a sketch.
risk_of_members <- function(members, fit, shrink = 1) {
  path <- fit$path
  if (has_one_sketch(fit)) {
    return(if (members == 1 && identical(shrink, 1)) path$risk else NA * path$risk)
  }
  variance <- (path$risk_single - path$risk) * fit$ensemble / max(fit$ensemble - 1, 1)
  risk <- path$risk_single - variance * (1 - shrink / members)
  beyond_fit <- shrink / members < 1 / fit$ensemble
  too_noisy <- is.null(why_no_unsketched_risk(fit$method, 2)) & is.na(path$risk_unsketched)
  replace(risk, which(risk < 0 | (beyond_fit & too_noisy)), NA)
}

# The variance of a sketch of `size` over that of the fit's sketch, at each mu. The sum of a^2 / (a
# + mu)^2 is df + mu d(df)/d(mu); where it is unknown, 0 understates the gain.
variance_ratio <- function(fit, size) {
  path <- fit$path
  before <- pmax(seq_len(nrow(path)) - 1, 1)
  after <- pmin(seq_len(nrow(path)) + 1, nrow(path))
  slope <- (path$df[after] - path$df[before]) / log(abs(path$mu[after] / path$mu[before]))
  squares <- pmin(pmax(path$df + slope, 0, na.rm = TRUE), fit$size)
  ratio <- (fit$size - squares) / (size - squares)
  if (fit$method %in% methods_that("orthogonal")) {
    order <- .Call(ffi_method_order, runtime(), fit$method, fit$n_features)
    ratio <- ratio * (order - size) / (order - fit$size)
  }
  ratio
}

ridge_outlook <- function(fit) {
  fit$path <- without_noisy_minimum(fit$path, fit$ensemble, fit$n_obs)
  best_of <- function(members, size = fit$size) {
    risk <- risk_of_members(members, fit, if (size == fit$size) 1 else variance_ratio(fit, size))
    best <- least_risk(risk)
    data.frame(size = size, ensemble = members, mu = fit$path$mu[best], risk = risk[best])
  }
  now <- best_of(fit$ensemble)
  outlook <- now
  if (fit$ensemble > 1) {
    outlook <- rbind(best_of(1), now, best_of(2 * fit$ensemble), best_of(Inf))
    if (!is.na(now$mu) && 2 * fit$size <= fit$n_features) {
      outlook <- rbind(outlook, best_of(fit$ensemble, 2 * fit$size))
    }
  }
  outlook$change <- outlook$risk / now$risk - 1
  outlook
}
