#' Data that are read from CSV files
#'
#' Each file is one part, and is read a chunk at a time by [data.table::fread()], in bounded memory
#' and linear time. Only the columns that the model uses are converted. See [chunks()] for how parts
#' are fitted and shared among workers.
#'
#' @details
#' A file may be compressed with gzip, bzip2 or xz, or be alone in a zip archive. Its separator,
#' decimal mark, encoding and header line are worked out from its first 1,000 rows; printing the
#' result shows those of the first file. Titles above the header, empty rows and row names are left
#' out. Columns are matched between files by name, and keep the names that the header gives them.
#'
#' The first 1,000 rows of the first file also decide each column's type. A column that is empty
#' there is decided by its first values. Three rules hold throughout.
#'
#' * A column that the model does not use never affects the fit, whatever it holds.
#' * Text that looks like numbers or dates becomes a factor only if you ask, by `factor()`, `types`
#'   or `levels`. Words such as `NULL` or `N/A` among numbers are an error until you list them in
#'   `na`; `NaN` is missing. Dates and times are read if they start with the year, as in 2024-01-31
#'   or 2024-01-31T09:30:00-05:00, and otherwise need `formats`. A time without an offset is in UTC.
#' * A cell that cannot be read is an error that names its file and line, as are a row with too few
#'   or too many fields, an unclosed quote and a compressed file that ends early.
#'
#' A plain file that was cut off within its very last field looks like one saved without a final
#' line break, and is read as that.
#'
#' @section Scratch files:
#' A fit that makes several passes parses each file once, and keeps the columns that it uses in
#' binary files, of about 8 bytes a number, on the machine that read them. They are removed when
#' the fit ends, fails or is interrupted. Those of a process that was killed are removed by the next
#' fit with the same `cache`: at once on the same machine, and after a week on another. On Linux and
#' macOS only you can open them. On Windows, so can anyone who may read the folder `cache`.
#'
#' If the disk is full, a scratch file is lost or a part goes to another machine, the source is read
#' again. So is a file whose size or times have changed, and it is an error if its rows then differ.
#'
#' @inheritParams chunks
#' @param paths A character vector of files, folders, or patterns such as `"trips/*.csv"`, in which
#'   `**` stands for any number of folders. The files of a folder or pattern are taken in sorted
#'   order. A folder's README, and names that start with a dot or an underscore, are left out, and a
#'   wildcard skips such names as `_temporary` and `_SUCCESS`. Workers must find the files under the
#'   same full paths.
#' @param sep A string of one character: the separator. `NULL` chooses a comma, semicolon, tab,
#'   bar or space.
#' @param quote A string of one character: the mark around fields that hold separators or line
#'   breaks. With `""`, quotes are ordinary characters.
#' @param decimal A string: the decimal mark, `"."` or `","`. `NULL` detects it, and is an error if
#'   all numbers are ambiguous, as 1,234 is. Once it is given, the other mark, a space or an
#'   apostrophe may separate thousands.
#' @param encoding A string that [iconv()] knows. `NULL` recognises UTF-8, UTF-16 and UTF-32, and
#'   reads any other text as Windows-1252, with a warning.
#' @param skip A whole number: the lines above the header. `NULL` finds the header.
#' @param header `TRUE` if there is a header. If there is none, a character vector of column names,
#'   or `FALSE` to call them `V1`, `V2` and so on. `NULL` expects a header, and is an error if that
#'   line looks like data.
#' @param total_row `TRUE` to leave out the last row of each file, as a row of totals; `FALSE` to
#'   keep it. `NULL` keeps it, but makes it an error if it starts with a word such as Total.
#' @param na A character vector: the cells that mean a missing value. An empty cell always does.
#' @param types A named character vector that sets the type of some columns: `"number"`, `"text"`,
#'   `"logical"`, `"date"` (as in 2024-01-31) or `"time"` (as in 2024-01-31 09:30:00, in UTC).
#' @param formats A named character vector of [strptime()] formats for columns of dates or times,
#'   such as `c(day = "%d/%m/%Y")`.
#' @param cache Where a fit of several passes keeps its scratch files: `NULL` for [tempdir()], a
#'   string for another folder, or `FALSE` to keep none and read the source in each pass.
#' @param rows A whole number: the most rows in a chunk. A chunk also ends after 64 MB of text.
#' @inherit chunks return
#' @examplesIf requireNamespace("data.table", quietly = TRUE)
#' path <- tempfile(fileext = ".csv.gz")
#' write.csv2(iris, gzfile(path), row.names = FALSE)
#' flowers <- chunks_csv(path, rows = 50)
#' flowers
#' sketch_lm(Petal.Width ~ Petal.Length + Species, flowers, method = "none")
#' unlink(path)
#' @export
chunks_csv <- function(paths, ..., sep = NULL, quote = "\"", decimal = NULL, encoding = NULL,
                       skip = NULL, header = NULL, total_row = NULL, na = c("NA", "#N/A"),
                       types = NULL, formats = NULL, levels = NULL, rows = 1e5, cache = NULL) {
  check_dots_empty(...)
  need_package("data.table", "to read CSV files")
  paths <- expand_paths(paths)
  types <- check_types(types)
  reader <- list(
    sep = check_separator(sep), quote = check_quote(quote, sep),
    encoding = check_encoding(encoding), header = check_header(header),
    decimal = if (!is.null(decimal)) check_choice(decimal, c(".", ","), "decimal"),
    skip = if (!is.null(skip)) check_count(skip, "skip", 0),
    na = union("", check_strings(na, "na")),
    total_row = if (!is.null(total_row)) check_flag(total_row, "total_row"),
    types = types, formats = check_formats(formats, types), rows = check_count(rows, "rows"),
    cache = check_cache(cache)
  )
  source <- new_chunks("csv", normalizePath(paths), "paths", levels, reader, part_labels(paths))
  source$reader$levels <- lapply(levels, number_labels)
  first <- with_part_name(part_names(source, 1), "paths", {
    sniff_dialect(source$parts[[1]], source$reader)
  })
  check_columns(names(types), first$names, "`types` names")
  check_columns(names(formats), first$names, "`formats` names")
  check_columns(names(levels), first$names, "`levels` names")
  source$reader$guessed <- setdiff(first$names, names(given_types(source$reader)))
  source$reader[c("first", "types")] <- list(first, first$types[!is.na(first$types)])
  source
}

