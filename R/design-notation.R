# Notation that other packages allow in a call. Here it would give another model, or an error that
# blames something else, so it is refused with the call to write instead.

# `formula` is a formula object, and `env` the frame that the call was made in.
check_notation <- function(call, formula, data, env) {
  for (arg in c("weights", "offset", "subset")) check_not_formula(call[[arg]], arg, data, env)
  if (!"|" %in% all.names(formula)) {
    return()
  }
  if (is_call_to(formula[[2]], "~")) {
    abort(
      "formula", "`formula` has a second ~, but instruments cannot be fitted here. For fixed ",
      "effects, write absorb = ~ firm + year."
    )
  }
  right <- formula[[length(formula)]]
  bars <- calls_in_terms(right, function(expr) is_call_to(expr, "|"))
  if (length(bars) > 0 && is_chunks(data)) {
    data <- open_stream(data, "data", all.vars(formula), parallel = FALSE)$head
  }
  for (bar in bars) {
    if (!may_mean_or(bar, data, environment(formula))) abort_bar(call, formula, bar)
  }
  if (is_call_to(right, "|")) {
    warn(
      "formula", "In `formula`, | means \"or\". To absorb factors use `absorb`, as in ",
      "absorb = ~ firm + year. If \"or\" is meant, put it in I()."
    )
  }
}

check_not_formula <- function(expr, arg, data, env) {
  if (is.name(expr) && !is_chunks(data) && !as.character(expr) %in% names(data)) {
    expr <- or_null(get0(as.character(expr), env))
  }
  if (is_call_to(expr, "~")) {
    abort(
      "argument", "`", arg, "` takes a column or an expression, not a formula. Write ", arg, " = ",
      deparse1(expr[[length(expr)]]), "."
    )
  }
}

# Whether both sides of `bar` are logical or 0 and 1. A name that cannot be found is left for the
# model frame to report.
may_mean_or <- function(bar, data, env) {
  if (!is.null(data) && !is.list(data) && !is.environment(data)) data <- or_null(as.list(data))
  names <- setdiff(all.vars(bar), c(".", names(data)))
  is_truth <- function(side) {
    x <- if (is.language(side)) or_null(eval(side, data, env))
    is_blank <- is_call_to(side, c("+", "-", "*", "/", "^")) && is_unknown(x) # a sum of factors
    holds_numbers(x) && !is_blank && all(x %in% c(0, 1, NA))
  }
  !all(vapply(names, exists, NA, envir = env)) || (is_truth(bar[[2]]) && is_truth(bar[[3]]))
}

abort_bar <- function(call, formula, bar) {
  parts <- bar
  while (is_call_to(parts[[2]], "|")) parts <- parts[[2]]
  without_bar <- function(expr) {
    if (identical(expr, bar) || identical(expr, call("(", bar))) {
      return(parts[[2]])
    }
    if (is_formula_operation(expr)) expr[-1] <- lapply(as.list(expr)[-1], without_bar)
    if (is_call_to(expr, "+") && identical(expr[[length(expr)]], 1)) expr[[2]] else expr
  }
  formula[[length(formula)]] <- without_bar(formula[[length(formula)]])
  factors <- parts[[3]]
  if (is_call_to(call$absorb, "~")) factors <- call("+", call$absorb[[2]], factors)
  shown <- call[names(call) %in% c("", "family", "data", "weights", "offset", "subset", "vcov")]
  shown <- Filter(function(x) is.language(x) || is.character(x), as.list(shown))
  if (identical(shown[[1]], quote(sketch_ridge))) shown[[1]] <- quote(sketch_lm)
  shown <- as.call(c(shown[1], formula, shown[-1], absorb = call("~", factors)))
  abort(
    "formula", "In `formula`, | means \"or\", but the sides of ", ticked(deparse1(bar)),
    " are not both logical. For fixed effects, write\n  ", deparse1(shown)
  )
}
