# A dialect says how a file is written. It comes from the first rows and chunks_csv()'s arguments:
# the `encoding`, `newline`, `sep`, `quote`, `escapes` and `na`; the `first_line` of data and the
# `preamble` above it; and the columns' `names` ("" if left out), `types` and decimal `marks`.
# `unreadable` names the columns with cells that their guessed type would refuse or round.

sniff_dialect <- function(path, reader) {
  blocks <- open_blocks(path, reader$encoding)
  on.exit(blocks$close())
  count <- function(byte) length(grepRaw(byte, blocks$start, fixed = TRUE, all = TRUE))
  dialect <- list(
    encoding = blocks$encoding, newline = if (count("\r") > 2 * count("\n")) "\r" else "\n",
    quote = reader$quote %||% "\"", na = reader$na, first_line = 1 + (reader$skip %||% 0),
    file = basename(path)
  )
  dialect$sep <- reader$sep %||% choose_separator(blocks$start, dialect)
  dialect$escapes <- uses_escapes(blocks$start, dialect)
  sample <- sample_records(blocks, dialect, is.null(reader$header) && is.null(reader$first))
  table <- find_table(sample, dialect, reader)
  dialect[c("names", "first_line")] <- table[c("names", "first_line")]
  ends <- grepRaw("\n", blocks$start, fixed = TRUE, all = TRUE)
  if (table$has_header && dialect$newline == "\n" && nrow(table$body) > 0) {
    dialect$preamble <- blocks$start[seq_len(max(ends[table$first_line - 1], 0, na.rm = TRUE))]
  }
  c(dialect, sniff_columns(table$body, dialect$names, reader))
}

sniff_columns <- function(body, names, reader) {
  types <- unname(given_types(reader)[names])
  guessed <- which(is.na(types) & colSums(!is.na(body)) > 0)
  types[guessed] <- vapply(guessed, function(j) guess_type(body[, j]), "")
  unreadable <- vapply(guessed, function(j) !is_readable(body[, j], types[j]), NA)
  list(
    types = setNames(as.character(types), names), marks = decimal_marks(body),
    unreadable = names[guessed[unreadable]]
  )
}

given_types <- function(reader) {
  formatted <- vapply(reader$formats, type_of_format, "")
  c(reader$types, formatted, vapply(reader$levels, function(levels) "text", ""))
}

# The dialect for reading these `columns` (NULL for all). It gains their positions as `wanted`, and
# the `decimal` mark that they use. If the user gave that mark, `has_groups` is TRUE: the other mark
# may then separate thousands.
dialect_for <- function(dialect, reader, columns) {
  dialect$wanted <- which(if (is.null(columns)) dialect$names != "" else dialect$names %in% columns)
  given <- given_types(reader)[dialect$names]
  dialect$types[!is.na(given)] <- given[!is.na(given)]
  numbers <- dialect$wanted[dialect$types[dialect$wanted] %in% "number"]
  dialect$marks <- lapply(dialect$marks, `[`, numbers)
  dialect$decimal <- reader$decimal %||% choose_decimal(dialect$marks, dialect$sep)
  missing <- remembered("na", dialect[c("na", "decimal")], split_na(dialect$na, dialect$decimal))
  c(dialect, missing, list(
    formats = reader$formats, has_groups = !is.null(reader$decimal), threads = runtime()$threads
  ))
}

# fread() refuses `na.strings` that look like values, so numeric codes are replaced afterwards.
split_na <- function(na, decimal) {
  is_word <- grepl("^(?!(?i)(t|f|true|false)$)[A-Za-z/?.\\\\-]*$", na, perl = TRUE)
  codes <- read_numbers(na, decimal)
  list(na_words = na[is_word], na_numbers = codes[!is.na(codes)])
}

# Detecting a dialect is slower than reading a small file, so a file that starts like the first one
# reuses its dialect. With sep = ";" that needs a known decimal mark, since either is plausible.
borrowed_dialect <- function(blocks, reader, columns) {
  first <- reader$first
  if (length(first$preamble) == 0 || !starts_with_bytes(blocks$start, first$preamble)) {
    return(NULL)
  }
  first[c("encoding", "file", "borrowed")] <- list(blocks$encoding, blocks$file, TRUE)
  first$escapes <- uses_escapes(blocks$start, first)
  dialect <- tryCatch(
    dialect_for(first, reader, columns),
    sketchfit_error_ambiguous = function(error) NULL
  )
  is_clear <- !is.null(reader$decimal) || sum(dialect$marks$points, dialect$marks$commas) > 0
  if (is_clear || first$sep != ";") dialect
}

