# The exact factors of a fit's model, which tests and diagnostics rest on. A root is a short matrix
# R with R'R = X'WX and a column for every coefficient, aliased or not; it need not be triangular.

# The `root` and `inverse` of X'WX, and the `design` if it had to be read. A direct linear fit holds
# the first two, unless `afresh` asks for more than single precision.
exact_factors <- function(fit, afresh = FALSE) {
  aliased <- are_aliased(fit)
  if (!is.null(fit[["absorbed"]])) {
    root <- if (any(aliased)) within_root(fit) else root_of_inverse(fit$cov.unscaled)
    return(list(root = root, inverse = fit$cov.unscaled))
  }
  if (!afresh && identical(fit[["solver"]], "direct")) {
    root <- fit$sums[seq_len(fit$rank), seq_along(aliased), drop = FALSE]
    return(list(root = root, inverse = fit$cov.unscaled))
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

# The root of the columns that are not aliased, as a triangle in the order of the formula. A large
# factor's columns may come first in a fit's own.
ordered_root <- function(root, coefficients) {
  root <- root[, !is.na(coefficients), drop = FALSE]
  is_triangle <- all(root[lower.tri(root)] == 0)
  if (is_triangle) root else triangle_of(as_design(root))
}

# A column for each aliased coefficient: a direction in which the coefficients can move unseen.
null_directions <- function(root, aliased) {
  directions <- matrix(0, length(aliased), sum(aliased))
  directions[cbind(which(aliased), seq_len(sum(aliased)))] <- -1
  if (any(aliased) && !all(aliased)) {
    estimable <- as_design(root[, !aliased, drop = FALSE])
    directions[!aliased, ] <- least_squares(estimable, root[, aliased])$coefficients
  }
  directions
}

# Rows with the null space of the data. A one-pass linear fit keeps such, as a root or as sketches.
alias_rows <- function(fit) {
  if (!is.null(fit[["absorbed"]])) {
    within_root(fit)
  } else if (is.null(fit[["sums"]])) {
    least_squares(fitted_design(fit), weights = prior_weights(fit))$root
  } else {
    fit$sums[, seq_len(NROW(fit$coefficients)), drop = FALSE]
  }
}

root_of_inverse <- function(inverse) t(solve(chol(inverse), tol = 0))

# Of the columns less their fixed effects. What is left of one that those explain is only rounding.
within_root <- function(fit) {
  frame <- refitted_frame(fit)
  design <- design_with_weights(fitted_design(fit, frame), fit[["weights"]])
  found <- absorb_by(design, absorbed_groups(fit, frame))
  root <- triangle_of(found$within)
  root[, colSums(root^2) <= alias_tolerance^2 * found$squares] <- 0
  root
}

# absorb_columns(), for a result of absorbed_groups().
absorb_by <- function(design, groups) {
  absorb_columns(design, groupings_of(groups$absorb, groups$group_values), default_stops$absorb)
}
