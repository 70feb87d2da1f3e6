# From a chunk of records, as copy_records() leaves it, to the columns that are wanted.

parse_chunk <- function(copied, dialect) {
  types <- dialect$types[dialect$wanted]
  columns <- fast_fields(copied, dialect) %||% careful_fields(copied, dialect)
  names(columns) <- dialect$names[dialect$wanted]
  for (j in which(vapply(columns, is.character, NA))) {
    column <- convert_cells(columns[[j]], types[j], names(columns)[j], dialect, copied$lines)
    columns[[j]] <- column$values
    types[j] <- column$type
  }
  structure(new_frame(columns, length(copied$lines)), types = types)
}

# The columns from fread(), each of its type or else as text. fread() guesses its way around faults,
# so this gives NULL unless there is a row for each record, no warning, and no quote left around a
# field.
fast_fields <- function(copied, dialect) {
  if (length(dialect$wanted) == 0) {
    return(list())
  }
  types <- dialect$types[dialect$wanted]
  # fread() knows no `formats`, and cannot take the separator for a decimal mark.
  as_text <- types %in% c("text", NA, if (dialect$sep == dialect$decimal) "number") |
    dialect$names[dialect$wanted] %in% names(dialect$formats)
  for (attempt in 1:2) {
    fields <- call_fread(copied$path, dialect, as_text, types %in% "number" & !as_text)
    if (length(fields[[1]]) != length(copied$lines) || has_quotes_left(fields, dialect)) break
    columns <- Map(accept_field, fields, types, list(copied$has_hash), list(dialect$na_numbers))
    refused <- vapply(columns, is.null, NA)
    if (!any(refused) && !attr(fields, "warned")) {
      return(columns)
    }
    as_text <- as_text | refused | vapply(fields, is.character, NA)
  }
}

has_quotes_left <- function(fields, dialect) {
  is_quoted <- function(x) is.character(x) && any(startsWith(x, dialect$quote), na.rm = TRUE)
  dialect$quote != "" && any(vapply(fields, is_quoted, NA))
}

call_fread <- function(path, dialect, as_text, as_number) {
  wanted <- dialect$wanted
  classes <- list(character = wanted[as_text], numeric = wanted[as_number])
  classes <- classes[lengths(classes) > 0]
  warned <- FALSE
  note <- function(warning) {
    warned <<- TRUE
    tryInvokeRestart("muffleWarning")
  }
  fields <- tryCatch(error = function(error) NULL, withCallingHandlers(warning = note, {
    data.table::fread(
      file = path, sep = dialect$sep, quote = dialect$quote, header = TRUE, skip = 0,
      dec = if (dialect$sep == dialect$decimal) "." else dialect$decimal,
      select = if (length(wanted) < length(dialect$names)) wanted,
      colClasses = if (length(classes) > 0) classes, na.strings = dialect$na_words, tz = "UTC",
      integer64 = "double", logical01 = FALSE, data.table = FALSE, showProgress = FALSE,
      verbose = FALSE, nThread = dialect$threads
    )
  }))
  if (identical(names(fields), paste0("V", wanted))) structure(as.list(fields), warned = warned)
}

# A column from fread() if it is text or of the expected `type`, and otherwise NULL. fread() reads
# spreadsheet errors such as #REF! as NA, so an NA is not trusted in a chunk that `has_hash`.
accept_field <- function(x, type, has_hash, na_numbers) {
  if (is.character(x)) {
    return(x)
  }
  if (inherits(x, "integer64") || (has_hash && anyNA(x))) {
    return(NULL)
  }
  if (length(na_numbers) > 0 && is.numeric(x)) x[x %in% na_numbers] <- NA
  if (type == "presence") presence(x) else if (type == parsed_type(x)) plain_values(x)
}

# fread() takes 01-02-03 for a day in the year 1.
parsed_type <- function(x) {
  if (!is.object(x)) {
    return(if (is.logical(x)) "logical" else "number")
  }
  is_time <- inherits(x, "POSIXct")
  earliest <- min(unclass(x), 0, na.rm = TRUE) / if (is_time) 86400 else 1
  if (is_ancient(earliest)) "doubtful" else if (is_time) "time" else "date"
}

plain_values <- function(x) if (inherits(x, "Date")) .Date(as.double(x)) else x

