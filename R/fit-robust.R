#' Robust standard errors and clustered standard errors
#'
#' The argument `vcov` of [sketch_lm()] and [sketch_glm()] gives a fit a sandwich covariance, which
#' [vcov()], [summary()], [confint()], [predict()], broom and lmtest then use. It costs one more
#' pass over the data, in memory or in [chunks()], and does not build the model matrix.
#'
#' @details
#' The covariance is \eqn{c BMB}, with \eqn{B = (X'WX)^{-1}} for the (working) weights \eqn{W}. Row
#' \eqn{i} has the score \eqn{w_i e_i x_i} for its (working) residual \eqn{e_i}, and \eqn{M} is the
#' sum of the outer products of the scores. With \eqn{n} rows, \eqn{k} coefficients, leverages
#' \eqn{h_i} and \eqn{G} clusters:
#'
#' | `vcov` | Scores | \eqn{c} |
#' |---|---|---|
#' | `"HC0"` | as they are | 1 |
#' | `"HC1"` | as they are | \eqn{n/(n-k)} |
#' | `"HC2"` | divided by \eqn{\sqrt{1-h_i}} | 1 |
#' | `"HC3"` | divided by \eqn{1-h_i} | 1 |
#' | `~ a` | summed within clusters | \eqn{G/(G-1)}, for `sketch_lm()` times \eqn{(n-1)/(n-k)} |
#'
#' `~ a + b` clusters two ways: it adds the covariances for `a` and `b`, and subtracts that for
#' their combinations, each with its own \eqn{G}. These are the defaults of sandwich's `vcovHC()`
#' and `vcovCL()`, except that rows of weight 0 count for nothing. A two-way covariance can have
#' negative eigenvalues. They are set to 0, with a warning.
#'
#' Clustered tests and intervals use the t distribution with the least \eqn{G - 1} as its degrees of
#' freedom. Families with a fixed dispersion keep the normal distribution. Rows with a missing
#' cluster go to `na.action`. Variables that are not in `data` are sought where those of `formula`
#' are.
#'
#' With `absorb`, \eqn{k} includes the fixed effects, except those of a factor that is nested in the
#' clusters, and `"HC2"` and `"HC3"` are refused. `vcov` needs an exact fit with no penalty or
#' bounds. For chunks, the sums of all clusters and of their combinations are held in memory.
#'
#' @section Warnings:
#' A sandwich sees only the variance that shows in the residuals. There is a warning where:
#'
#' * a row has leverage 1, as the only row of a factor's level has, and so no residual;
#' * a standard error is practically 0 (under 1/10,000 of the classical one), as when one of two
#'   clusters is treated;
#' * there are no more clusters than coefficients, or only two;
#' * the [singletons][absorbed_effects] of `absorb` change the width of the 95% intervals by more
#'   than 5%. They add nothing to \eqn{M}, but count in \eqn{n} and \eqn{G}.
#'
#' @references
#' MacKinnon, J. G. and White, H. (1985). Some heteroskedasticity-consistent covariance matrix
#' estimators with improved finite sample properties. *Journal of Econometrics*, 29, 305--325.
#'
#' Cameron, A. C., Gelbach, J. B. and Miller, D. L. (2011). Robust inference with multiway
#' clustering. *Journal of Business & Economic Statistics*, 29, 238--249.
#' @seealso [absorbed_effects()]
#' @examples
#' fit <- sketch_lm(weight ~ Time * Diet, ChickWeight, vcov = ~Chick)
#' summary(fit)
#' confint(update(fit, vcov = "HC3"))
#' @name robust_errors
NULL

