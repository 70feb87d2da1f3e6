#' Feature hashing: a data frame as a sparse matrix
#'
#' The hashing trick: a hash of each value picks its column, so that any number of levels fit in
#' `size` columns and no table of levels is kept. A value lands in the same column whatever the
#' order of the levels, the encoding of the text, the platform or the other rows. So hash new data
#' with the same `size`, `formula`, `signed` and `seed`, and a model fitted earlier applies to it.
#'
#' @section Types:
#' | Variable | Treated as |
#' |---|---|
#' | character, factor | A category: a feature of value 1 for each distinct text. |
#' | logical | A category with the texts `"TRUE"` and `"FALSE"`. |
#' | `NA` in a category | A level of its own, which is neither `"NA"` nor `""`. |
#' | double, integer, `integer64` | A number: one feature, which has that value. |
#' | `Date`; `POSIXct`, `difftime` | A number of days since 1970; of seconds. |
#' | `NA`, `NaN` or `Inf` in a number | An error. |
#'
#' So `1` and `"1"` are different features. Read identifiers as text, since R writes some numbers
#' in ways such as `"1e+05"`. Numbers are not scaled. Text is not trimmed or normalised, and must be
#' valid in its encoding; in the C locale, text of no declared encoding is taken as UTF-8. A matrix,
#' such as that of `poly()` or `scale()`, is refused.
#'
#' @section Collisions:
#' Features that land in the same column add up. Of \eqn{k} distinct features in \eqn{m} = `size`
#' columns, a share of about \eqn{1 - e^{-k/m}}{1 - exp(-k/m)} collide with another. With `signed`,
#' the inner product of two rows is still unbiased over seeds.
#'
#' @section The hash:
#' This definition will not change. \eqn{H(b, s)} is XXH64 of the bytes \eqn{b} with the seed
#' \eqn{s}. Text is UTF-8 with no terminator, and integers are unsigned, modulo \eqn{2^{64}}.
#'
#' 1. A number has the hash \eqn{h = H(name, seed)}. The name is the column's, or for an expression
#'    in `formula` its text as [deparse1()] gives it, such as `log(x + 1)`.
#' 2. A category has \eqn{h = H(text, H(name, seed))}. The text of `NA` is the one byte `0xFF`.
#' 3. An interaction has \eqn{h = H(b, seed)}, where \eqn{b} is the sum of its variables' hashes as
#'    8 bytes, lowest first. Its value is the product of theirs. So `a:b` is the same as `b:a`.
#' 4. The value is added to column \eqn{1 + (h \bmod m)}{1 + (h mod m)}. With `signed`, it is
#'    subtracted if \eqn{h \ge 2^{63}}{h >= 2^63}.
#'
#' @section Cost:
#' Time is proportional to rows times terms, plus `size`. The result takes 12 bytes for each row
#' and term and 4 for each column, and the workspace about as much again.
#'
#' @param data A data frame.
#' @param size A whole number, at most \eqn{2^{30}}: the columns of the result.
#' @param ... Must be empty. Later arguments need their full names.
#' @param formula A formula whose terms are hashed, such as `~ . + site:hour`; or `NULL` for every
#'   column. Its response, intercept and offsets are ignored, so `y ~ .` leaves out `y` and also
#'   works on data without it.
#' @param signed `TRUE` to give each feature a random sign, so that collisions cancel on average.
#' @param seed A whole number that picks the hash function. `NULL` draws one from R's random
#'   numbers, which only [set.seed()] can repeat for new data.
#' @return A sparse matrix of class `dgCMatrix`, with a row for each row of `data` and `size`
#'   columns.
#' @seealso [hashed()], which puts these columns in a formula.
#' @concept hashing trick
#' @references
#' Weinberger, K., Dasgupta, A., Langford, J., Smola, A. and Attenberg, J. (2009). Feature hashing
#' for large scale multitask learning. *International Conference on Machine Learning*, 1113--1120.
#'
#' Collet, Y. xxHash fast digest algorithm. <https://github.com/Cyan4973/xxHash>
#' @examples
#' x <- hash_features(warpbreaks, 16, formula = breaks ~ wool * tension)
#' x[c(1, 10, 54), ]
#'
#' # A new row needs no levels.
#' hash_features(data.frame(wool = "B", tension = "H"), 16, formula = breaks ~ wool * tension)
#' @export
hash_features <- function(data, size = 2^18, ..., formula = NULL, signed = TRUE, seed = 0) {
  check_dots_empty(...)
  check_hash_data(data)
  spec <- hash_spec(nrow(data), check_size(size), check_flag(signed, "signed"), draw_key(seed))
  features <- if (is.null(formula)) {
    list(variables = as.list(data), terms = as.list(seq_along(data)))
  } else {
    features_of_formula(formula, data)
  }
  if (length(features$terms) == 0) {
    abort("empty", "There is nothing to hash: `data` has no columns, or `formula` no terms.")
  }
  check_memory(12 * spec$n_rows * length(features$terms) + 4 * spec$size)
  variables <- Map(hashable, features$variables, names(features$variables), spec$n_rows)
  slots <- .Call(ffi_hash_features, runtime(), variables, features$terms, spec)
  result <- methods::new(methods::getClass("dgCMatrix", where = loadNamespace("Matrix")))
  slots$Dim <- as.integer(c(spec$n_rows, spec$size))
  slots$Dimnames <- list(if (.row_names_info(data) > 0) row.names(data), NULL)
  for (name in names(slots)) methods::slot(result, name, check = FALSE) <- slots[[name]]
  result
}

