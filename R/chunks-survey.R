# Fixes what all chunks must share before any is fitted: the bases of terms such as poly(), and the
# levels of factors. A survey is a pass that collects both. It is skipped if all are known.

settle_variables <- function(stream, recipe) {
  recipe$variables <- lapply(recipe$variables, examine_variable, recipe$env, stream)
  # A term that failed on the first rows may turn out to be a factor, and need a second survey.
  for (attempt in 1:2) {
    if (any(vapply(recipe$variables, function(variable) !is.null(variable$open), NA))) {
      task <- for_workers(recipe)
      found <- fold_chunks(stream, survey_chunk, merge_surveys, task, 32 * basis_rows, again = TRUE)
      if (!isTRUE(found$rows > 0)) abort_no_rows(stream$arg)
      recipe$variables <- lapply(recipe$variables, close_variable, found, recipe$env, stream)
    }
  }
  in_terms <- recipe$variables[seq_len(length(attr(recipe$terms, "variables")) - 1)]
  calls <- lapply(unname(in_terms), function(variable) variable$predvar %||% variable$expr)
  recipe$terms <- structure(
    recipe$terms,
    predvars = as.call(c(quote(list), calls)), dataClasses = vapply(in_terms, `[[`, "", "class")
  )
  recipe
}

for_workers <- function(recipe) {
  environment(recipe$terms) <- recipe$env
  recipe
}

# Sets `open` to "basis" or "levels" if a survey must find those. A term that fails on the first
# rows, as poly() does on too few values, is tried again on the survey's larger sample.
examine_variable <- function(variable, env, stream) {
  if (length(variable$columns) == 0 || is.name(variable$expr)) {
    return(describe_variable(variable, evaluate_variable(variable, variable$probe, env), stream))
  }
  if (is_hashed_call(variable$expr)) {
    return(examine_hashed(variable, env, stream))
  }
  absent <- setdiff(all.vars(variable$expr), variable$columns)
  absent <- absent[!vapply(absent, exists, NA, envir = env)]
  value <- try_variable(variable, variable$probe, env)
  if (is.null(value) && length(absent) > 0) evaluate_variable(variable, variable$probe, env)
  if (is.null(value) || takes_basis(variable, value, env)) {
    return(c(variable, open = "basis"))
  }
  check_by_row(variable, env)
  describe_variable(variable, value, stream)
}

# A hash of plain columns follows from each row alone, which saves checking each chunk.
examine_hashed <- function(variable, env, stream) {
  value <- evaluate_variable(replace(variable, "relabel", FALSE), variable$probe, env)
  variable$expr <- makepredictcall(value, variable$expr)
  variable$by_row <- all(vapply(attr(value, "expressions"), deparse1, "") %in% variable$columns)
  check_by_row(variable, env)
  describe_variable(variable, value, stream)
}

# Whether the call that predict() would use changes with the data.
takes_basis <- function(variable, value, env) {
  call <- makepredictcall(value, variable$expr)
  if (identical(call, variable$expr)) {
    return(FALSE)
  }
  changes <- function(rows) {
    !identical(call, makepredictcall(try_variable(variable, rows, env), variable$expr))
  }
  # A step of 1 would be lost in rounding beside large values.
  move <- function(x) x + max(1, abs(unclass(x)[is.finite(x)]) / 2^20)
  moved <- variable$probe
  moved[] <- lapply(moved, function(x) if (holds_numbers(x)) move(x) else x)
  # Moving all columns leaves the basis of scale(a - b) or scale(nchar(text)) as it is.
  changes(moved) || changes(take_rows(variable$probe, seq_len(ceiling(nrow(moved) / 2))))
}

# Refuses a term that depends on other rows, before any pass and whatever the chunk size.
check_by_row <- function(variable, env) {
  rows <- variable$probe
  for (count in setdiff(c(1, nrow(rows) %/% 2), c(0, nrow(rows)))) {
    variable$probe <- take_rows(rows, seq_len(count))
    suppressWarnings(variable_values(variable, take_rows(rows, -seq_len(count)), env))
  }
}

