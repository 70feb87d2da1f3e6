# The model frame of a chunk. A recipe holds the `terms`, their `env`, the `na_action` and the
# `variables`. A variable has a `name`, an `expr`, the `columns` that it reads and a few rows of
# them as `probe`. Of the columns that it turns into labels, `labelled` names the doubles and
# `integers` the integers. A factor has `levels`. `near_match` suggests a column for a typo.

open_formula_stream <- function(source, formula, call, parallel) {
  used <- unlist(lapply(c(formula, row_arguments(call)), all.vars))
  source <- with_formula_types(check_chunks(source, "data"), formula, row_arguments(call))
  source <- with_hashed_as_text(source, formula, row_arguments(call))
  source <- with_identifiers(source, formula, row_arguments(call))
  with_long_identifiers(open_stream(source, "data", if (!"." %in% used) used, parallel))
}

frame_recipe <- function(stream, formula, call, env) {
  terms <- with_cause("formula", "`formula` is not valid", formula_terms(formula, stream$head))
  if (attr(terms, "response") == 0) abort("formula", "`formula` needs a response, as in y ~ x.")
  extras <- Filter(Negate(is.null), row_arguments(call))
  names(extras) <- sprintf("(%s)", names(extras))
  expressions <- as.list(attr(terms, "predvars") %||% attr(terms, "variables"))[-1]
  names(expressions) <- variable_names(terms)
  # As in lm(), a variable that y ~ . - id takes out still drops the rows in which it is missing.
  removed <- removed_variables(terms)
  if (length(removed) > 0) {
    complete <- attr(terms, "variables")[c(1, removed + 1)]
    complete[[1]] <- quote(stats::complete.cases)
    terms <- without_variables(terms, removed)
    extras[["(complete)"]] <- call("ifelse", complete, 0, NA_real_)
  }
  expressions <- c(expressions[variable_names(terms)], extras)
  variables <- new_variables(expressions, stream)
  used <- unlist(lapply(variables, `[[`, "columns"))
  stream$head <- stream$head[names(stream$head) %in% used]
  action <- if ("na.action" %in% names(call)) eval(call$na.action, env) else getOption("na.action")
  if (!is.null(action)) {
    action <- with_cause("missing", "`na.action` is not valid", match.fun(action))
  }
  scope <- formula_scope(stream, expressions, environment(formula))
  list(terms = terms, env = scope, na_action = action, variables = variables)
}

# The places of the variables that are in no term.
removed_variables <- function(terms) {
  factors <- attr(terms, "factors")
  sums <- if (isS4(factors)) Matrix::rowSums else rowSums
  in_terms <- if (length(factors) > 0) which(sums(factors) > 0)
  setdiff(seq_len(length(attr(terms, "variables")) - 1), c(1, in_terms, attr(terms, "offset")))
}

new_variables <- function(expressions, stream) {
  head <- c(stream$head)
  names <- lapply(expressions, all.vars)
  places <- split(match(unlist(names), names(head)), rep(factor(seq_along(names)), lengths(names)))
  kind <- stream$source$reader$kind
  Map(names(expressions), expressions, names, places, f = function(name, expr, used, at) {
    probe <- new_frame(head[at[!is.na(at)]], nrow(stream$head))
    labelled <- if (is.call(expr)) label_uses(expr)$labelled
    labelled_of <- function(type) Filter(function(name) is.vector(probe[[name]], type), labelled)
    list(
      name = name, expr = expr, columns = names(probe), probe = probe,
      labelled = if (kind != "function") labelled_of("double"), integers = labelled_of("integer"),
      relabel = kind == "csv",
      near_match = if (anyNA(at)) describe_near_match(used[is.na(at)], stream$present)
    )
  })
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

# Returns the `columns` after `subset` and `na.action`, the numbers of the rows `kept` (NULL for
# all), and how many were `omitted` as incomplete.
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
  if (is.null(subset) && omitted == 0) kept <- NULL
  list(columns = new_frame(c(complete), nrow(complete)), kept = kept, omitted = omitted)
}

kept_rows <- function(rows) rows$kept %||% seq_len(nrow(rows$columns))

chunk_frame <- function(recipe, chunk) {
  rows <- select_rows(recipe_values(recipe$variables, chunk, recipe$env), nrow(chunk), recipe)
  factors <- recipe$variables[lengths(lapply(recipe$variables, `[[`, "levels")) > 0]
  columns <- c(rows$columns)
  columns[names(factors)] <- Map(with_fixed_levels, columns[names(factors)], factors)
  rows$columns <- new_frame(columns, nrow(rows$columns))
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

frame_of_chunk <- function(chunk, place, task) {
  rows <- chunk_frame(task$recipe, chunk)
  if (!is.null(task$prepare_response) && nrow(rows$columns) > 0) {
    model <- model_of_chunk(task$recipe, rows, place)
    rows$prepared <- with_row_numbers(place$before + model$kept, task$prepare_response(model))
  }
  rows
}

# `rows` is a result of chunk_frame().
model_of_chunk <- function(recipe, rows, place) {
  frame <- `attr<-`(rows$columns, "terms", recipe$terms)
  model <- with_row_numbers(place$before + kept_rows(rows), model_of_frame(frame, recipe$contrasts))
  model$design["row_names"] <- list(NULL)
  c(model, list(kept = kept_rows(rows), omitted = rows$omitted, prepared = rows$prepared))
}

# Rewrites "in row i" in an error, from the row of the chunk to the row of the part.
with_row_numbers <- function(numbers, expr) {
  withCallingHandlers(expr, sketchfit_error = function(error) {
    found <- regexpr("(?<= in row )[0-9]+", error$message, perl = TRUE)
    if (found > 0) {
      number <- numbers[as.integer(regmatches(error$message, found))]
      regmatches(error$message, found) <- format(number, scientific = FALSE)
      stop(error)
    }
  })
}
