#' Choose and tune a sketching method
#'
#' Wherever a function takes `method`, give a name from the table, or the result of
#' `sketch_method()` to change its settings. [sketch_lm()] and [sketch_ridge()] also take
#' [`"auto"`][auto_method], which sketches only where that pays.
#'
#' @details
#' A sketch of \eqn{n} rows is a random \eqn{m \times n} matrix \eqn{S} with \eqn{E[S'S] = I}.
#' Even so, \eqn{(X'S'SX)^{-1}} overestimates \eqn{(X'X)^{-1}}. With `debias = TRUE`, \eqn{S'S} is
#' multiplied by the gain below, where \eqn{d} is the rank of \eqn{X}, or its effective dimension
#' under a ridge penalty. The cost is for \eqn{X} dense with \eqn{d} columns.
#'
#' | name | \eqn{S} | gain | cost |
#' |---|---|---|---|
#' | `sparse_sign` | `nnz` random signs in each column | \eqn{m/(m-d)} | \eqn{8nd} |
#' | `countsketch` | one random sign in each column | \eqn{m/(m-d)} | \eqn{nd} |
#' | `gaussian` | independent normals | \eqn{m/(m-d-1)} | \eqn{mnd} |
#' | `rademacher` | independent signs | \eqn{m/(m-d)} | \eqn{mnd} |
#' | `orthogonal` | random orthonormal rows | \eqn{m(N-d)/(N(m-d))} | \eqn{mn(m+d)} |
#' | `srht` | rows of a randomised Hadamard matrix | as `orthogonal` | \eqn{Nd \log N} |
#' | `srft` | rows of a randomised Hartley matrix | as `orthogonal` | \eqn{Nd \log N} |
#' | `less` | each row adds `nnz` rows drawn by leverage | \eqn{m/(m-d)} | scores, \eqn{md^2} |
#' | `less_uniform` | the same, drawn uniformly | \eqn{m/(m-d)} | \eqn{nd} |
#' | `uniform` | rows drawn with equal probability | by row | \eqn{nd} |
#' | `row_norm` | rows drawn by squared norm | by row | \eqn{nd} |
#' | `leverage` | rows drawn by [leverage_scores()] | by row | scores |
#' | `volume` | \eqn{d} rows by volume, the rest by leverage | \eqn{m/(m-d+1)} | \eqn{nd^2} |
#'
#' \eqn{N} is \eqn{n} for `orthogonal`, the next power of two for `srht`, and `nextn(n)` for `srft`.
#' `orthogonal` alone holds all of \eqn{S}, in \eqn{8mn} bytes. `countsketch` and `less_uniform`
#' need a larger size than the others when a few rows have a leverage near 1.
#'
#' @section Debiased sampling:
#' A row with leverage \eqn{\ell} and probability \eqn{\pi} gets the weight \eqn{(m\pi -
#' \ell)^{-1/2}} in place of \eqn{(m\pi)^{-1/2}}. Rows for which \eqn{\ell/(m\pi)} reaches 1/8 are
#' always kept, once, with weight 1, and count towards `size`. If they would fill more than half of
#' the sample, the threshold rises to 1/4, then 1/2, then 0.9. A sample of lower rank than the data
#' is drawn again.
#'
#' @param name A string from the table.
#' @param ... Must be empty.
#' @param nnz A whole number: the entries in each column of `sparse_sign` (by default 8, and at most
#'   `size`), or the draws in each row of `less` (default: the rank) or `less_uniform` (`n / size`).
#' @param prob A numeric vector, proportional to the probability of each row. It replaces the
#'   probabilities of `uniform`, `row_norm`, `leverage`, `less` or `less_uniform`.
#' @param exact `TRUE` to use exact leverage scores rather than approximate ones.
#' @return A list of class `sketch_method`.
#' @references
#' Derezinski, M., Liao, Z., Dobriban, E. and Mahoney, M. W. (2021). Sparse sketches with small
#' inversion bias. *Conference on Learning Theory*, PMLR 134, 1467--1510.
#'
#' Niu, C., Liao, Z., Ling, Z. and Mahoney, M. W. (2025). Fundamental bias in inverting random
#' sampling matrices with application to sub-sampled Newton. *International Conference on Machine
#' Learning*, PMLR 267, 46649--46692.
#' @examples
#' x <- as.matrix(quakes)
#' dim(sketch(x, 50, sketch_method("sparse_sign", nnz = 2)))
#' dim(sketch(x, 50, sketch_method("uniform", prob = quakes$mag)))
#' @export
sketch_method <- function(name, ..., nnz = NULL, prob = NULL, exact = FALSE) {
  check_dots_empty(...)
  check_given(name, "name")
  name <- check_method_name(name, "name")
  if (!is.null(nnz)) {
    check_setting_applies("nnz", name, methods_that("has_nnz"))
    nnz <- check_count(nnz, "nnz")
  }
  if (!is.null(prob)) {
    check_setting_applies("prob", name, setdiff(methods_that("picks_rows"), "volume"))
    prob <- check_row_values(prob, length(prob), "prob", non_negative = TRUE)
    if (!any(prob > 0)) abort("argument", "`prob` must have a positive value.")
    prob <- prob / max(prob)
  }
  if (check_flag(exact, "exact")) check_setting_applies("exact", name, methods_that("picks_rows"))
  new_result(list(name = name, nnz = nnz, prob = prob, exact = exact), "sketch_method")
}