# As in lm(), a basis comes from all rows, and levels only from the fitted ones. Until its basis is
# known, a term counts as missing wherever one of its columns is.
survey_chunk <- function(state, chunk, place, recipe) {
  open <- as.character(lapply(recipe$variables, `[[`, "open"))
  bases <- recipe$variables[open == "basis"]
  values <- c(
    recipe_values(recipe$variables[open != "basis"], chunk, recipe$env),
    lapply(bases[names(bases) != "(subset)"], function(variable) {
      ifelse(complete.cases(take_columns(chunk, variable$columns)), 0, NA)
    })
  )
  if (length(bases) > 0) values <- values[intersect(names(recipe$variables), names(values))]
  rows <- select_rows(values, nrow(chunk), recipe)
  found <- list(
    rows = nrow(rows$columns),
    levels = lapply(recipe$variables[open == "levels"], function(variable) {
      x <- .subset2(rows$columns, variable$name)
      first <- which(!duplicated(x))
      first <- first[!is.na(x[first])]
      witnesses <- take_rows(take_columns(chunk, variable$columns), kept_rows(rows)[first])
      list(labels = as.character(x[first]), rows = witnesses)
    }),
    bases = lapply(bases, sample_chunk, chunk, place, recipe$env)
  )
  if (is.null(state) && length(bases) == 0) found else merge_surveys(state, found)
}

merge_surveys <- function(total, found, ...) {
  merge_each <- function(kind, merge) {
    merge_one <- function(name) merge(total[[kind]][[name]], found[[kind]][[name]], name)
    Map(merge_one, names(found[[kind]]))
  }
  list(
    rows = sum(total$rows, found$rows), levels = merge_each("levels", merge_levels),
    bases = merge_each("bases", merge_samples)
  )
}

# Each level keeps the row that first showed it.
merge_levels <- function(known, found, name) {
  new <- which(!found$labels %in% known$labels)
  if (length(new) == 0) {
    return(known %||% found)
  }
  labels <- c(known$labels, found$labels[new])
  # A fit holds about four square matrices with a column for each level.
  if (4 * 8 * length(labels)^2 > memory_limit()) {
    abort_many_levels(name, length(labels), "`sketchfit.max_memory`")
  }
  list(labels = labels, rows = bind_rows(known$rows, take_rows(found$rows, new)))
}

close_variable <- function(variable, found, env, stream) {
  if (is.null(variable$open)) {
    variable
  } else if (variable$open == "basis") {
    close_basis(variable, found$bases[[variable$name]], env, stream)
  } else {
    check_levels_found(variable, found, stream$source$reader)
    close_levels(variable, found$levels[[variable$name]], env)
  }
}

# A level for nearly each row explains nothing, and thousands of them take minutes and gigabytes.
check_levels_found <- function(variable, found, reader) {
  labels <- found$levels[[variable$name]]$labels
  if (is.name(variable$expr) && variable$name %in% reader$guessed) {
    check_is_text(labels, variable$name)
  }
  if (length(labels) > max(5000, 0.9 * found$rows)) {
    abort_many_levels(variable$name, length(labels), paste(format_count(found$rows), "rows"))
  }
}

# Evaluates the term on one row for each level, so that the term decides their order.
close_levels <- function(variable, found, env) {
  value <- suppressWarnings(evaluate_variable(variable, bind_rows(variable$probe, found$rows), env))
  all_levels <- levels(as.factor(value))
  if (!all(found$labels %in% all_levels)) abort_not_by_row(variable$name)
  variable$levels <- all_levels[all_levels %in% found$labels]
  own <- if (is.name(variable$expr)) variable$probe[[1]] else value
  if (identical(levels(own), variable$levels)) {
    variable$contrasts <- attr(own, "contrasts")
  } else if (!is.null(attr(own, "contrasts"))) {
    warn_contrasts_lost(variable$name)
  }
  variable$open <- NULL
  variable
}
