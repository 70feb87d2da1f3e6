# A hashed term keeps no levels, so a new value that is only written differently (1e+05 for 100000)
# would silently be another feature. This file rewrites the calls by which a fit reads new rows, so
# that each value gets the label that it had in the fit. The fitted features do not change.

# `blueprint` with those calls rewritten. `data` is all the fitted data, or the first rows of chunks
# that have this `reader`.
with_fitted_hashing <- function(blueprint, data, reader = NULL) {
  terms <- blueprint$terms
  if (!has_hashed_term(terms)) {
    return(blueprint)
  }
  if (is.object(data) && !is.data.frame(data) && !is.environment(data)) data <- as.data.frame(data)
  data <- with_plain_numbers(data, identifier_names(terms, NULL))
  env <- environment(terms)
  value_of <- function(expr) or_null(eval(expr, data, env))
  calls <- attr(terms, "predvars")
  for (k in which(vapply(as.list(calls), is_call_to, NA, "sketchfit:::hashed_codes"))) {
    variables <- as.list(calls[[k]][[2]])[-1]
    if (is.null(reader)) { # chunks refuse a variable that looks at other rows
      by_row <- vapply(variables, is_plain_label, NA)
      variables[!by_row] <- lapply(variables[!by_row], with_fixed_summaries, value_of)
      by_row[!by_row] <- vapply(variables[!by_row], follows_from_row, NA, value_of, env)
      if (!all(by_row)) calls[[k]][[3]]$not_by_row <- calls[[k]][[3]]$names[!by_row]
    }
    calls[[k]][[2]][-1] <- lapply(variables, with_spellings, value_of, reader, is_label = TRUE)
  }
  attr(blueprint$terms, "predvars") <- calls
  blueprint
}

# Whether `expr` is a column or only makes labels of columns, as factor(id) does.
is_plain_label <- function(expr) {
  all(all.names(expr) %in% c(all.vars(expr), labelling_functions)) && is.null(names(expr))
}

# The places of the arguments of `expr` that are evaluated among the data's columns.
open_arguments <- function(expr) {
  is_closed <- is_call_to(expr, c("function", "~", "$", "@", "::", ":::", "quote", "with", "local"))
  if (is.call(expr) && !is_closed) which(vapply(as.list(expr), is.language, NA)[-1]) + 1
}

# `expr` with numbers in place of what it takes from all rows: summaries such as quantile(x), and
# the breaks of cut(x, 4).
with_fixed_summaries <- function(expr, value_of, n_rows = NROW(value_of(expr))) {
  force(n_rows)
  for (k in Filter(function(k) is.call(expr[[k]]), open_arguments(expr))) {
    value <- value_of(expr[[k]])
    is_summary <- is.atomic(value) && length(value) > 0 && NROW(value) < n_rows
    expr[[k]] <- if (is_summary) value else with_fixed_summaries(expr[[k]], value_of, n_rows)
  }
  if (is_call_to(expr, "cut")) {
    expr <- match.call(cut.default, expr)
    x <- value_of(expr$x)
    count <- value_of(expr$breaks)
    if (is.numeric(x) && is_number(count)) expr$breaks <- equal_breaks(x, count)
  }
  expr
}

# The breaks that ?cut describes.
equal_breaks <- function(x, count) {
  ends <- range(x, na.rm = TRUE)
  width <- Find(function(width) width != 0, c(diff(ends), abs(ends[1]), 1))
  outer <- ends + c(-1, 1) * width / 1000
  inner <- if (ends[1] == ends[2]) outer else ends
  breaks <- seq.int(inner[1], inner[2], length.out = as.integer(count + 1))
  replace(breaks, c(1, length(breaks)), outer)
}

# Whether some of the rows alone give what they gave among all. An error on them proves nothing.
follows_from_row <- function(expr, value_of, env) {
  whole <- value_of(expr)
  rows <- seq_len(min(NROW(whole) %/% 2, 1000))
  columns <- sapply(all.vars(expr), function(name) value_of(as.name(name)), simplify = FALSE)
  columns <- lapply(Filter(function(x) NROW(x) == NROW(whole), columns), take_rows, rows)
  part <- or_null(eval(expr, columns, env))
  NROW(part) != length(rows) || same_values(part, take_rows(whole, rows))
}

