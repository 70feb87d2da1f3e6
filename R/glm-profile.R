# Profile-likelihood intervals. With one coefficient held at t, as an offset, the signed square root
# of the rise in deviance is nearly linear in t. So the secant method, started at the estimate and
# the Wald limit, finds where it meets the normal quantile in three or four fits. A step that leaves
# the bracket is replaced by bisection, or until there is a bracket by going four times as far.

# `wald` is the matrix of Wald intervals, with a row for each coefficient that is wanted.
profile_intervals <- function(fit, wald, rows, level) {
  model <- fitted_model(fit)
  for (i in which(!is.na(wald[, 1]))) {
    signed_root <- profile_of(fit, model, rows[i])
    estimate <- fit$coefficients[[rows[i]]]
    for (side in 1:2) {
      reach <- wald[i, side] - estimate
      share <- solve_rising(function(s) signed_root(s * reach), qnorm((1 + level) / 2))
      wald[i, side] <- estimate + share * reach
    }
    if (anyNA(wald[i, ])) {
      warn(
        "profile", "The likelihood sets no limit to ", ticked(rownames(wald)[i]),
        " on one side, so that limit is NA."
      )
    }
  }
  wald
}

# The square root of the rise in scaled deviance, as a function of a shift in coefficient `j`. It is
# Inf if no means are valid.
profile_of <- function(fit, model, j) {
  b <- fit$coefficients
  others <- !is.na(b) & seq_along(b) != j
  column <- drop(design_multiply(model$design, as.double(seq_along(b) == j)))
  # Start the other coefficients where their covariance with this one predicts them.
  slope <- fit$cov.unscaled[, j] / fit$cov.unscaled[j, j]
  function(shift) {
    held <- replace(model, "offset", list(offset_or_zero(model) + (b[[j]] + shift) * column))
    deviance <- tryCatch(
      suppressWarnings(glm_on_columns(fit$family, held, others, b + shift * slope))$deviance,
      sketchfit_error_start = function(error) Inf
    )
    sqrt(max(deviance - fit$deviance, 0) / fit$dispersion)
  }
}

# Where the rising function `f`, with f(0) = 0, reaches `target`; NA if it does not by 10,000. The
# search starts at 1, which stands for the Wald limit.
solve_rising <- function(f, target) {
  below <- 0
  above <- Inf
  last <- list(s = 0, gap = -target)
  s <- 1
  for (attempt in 1:60) {
    gap <- f(s) - target
    if (isTRUE(gap > 0)) above <- s
    if (isTRUE(gap <= 0)) below <- s
    guess <- s - gap * (s - last$s) / (gap - last$gap)
    if (abs(gap) < 1e-4 && isTRUE(abs(guess - s) < 1e-3 * s)) {
      return(guess)
    }
    last <- list(s = s, gap = gap)
    inside <- isTRUE(guess > below && guess < min(above, 4 * s))
    s <- if (inside) guess else if (is.finite(above)) mean(c(below, above)) else 4 * s
    if (s > 1e4) break
  }
  NA
}

#' @export
profile.sketch_glm <- function(fitted, ...) {
  # Before R 4.4, the method for a glm is in MASS.
  if (getRversion() < "4.4") need_package("MASS", "to profile a generalised linear model")
  profile(exact_refit(fitted, "profile()"), ...)
}
