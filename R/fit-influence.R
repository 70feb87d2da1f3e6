#' Leverage and influence
#'
#' What each row does to a [sketch_lm()] or [sketch_glm()], as [influence.measures()] describes it
#' for `lm()` and `glm()`. Rows of weight 0 are left out.
#'
#' These need an exact fit with no penalty, and read its data again. They cost about two exact
#' linear fits, and build no model matrix, though the results of `dfbeta()`, `dfbetas()` and
#' `influence(do.coef = TRUE)` are as large as one. For a generalised linear model they are the
#' one-step approximations of `glm()`: from deviance residuals, or from R 4.6 on from Pearson
#' residuals. They ignore a robust covariance.
#'
#' @param model A result of [sketch_lm()] with one response, or of [sketch_glm()].
#' @param do.coef `TRUE` to include the changes in the coefficients.
#' @param infl A result of `influence()`, to save computing it again.
#' @param type A string. For a linear model `"sd.1"`, or `"predictive"` for the leave-one-out
#'   residuals; for a generalised one `"deviance"` or `"pearson"`, by default as for `glm()`.
#' @param sd,dispersion A positive number to use as the residual standard deviation, or as the
#'   dispersion.
#' @param ... Must be empty.
#' @return `influence()` returns a list of `hat`, `coefficients`, `sigma`, and the residuals, named
#'   as for `lm()` or `glm()`. `dfbeta()` and `dfbetas()` return matrices, and the others vectors.
#' @references Williams, D. A. (1987). Generalized linear model diagnostics using the deviance and
#'   single case deletions. *Applied Statistics*, 36, 181--191.
#' @examples
#' fit <- sketch_glm(stations ~ mag, poisson, quakes)
#' head(sort(cooks.distance(fit), decreasing = TRUE))
#' @name sketch_lm-influence
#' @aliases influence.sketch_lm hatvalues.sketch_lm dfbeta.sketch_lm dfbetas.sketch_lm
#' @export
influence.sketch_fit <- function(model, do.coef = TRUE, ...) {
  check_dots_empty(...)
  fit <- require_ability(check_fit(model), "A measure of influence", "influence")
  factors <- exact_factors(fit, afresh = TRUE)
  hat <- leverages(fit, factors)
  e <- fit_residuals(fit, influence_residuals())
  deleted <- ifelse(hat < 1, e / (1 - hat), 0)
  used <- (prior_weights(fit) %||% 1) > 0
  rss <- sum(e[used]^2)
  sigma <- sqrt(pmax(rss - e * deleted, 0) / (fit$df.residual - 1))
  per_row <- function(values, fill = NA) used_rows(values, fit, fill)
  c(
    list(hat = per_row(hat, 0)),
    if (check_flag(do.coef, "do.coef")) {
      list(coefficients = per_row(coefficient_changes(fit, factors, deleted), 0))
    },
    list(sigma = per_row(sigma, sqrt(rss / fit$df.residual))),
    lapply(residual_fields(fit), function(type) per_row(fit_residuals(fit, type)))
  )
}

residual_fields <- function(fit) {
  if (is_linear_fit(fit)) {
    c(wt.res = "pearson")
  } else if (influence_residuals() == "pearson") {
    c(wt.res = "pearson", pear.res = "pearson", dev.res = "deviance")
  } else {
    c(dev.res = "deviance", pear.res = "pearson")
  }
}

# The residual scale without each row. With Pearson residuals, a known dispersion takes its place.
deletion_scale <- function(fit, infl) {
  known <- NA
  if (is_glm_fit(fit) && influence_residuals() == "pearson") known <- fixed_dispersion(fit$family)
  if (is.na(known)) infl$sigma else sqrt(known)
}

# The quadratic form x'(X'WX)^-1 x is cheap for factors, but loses log10 of the largest variance
# inflation factor in digits. Beyond five digits, use a triangular solve for each row instead.
leverages <- function(fit, factors) {
  weights <- fit[["weights"]]
  design <- factors$design
  hat <- if (fit$rank == 0) {
    numeric(design$n_rows)
  } else if (max(diag(factors$inverse) * colSums(factors$root^2)) < 1e5) {
    design_variances(design, factors$inverse) * (weights %||% 1)
  } else {
    estimable <- design_with_weights(design_columns(design, !is.na(fit$coefficients)), weights)
    .Call(ffi_leverage, runtime(), estimable, 0, TRUE, draw_key(0))
  }
  # A row that is fitted perfectly must have exactly 1, which the measures of influence test for.
  setNames(replace(hat, hat > 1 - 1e-10, 1), design$row_names)
}

coefficient_changes <- function(fit, factors, deleted) {
  kept <- !is.na(fit$coefficients)
  changes <- design_multiply(factors$design, factors$inverse[, kept, drop = FALSE]) *
    (unname(deleted) * sqrt(fit[["weights"]] %||% 1))
  dimnames(changes) <- list(factors$design$row_names, names(which(kept)))
  changes
}