# Wraps as_fitted_labels() around each value in `expr` that becomes a label. `is_label` says that
# `expr` does, and `is_whole` that it is hashed directly, in which case a number has no label.
with_spellings <- function(expr, value_of, reader, is_label = FALSE, is_whole = is_label) {
  makes_labels <- is_call_to(expr, labelling_functions)
  spelling <- if (is_label && !makes_labels) spelling_of(expr, value_of(expr), reader, is_whole)
  expr <- with_named_arguments(expr)
  are_labels <- makes_labels & c("", argument_names(expr)) %in% c("", "x")
  if (identical(reader$kind, "csv")) expr <- with_levels_in_full(expr, value_of)
  for (k in open_arguments(expr)) {
    expr[[k]] <- with_spellings(expr[[k]], value_of, reader, are_labels[k], is_whole = FALSE)
  }
  reading <- as.call(list(str2lang("sketchfit:::as_fitted_labels"), expr, spelling))
  if (is.null(spelling)) expr else reading
}

# How the values `x` of `expr` were labelled; or NULL if they were not.
spelling_of <- function(expr, x, reader, is_whole) {
  if (!is_categorical(x) && (is_whole || !is.numeric(x))) {
    return(NULL)
  }
  is_from_csv <- is.name(expr) && identical(reader$kind, "csv")
  spelling <- if (is.numeric(x)) number_spelling(x, is_from_csv) else text_spelling(x, is_whole)
  spelling[["na"]] <- if (is.character(x) && is_from_csv) reader$na
  c(spelling, is_sample = !is.null(reader), name = deparse1(expr))
}

# A CSV file's numbers are labelled in full, and so are the levels that factor() is given for them.
with_levels_in_full <- function(expr, value_of) {
  if (is_call_to(expr, c("factor", "ordered")) && is.name(expr$x) && is.double(value_of(expr$x))) {
    for (arg in intersect(c("levels", "exclude"), names(expr))) {
      expr[arg] <- list(number_labels(value_of(expr[[arg]])))
    }
  }
  expr
}

# R writes the integer 100000 in full, and the double as 1e+05 unless `scipen` says otherwise.
number_spelling <- function(x, is_from_csv) {
  if (is_long_integer(x)) {
    return(list(type = "text", words = c("FALSE", "TRUE"), takes_numbers = TRUE))
  }
  list(type = "number", scipen = if (!is.integer(x) && !is_from_csv) getOption("scipen", 0))
}

# How text was written: its `words` for FALSE and TRUE; an example `code` that a number cannot
# spell, such as 00501; and the `width` of the codes, if all have the same. New data may have
# numbers in place of the text only inside a function such as factor().
text_spelling <- function(x, is_whole) {
  if (is.logical(x)) {
    return(list(type = "logical"))
  }
  labels <- if (is.factor(x)) levels(x) else unique(if (is_whole) utils::head(x, 1000) else x)
  words <- labels[match(c(FALSE, TRUE), as.logical(labels))]
  spelling <- list(type = "text", words = ifelse(is.na(words), c("FALSE", "TRUE"), words))
  numbers <- suppressWarnings(as.double(if (!is_whole) labels))
  numbers[is_rounded(numbers)] <- NA
  if (!all(is.na(numbers))) {
    codes <- labels[!is.na(numbers)]
    width <- unique(nchar(codes))
    spelling$code <- Find(is.character, codes[codes != whole_labels(numbers[!is.na(numbers)])])
    spelling$width <- if (length(width) == 1 && !any(grepl("[^0-9]", codes))) width
  }
  c(spelling, takes_numbers = !is_whole)
}

# The values `x` as the fit would have labelled them. The `terms` of saved fits call this by name.
as_fitted_labels <- function(x, spelling) {
  if (!may_need_labels(x, spelling)) {
    return(x)
  }
  if (is_long_integer(x)) x <- as.character(x)
  keys <- if (is.factor(x)) levels(x) else if (is.numeric(x)) sort(unique(x)) else unique(x)
  labels <- switch(spelling$type,
    number = labels_of_numbers(keys, spelling$scipen),
    logical = labels_of_flags(keys),
    text = labels_of_text(keys, spelling)
  )
  if (is.null(labels) || identical(labels, as.character(keys))) {
    return(x)
  }
  at <- match(x, keys)
  if (is.numeric(x) || is.factor(x)) factor(labels, unique(labels))[at] else labels[at]
}

# Numbers that are stored and printed as the fit's were have its labels already.
may_need_labels <- function(x, spelling) {
  scipen <- if (is.double(x)) getOption("scipen", 0)
  is_alike <- is.vector(x, "numeric") && spelling$type == "number" &&
    identical(scipen, spelling$scipen)
  is_plain_vector(x) && (is.numeric(x) || is_categorical(x)) && !is_alike
}

