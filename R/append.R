#' Add rows to a fit
#'
#' Updates a least-squares fit with new rows, without the old ones. Sketches add up,
#' \eqn{SX = S_1 X_1 + S_2 X_2}, and the fit keeps its sketch, so the cost is one pass over the new
#' rows and one solve.
#'
#' @details
#' The fit must come from the formula form of [sketch_lm()], without `absorb` or `vcov`. It must be
#' direct, as from `solver = "exact"`, or have `solver = "sketch"` and one of the methods
#' `"sparse_sign"`, `"countsketch"`, `"gaussian"` and `"rademacher"`. The result is that of a fit to
#' [chunks()] of the old and then the new rows, with the same seed and `size`.
#'
#' The fit's levels, contrasts and bases stay as they are, so a new level is an error. Its `subset`,
#' `weights`, `offset` and `na.action` are evaluated again in the new rows. Lengths of time are
#' converted to the fit's units. A variable of another class, such as `POSIXct` for `Date`, is an
#' error.
#'
#' @param fit A result of [sketch_lm()] or of `sketch_append()`.
#' @param data A data frame, or a result of [chunks()], [chunks_csv()] or [chunks_dbi()].
#' @return A `sketch_lm` for the old and the new rows together, without residuals or fitted values.
#'   Its `call` is still that of the first fit, so [update()] would fit the old rows alone.
#' @examples
#' fit <- sketch_lm(mag ~ depth + log(stations), quakes[1:600, ], size = 200, seed = 1)
#' fit <- sketch_append(fit, quakes[601:1000, ])
#' nobs(fit)
#' coef(fit)
#' @export
sketch_append <- function(fit, data) {
  check_appendable(check_result(fit, "sketch_lm", "fit"))
  check_given(data, "data")
  if (!is_chunks(data) && !is.data.frame(data)) {
    abort_argument("data", "a data frame or chunks", data, "type")
  }
  # Rows without weight, or none at all, leave the fit as it is.
  tryCatch(append_rows(fit, data), sketchfit_error_empty = function(error) fit)
}

append_rows <- function(fit, data) {
  source <- if (is_chunks(data)) data else chunks(1, function(part) data)
  call <- call_for_new_rows(fit)
  if (!"na.action" %in% names(call)) call["na.action"] <- list(usual_na_action(data))
  stream <- open_formula_stream(source, fit$terms, call, is_chunks(data) && uses_workers())
  model <- streamed_model(stream, recipe_of_fit(stream, fit, call), fit$n_parts %||% 1)
  design <- response_design(model, least_squares_design)
  check_same_columns(design, fit)
  if (design$n_parts > max_parts) {
    abort("size", "A fit takes at most ", format_count(max_parts), " parts in all.")
  }
  more <- .Call(ffi_sums, runtime(), design, if (fit$solver != "direct") fit$spec, fit$ensemble)
  sums <- if (fit$solver == "direct") rbind(fit$sums, more) else fit$sums + more
  totals <- c(
    merge_totals(fit$totals, design$totals()),
    omitted = sum(fit$totals$omitted %||% length(fit$na.action), design$totals()$omitted)
  )
  counts <- as.list(stream$counts)
  fit <- lm_from_sums(fit, sums, fit$size + counts$n_rows, fit$nobs + counts$n_obs, totals)
  fit[c("n_parts", "na.action")] <- list(design$n_parts, NULL)
  fit[c("model", "fingerprint")] <- NULL
  fit
}

check_appendable <- function(fit) {
  if (is.null(fit$terms)) {
    abort("unavailable", "`fit` is in matrix form. Fit it with a formula, to be able to add rows.")
  }
  if (!is.null(fit[["absorbed"]] %||% fit[["robust"]])) {
    abort(
      "unavailable", "A fit with `absorb` or a robust `vcov` would need its old rows again. ",
      "Fit all rows together, as chunks() if they are many."
    )
  }
  is_sketch <- identical(fit$solver, "sketch") && isTRUE(adds_up(fit$method))
  if (!is_sketch && !identical(fit$solver, "direct")) {
    methods <- c(Filter(adds_up, methods_that("streams")), "none")
    abort(
      "unavailable", "`fit` would need its old rows again. To add rows, fit with solver = ",
      "\"sketch\" and a `method` among ", quoted(methods), "."
    )
  }
  check_sums(fit, if (is_sketch) fit$spec$size else NROW(fit$sums))
}

check_sums <- function(fit, height) {
  check_fields(c(
    are_numbers(fit, c("ensemble", "size", "nobs")), n_parts = is_number(fit$n_parts %||% 1),
    totals = is_number(fit$totals$weight), spec = is_number(height),
    sums = is.matrix(fit$sums) && all(is.finite(fit$sums))
  ))
  width <- NROW(fit$coefficients) + NCOL(fit$coefficients)
  if (nrow(fit$sums) != height || ncol(fit$sums) %% width != 0) abort_damaged("sums")
  if (ncol(fit$sums) != fit$ensemble * width) {
    abort("unavailable", "`fit` did not keep its sketches. Use a smaller `ensemble` or `size`.")
  }
}

recipe_of_fit <- function(stream, fit, call) {
  recipe <- frame_recipe(stream, fit$terms, call, environment(fit$terms))
  conversions <- unit_conversions(stream$head, fit)
  recipe$variables <- lapply(recipe$variables, function(variable) {
    if (is.call(variable$expr) || !variable$name %in% names(fit$xlevels)) {
      variable$expr <- with_conversions(variable$expr, conversions)
    }
    if (is.call(variable$expr)) check_by_row(variable, recipe$env)
    variable$levels <- fit$xlevels[[variable$name]]
    variable
  })
  recipe$contrasts <- fit$contrasts[names(fit$contrasts) %in% names(recipe$variables)]
  recipe
}

# For each column that may need it, a call that converts it to the fit's unit.
unit_conversions <- function(head, fit) {
  conversions <- list()
  for (name in names_with_units(fit, head)) {
    wanted <- fit$measures[[name]]
    check_unit(head[[name]], wanted, ticked(name), "data", abort)
    conversions[[name]] <- as.call(list(in_unit, as.name(name), wanted))
  }
  conversions
}

# Unlike substitute(), this leaves the names of functions alone: a column may be called `time`.
with_conversions <- function(expr, conversions) {
  if (is.name(expr) && as.character(expr) %in% names(conversions)) {
    return(conversions[[as.character(expr)]])
  }
  if (is.call(expr) && any(all.vars(expr) %in% names(conversions)) && !is_call_to(expr, "::")) {
    operands <- if (is_call_to(expr, c("$", "@"))) 2 else seq_along(expr)[-1]
    expr[operands] <- lapply(as.list(expr)[operands], with_conversions, conversions)
  }
  expr
}

check_same_columns <- function(design, fit) {
  coefficients <- as.matrix(fit$coefficients)
  same_names <- identical(design_names(design), rownames(coefficients))
  if (!same_names || design$n_responses != ncol(coefficients)) {
    abort("newdata", "`data` does not match the fit: its columns must keep their types.")
  }
}