hash_spec <- function(n_rows, size, signed, key) {
  list(
    n_rows = n_rows, size = size, signed = signed, key = key,
    native_is_utf8 = l10n_info()[["UTF-8"]] || Sys.getlocale("LC_CTYPE") %in% c("C", "POSIX")
  )
}

check_hash_data <- function(data) {
  check_given(data, "data")
  if (!is.data.frame(data)) abort_argument("data", "a data frame", data, "type")
  names <- names(data)
  if (length(names) != length(data) || anyNA(names) || anyDuplicated(names) > 0) {
    abort("argument", "Each column of `data` needs a name of its own, since names are hashed too.")
  }
}

# The named `variables` that the terms use, their `expressions`, and for each of the `terms` the
# positions of its variables. `data` may be an environment.
features_of_formula <- function(formula, data) {
  if (!inherits(formula, "formula")) abort_argument("formula", "a formula", formula, "formula")
  terms <- with_cause("formula", "`formula` is not valid", {
    terms(formula, data = if (is.data.frame(data)) data)
  })
  if (length(attr(terms, "factors")) == 0) {
    return(list())
  }
  involves <- unname(attr(terms, "factors") > 0)
  used <- rowSums(involves) > 0
  expressions <- as.list(attr(terms, "variables"))[-1][used]
  variables <- with_cause("formula", "Cannot evaluate `formula` in `data`", {
    lapply(expressions, eval, data, environment(formula))
  })
  # A symbol is in the native encoding, which may not be able to spell the column's name.
  labels <- vapply(expressions, deparse1, "")
  column <- if (is.data.frame(data)) match(labels, enc2native(names(data)))
  names(variables) <- replace(labels, !is.na(column), names(data)[column[!is.na(column)]])
  positions <- apply(involves[used, , drop = FALSE], 2, which, simplify = FALSE)
  list(variables = variables, expressions = expressions, terms = positions)
}

# A variable as C reads it: strings, a factor, or doubles.
hashable <- function(x, name, n_rows, finite = TRUE) {
  is_text <- is.character(x) || is.factor(x)
  if (!(is_text || holds_numbers(x)) || length(dim(x)) > 1) {
    abort_argument(name, "a vector of text, numbers or logical values", x, "type")
  }
  check_rows(x, n_rows, name)
  if (is_text) {
    x
  } else if (is.logical(x)) {
    structure(as.integer(x) + 1L, levels = c("FALSE", "TRUE"))
  } else {
    x <- if (inherits(x, "difftime")) as.double(x, units = "secs") else numeric_values(x, name)
    if (finite) check_row_values(x, n_rows, name) else as.double(x)
  }
}

status_unknown_encoding <- function(first, second, name) {
  abort(
    "encoding", ticked(name), " has text that is not valid UTF-8. Declare its encoding with ",
    "Encoding(), or convert it with iconv()."
  )
}

status_too_many_hashed <- function(limit, ...) {
  abort(
    "size", "A sparse matrix holds at most ", format_count(limit), " values. ",
    "Hash `data` in blocks of rows."
  )
}
