# From blocks of text to records, which end at the line breaks that are not quoted.

# What src/ffi/records.c needs of a dialect.
record_layout <- function(dialect) {
  list(
    marks = paste0(dialect$sep, dialect$newline, dialect$quote), escapes = dialect$escapes,
    first_line = dialect$first_line, n_fields = length(dialect$names)
  )
}

# Up to `limit` records of `bytes`, as strings.
records_in <- function(bytes, dialect, limit) {
  job <- c(record_layout(dialect), list(rest = raw(), fresh = bytes, line = 1, limit = limit))
  record_strings(.Call(ffi_cut_records, runtime(), job))
}

# take(limit, output) returns between 1 and `limit` records, or NULL at the end of the file.
# at_end() tells whether the file has ended, without consuming a record.
open_records <- function(blocks, dialect) {
  settings <- runtime()
  job <- c(record_layout(dialect), list(buffer = raw(if (blocks$is_long) 2 * block_bytes else 0)))
  state <- list(rest = raw(), line = 1)
  ended <- FALSE
  cut <- function(...) .Call(ffi_cut_records, settings, c(job, state, list(...)))
  next_block <- function() {
    if (length(state$rest) > chunk_bytes) abort_endless_record(state, dialect)
    block <- blocks$read(state$line)
    ended <<- length(block) == 0
    if (ended) charToRaw(dialect$newline) else block
  }
  take <- function(limit, output = NULL, consume = TRUE) {
    fresh <- raw()
    repeat {
      if (length(state$rest) + length(fresh) > 0) {
        taken <- cut(fresh = fresh, limit = limit, output = output)
        found <- length(taken$lines) > 0
        state <<- (if (found && !consume) cut(fresh = fresh, limit = 0) else taken)[names(state)]
        if (found) {
          return(taken)
        }
      }
      if (ended) break
      fresh <- next_block()
    }
    if (length(state$rest) > 0) abort_endless_record(state, dialect)
  }
  list(take = take, at_end = function() is.null(take(1, consume = FALSE)))
}

abort_endless_record <- function(state, dialect) {
  line <- format_count(state$line)
  if (length(grepRaw(dialect$newline, state$rest, fixed = TRUE)) == 0) {
    abort(
      "csv", "Line ", line, " is longer than ", chunk_bytes / 2^20, " MB, the most that a row may ",
      "take. The file may lack its line breaks, or not be a table."
    )
  }
  abort(
    "csv", "A quote that opens in line ", line, " is never closed. The file may be cut off or ",
    "damaged. If its quotes are ordinary characters, use quote = \"\"."
  )
}

# The records that were taken, as strings of bytes. Zero bytes pad some exports, and become spaces.
record_strings <- function(taken) {
  if (length(taken$ends) == 0) {
    return(character())
  }
  taken$text[grepRaw(as.raw(0), taken$text, fixed = TRUE, all = TRUE)] <- charToRaw(" ")
  text <- rawToChar(taken$text)
  Encoding(text) <- "bytes"
  substring(text, c(0, utils::head(taken$ends, -1)) + 1, taken$ends - 1)
}

# Whether a quote within a quoted field follows a backslash, as from write.table(), and is not
# doubled.
uses_escapes <- function(start, dialect) {
  escaped <- paste0("\\", dialect$quote)
  if (dialect$quote == "" || length(grepRaw(escaped, start, fixed = TRUE)) == 0) {
    return(FALSE)
  }
  text <- rawToChar(start[start != 0])
  has <- function(pattern) grepl(fill_marks(pattern, dialect), text, perl = TRUE, useBytes = TRUE)
  has("\\\\Q([^SQ\r\n]|Q[S\r\n])") && !has("[^\\\\S\r\n]QQ")
}

# A regular expression, from one in which S stands for the separator and Q for the quote.
fill_marks <- function(pattern, dialect) {
  code <- function(mark) sprintf("\\\\x%02x", utf8ToInt(mark))
  pattern <- gsub("S(?!KIP)", code(dialect$sep), pattern, perl = TRUE)
  if (dialect$quote == "") pattern else gsub("Q", code(dialect$quote), pattern)
}

sample_rows <- 1000

chunk_bytes <- 2^26
