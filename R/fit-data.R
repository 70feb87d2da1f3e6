# Reading the data of a fit again. Unless the fit kept its model frame, its call is evaluated again,
# and the result is checked against a fingerprint: a sum of each column under fixed random weights.
# Unlike a hash, that tolerates the rounding by which log() or poly() may differ between machines.
# If the fingerprint leaves columns out, or a saved fit has none, the data must also reproduce the
# fitted values, residuals and weights.

refitted_frame <- function(fit) fit[["model"]] %||% reread_frame(fit)

# What model.frame() returns. As for lm(), `data`, `subset` and `na.action` replace the call's.
frame_of_fit <- function(fit, ...) {
  given <- list(...)
  given <- given[intersect(c("data", "subset", "na.action"), names(given))]
  if (length(given) == 0) {
    return(refitted_frame(fit))
  }
  env <- environment(fitted_terms(fit))
  call <- fit$call
  call[names(given)] <- given
  if (is.null(given[["data"]])) reread_frame(fit)
  data <- in_fitted_units(given[["data"]] %||% eval(fit$call$data, env), fit)
  groups <- if (is.null(given[["data"]])) attr(fit$terms, "groups")
  frame <- model_frame(call, fit$terms, data, env, groups)
  for (name in intersect(names(fit$xlevels), names(frame))) {
    ordered <- if (is.ordered(frame[[name]])) "ordered"
    frame[[name]] <- with_levels(frame[[name]], fit$xlevels[[name]], name, "data")
    class(frame[[name]]) <- c(ordered, "factor")
  }
  frame
}

reread_frame <- function(fit) {
  require_ability(fit, "Reading the data again", "data")
  env <- environment(fit$terms)
  frame <- tryCatch(
    with_fitted_levels(model_frame(fit$call, fit$terms, eval(fit$call$data, env), env), fit),
    error = function(error) {
      abort_lost_data(fit, paste0("cannot be read again (", conditionMessage(error), ")"))
    }
  )
  if (!is_fitted_frame(frame, fit)) {
    abort_lost_data(fit, "have changed since it was made, or their name means other data here")
  }
  frame
}

abort_lost_data <- function(fit, what) {
  abort(
    "unavailable", "The fit's `data` ", what, ". ",
    if (is.null(fit[["model"]])) {
      "Fit it again with `model = TRUE`, which keeps them."
    } else {
      "`model = TRUE` kept the model's terms, but this needs other variables: pass them in."
    }
  )
}

# The order of the levels that text gets depends on the locale.
with_fitted_levels <- function(frame, fit) {
  wanted <- c(fit$xlevels, fit[["fingerprint"]]$response_levels)
  for (name in intersect(names(wanted), names(frame))) {
    x <- frame[[name]]
    if (is.factor(x) && !identical(levels(x), wanted[[name]])) {
      frame[[name]] <- factor(x, wanted[[name]], exclude = NULL)
    }
  }
  frame
}

# Rows that were incomplete may have been removed since, but must not have moved.
is_fitted_frame <- function(frame, fit) {
  omitted <- as.vector(attr(frame, "na.action"))
  classes <- function(terms) sub("character|ordered", "factor", attr(terms, "dataClasses"))
  nrow(frame) == NROW(fit$fitted.values) &&
    identical(classes(attr(frame, "terms")), classes(fit$terms)) &&
    (is.null(omitted) || identical(omitted, as.vector(fit$na.action))) &&
    has_fitted_values(frame, fit)
}

has_fitted_values <- function(frame, fit) {
  stored <- fit[["fingerprint"]]
  if (is.null(stored)) {
    return(gives_fitted_rows(frame, fit))
  }
  has_fingerprint(frame, stored) && (all(stored$covers) || gives_fitted_rows(frame, fit))
}

fingerprint <- function(frame, covers = rep(TRUE, length(frame))) {
  # Other types can only be those of variables that the formula takes out.
  is_stored <- function(x) typeof(x) %in% c("double", "integer", "logical")
  variables <- lapply(.subset(frame, covers), function(x) if (is_stored(x)) x else 0 * is.na(x))
  list(
    covers = covers, response_levels = lapply(Filter(is.factor, .subset(frame, 1)), levels),
    sums = .Call(ffi_fingerprint, runtime(), variables, nrow(frame))
  )
}

has_fingerprint <- function(frame, stored) {
  if (length(frame) != length(stored$covers)) {
    return(FALSE)
  }
  sums <- fingerprint(frame, stored$covers)$sums
  widths <- vapply(.subset(frame, stored$covers), NCOL, 0)
  # Under random signs, n rounding errors add up to about sqrt(n) times one.
  share <- rep(rounding_of_variables(frame)[stored$covers], widths) / sqrt(nrow(frame))
  identical(dim(sums), dim(stored$sums)) &&
    is_within(sums[1, ], stored$sums[1, ], share * stored$sums[2, ])
}

