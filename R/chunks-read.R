# Reading one part of a source, whatever its kind, as plain data frames.

# Each takes the reader, a part, the names of the wanted `columns` (NULL for all) and `visit`. It
# calls visit(chunk) on each chunk until that returns FALSE. A reader that leaves out unwanted
# columns passes the names of all columns as a second argument.
part_readers <- function() {
  list(
    `function` = read_by_function, csv = read_csv_part, parquet = read_parquet_part,
    dbi = read_query
  )
}

read_by_function <- function(reader, part, columns, visit) {
  chunk <- reader$read(part)
  if (is.matrix(chunk)) chunk <- as.data.frame(chunk)
  if (!is.null(chunk) && !is.data.frame(chunk)) {
    abort("type", "`read` must return a data frame, not ", describe_value(chunk), ".")
  }
  if (!is.null(chunk)) visit(chunk)
}

# Calls visit(chunk, present) on each chunk that has rows. `chunk` is a plain data frame of the
# wanted `columns` that the part has, and `present` names all the part's columns.
read_part <- function(reader, part, columns, visit) {
  part_readers()[[reader$kind]](reader, part, columns, function(chunk, present = names(chunk)) {
    if (nrow(chunk) == 0) {
      return(TRUE)
    }
    values <- as.list(chunk)
    if (reader$kind != "csv") check_columns(names(reader$levels), present, "`levels` names")
    if (!is.null(columns)) values <- values[names(values) %in% columns]
    repeated <- names(values)[duplicated(names(values))]
    if (length(repeated) > 0) abort("columns", "Two columns are named ", ticked(repeated[1]), ".")
    values <- without_integer64(values, reader)
    for (name in intersect(names(reader$levels), names(values))) {
      values[[name]] <- with_given_levels(values[[name]], reader$levels[[name]], name)
    }
    visit(new_frame(values, nrow(chunk)), present)
  })
}

with_given_levels <- function(x, levels, name) {
  values <- unique(x)
  codes <- match_labels(as.character(values), levels)
  if (is.numeric(x)) codes <- match(values, suppressWarnings(as.double(levels)), incomparables = NA)
  unknown <- values[is.na(codes) & !is.na(values)]
  if (length(unknown) > 0) {
    abort(
      "new_level", ticked(name), " has a value that is not among its `levels`: ",
      quoted(utils::head(unknown, 5)), ". Add it there."
    )
  }
  structure(codes[match(x, values)], levels = levels, class = "factor")
}

check_chunks <- function(source, arg) {
  check_result(source, "sketchfit_chunks", arg)
  check_fields(c(
    parts = is.list(source$parts) && length(source$parts) > 0,
    labels = length(source$labels) == length(source$parts),
    reader = is.list(source$reader) && isTRUE(source$reader$kind %in% names(part_readers()))
  ))
  source
}

#' @export
print.sketchfit_chunks <- function(x, ...) {
  count <- length(check_chunks(x, "x")$parts)
  origin <- c(
    `function` = "read by a function", csv = "of delimited text", parquet = "of Parquet",
    dbi = "from a database"
  )
  say(
    "Data in ", format_count(count), ngettext(count, " part ", " parts "), origin[x$reader$kind],
    ":"
  )
  writeLines(paste0("  ", c(part_names(x, seq_len(min(count, 5))), if (count > 5) "...")))
  if (x$reader$kind == "csv") describe_dialect(x$reader)
  if (!is.null(x$reader$engine)) say("They are read by ", x$reader$engine, ".")
  if (length(x$reader$levels) > 0) say("Levels are given for ", ticked(names(x$reader$levels)), ".")
  invisible(x)
}
