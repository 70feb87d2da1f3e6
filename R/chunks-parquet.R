#' Data that are read from Parquet files
#'
#' Each file is one part, of which only the columns that the model uses are read. Columns are
#' matched between files by name. See [chunks()] for how parts are fitted and shared among workers.
#'
#' @section Engines:
#' The package arrow reads every standard encoding, and nested columns: the field `zip` of a struct
#' `address` becomes the column `address.zip`. It takes a few row groups at a time, so a file may be
#' larger than memory.
#'
#' The package nanoparquet is much quicker to install, but holds the used columns of a whole file in
#' memory, and misreads some files. So a column is taken from it only if it is stored in a way that
#' it is known to read rightly, and any other is an error that names the column. That excludes
#' integers and times in the delta encoding, as from DuckDB's `PARQUET_VERSION v2`, LZ4, Brotli,
#' most identifiers of more than 15 digits, and any file that has a struct or a map.
#'
#' Both give the same values. Decimals and 64-bit integers are numbers, dictionaries are unordered
#' factors, and a time has the zone that it was written with, or else UTC.
#'
#' @section Folders:
#' A folder is searched with its subfolders. Those named like `year=2024`, as Spark, Arrow and
#' DuckDB write them, give a column of numbers, dates or text, unless the file has one of that name.
#' A `.` in a formula includes such a column only if it differs between the files.
#'
#' The folder of a Delta Lake, Iceberg or Hudi table also holds rows that were deleted, so it is an
#' error. Give the table's current files by name, or query it with [chunks_dbi()].
#'
#' @inheritParams chunks_csv
#' @param engine A string: the package that reads the files, `"arrow"` or `"nanoparquet"`. `"auto"`
#'   takes arrow if that is installed. Workers need the same package.
#' @inherit chunks return
#' @inheritSection chunks_csv Scratch files
#' @examplesIf requireNamespace("nanoparquet", quietly = TRUE)
#' folder <- tempfile()
#' for (deep in 0:1) {
#'   file <- file.path(folder, paste0("deep=", deep), "quakes.parquet")
#'   dir.create(dirname(file), recursive = TRUE)
#'   nanoparquet::write_parquet(quakes[(quakes$depth > 300) == deep, ], file)
#' }
#' parts <- chunks_parquet(folder)
#' sketch_lm(mag ~ deep + log(stations), parts, method = "none")
#' unlink(folder, recursive = TRUE)
#' @export
chunks_parquet <- function(paths, ..., levels = NULL, cache = NULL,
                           engine = c("auto", "arrow", "nanoparquet")) {
  check_dots_empty(...)
  engine <- check_choice(engine, c("auto", "arrow", "nanoparquet"), "engine")
  if (engine == "auto") engine <- if (has_full_arrow()) "arrow" else "nanoparquet"
  paths <- expand_paths(paths, is_table = TRUE)
  keys <- folder_keys(paths)
  parts <- Map(structure, normalizePath(paths), keys = keys$of_file, USE.NAMES = FALSE)
  reader <- list(cache = check_cache(cache), engine = engine, varying_keys = keys$varying)
  source <- new_chunks("parquet", parts, "paths", levels, reader, part_labels(paths))
  file <- with_part_name(part_names(source, 1), "paths", open_parquet(reader, parts[[1]]))
  file$close()
  check_columns(names(levels), c(file$names, names(keys$of_file[[1]])), "`levels` names")
  source
}

# An open file has the `names` of its columns, `n_chunks`, read(chunk, wanted), which gives a data
# frame, and close().
open_parquet <- function(reader, path) {
  check_file_exists(path)
  if (!starts_with_bytes(readBin(path, "raw", 4), charToRaw("PAR1"))) {
    abort("file", "The file is not in the Parquet format. For delimited text, use chunks_csv().")
  }
  open <- if (identical(reader$engine, "arrow")) open_by_arrow else open_by_nanoparquet
  with_cause("file", "The file is cut off or damaged", open(c(path)))
}

read_parquet_part <- function(reader, path, columns, visit) {
  file <- open_parquet(reader, path)
  on.exit(file$close())
  keys <- attr(path, "keys")
  keys <- keys[!names(keys) %in% file$names]
  present <- c(file$names, names(keys))
  check_no_struct(setdiff(columns, present), file$structs)
  keys <- keys[names(keys) %in% (columns %||% reader$varying_keys)]
  wanted <- file$names[file$names %in% (columns %||% file$names)]
  for (k in seq_len(file$n_chunks)) {
    chunk <- file$read(k, wanted)
    chunk <- new_frame(c(chunk, lapply(keys, rep, nrow(chunk))), nrow(chunk))
    if (!visit(chunk, present)) break
    chunk <- NULL # or it would stay in memory beside the next
  }
}

check_no_struct <- function(names, structs) {
  for (name in intersect(names, names(structs))) {
    abort(
      "columns", "Column ", ticked(name), " is a struct. Name its fields instead, as in ",
      ticked(structs[[name]]), "."
    )
  }
}
