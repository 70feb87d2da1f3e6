# What every result has in common: a format version, names, and checks when it comes back.

# The version of the layout of saved results; see docs/formats.md.
format_version <- 1L

new_result <- function(fields, class) {
  structure(c(fields, list(format_version = format_version)), class = class)
}

# For a result that the user hands back, perhaps from a file.
check_result <- function(x, class, arg) {
  check_given(x, arg)
  if (!inherits(x, class)) abort_argument(arg, paste0("a result of ", class[1], "()"), x, "type")
  version <- if (is.data.frame(x)) attr(x, "format_version") else if (is.list(x)) x$format_version
  if (!is_number(version)) abort_damaged("format_version")
  if (version > format_version) {
    abort(
      "format", "`", arg, "` is a ", class(x)[1], " of format ", version, ", and this version of ",
      "sketchfit reads formats up to ", format_version, ". Update sketchfit."
    )
  }
  invisible(x)
}

with_dimnames <- function(x, rows, columns) {
  if (!is.null(c(rows, columns))) dimnames(x) <- list(rows, columns)
  x
}

is_real_matrix <- function(x, n_rows = nrow(x), n_cols = ncol(x)) {
  is.matrix(x) && is.double(x) && isTRUE(nrow(x) == n_rows && ncol(x) == n_cols)
}
