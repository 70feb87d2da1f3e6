#' An engine for parsnip
#'
#' Once both packages are loaded, `linear_reg()` and `logistic_reg()` of parsnip have the engine
#' `"sketchfit"`. It predicts as their engines `"lm"` and `"glm"` do, and takes case weights.
#' `sketch_engine()` is the function that parsnip calls.
#'
#' `penalty` is a ridge penalty on the scale of the engine `"glmnet"`, and gives that engine's fit
#' at `mixture = 0`. For a total weight \eqn{n}, the `lambda` of [sketch_glm()] is thus \eqn{n}
#' times `penalty`, and in a linear model is also divided by the standard deviation of the response.
#'
#' @param formula A formula.
#' @param data A data frame.
#' @param weights A numeric vector with a weight for each row, or `NULL`.
#' @param family A [family] object, or `NULL` for a linear model.
#' @param penalty A number of at least 0, or `NULL` for none.
#' @param mixture 0 or `NULL`: there is no lasso penalty.
#' @param ... The engine's arguments, for [sketch_lm()] or [sketch_glm()]. Unless they include
#'   `solver` or `size`, a linear fit is exact.
#' @param lambda As for [sketch_glm()], in place of `penalty`. So `set_engine("sketchfit", lambda =
#'   NULL)` tunes the penalty within the fit, with no resampling.
#' @param via_parsnip `TRUE` in the call that parsnip makes. That call has `lambda = 0` unless the
#'   user sets it, and parsnip drops an argument that is `NULL`, so no `lambda` there means `NULL`.
#' @return A `sketch_lm` for a linear model with no penalty or bounds, and otherwise a `sketch_glm`.
#' @examples
#' # What this does: linear_reg(penalty = 0.5) |> set_engine("sketchfit") |> fit(mpg ~ ., mtcars)
#' coef(sketch_engine(mpg ~ ., mtcars, penalty = 0.5))
#' @export
sketch_engine <- function(formula, data, weights = NULL, family = NULL, penalty = NULL,
                          mixture = NULL, ..., lambda = if (!via_parsnip) 0, via_parsnip = FALSE) {
  check_given(formula, "formula")
  check_given(data, "data")
  if (!inherits(formula, "formula")) abort_argument("formula", "a formula", formula, "type")
  if (check_number(mixture %||% 0, "mixture") != 0) {
    abort("argument", "`mixture` must be 0: this engine has a ridge penalty, and no lasso.")
  }
  penalty <- check_number(penalty %||% 0, "penalty", lower = 0)
  check_flag(via_parsnip, "via_parsnip")
  has_lambda <- !(is.numeric(lambda) && identical(as.double(lambda), 0))
  # The call refers to these by name, so that it stays short and finds them again.
  inputs <- list(.data = data, .weights = weights, .family = family)
  env <- list2env(inputs, parent = environment(formula))
  environment(formula) <- env
  call <- as.call(c(quote(sketchfit::sketch_glm), formula, data = quote(.data), list(...)))
  if (!is.null(weights)) call$weights <- quote(.weights)
  if (!is.null(family)) call$family <- quote(.family)
  if (penalty > 0) {
    if (has_lambda) warn("argument", "`lambda` is ignored, since there is a `penalty`. Give one.")
    call$lambda <- penalty * glmnet_scale(model_frame(call, formula, data, env), is.null(family))
  } else if (has_lambda) {
    call["lambda"] <- list(lambda)
  } else if (is.null(family) && !any(c("lower", "upper") %in% ...names())) {
    call[[1]] <- quote(sketchfit::sketch_lm)
    if (!any(c("solver", "size") %in% ...names())) call$solver <- "exact"
  }
  eval(call, env)
}

# glmnet averages the loss, and fits a linear model to the response in units of its spread.
glmnet_scale <- function(frame, is_linear) {
  if (nrow(frame) == 0) abort_no_rows("data")
  weights <- model.weights(frame) %||% rep(1, nrow(frame))
  if (!is_linear) {
    return(sum(weights))
  }
  y <- numeric_values(frame[[1]], names(frame)[1]) - (model.offset(frame) %||% 0)
  spread <- sqrt(weighted.mean((y - weighted.mean(y, weights))^2, weights))
  sum(weights) / if (isTRUE(spread > 0)) spread else 1
}

register_parsnip_engine <- function() {
  register_engine("linear_reg", "regression", "lm", list())
  register_engine("logistic_reg", "classification", "glm", list(family = quote(stats::binomial)))
}

# The engine encodes its data and predicts as the engine that it is `like`.
register_engine <- function(model, mode, like, defaults) {
  table_of <- function(part) function_of("parsnip", "get_from_env")(paste0(model, part))
  if ("sketchfit" %in% table_of("")$engine) {
    return()
  }
  set <- function(what, ...) function_of("parsnip", what)(model = model, eng = "sketchfit", ...)
  set("set_model_engine", mode = mode)
  set("set_dependency", pkg = "sketchfit", mode = mode)
  for (name in c("penalty", "mixture")) {
    tuner <- list(pkg = "dials", fun = name)
    set("set_model_arg", parsnip = name, original = name, func = tuner, has_submodel = FALSE)
  }
  set("set_fit", mode = mode, value = list(
    interface = "formula", protect = c("formula", "data", "weights"),
    func = c(pkg = "sketchfit", fun = "sketch_engine"),
    defaults = c(defaults, lambda = 0, via_parsnip = TRUE)
  ))
  rows_like <- function(table) table[table$engine == like & table$mode == mode, ]
  encoding <- as.list(rows_like(table_of("_encoding")))
  encoding[c("model", "engine", "mode")] <- NULL
  set("set_encoding", mode = mode, options = encoding)
  predictions <- rows_like(table_of("_predict"))
  for (row in seq_len(nrow(predictions))) {
    value <- predictions$value[[row]]
    if (!is.null(value$args$interval)) value$pre <- refuse_penalised_interval
    set("set_pred", mode = mode, type = predictions$type[row], value = value)
  }
}

refuse_penalised_interval <- function(new_data, object) {
  if (is_glm_fit(object$fit)) require_ability(object$fit, "An interval", "unpenalised")
  new_data
}