# The separator that gives the most records the same number of fields. A comma loses a tie, as it
# may be a decimal mark. A space wins only if it fits all records, or most while no other fits any.
choose_separator <- function(start, dialect) {
  text <- c(utils::head(start, 2^18), charToRaw(dialect$newline))
  agreement <- vapply(c("\t", ";", "|", ",", " "), function(sep) {
    dialect$sep <- sep
    dialect$escapes <- uses_escapes(text, dialect)
    records <- records_in(text, dialect, 200)
    if (length(start) > 2^18 && length(records) > 2) records <- utils::head(records, -1)
    counts <- lengths(split_fields(records, dialect))
    usual <- if (any(counts > 1)) usual_count(counts[counts > 1]) else Inf
    heads_row_names <- sep == " " & seq_along(counts) == 1 & counts == usual - 1 & counts > 1
    sum(counts == usual | heads_row_names) / max(length(counts), 1)
  }, 0)
  if (agreement[" "] < 1 && (any(agreement[1:4] > 0) || agreement[" "] <= 0.5)) agreement[" "] <- 0
  if (max(agreement) > 0) names(which.max(agreement)) else ","
}

# The `fields` and `lines` of the first records.
sample_records <- function(blocks, dialect, must_have_rows) {
  records <- open_records(blocks, dialect)
  text <- character()
  lines <- numeric()
  while (length(lines) < sample_rows && sum(nchar(text, "bytes")) < block_bytes) {
    taken <- records$take(sample_rows - length(lines))
    if (is.null(taken)) break
    text <- c(text, record_strings(taken))
    lines <- c(lines, taken$lines)
  }
  if (length(lines) == 0) {
    abort("csv", "The file is empty", if (dialect$first_line > 1) " after `skip` lines", ".")
  }
  is_one_long_line <- length(lines) == 1 && nchar(text, "bytes") > block_bytes && records$at_end()
  if (is_one_long_line && must_have_rows) {
    abort("csv", "The file is one long line. It may lack its line breaks, or not be a table.")
  }
  list(fields = split_fields(text, dialect), lines = lines)
}

# 1,234 and 1.234 may be fractions or whole numbers. For each column, counts the cells whose
# `points` or `commas` can only be decimal marks, and gives an ambiguous example of each mark.
decimal_marks <- function(cells) {
  matches <- function(pattern) array(grepl(pattern, cells, perl = TRUE), dim(cells))
  grouped <- matches("^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$")
  points <- matches("^[-+]?[0-9]*[.][0-9]+([eE].*)?$")
  commas <- matches("^[-+]?[0-9]*,[0-9]+([eE].*)?$")
  example <- function(found) cells[found][match(seq_len(ncol(cells)), col(cells)[found])]
  list(
    points = colSums(points & !grouped), commas = colSums(commas & !grouped),
    doubtful_point = example(points & grouped), doubtful_comma = example(commas & grouped)
  )
}

choose_decimal <- function(marks, sep) {
  clear <- c(`.` = sum(marks$points), `,` = sum(marks$commas))
  if (any(clear > 0)) {
    return(names(which.max(clear)))
  }
  doubtful <- na.omit(c(marks$doubtful_comma, if (sep == ";") marks$doubtful_point))
  if (length(doubtful) > 0) {
    abort(
      "ambiguous", "In numbers such as ", quoted(doubtful[1]), " the mark may be decimal or may ",
      "separate thousands. Say which is the decimal mark with `decimal`."
    )
  }
  if (sep == ";") "," else "."
}

describe_dialect <- function(reader) {
  dialect <- reader$first
  decimal <- dialect$decimal %||% tryCatch(
    dialect_for(dialect, reader, NULL)$decimal,
    sketchfit_error_ambiguous = function(error) NULL
  )
  say(
    "In the first file, fields are separated by ", encodeString(dialect$sep, quote = "\""),
    ", the decimal mark is ", if (is.null(decimal)) "in doubt" else quoted(decimal),
    ", the data start at line ", dialect$first_line,
    if (!is.null(dialect$encoding)) paste(", and the encoding is", dialect$encoding), "."
  )
  shown <- dialect$types[dialect$names != ""]
  columns <- paste0(names(shown), " (", ifelse(is.na(shown), "empty so far", shown), ")")
  say("Columns: ", toString(c(utils::head(columns, 20), if (length(shown) > 20) "...")), ".")
}
