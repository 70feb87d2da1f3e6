#' Data that are read in chunks
#'
#' Describes data larger than memory, for an out-of-core fit, as a list of parts and a way to read
#' one. Give the result as `data` to [sketch_lm()], [sketch_ridge()] or [sketch_glm()], with a
#' formula, or as `x` to [sketch()]. Each worker holds only one chunk of rows at a time.
#'
#' @details
#' A sketch of all rows is the sum of the sketches of the parts, \eqn{SX = \sum_p S_p X_p}. Each
#' part has its own random numbers, and the sums are added in the order of the parts. So the result
#' depends on the seed and on the split into parts, but not on the chunk size, the number of workers
#' or their timing. A single part gives the same result as the data in memory.
#'
#' The methods `"sparse_sign"`, `"countsketch"`, `"gaussian"` and `"rademacher"` read the data once.
#' `"uniform"`, `"row_norm"` and `"leverage"`, and the solvers that iterate, read them several
#' times; a part whose values or order of rows change in between is an error. The other methods need
#' all rows at once. A fit to chunks keeps no residuals or fitted values: use [predict()] on a part.
#'
#' @section Workers:
#' Parts are shared among the workers of the current [future::plan()]. A worker is sent the part's
#' name and returns a sum whose size does not depend on the rows. It must have sketchfit installed,
#' and uses one thread, or as many as the option `sketchfit.worker_threads` says. A function
#' travels with the variables that it encloses, so create `read` where no large data are defined.
#'
#' @section Levels and bases:
#' All parts must share one model matrix. Where the formula has factors or text, or a term such as
#' `poly()`, `scale()` or `splines::ns()` that takes its basis from the data, one extra pass settles
#' them first. Levels, and the centre and scale of `scale()`, come from all rows. Other bases come
#' from all rows up to 100,000, and beyond that from 100,000 evenly spread rows and the extremes.
#'
#' To save that pass, give `levels`, or write `factor(g, levels = )`, and give a basis in full, as
#' in `ns(x, knots = , Boundary.knots = )`. A level that is given but never occurs is kept, and
#' makes a coefficient `NA`.
#'
#' Any other term, and `subset`, `weights` and `offset`, must be computable from one row alone. One
#' that depends on other rows, such as `I(x - mean(x))` or `cut(x, 5)`, is an error.
#'
#' @section Arrow and DuckDB:
#' Make each part a slice of an arrow dataset that fits in memory, and open the dataset within
#' `read`, since it cannot travel to a worker. Sort the rows, because arrow's own order can vary:
#'
#' ```r
#' chunks(2019:2024, function(wanted) {
#'   trips <- arrow::open_dataset("trips")
#'   slice <- dplyr::select(dplyr::filter(trips, year == wanted), id, fare, distance)
#'   dplyr::collect(dplyr::arrange(slice, id))
#' })
#' ```
#'
#' DuckDB is reached through [chunks_dbi()]. Its `dbFetch()` holds the whole result of a query in
#' memory, so split the query in the same way:
#'
#' ```r
#' chunks_dbi(
#'   function() DBI::dbConnect(duckdb::duckdb(), "trips.duckdb", read_only = TRUE),
#'   "SELECT fare, distance FROM trips WHERE year = ? ORDER BY id", params = 2019:2024
#' )
#' ```
#'
#' @note The package bit, which bit64 attaches, has a `chunks()` of its own. If that masks this one,
#'   write `sketchfit::chunks()`.
#'
#' @param parts A vector or list with an element for each part, such as a file's name.
#' @param read A function that takes one element of `parts` and returns a data frame, a matrix with
#'   named columns, or `NULL` for no rows. It must return the same rows each time.
#' @param ... Must be empty. Later arguments need their full names.
#' @param levels A named list of vectors: the levels of the columns that are to be factors, with the
#'   reference level first. Any other value in such a column is an error.
#' @return A list of class `sketchfit_chunks`. It holds no data.
#' @concept out-of-core
#' @concept big data
#' @concept parallel computing
#' @seealso [chunks_csv()], [chunks_parquet()], [chunks_dbi()], [sketch_append()] and
#'   `vignette("large-data", package = "sketchfit")`.
#' @examples
#' files <- file.path(tempdir(), paste0("quakes-", 1:4, ".rds"))
#' for (k in 1:4) saveRDS(quakes[250 * (k - 1) + 1:250, ], files[k])
#' parts <- chunks(files, readRDS)
#' parts
#' sketch_lm(mag ~ depth + log(stations), parts, size = 200, seed = 1)
#' unlink(files)
#' @export
chunks <- function(parts, read, ..., levels = NULL) {
  check_dots_empty(...)
  check_given(parts, "parts")
  if (!(is.atomic(parts) || is.list(parts)) || is.data.frame(parts)) {
    abort_argument("parts", "a vector or list with an element for each part", parts, "type")
  }
  new_chunks("function", parts, "parts", levels, list(read = check_function(read, "read")))
}

# Row i of part p is row (p - 1) * 2^36 + i of the random stream, which a double must hold exactly.
max_parts <- 2^17

# `reader` is all that a worker needs to read a part of this `kind`.
new_chunks <- function(kind, parts, arg, levels, reader, labels = part_labels(parts)) {
  if (length(parts) == 0) abort("empty", "`", arg, "` is empty, so there is nothing to read.")
  if (length(parts) > max_parts) {
    abort("size", "`", arg, "` may have at most ", format_count(max_parts), " elements.")
  }
  reader <- c(reader, list(kind = kind, levels = check_levels(levels)))
  new_result(list(parts = as.list(parts), labels = labels, reader = reader), "sketchfit_chunks")
}

is_chunks <- function(x) inherits(x, "sketchfit_chunks")

is_named <- function(x) length(x) == 0 || are_distinct_names(names(x))

check_levels <- function(levels) {
  is_set <- function(x) is.atomic(x) && length(x) > 0 && !anyNA(x) && !anyDuplicated(x)
  valid <- is.list(levels) && is_named(levels) && all(vapply(levels, is_set, NA))
  if (!is.null(levels) && !valid) {
    abort_argument("levels", "a named list of vectors without repeated or missing values", levels)
  }
  lapply(levels, as.character)
}

part_labels <- function(parts) {
  labels <- vapply(as.list(parts), function(part) {
    if (is.atomic(part) && length(part) %in% 1:5) toString(part) else ""
  }, "", USE.NAMES = FALSE)
  if (is.null(names(parts))) labels else ifelse(nzchar(names(parts)), names(parts), labels)
}

# How messages name parts.
part_names <- function(source, numbers = seq_along(source$parts)) {
  labels <- source$labels[numbers]
  telling <- labels != "" & labels != numbers
  paste0("part ", numbers, ifelse(telling, paste0(" (`", labels, "`)"), ""))
}