check_separator <- function(sep) {
  allowed <- intToUtf8(c(1:9, 32, 33, 35:126), multiple = TRUE)
  if (!is.null(sep) && !(is.character(sep) && isTRUE(sep %in% allowed))) {
    abort_argument("sep", "one character, such as \";\"", sep)
  }
  sep
}

check_encoding <- function(encoding) {
  if (!is.null(encoding)) {
    tryCatch(iconv("", encoding, "UTF-8"), error = function(error) {
      abort_argument("encoding", "the name of an encoding in iconvlist()", encoding)
    })
  }
  encoding
}

check_header <- function(header) {
  if (is.character(header)) {
    return(check_strings(header, "header"))
  }
  if (!is.null(header)) check_flag(header, "header")
}

check_types <- function(types) {
  if (!is_named(types)) abort_argument("types", "a named character vector", types)
  vapply(types, check_choice, "", names(cell_readers()), "types")
}

check_quote <- function(quote, sep) {
  if (!(is.character(quote) && isTRUE(grepl("^[\"'`~^|$%*]?$", quote))) || identical(quote, sep)) {
    abort_argument("quote", "one quotation mark, or \"\" for none", quote)
  }
  quote
}

check_formats <- function(formats, types) {
  valid <- is.character(formats) && is_named(formats) && all(grepl("%", formats, fixed = TRUE))
  if (!is.null(formats) && !valid) {
    abort_argument("formats", "a named character vector, such as c(day = \"%d/%m/%Y\")", formats)
  }
  clash <- intersect(names(formats), names(types)[!types %in% c("date", "time")])
  if (length(clash) > 0) {
    abort("argument", "`formats` names ", ticked(clash), ", which `types` makes no date or time.")
  }
  formats
}

# Adjusts the column types of a CSV source to the formula. A column used only as labels, as in
# factor(id), becomes text if its guessed type cannot read it. A column that y ~ . - id removes gets
# the type "presence".
with_formula_types <- function(source, formula, extras) {
  if (source$reader$kind != "csv") {
    return(source)
  }
  removed <- subtracted_names(formula)
  right <- summands(formula[[length(formula)]])
  kept <- right$terms[right$signs != "-" | !vapply(right$terms, is.name, NA)]
  uses <- label_uses(as.call(c(quote(list), if (length(formula) == 3) formula[[2]], kept, extras)))
  as_text <- setdiff(intersect(uses$labelled, source$reader$first$unreadable), uses$otherwise)
  if ("." %in% uses$otherwise) as_text <- intersect(as_text, removed)
  source$reader$types[as_text] <- "text"
  source$reader$types[setdiff(removed, c(unlist(uses), names(source$reader$levels)))] <- "presence"
  source
}