#' @export
print.sketch_method <- function(x, ...) {
  check_result(x, "sketch_method", "x")
  settings <- c(
    if (!is.null(x$nnz)) paste("nnz =", x$nnz),
    if (!is.null(x$prob)) paste(format_count(length(x$prob)), "given probabilities"),
    if (x$exact) "exact leverage scores"
  )
  say("Sketching method: ", toString(c(x$name, settings)))
  invisible(x)
}

# The methods that have a property in the table of src/sketch/operator.c: "streams", "has_nnz",
# "sampling", "picks_rows", "needs_data" or "orthogonal".
methods_that <- function(property) names(Filter(function(row) row[[property]], .Call(ffi_methods)))

check_method_name <- function(name, arg, extra = NULL) {
  choices <- c(names(.Call(ffi_methods)), extra)
  if (!is.character(name) || length(name) != 1 || !name %in% choices) {
    abort_argument(arg, paste("one of", quoted(choices)), name)
  }
  name
}

check_setting_applies <- function(setting, name, methods) {
  if (!name %in% methods) {
    abort(
      "argument", "`", setting, "` applies to ", quoted(methods), ", not to ", quoted(name), "."
    )
  }
}

# The user's `method` as a sketch_method. With `none`, its name may be "none". An error also lists
# the names in `also`, which the caller has dealt with.
as_method <- function(method, none = FALSE, also = NULL) {
  if (inherits(method, "sketch_method")) {
    return(check_result(method, "sketch_method", "method"))
  }
  name <- check_method_name(method, "method", c(if (none) "none", also))
  new_result(list(name = name, nnz = NULL, prob = NULL, exact = FALSE), "sketch_method")
}

# All that C needs to draw sketches of `n` rows; see spec_from_r().
sketch_spec <- function(method, size, n, key, debias = FALSE, lambda = 0) {
  if (!is.null(method$prob) && n >= 0) check_rows(method$prob, n, "prob")
  if (!is.null(method$prob) && n < 0) status_cannot_stream()
  list(
    method = method$name, size = check_size(size), nnz = if (is.null(method$nnz)) 0 else method$nnz,
    prob = method$prob, exact = method$exact, debias = check_flag(debias, "debias"),
    lambda = lambda, key = key
  )
}

# Whether the sketch of more rows is the sum of the parts' sketches.
adds_up <- function(method) method %in% setdiff(methods_that("streams"), methods_that("picks_rows"))

describe_sketch <- function(fit) {
  sampling <- fit$method %in% methods_that("sampling")
  kind <- if (sampling) paste(if (fit$debias) "debiased" else "plain", fit$method) else fit$method
  sketches <- if (fit$ensemble > 1) {
    plural <- if (sampling) "samples" else "sketches"
    paste("the average of", format_count(fit$ensemble), kind, plural)
  } else {
    paste("one", kind, if (sampling) "sample" else "sketch")
  }
  paste0(
    sketches, " of ", format_count(fit$size), " rows",
    if (fit$n_certain > 0) paste0(" (", format_count(fit$n_certain), " kept for certain)")
  )
}

status_cannot_stream <- function(...) {
  abort(
    "stream", "This `method` needs all rows at once, so it cannot read chunks. Use one of ",
    quoted(methods_that("streams")), ", without `prob`."
  )
}
