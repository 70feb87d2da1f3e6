# The warnings of a robust covariance, which ?robust_errors lists. `parts` is a result of
# sandwich_parts().

# Gives the most telling warning, if any applies, and returns the covariance to use.
checked_covariance <- function(covariance, parts, groups, fit) {
  doubt <- function(...) warn("covariance", ...)
  rank <- sum(!is.na(fit$coefficients))
  classical <- groups$dispersion * diag(fit$cov.unscaled)
  vanished <- which(abs(diag(covariance)) < 1e-8 * classical)
  if (fit$nobs <= fit$rank) {
    doubt("The model fits every row exactly, so `vcov` has no residuals to give standard errors.")
  } else if (length(groups$clusters) == 2 && is_indefinite(covariance)) {
    doubt(
      "The clustered covariance is not positive definite, so its negative eigenvalues were set to ",
      "0. Its standard errors are doubtful: use more clusters, or one way."
    )
    spectrum <- eigen(covariance, symmetric = TRUE)
    covariance <- spectrum$vectors %*% (pmax(spectrum$values, 0) * t(spectrum$vectors))
  } else if (isTRUE(parts$saturated > 0)) {
    doubt(
      format_count(parts$saturated), " of the rows each decide a coefficient alone (leverage 1), ",
      "so ", groups$type, " cannot see their variance, and those standard errors are too small."
    )
  } else if (any(parts$counts <= rank)) {
    doubt(
      "With ", min(parts$counts), " clusters for ", rank, " coefficients the covariance is not ",
      "positive definite, so some standard errors may be far too small, and joint tests fail. ",
      "Use more clusters, or `absorb` for factors."
    )
  } else if (length(vanished) > 0) {
    doubt(describe_vanished(names(fit$coefficients)[vanished], groups$type))
  } else if (any(parts$informative == 2)) {
    doubt(
      "With 2 clusters the scores of one are minus those of the other, and may nearly cancel, so ",
      "the standard errors may be far too small. Use more clusters, or vcov = \"HC1\"."
    )
  }
  covariance
}

is_indefinite <- function(covariance) {
  all(is.finite(covariance)) && any(diag(covariance) != 0) &&
    min(unit_spectrum(covariance, only.values = TRUE)$values) < -1e-6
}

describe_vanished <- function(names, type) {
  paste0(
    "`vcov` gives a standard error of practically 0 for ", ticked(utils::head(names, 3)),
    if (length(names) > 3) paste(" and", format_count(length(names) - 3), "more"),
    ", which is no ground for a test. ",
    if (type == "cluster") {
      paste(
        "The scores cancel within each cluster, as when one cluster is compared with one other.",
        "Use more clusters, or vcov = \"HC1\"."
      )
    } else {
      "The model fits the deciding rows exactly. Pool rare levels, or use vcov = \"classical\"."
    }
  )
}

# Singletons have no scores, but count as rows and as clusters. `correction` is
# small_sample_correction() for this fit, as a function of those counts.
check_singletons <- function(fit, parts, spare, correction) {
  half_width <- function(n, spare, clusters) {
    if (any(clusters < 2) || spare < 1) {
      return(Inf)
    }
    used <- correction(n, spare, clusters)
    sqrt(used$scale * max(1, clusters / (clusters - 1))) * qt(0.975, used$df)
  }
  singletons <- fit$absorbed$singletons
  # Dropping a singleton drops its fixed effect too, so n - k stays, unless that effect was nested.
  freed <- if (any(parts$nested)) sum(lengths(singletons$levels[!parts$nested])) else Inf
  spare_without <- spare - max(singletons$rows - freed, 0)
  clusters <- utils::head(parts$informative, 2)
  ratio <- half_width(fit$nobs - singletons$rows, spare_without, clusters) /
    half_width(fit$nobs, spare, utils::head(parts$counts, 2))
  if (isTRUE(abs(ratio - 1) > 0.05)) {
    warn(
      "singletons", "The singletons of `absorb`, ", format_count(singletons$rows), " of the rows, ",
      "say nothing about the coefficients, but `vcov` counts them. Without them ",
      if (length(clusters) > 0) {
        paste0("the number of clusters would be ", format_count(min(clusters)), ", and ")
      },
      if (is.finite(ratio)) {
        paste("intervals would be about", format(signif(ratio, 3)), "times as wide.")
      } else {
        "there would be no standard errors."
      },
      " Leave out the rows that are alone in their level."
    )
  }
}

# eigen() of the `kept` rows and columns, those with a variance, once divided by their `scale`.
unit_spectrum <- function(covariance, ...) {
  kept <- which(diag(covariance) != 0)
  scale <- sqrt(abs(diag(covariance)[kept]))
  unit <- covariance[kept, kept, drop = FALSE] / tcrossprod(scale)
  c(eigen(unit, symmetric = TRUE, ...), list(kept = kept, scale = scale))
}
