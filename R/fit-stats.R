# The less common generics of stats, written once for all models.

#' @export
labels.sketch_fit <- function(object, ...) {
  estimated <- !are_aliased(require_ability(check_fit(object), "labels()", "estimates"))
  attr(terms(object), "term.labels")[unique(object$assign[estimated])]
}

#' @export
variable.names.sketch_fit <- function(object, full = FALSE, ...) {
  b <- as.matrix(require_ability(check_fit(object), "variable.names()", "estimates")$coefficients)
  aliased <- is.na(b[, 1])
  c(rownames(b)[!aliased], if (check_flag(full, "full")) rownames(b)[aliased])
}

#' @export
case.names.sketch_fit <- function(object, full = FALSE, ...) {
  names <- rownames(as.matrix(residuals(object)))
  weights <- weights(object)
  if (check_flag(full, "full") || is.null(weights)) names else names[weights != 0]
}

#' @export
dummy.coef.sketch_fit <- function(object, use.na = FALSE, ...) {
  terms(require_ability(check_fit(object), "dummy.coef()", "estimates", "model_matrix"))
  dummy.coef.lm(object, use.na, ...)
}

# Aliasing depends on the data only through X'WX, so an lm() of its Gram factor has the same.
lm_of_factor <- function(fit, what) {
  fit <- require_ability(check_fit(fit), what, "unpenalised", "model_matrix")
  rows <- rbind(exact_factors(fit)$root, 0)
  colnames(rows) <- rownames(as.matrix(fit$coefficients))
  structure(c(lm.fit(rows, seq_len(nrow(rows))), list(terms = terms(fit))), class = "lm")
}

#' @export
alias.sketch_fit <- function(object, ...) alias(lm_of_factor(object, "alias()"), ...)

#' @export
kappa.sketch_fit <- function(z, ...) kappa(classical_refit(z, "kappa()"), ...)

#' @export
proj.sketch_fit <- function(object, ...) proj(classical_refit(object, "proj()"), ...)

#' @export
SSD.sketch_lm <- function(object, ...) SSD(exact_refit(object, "SSD()"), ...)

#' @export
estVar.sketch_lm <- function(object, ...) estVar(exact_refit(object, "estVar()"), ...)

#' @export
mauchly.test.sketch_lm <- function(object, ...) {
  mauchly.test(exact_refit(object, "mauchly.test()"), ...)
}

#' @export
var.test.sketch_lm <- function(x, y, ...) {
  refits <- with_refits(list(x, y), "var.test()")
  names <- paste(deparse1(substitute(x)), "and", deparse1(substitute(y)))
  replace(var.test(refits[[1]], refits[[2]], ...), "data.name", names)
}

#' @export
effects.sketch_fit <- function(object, set.sign = FALSE, ...) {
  fit <- check_fit(object)
  values <- if (!is.matrix(fit$coefficients)) {
    householder_effects(require_ability(fit, "effects()", "influence"))
  }
  if (is.null(values)) {
    return(effects(classical_refit(fit, "effects()"), set.sign = set.sign))
  }
  b <- coef(fit, complete = FALSE)
  if (check_flag(set.sign, "set.sign")) values[seq_along(b)] <- sign(b) * abs(values[seq_along(b)])
  names(values) <- c(names(b), character(length(values) - length(b)))
  if (is_glm_fit(fit)) values else structure(values, assign = fit$assign, class = "coef")
}

# Q'y for the Householder QR of lm(), from R alone (Ballard et al., 2015, Reconstructing Householder
# vectors from tall-skinny QR). With Q1 = X R^-1 and A its first rows, elimination on A - S finds
# the signs S of R's diagonal, and the reflections take the residuals r to r - Q1 (A - S)^-1 r[top].
# NULL if rounding decides a sign.
householder_effects <- function(fit) {
  if (fit$rank == 0 || fit$df.residual == 0) {
    return(NULL)
  }
  factors <- exact_factors(fit, afresh = TRUE)
  kept <- !is.na(fit$coefficients)
  triangle <- ordered_triangle(factors$root, fit$coefficients)
  root_weights <- sqrt(fit[["weights"]] %||% rep(1, length(fit$residuals)))
  used <- which(root_weights > 0)
  top <- used[seq_len(fit$rank)]
  x <- model.matrix(fit$terms, refitted_frame(fit)[top, , drop = FALSE], fit$contrasts)
  a <- t(backsolve(triangle, t(x[, kept, drop = FALSE] * root_weights[top]), transpose = TRUE))
  signs <- reflection_signs(a)
  if (anyNA(signs)) {
    return(NULL)
  }
  r <- unname(fit$residuals) * root_weights
  step <- backsolve(triangle, solve(a - diag(signs, fit$rank), r[top]))
  r <- r - root_weights * drop(design_multiply(factors$design, replace(0 * kept, kept, step)))
  r[top] <- signs * triangle %*% fit$coefficients[kept]
  r[used]
}

# The signs S of householder_effects(), with NA from the first pivot that is only rounding.
reflection_signs <- function(a) {
  signs <- rep(NA_real_, nrow(a))
  for (j in seq_along(signs)) {
    if (abs(a[1, 1]) < 1e-12) break
    signs[j] <- -sign(a[1, 1])
    a <- a[-1, -1, drop = FALSE] - tcrossprod(a[-1, 1], a[1, -1]) / (a[1, 1] - signs[j])
  }
  signs
}

#' @export
simulate.sketch_fit <- function(object, nsim = 1, seed = NULL, ...) {
  fit <- require_ability(check_fit(object), "simulate()", "simulation")
  nsim <- check_count(nsim, "nsim")
  mean <- fitted(fit)
  if (!exists(".Random.seed", globalenv())) runif(1)
  state <- get(".Random.seed", globalenv())
  if (!is.null(seed)) {
    before <- state
    on.exit(assign(".Random.seed", before, globalenv()))
    set.seed(check_count(seed, "seed", lower = -.Machine$integer.max))
    state <- structure(seed, kind = as.list(RNGkind()))
  }
  draws <- simulated_responses(fit, mean, nsim)
  if (!is.list(draws)) draws <- split(unname(draws), rep(seq_len(nsim), each = length(mean)))
  structure(
    draws,
    names = paste0("sim_", seq_len(nsim)), class = "data.frame",
    row.names = names(mean) %||% seq_along(mean), seed = state
  )
}

simulated_responses <- function(fit, mean, nsim) {
  family <- family(fit)
  if (family$family == "gaussian") {
    variance <- fit$deviance / fit$df.residual / (weights(fit) %||% 1)
    return(mean + rnorm(nsim * length(mean), sd = sqrt(variance)))
  }
  if (is.null(family$simulate)) {
    abort("family", "The ", family$family, " family has no distribution to simulate from.")
  }
  # The gamma family asks MASS for the shape, which knows only glm().
  if (family$family == "Gamma") fit <- classical_refit(fit, "simulate()")
  # The binomial family gives its draws the form of the response, which it finds in the frame.
  if (family$family == "binomial" && !is.null(fit$terms)) fit[["model"]] <- refitted_frame(fit)
  family$simulate(fit, nsim)
}
