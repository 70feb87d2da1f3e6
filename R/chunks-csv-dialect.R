# How a file is written, from its first rows and the arguments of chunks_csv(). A dialect holds the
# `encoding`, `newline`, `sep`, `quote`, `escapes` and `na`; the `first_line` of data and the
# `preamble` above it; and the columns' `names`, `types` and decimal `marks`. A column that is left
# out has the name "". Those that are `unreadable` have cells that their type would refuse or round.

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

# The dialect for reading these `columns`, or all if that is NULL. It gains their places as
# `wanted`, and the `decimal` mark that they show. If that mark is given, the file `has_groups`:
# the other mark may separate thousands.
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

# fread() refuses a word for missing that it could read as a value.
split_na <- function(na, decimal) {
  is_word <- grepl("^(?!(?i)(t|f|true|false)$)[A-Za-z/?.\\\\-]*$", na, perl = TRUE)
  codes <- read_numbers(na, decimal)
  list(na_words = na[is_word], na_numbers = codes[!is.na(codes)])
}

# Sniffing takes longer than reading a small file, so a file with the preamble of the first takes
# its dialect. Beside a semicolon either mark may separate thousands, unless the first file tells.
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

# The separator that gives the most records one number of fields. A comma may be a decimal mark, so
# it loses a tie. Any text has spaces, so they must fit all records, or be the only hope.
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

# 1,234 and 1.234 may be fractions or whole numbers. For each column: how many cells have `points`
# and `commas` that must be decimal, and a cell with each mark that is in doubt.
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