# Each of the next three gives labels for the distinct `keys`, or NULL to leave them as they are.
labels_of_numbers <- function(keys, scipen) {
  labels <- as.character(keys)
  numbers <- suppressWarnings(as.double(if (is.double(keys)) keys else labels))
  known <- which(!is.na(numbers) & (!is_rounded(numbers) | is.vector(keys, "double")))
  if (is.null(scipen)) {
    return(replace(labels, known, number_labels(numbers[known])))
  }
  old <- options(scipen = scipen)
  on.exit(options(old))
  replace(labels, known, paste(numbers[known]))
}

labels_of_flags <- function(keys) {
  if (is.character(keys)) {
    flags <- as.logical(toupper(trimws(keys)))
    ifelse(is.na(flags) & trimws(keys) != "", keys, as.character(flags))
  }
}

labels_of_text <- function(keys, spelling) {
  if (is.logical(keys)) {
    spelling$words[keys + 1]
  } else if (is.numeric(keys)) {
    if (spelling$takes_numbers) codes_of_numbers(keys, spelling)
  } else if (!is.null(spelling[["na"]])) {
    clean_cells(keys, list(quote = "", na = spelling[["na"]]))
  }
}

# Numbers where the fit had text, as when read.csv() has read a column of postal codes.
codes_of_numbers <- function(keys, spelling) {
  check_not_rounded(keys, spelling$name)
  labels <- whole_labels(keys)
  lost <- pmax((spelling$width %||% 0) - nchar(labels), 0)
  problem <- paste0(ticked(spelling$name), " was fitted as text, but here it is numbers, which ")
  remedy <- ". Read it as text, as with `colClasses` in read.csv()."
  if (!is.null(spelling$code) && is.null(spelling$width)) {
    abort("type", problem, "cannot spell codes such as ", quoted(spelling$code), remedy)
  }
  if (!is.null(spelling$code)) {
    return(paste0(strrep("0", lost), labels))
  }
  # The first rows of chunks may not have shown the codes that start with a zero.
  if (spelling$is_sample && any(lost > 0) && spelling$width > 2) {
    warn("newdata", problem, "are shorter and may have lost leading zeros", remedy)
  }
  labels
}

# Warns of the hashed variables in a `frame` of new rows that may not mean what they did in the fit.
warn_of_new_features <- function(fit, frame, design) {
  widths <- block_widths(design$blocks)
  blocks <- which(!vapply(design$blocks, function(block) is.null(block$hashed), NA))
  labels <- attr(fit$terms, "term.labels")
  hashed <- Filter(is_hashed, .subset(frame, intersect(labels, names(frame))))
  for (k in seq_along(hashed)) {
    hashing <- attr(hashed[[k]], "hashing")
    if (!is.null(hashing[["not_by_row"]]) && nrow(frame) != NROW(fit$fitted.values)) {
      warn(
        "not_by_row", ticked(hashing$not_by_row), " depends on the other rows, so in `newdata` it ",
        "may mean something else than in the fit. Store it as a column."
      )
    }
    seen <- occupied_columns(fit) - sum(widths[seq_len(blocks[k] - 1)])
    unseen <- unseen_terms(hashed[[k]], seen[seen >= 1 & seen <= hashing$size])
    if (length(unseen) > 0) {
      warn(
        "unseen", "Nearly all values of ", ticked(unseen), " in `newdata` are new to the fit, and ",
        "so have no effect. If they should be known, write them as in the fit's data."
      )
    }
  }
}

# The columns of the design in which the fitted rows had entries.
occupied_columns <- function(fit) {
  if (inherits(fit, "sketch_ridge")) {
    (fit[["varying"]] %||% seq_len(fit$n_features)) + fit$intercept
  } else {
    fit[["columns"]] %||% which(rowSums(as.matrix(fit$coefficients) != 0) > 0, useNames = FALSE)
  }
}

# The terms whose values nearly all land outside the columns that the fit has `seen`. New values
# also land inside by chance, so the test needs half of the columns free. It skips fewer than 10
# rows, and interactions of variables that are terms too, since new combinations are normal.
unseen_terms <- function(x, seen) {
  hashing <- attr(x, "hashing")
  free <- 1 - length(seen) / hashing$size
  if (nrow(x) < 10 || free < 0.5 || free == 1) {
    return(NULL)
  }
  alone <- unlist(hashing$terms[lengths(hashing$terms) == 1])
  is_unseen <- function(term, k) {
    columns <- abs(x[, k, drop = TRUE])
    (length(term) == 1 || !all(term %in% alone)) && any(columns != columns[1]) &&
      mean(!columns %in% seen) >= 0.9 * free
  }
  unseen <- hashing$terms[mapply(is_unseen, hashing$terms, seq_along(hashing$terms))]
  vapply(unseen, function(term) paste(hashing$names[term], collapse = ":"), "")
}