# The field `robust` of a fit, whose `cov.unscaled` is the bread.
robust_covariance <- function(fit, model, groups) {
  if (all(is.na(fit$coefficients))) {
    return(NULL)
  }
  scores <- scorer_of(row_fitter(fit))
  if (!is_streamed(model$design)) scores <- scores(model)
  is_glm <- !is_linear_fit(fit)
  n <- fit$nobs
  groups$dispersion <- drop(fit[[if (is_glm) "deviance" else "full_rss"]]) / n
  groups$singletons <- fit[["absorbed"]]$singletons
  parts <- sandwich_parts(model, groups, scores, fit$cov.unscaled)
  if (loses_digits(parts)) parts <- whitened_parts(model, groups, scores, fit$cov.unscaled)
  counts <- utils::head(parts$counts, 2)
  if (any(counts < 2)) {
    abort(
      "degenerate", ticked(names(groups$clusters)[counts < 2][1]), " puts all rows in one ",
      "cluster, which gives no standard errors. Cluster by something finer, or use vcov = \"HC1\"."
    )
  }
  is_normal <- is.infinite(test_df(fit))
  correction <- function(n, spare, clusters) {
    small_sample_correction(groups$type, n, spare, clusters, is_glm, is_normal)
  }
  spare <- n - counted_coefficients(fit, parts$nested)
  used <- correction(n, spare, counts)
  covariance <- checked_covariance(used$scale * parts$covariance, parts, groups, fit)
  if (!is.null(groups$singletons)) check_singletons(fit, parts, spare, correction)
  list(
    covariance = covariance, type = groups$type,
    clusters = if (length(counts) > 0) setNames(counts, names(groups$clusters)), df = used$df,
    note = describe_robust(groups, counts)
  )
}

# The `scale` of the covariance, apart from G/(G - 1), and the `df` of its tests. `spare` is n - k.
small_sample_correction <- function(type, n, spare, clusters, is_glm, is_normal) {
  per_spare <- function(rows) if (spare > 0) rows / spare else NaN
  list(
    scale = switch(type, HC1 = per_spare(n), cluster = if (is_glm) 1 else per_spare(n - 1), 1),
    df = if (is_normal) Inf else if (type == "cluster") min(clusters) - 1 else max(spare, 0)
  )
}

# As in fixest, the small-sample correction does not count fixed effects nested in the clusters.
counted_coefficients <- function(fit, nested) {
  if (!any(nested)) {
    return(fit$rank)
  }
  counts <- fit$absorbed$counts[!nested, !nested, drop = FALSE]
  fit$rank - fit$absorbed$rank + if (all(nested)) 1 else absorbed_rank(counts)
}

# The bread of nearly dependent columns magnifies the rounding of the meat. A `gross` variance,
# before cancellation, that is 1e9 times the `net` one has lost nine digits.
loses_digits <- function(parts) {
  cancels <- parts$gross > 1e9 * parts$net & parts$net != 0
  any(cancels, na.rm = TRUE) && condition_number(parts$bread) > 1e8
}

condition_number <- function(covariance) {
  values <- unit_spectrum(covariance, only.values = TRUE)$values
  values[1] / max(min(values), 0)
}

# sandwich_parts() in a basis that makes the columns nearly orthogonal, at the cost of holding them.
whitened_parts <- function(model, groups, scores, bread) {
  spectrum <- unit_spectrum(bread)
  basis <- matrix(0, nrow(bread), length(spectrum$kept))
  spreads <- sqrt(pmax(spectrum$values, .Machine$double.eps))
  basis[spectrum$kept, ] <- spectrum$scale * t(spreads * t(spectrum$vectors))
  scores <- in_basis(scores, basis)
  gram <- if (is.function(scores)) model_sums(model, gram_summer(scores)) else working_gram(scores)
  parts <- sandwich_parts(model, groups, scores, chol2inv(chol(gram)))
  parts$covariance <- without_noise(
    basis %*% tcrossprod(parts$covariance, basis), gross_variances(basis, parts$net)
  )
  parts
}

in_basis <- function(scores, basis) {
  force(basis)
  if (is.function(scores)) {
    return(function(model) in_basis(scores(model), basis))
  }
  scores$design <- as_design(design_multiply(scores$design, basis))
  scores
}

describe_robust <- function(groups, counts) {
  if (groups$type != "cluster") {
    return(paste0("Standard errors are robust to unequal variances (", groups$type, ")."))
  }
  ways <- paste0(names(groups$clusters), " (", vapply(counts, format_count, ""), " clusters)")
  paste0("Standard errors are clustered by ", paste(ways, collapse = " and "), ".")
}

# Both `absorb` and a robust `vcov` rest on the exact residuals and inverse.
check_exact_for_groups <- function(groups, is_exact, remedy) {
  arg <- if (!is.null(groups$absorb)) "absorb" else if (!is.null(groups$type)) "vcov"
  if (!is.null(arg) && !is_exact) {
    abort("unavailable", "`", arg, "` needs the exact fit, without a penalty or bounds. ", remedy)
  }
}
