# From the cells of a CSV file, as text, to typed columns.

# Returns a column's `values` and its `type`, which is guessed if it is given as NA. For speed, each
# distinct cell is converted only once.
convert_cells <- function(cells, type, name, dialect, lines) {
  distinct <- unique(cells)
  at <- match(cells, distinct)
  if (type %in% "presence") {
    text <- readable_cells(distinct, dialect)
    return(list(values = presence(replace(text, is_nan_text(text), NA))[at], type = type))
  }
  text <- clean_cells(decode_text(distinct, dialect$encoding), dialect)
  if (is.na(type)) type <- guess_type(text[at])
  if (!type %in% "text") text <- shortened(text)
  if (type %in% "number" && dialect$has_groups) text <- without_groups(text, dialect$decimal)
  format <- if (name %in% names(dialect$formats)) dialect$formats[[name]]
  values <- if (is.na(type)) {
    rep(NA, length(text))
  } else {
    cell_readers()[[type]](text, decimal = dialect$decimal, format = format)
  }
  bad <- which(is.na(values) & !is.na(text) & !is_nan_text(text))
  if (length(bad) > 0) {
    abort_cell(text[bad], lines[match(bad[1], at)], name, type, dialect$decimal, format)
  }
  list(values = values[at], type = type)
}

# `cells` are those that could not be read, of which the first is in `line`.
abort_cell <- function(cells, line, name, type, decimal, format) {
  is_dated <- !is.null(format) || looks_dated(cells[1])
  wanted <- switch(if (is.null(format)) type else "format",
    number = paste("a plain number with the decimal mark", quoted(decimal)),
    logical = "TRUE or FALSE",
    date = "a date such as 2024-01-31",
    time = "a time such as 2024-01-31 09:30:00",
    format = paste("in the format", quoted(format), "that `formats` gives")
  )
  remedy <- if (is_dated) {
    paste0("Say how it is written with `formats`", suggest_formats(cells, name), ", correct it, ")
  } else {
    paste0("Correct the cell, add it to `na` if it means missing, ", if (type == "number") {
      "set `decimal` (which also allows marks between thousands), "
    })
  }
  abort(
    "cell", "Line ", format_count(line), " has ", quoted(strtrim(cells[1], 60)), " in column ",
    ticked(name), ", which is not ", wanted, ". ", remedy,
    "or make the column \"text\" with `types`."
  )
}

# Text in UTF-8 without padding or escaped quotes, and NA where it is missing.
clean_cells <- function(text, dialect) {
  # Without useBytes, gsub() would validate the whole cell again for each match.
  by_bytes <- function(pattern, replacement) {
    `Encoding<-`(gsub(pattern, replacement, text, perl = TRUE, useBytes = TRUE), "UTF-8")
  }
  holds <- function(mark) any(grepl(mark, text, fixed = TRUE, useBytes = TRUE))
  if (dialect$quote != "" && holds(dialect$quote)) {
    text <- by_bytes(fill_marks("QQ|\\\\Q(?!Q)", dialect), dialect$quote)
  }
  if (holds("\r\n")) text <- by_bytes("\r\n", "\n")
  padded <- which(grepl("^[\\h\\v]|[\\h\\v]$", text, perl = TRUE))
  text[padded] <- gsub("^[\\h\\v]++|[\\h\\v]++(*SKIP)\\z", "", text[padded], perl = TRUE)
  text[text %in% dialect$na] <- NA
  text
}

# As clean_cells(), for undecoded cells. Invalid bytes become "?" and raise no error.
readable_cells <- function(cells, dialect) {
  clean_cells(suppressWarnings(decode_text(cells, dialect$encoding, invalid = "?")), dialect)
}

# Text in UTF-8. A byte that is invalid in `encoding` becomes `invalid`; NA makes it an error.
decode_text <- function(text, encoding, invalid = NA) {
  if (is.null(encoding) || is_wide(encoding)) {
    foreign <- !validUTF8(text)
    Encoding(text) <- "UTF-8"
    if (any(foreign)) {
      text[foreign] <- decode_text(text[foreign], "CP1252", invalid)
      warn(
        "encoding", "A file has text that is not UTF-8, which was read as Windows-1252. ",
        "Set `encoding` to confirm that, or to name another."
      )
    }
    return(text)
  }
  decoded <- iconv(text, encoding, "UTF-8", sub = invalid)
  if (any(is.na(decoded) & !is.na(text))) {
    abort("encoding", "The file has text that is not valid as ", encoding, ". Set `encoding`.")
  }
  decoded
}

is_nan_text <- function(cells) cells %in% c("NaN", "nan", "NAN", "-nan")

# What other programs write for a missing value. It says nothing of a column's type.
is_placeholder <- function(cells) {
  words <- "nan|na|nat|n/a|n[.]a[.]|null|[(]null[)]|nil|none|missing|unknown|<na>|\\\\n"
  grepl(paste0("(?i)^(", words, "|[-.?*_\\p{Pd}]+|#[a-z/0]+[!?]?)$"), cells, perl = TRUE)
}

