# The values of a recipe's variables (see R/chunks-frame.R) in a chunk. Each must follow from one
# row at a time.

evaluate_variable <- function(variable, rows, env) {
  expr <- variable$expr
  # A column that began as integers keeps their labels in a part that stores it as doubles.
  widened <- Filter(function(name) is.double(rows[[name]]), variable$integers)
  expr <- with_number_labels(expr, c(if (variable$relabel) variable$labelled, widened))
  value <- withCallingHandlers(eval(expr, rows, env), error = function(error) {
    abort(
      "formula", "Cannot evaluate ", ticked(variable$name), " in `data`: ", conditionMessage(error),
      if (!is.null(variable$near_match)) ".", variable$near_match
    )
  })
  if (is.null(value) && startsWith(variable$name, "(")) {
    return(NULL)
  }
  if (!is.atomic(value) || NROW(value) != nrow(rows)) abort_not_a_column(variable, value)
  if (inherits(value, "integer64")) numeric_values(value, "data") else value
}

try_variable <- function(variable, rows, env) or_null(evaluate_variable(variable, rows, env))

# A name that is not a column may have matched an unrelated object in the workspace.
abort_not_a_column <- function(variable, value) {
  if (!is.null(variable$near_match)) {
    abort("formula", "Cannot evaluate ", ticked(variable$name), " in `data`.", variable$near_match)
  }
  if (!is.atomic(value)) abort("type", ticked(variable$name), " is not a vector or a matrix.")
  abort_not_by_row(variable$name)
}

abort_not_by_row <- function(name) {
  abort(
    "not_by_row", ticked(sub("^[(](weights|offset|subset)[)]$", "\\1", name)), " does not follow ",
    "from each row of `data` alone, so chunks would disagree on it. Use the columns of `data` and ",
    "constants only, as in I(x - 3.2) for I(x - mean(x)), or store it as a column."
  )
}

# The variables that are just columns are taken at once, as there may be thousands.
recipe_values <- function(variables, chunk, env) {
  values <- lapply(variables, `[[`, "expr")
  columns <- lapply(variables, `[[`, "columns")
  is_column <- vapply(values, is.name, NA) & lengths(columns) == 1
  values[is_column] <- .subset(chunk, unlist(columns[is_column], use.names = FALSE))
  values[!is_column] <- lapply(variables[!is_column], variable_values, chunk, env)
  values[!vapply(values, is.null, NA)]
}

variable_values <- function(variable, rows, env) {
  rows <- take_columns(rows, variable$columns)
  if (isTRUE(variable[["by_row"]])) {
    return(evaluate_variable(variable, rows, env))
  }
  evaluate <- if (is.null(variable$known)) values_by_row else looked_up
  evaluate(variable, rows, env)
}

# Making a factor is slow, so a term of one column is evaluated on its distinct values only. The
# results stay `known` for the next chunk, and accumulate while there are fewer than 1,000.
looked_up <- function(variable, rows, env) {
  known <- variable$known
  key <- function(x) if (is.factor(x)) as.character(x) else as.vector(x)
  at <- match(key(rows[[1]]), key(known$rows[[1]]))
  if (anyNA(at) || length(at) == 0) {
    distinct <- function(rows) take_rows(rows, !duplicated(key(rows[[1]])))
    keys <- distinct(bind_rows(if (NROW(known$rows) < 1000) known$rows, distinct(rows)))
    known$values <- values_by_row(variable, keys, env)
    known$rows <- keys
    at <- match(key(rows[[1]]), key(keys[[1]]))
  }
  `attributes<-`(unclass(known$values)[at], attributes(unname(known$values)))
}

# A term works row by row if it gives the same values for the probe and the chunk together as for
# each alone. All chunks share the probe, so they also agree with one another. An error on a few
# rows alone proves nothing: relevel(), for one, fails without the reference level.
values_by_row <- function(variable, rows, env) {
  for (name in c(variable$labelled, variable$integers)) check_not_rounded(rows[[name]], name)
  both <- evaluate_variable(variable, bind_rows(variable$probe, rows), env)
  above <- seq_len(nrow(variable$probe))
  values <- take_rows(both, length(above) + seq_len(nrow(rows)))
  agree <- function(rows, values) same_values(try_variable(variable, rows, env) %||% values, values)
  if (!agree(variable$probe, take_rows(both, above)) || !agree(rows, values)) {
    abort_not_by_row(variable$name)
  }
  values
}

same_values <- function(a, b) {
  if (is.factor(a) && is.factor(b)) {
    return(identical(as.character(a), as.character(b)))
  }
  a <- as.vector(unclass(a))
  b <- as.vector(unclass(b))
  identical(a, b) || (is.numeric(a) && is.numeric(b) && identical(is.na(a), is.na(b)) &&
    all(a == b | abs(a - b) <= 1e-13 * max(abs(a[is.finite(a)]), 0), na.rm = TRUE))
}

describe_variable <- function(variable, value, stream) {
  variable$class <- .MFclass(value)
  variable$predvar <- makepredictcall(value, variable$expr)
  variable$open <- NULL
  has_levels <- !variable$name %in% c("(weights)", "(offset)") && !is_group_column(variable$name)
  if ((is.factor(value) || is.character(value)) && has_levels) {
    variable$ordered <- is.ordered(value)
    if (can_look_up(variable, value)) variable$known <- new.env(parent = emptyenv())
    if (has_given_levels(variable, stream)) variable$levels <- levels(value)
    if (is.null(variable$levels)) variable$open <- "levels"
  }
  variable
}

can_look_up <- function(variable, value) {
  is.call(variable$expr) && is_plain_vector(value) && length(variable$probe) == 1 &&
    is_plain_vector(variable$probe[[1]])
}

has_given_levels <- function(variable, stream) {
  expr <- variable$expr
  if (is.name(expr)) {
    return(variable$name %in% names(stream$source$reader$levels))
  }
  levels <- if (is_call_to(expr, c("factor", "ordered"))) match.call(factor, expr)$levels
  !is.null(levels) && !any(all.vars(levels) %in% variable$columns)
}
