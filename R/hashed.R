#' Feature hashing in a formula
#'
#' In a formula of [sketch_glm()] or [sketch_ridge()], `hashed(site, advert, site:hour)` stands for
#' the sparse columns that [hash_features()] makes of `~ site + advert + site:hour`. It needs no
#' levels, so chunks are not searched for them, and `predict()` takes values that the fit has not
#' seen. It works whether or not the package is attached.
#'
#' @details
#' As in `hash_features()`, text, factors and logical values are categories, of which `NA` is one,
#' and a number is a single feature with that value. So write `factor(id)` for an identifier that R
#' holds as a number. A missing number makes the row incomplete, for `na.action`. In `predict()`,
#' each variable must be of the kind that it was in the fit.
#'
#' `predict()` gives a value the feature that it had in the fit, however it is now stored: as an
#' integer, a double or text inside `factor()`, or as `TRUE` or `"true"`. Inside `factor()`, codes
#' of a fixed width, such as `00501`, get back the leading zeros that [read.csv()] drops. If their
#' widths varied, numbers in their place are an error. After a fit to a CSV file, new text is
#' trimmed, and the file's `na` applies to it.
#'
#' `cut(x, 4)` keeps the fit's breaks, and a summary such as `median(x)` the fit's value. Any other
#' variable that depends on other rows gives a warning. So does one whose values in ten or more new
#' rows are nearly all unseen, provided that the fit left over half of the columns empty.
#'
#' In a CSV file, a column that the formula names only inside `hashed()` is read as text, so that
#' `007` and `62e59341` stay what they are. The exception is a column whose first rows have decimal
#' fractions. The `types` of [chunks_csv()] overrule both.
#'
#' The coefficients are named `hashed[1]`, `hashed[2]` and so on, and those of a second such term
#' `hashed2[1]`. Columns that are nearly always 0 should not be scaled up, so use
#' `standardize = FALSE`. [sketch_ridge()] reduces chunks to a square matrix, and so takes them only
#' with a `size` of a few thousand.
#'
#' @inheritParams hash_features
#' @param ... Variables, expressions or interactions, as in a formula.
#' @param size A whole number, at most \eqn{2^{30}}: the columns of the term.
#' @param seed A whole number that picks the hash function.
#' @return A matrix for a model frame, with a column for each term. An entry is the number of the
#'   column that the row's feature is hashed to, with its sign. If any variable is a number, the
#'   features' values follow in as many more columns.
#' @inherit hash_features references
#' @examples
#' fit <- sketch_glm(
#'   breaks ~ hashed(wool * tension, size = 2^20), poisson, warpbreaks,
#'   lambda = 10, standardize = FALSE
#' )
#' predict(fit, data.frame(wool = c("A", "new"), tension = "L"), type = "response")
#' @export
hashed <- function(..., size = 2^18, signed = TRUE, seed = 0) {
  terms <- as.list(substitute(list(...)))[-1]
  named <- setdiff(names(terms), "")
  if (length(named) > 0) abort("argument", "hashed() has no argument ", ticked(named), ".")
  if (length(terms) == 0 || "." %in% unlist(lapply(terms, all.vars))) {
    abort("formula", "hashed() needs its variables by name, as in hashed(site, advert).")
  }
  formula <- as.formula(call("~", shallow_sum(terms)), parent.frame())
  features <- features_of_formula(formula, parent.frame())
  if (length(features$terms) == 0) abort("empty", "hashed() has no terms to hash.")
  hashing <- list(
    names = names(features$variables), terms = features$terms,
    is_number = !vapply(features$variables, is_categorical, NA, USE.NAMES = FALSE),
    size = check_size(size), signed = check_flag(signed, "signed"),
    key = draw_key(check_count(seed, "seed", lower = -2^53, upper = 2^53))
  )
  structure(hashed_codes(features$variables, hashing), expressions = features$expressions)
}

# The value of a hashed() term. The `terms` of saved fits call this by name.
hashed_codes <- function(variables, hashing) {
  n_rows <- NROW(variables[[1]])
  variables <- Map(of_hashed_kind, variables, hashing$names, hashing$is_number)
  variables <- Map(hashable, variables, hashing$names, n_rows, finite = FALSE)
  spec <- hash_spec(n_rows, hashing$size, hashing$signed, hashing$key)
  codes <- .Call(ffi_hash_codes, runtime(), setNames(variables, hashing$names), hashing$terms, spec)
  if (any(hashing$is_number)) {
    value <- function(term) Reduce(`*`, variables[term[hashing$is_number[term]]], rep(1, n_rows))
    codes <- cbind(codes, do.call(cbind, lapply(hashing$terms, value)))
  }
  structure(codes, hashing = hashing, class = "sketchfit_hashed")
}