# The relative difference to allow in each variable. A basis such as poly() needs more, since one
# algorithm makes it for the fit and another afterwards.
rounding_of_variables <- function(frame) {
  terms <- attr(frame, "terms")
  is_same <- mapply(identical, as.list(attr(terms, "variables")), as.list(attr(terms, "predvars")))
  replace(rep(plain_rounding, length(frame)), which(!is_same[-1]), basis_rounding)
}

plain_rounding <- 1e-10
basis_rounding <- 1e-5

is_within <- function(x, y, bound) {
  length(x) == length(y) && isTRUE(all(abs(x - y) <= bound | x == y | (is.na(x) & is.na(y))))
}

# A fingerprint costs a pass, which is a lot when the fit takes only one or two. So for a large
# frame it leaves out the variables that gives_fitted_rows() can check: the response, and each
# numeric variable whose own term moves the fitted values by far more than rounding does.
lean_fingerprint <- function(frame, fit) {
  covers <- rep(TRUE, length(frame))
  if (as.double(nrow(frame)) * NROW(fit$coefficients) > 2^20) {
    terms <- attr(frame, "terms")
    rows <- round(seq(1, nrow(frame), length.out = 64)) # enough to judge sizes
    b <- as.matrix(fit$coefficients)[, 1]
    own_term <- match(rownames(attr(terms, "factors")), attr(terms, "term.labels"))
    has_values <- function(x) is.numeric(x) && !is_hashed(x)
    numeric <- which(!is.na(own_term) & vapply(.subset(frame, seq_along(own_term)), has_values, NA))
    parts <- Map(
      function(x, b) t(as.matrix(take_rows(x, rows))) * b,
      .subset(frame, numeric), split(b, fit$assign)[as.character(own_term[numeric])]
    )
    squares <- sum(unlist(parts, use.names = FALSE)^2, fit$fitted.values[rows]^2, na.rm = TRUE)
    size <- sqrt(squares / length(rows))
    least <- 1e4 * max(rounding_of_variables(frame)) * size
    shows <- function(part) isTRUE(all(rowMeans(abs(part - rowMeans(part))) > least))
    covers[c(1, numeric[vapply(parts, shows, NA)])] <- FALSE
  }
  fingerprint(frame, covers)
}

# Whether `frame` reproduces the fit's rows. An error on the way means that it does not.
gives_fitted_rows <- function(frame, fit) {
  tryCatch(error = function(error) FALSE, suppressWarnings({
    model <- model_of_frame(frame, fit$contrasts)
    is_glm <- inherits(fit, "sketch_glm")
    response <- if (is_glm) glm_response(model, fit$family) else model
    weights <- if (is_glm) fit$prior.weights else fit[["weights"]]
    y <- if (is_glm) fit[["y"]] else fit$fitted.values + fit$residuals
    size <- abs(y) + abs(fit$fitted.values)
    rounding <- rounding_of_variables(frame)
    is_within(response$weights %||% 1, weights %||% 1, plain_rounding * (weights %||% 1)) &&
      is_within(numeric_response(response), y, rounding[1] * (size + mean(size, na.rm = TRUE))) &&
      gives_predictor(model, fit, max(rounding))
  }))
}

# The rounding of X b grows with the size of its terms. Irregular weights stop them cancelling.
gives_predictor <- function(model, fit, rounding) {
  b <- coef(fit)
  eta <- fit[["linear.predictors"]] %||% fit$fitted.values
  size <- abs(eta) + abs(linear_predictor(model, b * irregular_weights(length(b))))
  bound <- rounding * (size + mean(size[is.finite(size)]))
  is_within(linear_predictor(model, b), eta, replace(bound, is.infinite(bound), 0))
}

fitted_terms <- function(fit) {
  if (is.null(fit$terms)) abort("unavailable", "A fit in matrix form has no formula.")
  fit$terms
}

# The predictors of the rows that were fitted, without weights.
fitted_design <- function(fit, frame = refitted_frame(fit)) {
  model <- list(design = design_of_frame(frame, fit$terms, fit$contrasts))
  (if (is.null(fit[["absorbed"]])) model else without_intercept(model))$design
}

# The fit's `absorb` terms, and as `group_values` their variables, from its model frame.
absorbed_groups <- function(fit, frame) {
  terms <- lapply(fit$absorbed$factors, function(factor) names(factor$keys))
  list(absorb = terms, group_values = group_values_of_frame(frame))
}

# The prediction_model() of `newdata`, or with NULL of the rows that were fitted.
model_to_predict <- function(fit, newdata, offset = NULL) {
  if (!is.null(newdata)) {
    return(prediction_model(fit, newdata, offset))
  }
  if (is.null(fit$terms)) abort("unavailable", "A fit keeps no data, so this needs `newdata`.")
  list(design = fitted_design(fit), offset = fit$offset)
}
