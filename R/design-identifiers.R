# Columns of bit64's integer64. Used as numbers, they become doubles. Identifiers may have 19
# digits, of which a double holds 16, so they become text.

# R's own functions would misread 64-bit integers, so they become doubles. Those among the
# `identifiers` stay as they are if a double would lose some of their digits.
with_plain_numbers <- function(data, identifiers = NULL) {
  for (j in if (is.list(data)) which(vapply(data, inherits, NA, "integer64"))) {
    is_kept <- is_long_integer(data[[j]]) && any(names(data)[j] %in% identifiers)
    if (!is_kept) data[[j]] <- numeric_values(data[[j]], "data")
  }
  data
}

# A model frame with no 64-bit integer left. The digits that a variable loses do not matter if the
# formula takes it out.
plain_frame <- function(frame) {
  for (j in which(vapply(frame, is_long_integer, NA))) {
    if (is_group_column(names(frame)[j])) {
      frame[[j]] <- as.character(frame[[j]])
    } else if (names(frame)[j] %in% subtracted_names(attr(frame, "terms"))) {
      frame[[j]] <- suppressWarnings(as.double(frame[[j]]))
    }
  }
  with_plain_numbers(frame)
}

is_long_integer <- function(x) {
  inherits(x, "integer64") && any(is_rounded(suppressWarnings(numeric_values(x, "data"))))
}

# The variables that `formula` makes labels of, and those of the expressions in `groups`. One that
# a term also computes with, as scale(id) does, must be a double.
identifier_names <- function(formula, groups) {
  uses <- term_uses(formula)
  setdiff(c(uses$labelled, unlist(lapply(groups, all.vars))), uses$otherwise)
}

# label_uses() of the functions that the terms call.
term_uses <- function(formula) {
  is_function <- function(expr) is.call(expr) && !is_formula_operation(expr)
  calls <- do.call(c, lapply(as.list(unclass(formula))[-1], calls_in_terms, is_function))
  uses <- lapply(calls, label_uses)
  all_of <- function(use) unlist(lapply(uses, `[[`, use))
  list(labelled = all_of("labelled"), otherwise = all_of("otherwise"))
}

check_labels_not_rounded <- function(formula, data) {
  long <- if (is.list(data)) names(data)[vapply(data, is_long_integer, NA)]
  uses <- if (length(long) > 0) term_uses(formula)
  mixed <- intersect(long, intersect(uses$labelled, uses$otherwise))
  if (length(mixed) > 0) abort_merged_labels(mixed[1])
}

abort_merged_labels <- function(name) {
  abort(
    "cell", ticked(name), " has long 64-bit integers that are used both as labels and as numbers, ",
    "so its levels would merge. Put as.character(", name, ") in a column of its own."
  )
}

# A double cannot hold all the digits of a long 64-bit integer, but text can.
group_labels <- function(x) {
  if (is_long_integer(x)) as.character(x) else with_plain_numbers(list(x))[[1]]
}

# Tells a source's reader the `identifiers`, the columns used only as labels or groups, and the
# `labelled` ones, which are also used as numbers. `extras` is from row_arguments().
with_identifiers <- function(source, formula, extras) {
  is_group <- startsWith(as.character(names(extras)), group_prefix)
  is_name <- vapply(extras, is.name, NA)
  uses <- lapply(extras[!(is_group & is_name)], label_uses)
  labelled <- c(term_uses(formula)$labelled, unlist(lapply(uses, `[[`, "labelled")))
  as_labels <- c(labelled, as.character(extras[is_group & is_name]))
  in_dot <- if ("." %in% all.vars(formula)) setdiff(as_labels, subtracted_names(formula))
  as_labels <- c(as_labels, intersect(subtracted_names(formula), as_labels))
  source$reader$identifiers <- setdiff(used_only_as(as_labels, formula, extras), in_dot)
  source$reader$labelled <- setdiff(labelled, source$reader$identifiers)
  source
}

subtracted_names <- function(formula) {
  sum <- summands(formula[[length(formula)]])
  as.character(Filter(is.name, sum$terms[sum$signs == "-"]))
}

# `uses` lists a name once for each use of some kind. Returns the names that have no other use.
used_only_as <- function(uses, formula, extras) {
  everywhere <- unlist(lapply(c(formula, extras), all.vars, unique = FALSE))
  counts <- function(names) tabulate(match(names, unique(uses)), length(unique(uses)))
  unique(uses)[counts(uses) == counts(everywhere)]
}

# A stream's identifiers that are long in its first rows are text in all chunks.
with_long_identifiers <- function(stream) {
  is_long <- function(x) is.character(x) && any(grepl("^-?[0-9]{16,19}$", x))
  long <- names(Filter(is_long, c(stream$head)))
  stream$source$reader$long_identifiers <- intersect(long, stream$source$reader$identifiers)
  stream
}

# The columns of a chunk, with no 64-bit integer left.
without_integer64 <- function(values, reader) {
  for (name in intersect(c(reader$identifiers, reader$labelled), names(values))) {
    x <- values[[name]]
    if (is_long_integer(x)) {
      if (!name %in% reader$identifiers) abort_merged_labels(name)
      values[[name]] <- as.character(x)
    } else if (is.numeric(x) && name %in% reader$long_identifiers) {
      x <- numeric_values(x, name)
      check_not_rounded(x, name)
      values[[name]] <- whole_labels(x)
    }
  }
  with_plain_numbers(values)
}
