# The penalty and the bounds of sketch_glm(), from its arguments to a value for each column.

# What can be checked without the data. `lambda` comes out descending.
check_penalty_arguments <- function(lambda, penalty, lower, upper) {
  if (!is.null(lambda)) {
    if (!is.numeric(lambda) || length(lambda) == 0 || !all(is.finite(lambda) & lambda >= 0)) {
      abort_argument("lambda", "NULL, or one or more numbers of at least 0", lambda)
    }
    lambda <- sort(unique(as.double(lambda)), decreasing = TRUE)
  }
  penalty <- check_penalty(penalty)
  if (!is.null(penalty) && identical(lambda, 0)) {
    warn("argument", "`penalty` has no effect while `lambda` is 0. Use lambda = NULL to tune it.")
    penalty <- NULL
  }
  list(
    lambda = lambda, penalty = penalty,
    lower = check_bound(lower, "lower", Inf), upper = check_bound(upper, "upper", -Inf)
  )
}

check_bound <- function(x, arg, impossible) {
  if (!is.numeric(x) || length(x) == 0 || anyNA(x) || any(x == impossible)) {
    abort_argument(arg, paste("one or more numbers, without NA or", impossible), x)
  }
  setNames(as.double(x), names(x))
}

check_penalty <- function(penalty) {
  if (is.null(penalty)) {
    return(NULL)
  }
  if (isS4(penalty) && methods::is(penalty, "Matrix")) penalty <- as.matrix(penalty)
  values <- check_numbers(if (is.logical(penalty)) penalty + 0 else penalty, "penalty")
  if (NCOL(penalty) > 1) {
    return(check_penalty_matrix(matrix(values, nrow(penalty), dimnames = dimnames(penalty))))
  }
  if (any(values < 0)) abort("argument", "The weights in `penalty` must not be negative.")
  setNames(values, names(penalty))
}

# Rounding may leave the least eigenvalue a little below 0.
check_penalty_matrix <- function(penalty) {
  names <- rownames(penalty) %||% colnames(penalty)
  if (are_distinct_names(names) && setequal(names, colnames(penalty))) penalty <- penalty[, names]
  penalty <- unname(penalty)
  slack <- diag(1e-10 * max(diag(penalty), .Machine$double.xmin), nrow(penalty))
  if (!isSymmetric(penalty) || is.null(or_null(chol(penalty + slack)))) {
    abort("argument", "A matrix given as `penalty` must be symmetric and positive semi-definite.")
  }
  with_dimnames((penalty + t(penalty)) / 2, names, names)
}

has_bounds <- function(control) any(is.finite(c(control$lower, control$upper)))

# Whether a column of zeros may have a coefficient other than 0.
moves_empty_columns <- function(control) {
  is.matrix(control$penalty) || any(control$lower > 0) || any(control$upper < 0)
}

# The `shape` of the penalty, and any bounds, for the listed columns of `design`.
penalty_for_columns <- function(control, design, columns) {
  slopes <- if (design$intercept) columns[-1] - 1L else columns
  spread <- function(arg, default, for_intercept = default) {
    values <- values_for_slopes(control[[arg]] %||% default, arg, default, design, slopes)
    c(if (design$intercept) for_intercept, values)
  }
  shape <- if (is.matrix(control$penalty)) {
    penalty_with_intercept(control$penalty, design)
  } else {
    spread("penalty", 1, 0)
  }
  bounds <- list(lower = spread("lower", -Inf), upper = spread("upper", Inf))
  crossed <- columns[bounds$lower > bounds$upper]
  if (length(crossed) > 0) {
    name <- design_names(design)[crossed[1]]
    abort("argument", "`lower` is above `upper` for ", ticked(name), ".")
  }
  c(list(shape = shape), if (has_bounds(control)) bounds)
}

# Named values go to the coefficients of those names. Unnamed ones are recycled.
values_for_slopes <- function(x, arg, default, design, slopes) {
  count <- design$n_cols - design$intercept
  if (is.null(names(x))) {
    if (count %% length(x) != 0) {
      abort(
        "length", "`", arg, "` has ", length(x), " values, which cannot be recycled to the ",
        format_count(count), " coefficients besides the intercept. Give one for each, or name them."
      )
    }
    return(x[(slopes - 1L) %% length(x) + 1L])
  }
  places <- match(names(x), spelled_names(name_runs(design)))
  wrong <- names(x)[is.na(places) | duplicated(places)]
  if (length(wrong) > 0) {
    abort(
      "argument", "The names of `", arg, "` must be those of distinct coefficients besides the ",
      "intercept, which ", ticked(wrong[1]), " is not."
    )
  }
  c(unname(x), default)[match(slopes, places, length(x) + 1L)]
}

penalty_with_intercept <- function(penalty, design) {
  count <- design$n_cols - design$intercept
  penalty <- unname(in_order_of_slopes(penalty, spelled_names(name_runs(design))))
  if (nrow(penalty) != count) {
    abort(
      "length", "`penalty` must have a row and a column for each of the ", format_count(count),
      " coefficients besides the intercept, but has ", format_count(nrow(penalty)), "."
    )
  }
  if (design$intercept) rbind(0, cbind(0, penalty)) else penalty
}

# As for a vector, the coefficients that are not named keep the weight 1. A matrix often inherits
# names that are not those of the coefficients, and is then taken in its own order.
in_order_of_slopes <- function(penalty, slopes) {
  places <- match(rownames(penalty), slopes)
  if (length(places) > 0 && !anyNA(places) && !anyDuplicated(places)) {
    ordered <- diag(length(slopes))
    ordered[places, places] <- penalty
    return(ordered)
  }
  if (nrow(penalty) == length(slopes) && any(!is.na(places) & rownames(penalty) != slopes)) {
    warn(
      "argument", "The names of `penalty` are ignored, since ",
      ticked(rownames(penalty)[is.na(places) | duplicated(places)][1]), " is not that of a ",
      "distinct coefficient besides the intercept. Correct the names, or remove them."
    )
  }
  penalty
}
