#' Data that are read from Parquet files
#'
#' Each file is one part, from which [nanoparquet::read_parquet()] reads only the columns that the
#' model uses. See [chunks()] for how parts are fitted and shared among workers.
#'
#' @details
#' Those columns of one file are in memory at once, so split a table that is too large into several
#' files. Columns are matched between files by name. A folder is searched with its subfolders, but
#' their names, such as `year=2024`, do not become columns: for those, read an arrow dataset as
#' [chunks()] shows.
#'
#' @inheritParams chunks_csv
#' @inherit chunks return
#' @inheritSection chunks_csv Scratch files
#' @examplesIf requireNamespace("nanoparquet", quietly = TRUE)
#' folder <- tempfile()
#' dir.create(folder)
#' files <- file.path(folder, paste0("quakes-", 1:4, ".parquet"))
#' for (k in 1:4) nanoparquet::write_parquet(quakes[250 * (k - 1) + 1:250, ], files[k])
#' parts <- chunks_parquet(folder)
#' sketch_lm(mag ~ depth + log(stations), parts, method = "none")
#' unlink(folder, recursive = TRUE)
#' @export
chunks_parquet <- function(paths, ..., levels = NULL, cache = NULL) {
  check_dots_empty(...)
  need_package("nanoparquet", "to read Parquet files")
  paths <- expand_paths(paths, recursive = TRUE)
  reader <- list(cache = check_cache(cache))
  source <- new_chunks("parquet", normalizePath(paths), "paths", levels, reader, part_labels(paths))
  names <- with_part_name(part_names(source, 1), "paths", parquet_names(source$parts[[1]]))
  check_columns(names(levels), names, "`levels` names")
  source
}

read_parquet_part <- function(reader, path, columns, visit) {
  names <- parquet_names(path)
  wanted <- intersect(names, columns %||% names)
  options <- nanoparquet::parquet_options(class = character())
  # Without any column there would be no rows either.
  visit(nanoparquet::read_parquet(path, if (length(wanted) > 0) wanted else 1, options), names)
}

# The schema lists a tree from its root, and each node says how many children it has.
parquet_names <- function(path) {
  check_file_exists(path)
  if (!starts_with_bytes(readBin(path, "raw", 4), charToRaw("PAR1"))) {
    abort("file", "The file is not in the Parquet format. For delimited text, use chunks_csv().")
  }
  schema <- with_cause("file", "The file is cut off or damaged", {
    nanoparquet::read_parquet_schema(path)
  })
  children <- replace(schema$num_children, is.na(schema$num_children), 0)[-1]
  pending <- cumsum(children - 1)
  is_top <- pending < cummin(c(0, pending))[seq_along(pending)]
  schema$name[-1][c(TRUE, is_top)[seq_along(pending)]]
}
