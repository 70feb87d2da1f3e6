# Reading one part of a source, whatever its kind, as plain data frames.

# Each takes the reader, a part, the names of the `columns` that are wanted (NULL for all) and
# `visit`, which it calls with each chunk in turn for as long as that returns TRUE. One that leaves
# out the other columns also gives `visit` the names of all.
part_readers <- function() {
  list(
    `function` = read_by_function, csv = read_csv_part, parquet = read_parquet_part,
    dbi = read_query
  )
}

reads_whole_parts <- function(reader) {
  reader$kind == "function" || (reader$kind == "parquet" && !identical(reader$engine, "arrow"))
}

read_by_function <- function(reader, part, columns, visit) {
  chunk <- reader$read(part)
  if (is.matrix(chunk)) chunk <- as.data.frame(chunk)
  if (!is.null(chunk) && !is.data.frame(chunk)) {
    abort("type", "`read` must return a data frame, not ", describe_value(chunk), ".")
  }
  if (!is.null(chunk)) visit(chunk)
}

# Visits the chunks that have rows, as plain data frames of those `columns` that they have, with the
# names of all that are `present`.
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

check_columns <- function(wanted, present, subject) {
  absent <- wanted[!wanted %in% present]
  if (length(absent) > 0) {
    abort(
      "columns", subject, " a column that is not there: ", ticked(utils::head(absent, 5)), ".",
      describe_near_match(absent, present)
    )
  }
}

# A sentence on the first of the `absent` names that is nearly one of those `present`, or NULL. Case
# and punctuation do not count, nor the X that read.csv() puts before a digit.
describe_near_match <- function(absent, present) {
  bare <- function(names) gsub("^x(?=[0-9])|[[:punct:] ]", "", tolower(names), perl = TRUE)
  present <- setdiff(present, "")
  for (name in utils::head(absent, 20)) {
    edits <- utils::adist(bare(name), bare(present))
    if (any(edits <= nchar(bare(name)) %/% 4)) {
      near <- present[which.min(edits)]
      return(paste0(" There is no column ", ticked(name), ". Did you mean ", ticked(near), "?"))
    }
  }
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