# Without the rows of weight 0, and with `fill` in the rows that na.exclude() took out.
used_rows <- function(values, fit, fill) {
  values <- naresid(fit$na.action, values)
  if (inherits(fit$na.action, "exclude")) {
    if (is.matrix(values)) values[fit$na.action, ] <- fill else values[fit$na.action] <- fill
  }
  unused <- which(naresid(fit$na.action, prior_weights(fit) %||% numeric()) == 0)
  if (length(unused) == 0) values else take_rows(values, -unused)
}

without_infinities <- function(x) replace(x, is.infinite(x), NaN)

#' @rdname sketch_lm-influence
#' @export
hatvalues.sketch_fit <- function(model, infl = NULL, ...) {
  if (!is.null(infl)) {
    return(infl$hat)
  }
  fit <- require_ability(check_fit(model), "hatvalues()", "influence")
  hat <- leverages(fit, exact_factors(fit, afresh = TRUE))
  if (is_in_package("sandwich", parent.frame())) hat else used_rows(hat, fit, 0)
}

#' @rdname sketch_lm-influence
#' @export
rstandard.sketch_lm <- function(model, infl = influence(model, do.coef = FALSE), sd = sigma(model),
                                type = c("sd.1", "predictive"), ...) {
  check_dots_empty(...)
  free <- 1 - infl$hat
  predictive <- check_choice(type, c("sd.1", "predictive"), "type") == "predictive"
  without_infinities(infl$wt.res / if (predictive) free else unname(sd) * sqrt(free))
}

#' @rdname sketch_lm-influence
#' @export
rstandard.sketch_glm <- function(model, infl = influence(model, do.coef = FALSE), type = NULL,
                                 ...) {
  check_dots_empty(...)
  type <- type %||% influence_residuals()
  pearson <- check_choice(type, c("deviance", "pearson"), "type") == "pearson"
  e <- if (pearson) infl$pear.res else infl$dev.res
  without_infinities(e / sqrt(check_fit(model)$dispersion * (1 - infl$hat)))
}

#' @rdname sketch_lm-influence
#' @export
rstudent.sketch_lm <- function(model, infl = influence(model, do.coef = FALSE), ...) {
  check_dots_empty(...)
  without_infinities(infl$wt.res / (infl$sigma * sqrt(1 - infl$hat)))
}

#' @export
rstudent.sketch_glm <- function(model, infl = influence(model, do.coef = FALSE), ...) {
  check_dots_empty(...)
  if (influence_residuals() == "pearson") {
    return(without_infinities(infl$pear.res / (deletion_scale(model, infl) * sqrt(1 - infl$hat))))
  }
  drop_in_deviance <- infl$dev.res^2 + infl$pear.res^2 * infl$hat / (1 - infl$hat)
  scale <- if (has_counts(model$family)) 1 else infl$sigma
  without_infinities(sign(infl$dev.res) * sqrt(drop_in_deviance) / scale)
}

cook_distances <- function(e, hat, variance, rank) {
  without_infinities((e / (1 - hat))^2 * hat / (variance * rank))
}

#' @rdname sketch_lm-influence
#' @export
cooks.distance.sketch_lm <- function(model, infl = influence(model, do.coef = FALSE), ...,
                                     sd = sigma(model)) {
  check_dots_empty(...)
  cook_distances(infl$wt.res, infl$hat, unname(sd)^2, model$rank)
}

#' @rdname sketch_lm-influence
#' @export
cooks.distance.sketch_glm <- function(model, infl = influence(model, do.coef = FALSE), ...,
                                      dispersion = check_fit(model)$dispersion) {
  check_dots_empty(...)
  cook_distances(infl$pear.res, infl$hat, dispersion, model$rank)
}

#' @rdname sketch_lm-influence
#' @export
dfbeta.sketch_fit <- function(model, infl = influence(model), ...) {
  check_dots_empty(...)
  infl$coefficients
}

#' @rdname sketch_lm-influence
#' @export
dfbetas.sketch_fit <- function(model, infl = influence(model), ...) {
  check_dots_empty(...)
  changes <- infl$coefficients / deletion_scale(model, infl)
  unscaled <- diag(exact_factors(model)$inverse)[!is.na(model$coefficients)]
  changes / rep(sqrt(unscaled), each = nrow(changes))
}

# dffits() is generic only in recent versions of R. Before that it reads the field `qr`.
register_dffits <- function(class) {
  method <- function(model, infl = influence(model, do.coef = FALSE), ...) {
    check_dots_empty(...)
    scale <- deletion_scale(model, infl) * (1 - infl$hat)
    without_infinities(infl$wt.res * sqrt(infl$hat) / scale)
  }
  if (utils::isS3stdGeneric(dffits)) registerS3method("dffits", class, method, asNamespace("stats"))
}