# The number 7 and the text "7" are different features, so a change of kind would go unnoticed.
of_hashed_kind <- function(x, name, is_number) {
  if (is_number != is_categorical(x)) {
    return(x)
  }
  if (length(x) == 0 || is_unknown(x)) {
    return(rep(if (is_number) NA_real_ else NA, length(x)))
  }
  abort(
    "type", ticked(name), " was hashed as ", if (is_number) "a number" else "a category",
    ", but here it is not one. Convert it, or read it as ", if (is_number) "numbers." else "text."
  )
}

is_hashed <- function(x) inherits(x, "sketchfit_hashed")

#' @export
`[.sketchfit_hashed` <- function(x, ...) {
  part <- NextMethod()
  is_whole_rows <- is.matrix(part) && ncol(part) == ncol(x)
  if (is_whole_rows) structure(part, hashing = attr(x, "hashing"), class = class(x)) else part
}

#' @export
print.sketchfit_hashed <- function(x, ...) {
  print(array(x, dim(x)), ...)
  invisible(x)
}

# Names are hashed too, so they are fixed here: the expressions may be rewritten later.
#' @export
makepredictcall.sketchfit_hashed <- function(var, call) {
  if (!is_hashed_call(call)) {
    return(call)
  }
  variables <- as.call(c(quote(list), attr(var, "expressions")))
  as.call(list(str2lang("sketchfit:::hashed_codes"), variables, attr(var, "hashing")))
}

is_hashed_call <- function(expr) {
  is.call(expr) && deparse1(expr[[1]]) %in% c("hashed", "sketchfit::hashed")
}

hashed_calls <- function(formula) {
  if ("hashed" %in% all.names(formula)) calls_in_terms(formula[[length(formula)]], is_hashed_call)
}

has_hashed_term <- function(terms) length(hashed_calls(terms)) > 0

abort_too_many_hashed <- function(label, size) {
  abort(
    "memory", ticked(label), " has ", format_count(size), " columns, too many to fit without a ",
    "penalty. Use sketch_ridge(), or sketch_glm() with a `lambda` above 0 or lambda = NULL, or a ",
    "smaller term such as hashed(..., size = 1024)."
  )
}

# A formula that finds hashed() though the package is not attached.
with_hashed_in_scope <- function(formula) {
  env <- environment(formula)
  if (has_hashed_term(formula) && is.null(get0("hashed", env, mode = "function"))) {
    environment(formula) <- list2env(list(hashed = hashed), parent = env)
  }
  formula
}

# The variables that are used only in hashed(), either directly or as labels.
only_hashed <- function(formula, extras) {
  calls <- hashed_calls(formula)
  level <- do.call(c, lapply(calls, function(call) as.list(call)[-1][argument_names(call) == ""]))
  inside <- character()
  while (length(level) > 0) {
    is_operation <- vapply(level, is_formula_operation, NA)
    labels <- function(expr) if (is.name(expr)) as.character(expr) else label_uses(expr)$labelled
    inside <- c(inside, unlist(lapply(level[!is_operation], labels)))
    level <- do.call(c, lapply(level[is_operation], function(x) as.list(x)[-1]))
  }
  used_only_as(inside, formula, extras)
}

# A CSV source that reads as text the columns that are only hashed, unless they have fractions.
with_hashed_as_text <- function(source, formula, extras) {
  if (source$reader$kind != "csv" || !has_hashed_term(formula)) {
    return(source)
  }
  first <- source$reader$first
  marks <- first$marks
  has_fractions <- marks$points + marks$commas > 0 |
    !is.na(marks$doubtful_point) | !is.na(marks$doubtful_comma)
  fractional <- first$names[has_fractions & first$types %in% "number"]
  labels <- intersect(only_hashed(formula, extras), setdiff(source$reader$guessed, fractional))
  source$reader$types[setdiff(labels, first$names[first$types %in% "logical"])] <- "text"
  source
}

# See hashed_from_r() in src/ffi/hash.c.
hashed_block <- function(x) {
  hashing <- attr(x, "hashing")
  terms <- seq_along(hashing$terms)
  entries <- if (is.double(x)) {
    list(codes = as.integer(unclass(x)[, terms]), values = unclass(x)[, -terms])
  } else {
    list(codes = x)
  }
  list(n_cols = hashing$size, hashed = c(entries, n_terms = length(terms), size = hashing$size))
}

check_hashed_alone <- function(variables, terms) {
  factors <- attr(terms, "factors")
  for (k in which(vapply(variables, is_hashed, NA))) {
    if (any(attr(terms, "order")[factors[k, ] > 0] > 1)) {
      abort("formula", "hashed() cannot be part of an interaction. Put that inside: hashed(a:b).")
    }
  }
}
