# Reads a file of delimited text in chunks. The stages each have a file, R/chunks-csv-*.R:
#
#   bytes     the file as blocks of text: decompressed, and in an encoding that extends ASCII
#   records   the blocks cut at the line breaks that are not quoted, by src/base/records.c
#   dialect   from the first 1,000 records: the separator, the decimal mark and the `header`
#   fields    a chunk of records as columns, of which fread() converts all that it can
#   cells     the type of a column, and its values where it is still text; `times` are a case
#
# A dialect describes all columns, but only those that the model uses are converted and can raise an
# error. Each fast step is checked, and has a slow fallback. A file that starts like the first one
# borrows its dialect, until a cell does not fit. A column that fread() cannot convert is read as
# text. Records that fread() fails on are split by a regular expression, which also finds the line
# at fault.

read_csv_part <- function(reader, path, columns, visit) {
  blocks <- open_blocks(path, reader$encoding)
  on.exit(blocks$close())
  own_dialect <- function() dialect_for(sniff_dialect(path, reader), reader, columns)
  dialect <- borrowed_dialect(blocks, reader, columns) %||% own_dialect()
  records <- open_records(blocks, dialect)
  scratch <- new_scratch(length(dialect$names), dialect$sep)
  on.exit(unlink(scratch$path), add = TRUE)
  warned <- FALSE
  repeat {
    copied <- copy_records(records, scratch, dialect, reader)
    if (is.null(copied)) break
    chunk <- tryCatch(parse_chunk(copied, dialect), sketchfit_error_cell = function(error) {
      if (!isTRUE(dialect$borrowed)) stop(error)
      dialect[c("decimal", "borrowed")] <<- list(own_dialect()$decimal, FALSE)
      parse_chunk(copied, dialect)
    })
    warned <- warned || warn_if_swallowed(copied, dialect)
    dialect$types[dialect$wanted] <- attr(chunk, "types")
    if (!visit(chunk, dialect$names)) break
    chunk <- NULL # or it would outlive a collection, and only a slow, full one could free it
  }
}

# fread() cannot resume, so each chunk is copied to a file of its own, under a header that tells it
# the number of fields. Returns the `path`, and the `offset` at which records go.
new_scratch <- function(n_fields, sep) {
  path <- enc2native(tempfile("sketchfit", fileext = ".csv"))
  header <- charToRaw(paste0(paste0("V", seq_len(n_fields), collapse = sep), "\n"))
  tryCatch(writeBin(header, path), warning = status_no_scratch, error = status_no_scratch)
  list(path = path, offset = length(header))
}

status_no_scratch <- function(...) {
  text <- paste0("Cannot write to the temporary directory ", ticked(tempdir()), ". Is it full?")
  error <- new_condition("error", "file", text)
  stop(structure(error, class = c("sketchfit_error_scratch", class(error))))
}

# Each chunk overwrites the last in the scratch file, which reuses the system's pages. Returns the
# `path`, the records' `lines`, `has_hash` if any holds a #, and the `suspects` of
# warn_if_swallowed(); or NULL at the end of the file.
copy_records <- function(records, scratch, dialect, reader) {
  copied <- list(path = scratch$path, lines = NULL, suspects = NULL, has_hash = FALSE)
  lines <- list()
  while (sum(lengths(lines)) < reader$rows && scratch$offset < chunk_bytes) {
    taken <- records$take(reader$rows - sum(lengths(lines)), scratch)
    if (is.null(taken)) break
    last <- taken$text
    lines <- c(lines, list(taken$lines))
    copied$suspects <- c(copied$suspects, taken$suspects)
    copied$has_hash <- copied$has_hash || taken$has_hash
    scratch$offset <- scratch$offset + max(taken$ends)
  }
  lines <- unlist(lines)
  if (!is.null(lines) && is_total_row(last, max(lines), records, dialect$sep, reader$total_row)) {
    scratch$offset <- scratch$offset - length(last)
    lines <- utils::head(lines, -1)
  }
  if (length(lines) > 0) {
    .Call(ffi_shorten_file, runtime(), scratch$path, scratch$offset)
    replace(copied, "lines", list(lines))
  }
}

# A spreadsheet's last row may hold the sums of the others, which would pass for an outlier.
is_total_row <- function(record, line, records, sep, total_row) {
  gap <- paste0("[\\s\"\\Q", sep, "\\E]")
  pattern <- paste0("(?i)^", gap, "*((grand )?totals?|sum|summe|gesamt):?[ \"]*\\Q", sep, "\\E")
  labelled <- grepl(pattern, rawToChar(record[record != 0]), perl = TRUE, useBytes = TRUE)
  found <- (total_row %||% labelled) && records$at_end()
  if (found && is.null(total_row)) {
    abort(
      "ambiguous", "Line ", format_count(line), ", the last, looks like a row of totals. Use ",
      "total_row = TRUE to leave it out, or total_row = FALSE to keep it."
    )
  }
  found
}
