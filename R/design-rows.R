# Quick forms of na.omit(), factor() and droplevels(), with the same results.

# Whether `[` would only copy a column's values and keep its attributes.
is_ordinary_column <- function(x) {
  known <- c("factor", "ordered", "Date", "POSIXct", "POSIXt", "difftime", "AsIs")
  all(
    holds_numbers(x) || is.character(x) || is.factor(x), is.null(dim(x)), is.null(names(x)),
    oldClass(x) %in% known, is.object(x) || is.null(attributes(x))
  )
}

# `incomplete` marks the columns that miss something, and `kind` is the class of the result's
# `na.action`.
without_incomplete_rows <- function(frame, incomplete, kind) {
  ordinary <- vapply(frame, is_ordinary_column, NA)
  omitted <- if (all(ordinary[incomplete])) {
    .Call(ffi_incomplete_rows, runtime(), .subset(frame, incomplete), nrow(frame))
  } else {
    as.vector(attr(na.omit(frame[incomplete]), "na.action"))
  }
  if (length(omitted) == 0) {
    return(frame)
  }
  rows <- attr(frame, "row.names")
  columns <- lapply(unclass(frame)[!ordinary], take_rows, -omitted)
  kept <- .Call(ffi_without_rows, runtime(), c(.subset(frame, ordinary), list(rows)), omitted)
  columns <- c(columns, kept[-length(kept)])[order(order(ordinary))] # in the frame's order
  structure(
    setNames(columns, names(frame)),
    class = class(frame), row.names = kept[[length(kept)]], terms = attr(frame, "terms"),
    na.action = structure(omitted, names = as.character(rows[omitted]), class = kind)
  )
}

# Recodes `x`: code k becomes element k of the factor `distinct`.
with_new_codes <- function(x, distinct) {
  codes <- .Call(ffi_recode, runtime(), x, as.integer(distinct))
  structure(codes, names = names(x), levels = levels(distinct), class = class(distinct))
}

factor_of_text <- function(x) {
  found <- .Call(ffi_distinct_strings, runtime(), x)
  with_new_codes(setNames(found$codes, names(x)), factor(found$strings))
}

without_unused_levels <- function(x) {
  codes <- seq_len(nlevels(x))
  codes[tabulate(x, nlevels(x)) == 0] <- NA
  with_new_codes(x, structure(codes, levels = levels(x), class = class(x))[, drop = TRUE])
}