# The columns as text, or an error that names the line at fault.
careful_fields <- function(copied, dialect) {
  records <- copied_records(copied, dialect)
  fields <- split_fields(records, dialect)
  width <- length(dialect$names)
  wrong <- which(lengths(fields) != width)[1]
  if (!is.na(wrong)) {
    count <- length(fields[[wrong]])
    has_quote <- dialect$quote != "" &&
      grepl(dialect$quote, records[wrong], fixed = TRUE, useBytes = TRUE)
    abort(
      "csv", "Line ", format_count(copied$lines[wrong]), " has ", count,
      ngettext(count, " field", " fields"), " where ", width, " are expected. The file may be cut ",
      "off or damaged there; if it is not, set `sep` or `skip`",
      if (has_quote) ", or quote = \"\" if its quotes are ordinary characters", "."
    )
  }
  cells <- matrix(unlist(fields), width)
  lapply(dialect$wanted, function(j) unquote(cells[j, ], dialect))
}

copied_records <- function(copied, dialect) {
  dialect[c("newline", "first_line")] <- list("\n", 2)
  records_in(readBin(copied$path, "raw", file.size(copied$path)), dialect, length(copied$lines))
}

# A list of each record's fields. Within a quoted field, a quote may be doubled, follow a backslash,
# or stand where the field cannot end. Spaces separate as one, however many they are.
split_fields <- function(records, dialect) {
  records <- sub("\r+\\z", "", records, perl = TRUE, useBytes = TRUE)
  if (dialect$sep == " ") records <- gsub("^ +| +\\z", "", records, perl = TRUE, useBytes = TRUE)
  insides <- c("[^Q]++|QQ", "[^Q\\\\]++|\\\\Q?", "[^Q]++|Q(?! *(?:S|\\z))")
  if (dialect$escapes) insides <- insides[-1]
  quoted <- paste0("(?:", insides, ")*+", collapse = "|")
  pattern <- paste0(
    if (dialect$quote != "") paste0("(?<![^S]) *+Q(?:", quoted, ")Q(?= *(?:S|\\z))(*SKIP)(*F)|"),
    if (dialect$sep == " ") "S+" else "S"
  )
  gap <- "\x1e\x1f\x1e" # which no text holds
  marked <- gsub(fill_marks(pattern, dialect), gap, records, perl = TRUE, useBytes = TRUE)
  strsplit(paste0(marked, gap, recycle0 = TRUE), gap, fixed = TRUE, useBytes = TRUE)
}

unquote <- function(cells, dialect) {
  if (dialect$quote != "") {
    pattern <- fill_marks("(?s)^ *Q(.*)Q *\\z", dialect)
    cells <- sub(pattern, "\\1", cells, perl = TRUE, useBytes = TRUE)
  }
  Encoding(cells) <- "unknown"
  cells
}

# Two stray quotes turn all rows between them into one cell, which is valid CSV. C lists as
# `suspects` the records that span lines and have separators for two rows. TRUE if it warned.
warn_if_swallowed <- function(copied, dialect) {
  if (length(copied$suspects) == 0) {
    return(FALSE)
  }
  records <- copied_records(copied, dialect)[copied$lines %in% copied$suspects]
  # strsplit() by a pattern would take quadratic time.
  breaks <- paste0("[\n", dialect$newline, "]+")
  records <- gsub(breaks, "\n", records, perl = TRUE, useBytes = TRUE)
  lines <- strsplit(records, "\n", fixed = TRUE, useBytes = TRUE)
  fields <- split_fields(unlist(lines), replace(dialect, "quote", ""))
  is_row <- lengths(fields) == length(dialect$names)
  is_row[is_row] <- vapply(fields[is_row], function(x) any(x != ""), NA)
  numbers <- matrix(as.character(unlist(fields[is_row])), length(dialect$names))
  numbers <- numbers[dialect$types %in% "number", , drop = FALSE]
  cells <- readable_cells(unquote(c(numbers), dialect), dialect)
  misfits <- !is.na(cells) & !is_placeholder(cells) & !looks_numeric(cells)
  is_row[is_row] <- colSums(array(misfits, dim(numbers))) == 0
  rows <- rowsum(as.double(is_row), rep(seq_along(lines), lengths(lines)))
  first <- which(rows > lengths(lines) / 2)[1]
  if (!is.na(first)) {
    warn(
      "quote", "A quote in line ", format_count(copied$suspects[first]), " of ",
      ticked(dialect$file), " opens one cell that swallows ", format_count(lengths(lines)[first]),
      " lines, which look like rows. If they are, use quote = \"\"."
    )
  }
  !is.na(first)
}
