# Each check returns its argument in the form that the code below it expects.

abort_argument <- function(arg, wanted, x, cause = "argument") {
  abort(cause, "`", arg, "` must be ", wanted, ", not ", describe_value(x), ".")
}

check_dots_empty <- function(...) {
  if (...length() > 0) {
    names <- setdiff(...names(), c("", NA))
    advice <- peer_advice(names) %||% "Arguments after `...` must be given by their full names."
    abort(
      "argument",
      if (length(names) > 0) paste0("Unknown argument: ", ticked(names)) else "Too many arguments",
      ". ", paste(advice, collapse = " ")
    )
  }
}

check_given <- function(x, arg) {
  if (missing(x)) abort("argument", "`", arg, "` is missing, and has no default.")
}

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

is_number <- function(x) is.numeric(x) && length(x) == 1 && !is.na(x)

describe_range <- function(lower, upper, open = FALSE) {
  bounds <- c(
    if (lower > -Inf) paste(if (open) "above" else "of at least", format_count(lower)),
    if (upper < Inf) paste(if (open) "below" else "at most", format_count(upper))
  )
  if (length(bounds) > 0) paste0(" ", paste(bounds, collapse = " and "))
}

# With `open`, the bounds themselves are not allowed.
check_number <- function(x, arg, lower = -Inf, upper = Inf, open = FALSE, finite = TRUE) {
  check_given(x, arg)
  valid <- is_number(x) && x >= lower && x <= upper
  if (!valid || (finite && !is.finite(x)) || (open && x %in% c(lower, upper))) {
    abort_argument(arg, paste0("a number", describe_range(lower, upper, open)), x)
  }
  as.double(x)
}

check_count <- function(x, arg, lower = 1, upper = .Machine$integer.max, cause = "argument") {
  check_given(x, arg)
  if (!is_number(x) || x != round(x) || x < lower || x > upper) {
    shown <- if (is_number(x) && x > upper) upper else Inf
    lower <- if (lower > -2^53) lower else -Inf
    abort_argument(arg, paste0("a whole number", describe_range(lower, shown)), x, cause)
  }
  as.double(x)
}

# The bound is MAX_SIZE in src/ffi/operator.c.
check_size <- function(size) check_count(size, "size", upper = 2^30, cause = "size")

check_level <- function(level) check_number(level, "level", 0, 1, open = TRUE)

check_flag <- function(x, arg) {
  if (!isTRUE(x) && !isFALSE(x)) abort_argument(arg, "TRUE or FALSE", x)
  isTRUE(x)
}

# As in match.arg(), the whole vector of choices means the first, and a unique prefix is enough. The
# choices without the `newer` ones are tried first, so that older scripts keep their meaning.
check_choice <- function(x, choices, arg, newer = NULL) {
  for (known in list(choices[!choices %in% newer], choices)) {
    found <- if (identical(x, known)) 1 else if (is.character(x) && length(x) == 1) pmatch(x, known)
    if (isTRUE(found > 0)) {
      return(known[found])
    }
  }
  abort_argument(arg, paste("one of", quoted(choices)), x)
}

check_rows <- function(x, n, arg) {
  if (NROW(x) != n) {
    abort(
      "length", "`", arg, "` must have a value for each of the ", format_count(n),
      " rows, but has ", format_count(NROW(x)), "."
    )
  }
}

# A finite number for each of `n` rows, or NULL.
check_row_values <- function(x, n, arg, non_negative = FALSE) {
  if (is.null(x)) {
    return(NULL)
  }
  x <- numeric_values(x, arg)
  check_rows(as.vector(x), n, arg)
  x <- as.double(x)
  if (!all(is.finite(x))) {
    abort(
      "non_finite", "`", arg, "` has a missing or infinite value in row ",
      which(!is.finite(x))[1], ". Remove or replace it."
    )
  }
  if (non_negative && any(x < 0)) {
    abort("argument", "`", arg, "` must not be negative, as it is in row ", which(x < 0)[1], ".")
  }
  x
}

check_strings <- function(x, arg) {
  check_given(x, arg)
  if (!is.character(x) || anyNA(x)) abort_argument(arg, "a character vector without NA", x, "type")
  x
}

check_function <- function(x, arg) {
  check_given(x, arg)
  if (!is.function(x)) abort_argument(arg, "a function", x, "type")
  x
}

check_numbers <- function(x, arg) {
  if (!is.numeric(x) || length(x) == 0 || !all(is.finite(x))) {
    abort_argument(arg, "one or more finite numbers", x)
  }
  as.double(numeric_values(x, arg))
}

# The arguments of the function `control`, with the defaults that they have in `method`. Each
# default is then written only once, in the signature that the help page shows.
with_defaults_of <- function(method, control) formals(method)[names(formals(control))]

choices_of <- function(method, arg) eval(formals(method)[[arg]])

# `sound` is a logical vector, named by the fields of a result: whether each is valid.
check_fields <- function(sound) {
  wrong <- names(sound)[!sound %in% TRUE]
  if (length(wrong) > 0) abort_damaged(wrong[1])
}

are_numbers <- function(x, fields) setNames(vapply(.subset(x, fields), is_number, NA), fields)

field_lengths <- function(x, fields) setNames(lengths(.subset(x, fields)), fields)

holds_numbers <- function(x) typeof(x) %in% c("double", "integer", "logical") && !is.factor(x)

# Numeric classes store their values as plain numbers, except integer64, which is converted.
numeric_values <- function(x, arg) {
  if (!holds_numbers(x)) abort_argument(arg, "numeric", x, "type")
  if (!inherits(x, "integer64")) {
    return(x)
  }
  need_package("bit64", "to read integer64 columns")
  structure(as.double(x), dim = dim(x), dimnames = dimnames(x))
}
