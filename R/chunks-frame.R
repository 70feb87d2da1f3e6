# The model frame of a chunk. A recipe holds the `terms`, the `env` that they are evaluated in, the
# `na_action`, and the frame's `variables`. Each of those has a `name`, an `expr` and the `columns`
# that it reads; `probe`, some rows of those columns; and `levels` if it is a factor.

row_arguments <- function(call) {
  as.list(call)[intersect(c("weights", "offset", "subset"), names(call))]
}

open_formula_stream <- function(source, formula, call, parallel) {
  used <- unlist(lapply(c(formula, row_arguments(call)), all.vars))
  open_stream(source, "data", if (!"." %in% used) used, parallel)
}

frame_recipe <- function(stream, formula, call, env) {
  terms <- with_cause("formula", "`formula` is not valid", terms(formula, data = stream$head))
  if (attr(terms, "response") == 0) abort("formula", "`formula` needs a response, as in y ~ x.")
  extras <- Filter(Negate(is.null), row_arguments(call))
  names(extras) <- sprintf("(%s)", names(extras))
  expressions <- as.list(attr(terms, "predvars") %||% attr(terms, "variables"))[-1]
  names(expressions) <- variable_names(terms)
  # As in lm(), a variable that y ~ . - id takes out still drops the rows in which it is missing.
  removed <- removed_variables(terms)
  if (length(removed) > 0) {
    terms <- terms(formula(terms(formula(terms), simplify = TRUE)))
    complete <- as.call(c(quote(stats::complete.cases), removed))
    extras[["(complete)"]] <- call("ifelse", complete, 0, NA_real_)
  }
  expressions <- c(expressions[variable_names(terms)], extras)
  variables <- Map(new_variable, names(expressions), expressions, list(stream$head))
  used <- unlist(lapply(variables, `[[`, "columns"))
  stream$head <- stream$head[names(stream$head) %in% used]
  action <- if ("na.action" %in% names(call)) eval(call$na.action, env) else getOption("na.action")
  if (!is.null(action)) {
    action <- with_cause("missing", "`na.action` is not valid", match.fun(action))
  }
  scope <- formula_scope(stream, expressions, environment(formula))
  list(terms = terms, env = scope, na_action = action, variables = variables)
}

removed_variables <- function(terms) {
  variables <- as.list(attr(terms, "variables"))[-1]
  in_terms <- if (length(attr(terms, "factors")) > 0) which(rowSums(attr(terms, "factors")) > 0)
  variables[-c(1, in_terms, attr(terms, "offset"))]
}

# As model.frame() names its columns.
variable_names <- function(terms) {
  name <- function(expr) paste(deparse(expr, 500, backtick = is.call(expr)), collapse = " ")
  vapply(as.list(attr(terms, "variables"))[-1], name, "")
}

new_variable <- function(name, expr, head) {
  columns <- intersect(all.vars(expr), names(head))
  list(name = name, expr = expr, columns = columns, probe = head[columns])
}

# Workers get the values that the formula names, not the environment that holds them.
formula_scope <- function(stream, expressions, env) {
  if (!stream$parallel) {
    return(env)
  }
  masked <- list2env(lapply(stream$head, function(column) NULL), parent = env)
  needs <- code_needs(as.call(c(quote(list), unname(Filter(is.call, expressions)))), masked)
  needs$globals <- needs$globals[setdiff(names(needs$globals), names(stream$head))]
  stream$needs <- merge_needs(stream$needs, needs)
  list2env(needs$globals, parent = globalenv())
}

evaluate_variable <- function(variable, rows, env) {
  value <- with_cause("formula", paste("Cannot evaluate", ticked(variable$name), "in `data`"), {
    eval(variable$expr, rows, env)
  })
  if (is.null(value) && startsWith(variable$name, "(")) {
    return(NULL)
  }
  if (!is.atomic(value)) abort("type", ticked(variable$name), " is not a vector or a matrix.")
  if (NROW(value) != nrow(rows)) abort_not_by_row(variable$name)
  if (inherits(value, "integer64")) numeric_values(value, "data") else value
}

try_variable <- function(variable, rows, env) {
  tryCatch(suppressWarnings(evaluate_variable(variable, rows, env)), error = function(error) NULL)
}

abort_not_by_row <- function(name) {
  abort(
    "not_by_row", ticked(sub("^[(](weights|offset|subset)[)]$", "\\1", name)), " does not follow ",
    "from each row of `data` alone, so chunks would disagree on it. Use the columns of `data` and ",
    "constants only, as in I(x - 3.2) for I(x - mean(x)), or store it as a column."
  )
}

# A function works row by row if it gives the same for two sets of rows together as for each alone.
# The probe is the same for all chunks, which ties them to one another. Some functions fail on a few
# rows alone, such as relevel() without the reference level, and that proves nothing.
variable_values <- function(variable, rows, env) {
  if (is.name(variable$expr) && length(variable$columns) == 1) {
    return(.subset2(rows, variable$columns))
  }
  rows <- new_frame(.subset(rows, variable$columns), nrow(rows))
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

# The `frame` after `subset` and `na.action`, the rows that it `kept`, and how many were `omitted`
# as incomplete.
select_rows <- function(values, n_rows, recipe) {
  subset <- values[["(subset)"]]
  frame <- new_frame(values[names(values) != "(subset)"], n_rows)
  if (!is.null(subset)) {
    if (!is.logical(subset) || is.matrix(subset)) {
      abort("not_by_row", "For chunks, `subset` must be a condition on the columns, such as x > 0.")
    }
    frame <- take_rows(frame, subset)
  }
  complete <- apply_na_action(frame, recipe$na_action)
  kept <- if (is.null(subset)) seq_len(n_rows) else seq_len(n_rows)[subset]
  omitted <- nrow(frame) - nrow(complete)
  if (omitted > 0) kept <- kept[attr(complete, "row.names")]
  list(frame = new_frame(c(complete), nrow(complete)), kept = kept, omitted = omitted)
}

chunk_frame <- function(recipe, chunk) {
  values <- lapply(recipe$variables, variable_values, chunk, recipe$env)
  rows <- select_rows(Filter(Negate(is.null), values), nrow(chunk), recipe)
  for (variable in Filter(function(variable) !is.null(variable$levels), recipe$variables)) {
    rows$frame[[variable$name]] <- with_fixed_levels(rows$frame[[variable$name]], variable)
  }
  attr(rows$frame, "terms") <- recipe$terms
  rows
}

with_fixed_levels <- function(x, variable) {
  # The order of the levels may look at other rows too, as that of reorder() does.
  if (is.call(variable$expr) && is.unsorted(match(levels(x), variable$levels), na.rm = TRUE)) {
    abort_not_by_row(variable$name)
  }
  x <- with_levels(x, variable$levels, variable$name, "data")
  class(x) <- c(if (isTRUE(variable$ordered)) "ordered", "factor")
  structure(x, contrasts = variable$contrasts)
}
