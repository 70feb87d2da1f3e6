# Finds the table among the first records of a file: the `names` of its columns, whether it
# `has_header`, its `first_line` of data, and the `body` of cells from there on.

find_table <- function(sample, dialect, reader) {
  has_header <- is.null(reader$header) || isTRUE(reader$header)
  if (has_header) sample <- with_full_header(sample, dialect)
  counts <- lengths(sample$fields)
  width <- if (is.null(reader$skip)) usual_count(counts) else counts[1]
  cells <- sample_cells(sample$fields[counts == width], dialect)
  top <- if (is.null(reader$skip) && has_header) find_header(cells) else 1
  body <- cells[seq_len(nrow(cells)) >= top + has_header, , drop = FALSE]
  line <- sample$lines[counts == width][top]
  check_nothing_lost(counts, sample$lines, line, width)
  list(
    names = column_names(cells[top, ], body, reader$header, line), has_header = has_header,
    first_line = line + has_header, body = body
  )
}

sample_cells <- function(fields, dialect) {
  cells <- readable_cells(unquote(unlist(fields), dialect), dialect)
  matrix(cells, length(fields), byrow = TRUE)
}

# A header is one field short if the rows start with their names, as from write.table(), or end with
# a separator. It then gains an empty field.
with_full_header <- function(sample, dialect) {
  counts <- lengths(sample$fields)
  width <- usual_count(counts)
  above <- match(width, counts) - 1
  if (above == 0 || counts[above] != width - 1) {
    return(sample)
  }
  cells <- sample_cells(sample$fields[counts == width], dialect)
  if (looks_like_data(cells[1, ], cells)) {
    labels <- cells[, 1]
    is_counted <- identical(labels, as.character(seq_along(labels)))
    are_names <- !anyNA(labels) && !anyDuplicated(labels) && !any(grepl("^-?\\d*[.,]\\d+$", labels))
    if (!is_counted && all(is.na(cells[, width]))) {
      sample$fields[[above]] <- c(sample$fields[[above]], "")
    } else if (are_names) {
      sample$fields[[above]] <- c("", sample$fields[[above]])
    }
  }
  sample
}

# The first row that fills most of the table's columns. A title is as wide, but mostly empty.
find_header <- function(cells) {
  used <- which(colMeans(!is.na(cells)) > 0.5)
  if (length(used) > 1) used <- used[-1]
  filled <- rowSums(!is.na(cells[, used, drop = FALSE]))
  top <- c(which(filled > length(used) / 2), 1)[1]
  # Row names alone may be filled in most rows, and their header is empty.
  if (identical(used, 1L) && is.na(cells[1, 1]) && !anyNA(cells[1, -1])) 1 else top
}

# A line just above the chosen header that is nearly as wide may be the true header, not a title.
check_nothing_lost <- function(counts, lines, line, width) {
  above <- rev(which(lines < line))[1]
  if (isTRUE(counts[above] != width && counts[above] > max(width - 2, 2))) {
    abort(
      "csv", "Line ", format_count(lines[above]), " has ", counts[above],
      " fields, but most lines have ", width, ". If it is a title, use skip = ", line - 1,
      ". If it is the header, also give a name for each field as `header`."
    )
  }
}

column_names <- function(top, body, header, line) {
  if (is.character(header)) {
    if (length(header) != length(top)) {
      abort(
        "csv", "`header` has ", length(header), " names, but the file has ", length(top),
        " columns."
      )
    }
    return(header)
  }
  unnamed <- paste0("V", seq_along(top))
  if (isFALSE(header)) {
    return(unnamed)
  }
  if (is.null(header) && looks_like_data(top, body) && !numbers_its_columns(top, body)) {
    abort(
      "csv", "Line ", format_count(line), " should be the header, but holds numbers. Use header = ",
      "FALSE or give the names as `header` if there is none, or header = TRUE if it is one."
    )
  }
  unnamed[seq_along(top) == 1 | colSums(!is.na(body)) == 0] <- ""
  ifelse(is.na(top), unnamed, top)
}

# Whether a row has numbers, and no words, in the columns of `body` that hold numbers.
looks_like_data <- function(row, body) {
  is_word <- !is.na(row) & !looks_numeric(row)
  holds_numbers <- function(j) guess_type(body[, j]) %in% "number"
  !is.null(Find(holds_numbers, which(!is.na(row) & !is_word & colSums(!is.na(body)) > 0))) &&
    is.null(Find(holds_numbers, which(is_word & !is_placeholder(row))))
}

# A header such as country,2019,2020: years or even steps, beside words that no row repeats.
numbers_its_columns <- function(top, body) {
  is_whole <- grepl("^[0-9]+$", top)
  words <- which(!is.na(top) & !looks_numeric(top))
  numbers <- as.double(top[is_whole])
  steps <- diff(numbers)
  is_year <- function(x) x %in% 1800:2200
  are_years <- length(numbers) > 0 & all(is_year(numbers)) & !anyDuplicated(numbers) &
    !all(is_year(na.omit(c(body[, is_whole]))))
  are_steps <- length(words) > 0 & length(steps) > 1 & all(steps == steps[1] & steps > 0)
  (are_years || are_steps) && all(is.na(top) | is_whole | seq_along(top) %in% words) &&
    !any(vapply(words, function(j) top[j] %in% body[, j], NA))
}

# The most frequent number of fields, and the larger of two that tie.
usual_count <- function(counts) {
  frequency <- tabulate(counts)
  max(which(frequency == max(frequency)))
}
