# Exact factors of X'WX, for tests and diagnostics. The field `root` is a Gram factor: a short
# matrix R with R'R = X'WX and a column for every coefficient, aliased or not, triangular or not.

# That `root`, the `inverse` of X'WX, and the `design` if it had to be read. A direct linear fit
# keeps the first two, but perhaps in single precision; `afresh` computes them again.
exact_factors <- function(fit, afresh = FALSE) {
  aliased <- are_aliased(fit)
  if (!is.null(fit[["absorbed"]])) {
    r_factor <- if (any(aliased)) within_factor(fit) else factor_of_inverse(fit$cov.unscaled)
    return(list(root = r_factor, inverse = fit$cov.unscaled))
  }
  if (!afresh && identical(fit[["solver"]], "direct")) {
    r_factor <- fit$sums[seq_len(fit$rank), seq_along(aliased), drop = FALSE]
    return(list(root = r_factor, inverse = fit$cov.unscaled))
  }
  design <- fitted_design(fit)
  solution <- least_squares(design, weights = fit[["weights"]])
  if (!setequal(solution$kept, which(!aliased))) {
    # Weights near 0 can hide a column that the fit estimated, or the reverse.
    solution$inverse[] <- 0
    kept <- least_squares(design_columns(design, !aliased), weights = fit[["weights"]])
    solution$inverse[!aliased, !aliased] <- kept$inverse
  }
  own <- seq_along(aliased) # an empty model was given a column of zeros
  list(root = solution$root, inverse = solution$inverse[own, own, drop = FALSE], design = design)
}

# The triangular factor of the columns that are not aliased, in the order of the formula. The fit's
# own may have another order, with the widest term first.
ordered_triangle <- function(r_factor, coefficients) {
  r_factor <- r_factor[, !is.na(coefficients), drop = FALSE]
  is_triangle <- all(r_factor[lower.tri(r_factor)] == 0)
  if (is_triangle) r_factor else triangle_of(as_design(r_factor))
}

# A basis of the null space of X, with a column for each aliased coefficient.
null_directions <- function(r_factor, aliased) {
  directions <- matrix(0, length(aliased), sum(aliased))
  directions[cbind(which(aliased), seq_len(sum(aliased)))] <- -1
  if (any(aliased) && !all(aliased)) {
    estimable <- as_design(r_factor[, !aliased, drop = FALSE])
    directions[!aliased, ] <- least_squares(estimable, r_factor[, aliased])$coefficients
  }
  directions
}

# A short matrix with the null space of X: a Gram factor, or the sketches that a linear fit kept.
alias_rows <- function(fit) {
  if (!is.null(fit[["absorbed"]])) {
    within_factor(fit)
  } else if (is.null(fit[["sums"]])) {
    least_squares(fitted_design(fit), weights = prior_weights(fit))$root
  } else {
    fit$sums[, seq_len(NROW(fit$coefficients)), drop = FALSE]
  }
}

factor_of_inverse <- function(inverse) t(solve(chol(inverse), tol = 0))

# The factor of the columns less their fixed effects. A column that those explain becomes exactly 0.
within_factor <- function(fit) {
  frame <- refitted_frame(fit)
  design <- design_with_weights(fitted_design(fit, frame), fit[["weights"]])
  found <- absorb_by(design, absorbed_groups(fit, frame))
  r_factor <- triangle_of(found$within)
  r_factor[, colSums(r_factor^2) <= alias_tolerance^2 * found$squares] <- 0
  r_factor
}

# absorb_columns(), for a result of absorbed_groups().
absorb_by <- function(design, groups) {
  absorb_columns(design, groupings_of(groups$absorb, groups$group_values), default_stops$absorb)
}
