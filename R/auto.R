#' Sketch only where it pays
#'
#' `method = "auto"` in [sketch_lm()] and [sketch_ridge()] gives the full fit by its fastest route,
#' unless that is slow and the default sketch is clearly faster. `print()` says which was done, and
#' why. `options(sketchfit.method = "auto")` makes it the default of both functions.
#'
#' @section The rule:
#' The operations of each route are counted from the shape of the data: their rows, their columns,
#' and the entries of their factors and sparse columns. Nothing is timed, so every machine makes the
#' same choice. The data are sketched if the cost of the full fit exceeds both limits:
#'
#' | Work | Operations | Times those of the sketch |
#' |---|---|---|
#' | `sketch_lm()` in memory, with only dense numeric columns | \eqn{10^{10}} | 1.5 |
#' | all other work | \eqn{10^{11}} | 3 |
#'
#' \eqn{10^{11}} operations take a few seconds on one core. The first row favours speed: it sketches
#' 200,000 rows of 200 columns, though never 150 columns or fewer. For inference on such data, ask
#' for `solver = "exact"`.
#'
#' The full fit of `sketch_lm()` is that of `solver = "exact"`. That of `sketch_ridge()` is that of
#' `method = "none"`. If under a tenth of the entries are nonzero, it takes the iterative solver
#' where that is cheaper, and returns to the direct one if the iteration does not converge.
#'
#' The rows of [chunks()] are not known until they have been read, so `sketch_lm()` takes them to be
#' many. If it has made a sketch and they prove to be few, it reads them again for the full fit.
#' `sketch_ridge()` makes the full fit to chunks, unless they are so wide that it holds them all.
#'
#' @section With other arguments and functions:
#' * A call that asks for a sketch gets the `"sparse_sign"` sketch, as without `"auto"`. These ask
#'   for one: a `size`; in `sketch_lm()`, any `solver` but `"exact"`, an `ensemble` above 1 or
#'   `debias = FALSE`; in `sketch_ridge()`, an `ensemble`, `refit = TRUE` or a negative `lambda`.
#' * A `method` in the call overrides the option. No other function reads the option.
#' * `solver = "exact"`, `absorb` and `vcov` always give the full fit. A `solver` of
#'   `sketch_ridge()` holds for both routes, and the choice is made at its cost.
#' * `seed` does not ask for a sketch. It fixes the sketch or the probes, if there are any.
#' * A given `lambda` is the penalty of the fit that is made. On a sketch it acts like a larger one,
#'   so name a `method` if its meaning must not depend on the size of the data.
#' * [update()] chooses again, for the new model and under the option as it then is.
#'   [sketch_append()] keeps the fit's route. [sketch_boot()] gives errors of 0 for the full fit.
#'
#' @section The default:
#' Without the option, the default is `"sparse_sign"`. In an interactive session, the first default
#' sketch that `"auto"` would not have taken gives a message of class `sketchfit_message_auto`. To
#' keep the default without the message, set `options(sketchfit.method = "sparse_sign")`.
#'
#' @return The fit's field `auto` is `"short"` if the full fit was quick, `"close"` if a sketch
#'   would have saved too little, and `"long"` if a sketch was used. It is absent if there was no
#'   choice.
#' @examples
#' sketch_lm(mag ~ depth + stations, quakes, method = "auto")
#' sketch_ridge(mpg ~ .^3, mtcars, method = "auto")
#' @name auto_method
#' @aliases sketchfit.method
NULL

# The `method` to sketch with, and its `choice`: "auto" if costs decide whether it is used,
# "default" if the user has said nothing about sketching, and otherwise "given". `is_settled` is
# whether other arguments have asked for a sketch or for the full fit.
settle_method <- function(method, is_settled) {
  method <- method %||% method_option()
  choice <- if (is.null(method)) "default" else if (identical(method, "auto")) "auto" else "given"
  list(
    method = as_method(if (choice == "given") method else "sparse_sign", none = TRUE, "auto"),
    choice = if (is_settled) "given" else choice
  )
}

method_option <- function() {
  option <- getOption("sketchfit.method")
  if (!is.null(option)) check_choice(option, c("auto", "sparse_sign"), "sketchfit.method")
}

# A sketch is taken if the full fit costs over `long` operations, and `gain` times the sketch's.
# The lower limits keep dense least squares within 1.3 times the faster route; see bench/auto.R.
usual_limits <- list(long = 1e11, gain = 3)
dense_lm_limits <- list(long = 1e10, gain = 1.5)

# The `auto` field of a fit.
weigh_routes <- function(full, sketch, limits = usual_limits) {
  if (full <= limits$long) "short" else if (full <= limits$gain * sketch) "close" else "long"
}

# For `n` rows like those of `design`. A negative `n` is not known yet, and counts as very many.
weigh_lm_routes <- function(design, n, size, streamed) {
  if (n < 0) n <- 2^50
  costs <- lm_costs(design, n, size, streamed)
  limits <- if (!streamed && is_all_dense(design)) dense_lm_limits else usual_limits
  weigh_routes(costs$full, if (2 * size < n) costs$sketch else Inf, limits)
}

# Between the plans of the `full` fit and of the default, which may be a full fit too.
weigh_ridge_routes <- function(design, full, default) {
  if (is_streamed(design)) {
    return("close")
  }
  sketch <- if (default$method == "none") Inf else ridge_cost(design, default)
  weigh_routes(ridge_cost(design, full), sketch)
}

# A sentence for print(), or NULL if the fit made no choice.
describe_auto <- function(fit) {
  if (is.null(fit[["auto"]])) {
    return(NULL)
  }
  choice <- switch(fit[["auto"]],
    short = "not to sketch, since the full fit is quick.",
    close = "not to sketch, since that would save too little time.",
    long = "to sketch, since the full fit would take longer."
  )
  solver <- if (fit$solver == "iterative") " The solver is iterative."
  paste0("Method \"auto\" chose ", choice, solver)
}

# What has been said in this R session.
session <- new.env(parent = emptyenv())

# Records the `verdict` of weigh_routes() in a fit by "auto". For a default sketch that "auto" would
# not have taken, suggests "auto" once in a session.
with_verdict <- function(fit, choice, verdict) {
  if (choice == "auto") fit$auto <- verdict
  is_needless <- choice == "default" && fit$method != "none" && verdict != "long"
  if (is_needless && is.null(session$suggested_auto) && is_interactive()) {
    session$suggested_auto <- TRUE
    inform(
      "auto", "This fit is approximate, and its sketch saved little or no time. ",
      "method = \"auto\" would give the full fit here, and options(sketchfit.method = \"auto\") ",
      "makes that the default. See ?auto_method. This is said once in a session."
    )
  }
  fit
}