# Numbers as people write them, with currencies, percentages and grouped digits. Not all of these
# can be read as numbers, but they must give an error and not silently become levels of a factor.
looks_numeric <- function(cells) {
  sign <- "[-+(\u2212\\p{Sc}\\h']*"
  digits <- "[.,]?[0-9][-0-9.,/:'\u2019\\h]*([eE][-+]?[0-9]+)?"
  is_range <- grepl("^[0-9]+ ?- ?[0-9]+$", cells)
  is_number <- grepl(paste0("^", sign, "(", digits, "|Inf)[-%)\\p{Sc}\\h]*$"), cells, perl = TRUE)
  is_number & !is_range
}

# No number or date is this long, and toupper() and chartr() take quadratic time on long text.
shortened <- function(cells) {
  long <- which(nchar(cells, "bytes") > 4000)
  if (length(long) > 0) cells[long] <- paste(substr(cells[long], 1, 1000), "and so on")
  cells
}

# The type of most of the cells, or NA if all are missing. An unknown word for "missing" may fill
# most rows, so a type also wins if 80% of the distinct cells have it.
guess_type <- function(cells) {
  cells <- shortened(cells[!is.na(cells)])
  if (length(cells) == 0) {
    return(NA_character_)
  }
  if (!anyNA(suppressWarnings(as.double(cells)))) {
    return("number")
  }
  telling <- cells[!is_placeholder(cells)]
  if (length(telling) == 0) {
    return(if (all(is_nan_text(cells))) "number" else "text")
  }
  type_of_most(utils::head(telling, sample_rows))
}

type_of_most <- function(cells) {
  mostly <- function(matches) mean(matches) >= 0.5 || mean(matches[!duplicated(cells)]) >= 0.8
  if (mostly(!is.na(suppressWarnings(as.double(cells))))) {
    "number"
  } else if (mostly(looks_dated(cells))) {
    if (any(grepl(":", cells, fixed = TRUE))) "time" else "date"
  } else if (mean(toupper(cells) %in% c("TRUE", "FALSE")) >= 0.5 || setequal(cells, c("T", "F"))) {
    "logical"
  } else if (mostly(looks_numeric(cells))) {
    "number"
  } else {
    "text"
  }
}

# Whether the cells can all be read as `type`, with either decimal mark, and lose no digits.
is_readable <- function(cells, type) {
  if (type %in% c("text", NA)) {
    return(TRUE)
  }
  numbers <- if (type == "number") suppressWarnings(as.double(cells)) else NA
  if (!anyNA(numbers)) {
    return(!any(is_rounded(numbers)))
  }
  cells <- shortened(cells[!is.na(cells) & !is_nan_text(cells)])
  reads <- function(decimal) {
    values <- cell_readers()[[type]](cells, decimal = decimal, format = NULL)
    !anyNA(values) && !any(is_rounded(unclass(values)))
  }
  reads(".") || reads(",")
}

# A reader for each type. Each gives NA for a cell that it cannot read.
cell_readers <- function() {
  list(
    number = read_numbers, text = function(cells, ...) cells,
    logical = function(cells, ...) as.logical(toupper(cells)), date = read_dates, time = read_times
  )
}

read_numbers <- function(cells, decimal, ...) {
  cells <- sub("\u2212", "-", cells, fixed = TRUE)
  if (decimal == ",") cells <- chartr(",.", ".,", cells)
  suppressWarnings(as.double(replace(cells, grepl("[xX]", cells, perl = TRUE), NA)))
}

# 1,234.5 and 1 234,5 without the marks between their thousands.
without_groups <- function(cells, decimal) {
  mark <- paste0("[", setdiff(c(".", ","), decimal), "'\u2019\\h]")
  pattern <- paste0("^[-+\u2212]?[1-9][0-9]{0,2}(", mark, "[0-9]{3})+([", decimal, "][0-9]*)?$")
  grouped <- which(grepl(pattern, cells, perl = TRUE))
  replace(cells, grouped, gsub(mark, "", cells[grouped], perl = TRUE))
}

# A column is taken for text if its first rows hold only a word for "missing". So once all its
# levels are known, check that they are not mostly numbers or dates.
check_is_text <- function(labels, name) {
  type <- guess_type(labels)
  is_value <- looks_numeric(labels) | looks_dated(labels)
  if (type %in% c("number", "date", "time") && mean(is_value[!is_placeholder(labels)]) >= 0.8) {
    abort(
      "cell", "Column ", ticked(name), " starts with text such as ", quoted(labels[1]), ", but ",
      "goes on with ", type, "s such as ", quoted(labels[is_value][1]), ". Add the text to `na` ",
      "if it means missing, or make the column \"text\" with `types`."
    )
  }
}

# The type "presence" is for a column that is used only to drop the rows where it is missing.
presence <- function(x) ifelse(is.na(x), NA_real_, 0)
