# Dates and times in the cells of a CSV file. Only those that start with the year are read without
# `formats`, since 01/02/2024 may be in January or in February.

looks_dated <- function(cells) {
  month <- "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[.]?"
  day <- "[0-9]{1,2}(st|nd|rd|th)?"
  year <- "[0-9]{2}([0-9]{2})?"
  clock <- "[0-9]{1,2}:[0-9]{2}"
  dates <- c(
    "[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}", paste0("[0-9]{1,2}[-/.] ?[0-9]{1,2}[-/.] ?", year),
    paste0(day, "[- ./]*", month, "[- ,/]*", year), paste0(month, "[- /]*", day, "[- ,/]+", year),
    paste0("[0-9]{4}[- /]?", month, "[- /]?", day)
  )
  pattern <- paste0(
    "(?i)^((mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* +)?((", paste(dates, collapse = "|"),
    ")($|([ ,T:_]+| at )", clock, ")|[0-9]{8}T[0-9]{4}|", clock, "(:[0-9]{2})? ?[ap]m$)"
  )
  grepl(pattern, cells, perl = TRUE)
}

type_of_format <- function(format) if (grepl("%[EO]?[HIklMSTRrXcsz]", format)) "time" else "date"

read_dates <- function(cells, format, ...) {
  if (!is.null(format)) {
    return(as.Date(read_formatted(cells, format), tz = "UTC"))
  }
  cells[!grepl("^[0-9]{4}([-/][0-9]{1,2}){2}$", cells, perl = TRUE)] <- NA
  as.Date(chartr("/", "-", cells), "%Y-%m-%d")
}

# ISO 8601 and its near relatives. The seconds, time of day and offset from UTC may be absent.
read_times <- function(cells, format, ...) {
  if (!is.null(format)) {
    return(read_formatted(cells, format))
  }
  pattern <- paste0(
    "^([0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2})(?:[ T]([0-9]{1,2}):([0-9]{1,2})",
    "(?::([0-9]{1,2}(?:[.,][0-9]*)?))?)?",
    "(?: ?(?:Z|UTC|GMT|([-+])([01][0-9]):?([0-5][0-9])?))?$"
  )
  found <- regexpr(pattern, cells, perl = TRUE)
  starts <- attr(found, "capture.start")
  ends <- starts + attr(found, "capture.length") - 1
  piece <- function(k) substring(cells, starts[, k], ends[, k])
  number <- function(k, most = Inf) {
    x <- as.double(chartr(",", ".", piece(k)))
    ifelse(is.na(x), 0, ifelse(x > most, NA, x))
  }
  days <- piece(1)
  distinct <- unique(days)
  days <- unclass(read_dates(distinct, NULL))[match(days, distinct)]
  offset <- ifelse(piece(5) == "-", -1, 1) * (3600 * number(6) + 60 * number(7))
  .POSIXct(86400 * days + 3600 * number(2, 24) + 60 * number(3, 59) - offset + number(4, 61), "UTC")
}

# Whether a day, counted from 1970, is in a year that has fewer than four digits.
is_ancient <- function(day) day < -970 * 365.25

# Months may be named in English or in the session's language. This guards against three habits of
# strptime(): it ignores trailing text, reads 24 as the year 24, and gives a bare time today's date.
read_formatted <- function(cells, format) {
  if (!grepl("%[EO]?[cdejDFsxYy]", format)) {
    cells <- paste("1970-01-01", cells, recycle0 = TRUE)
    format <- paste("%F", format)
  }
  if (grepl("%z", format, fixed = TRUE)) cells <- sub("([-+][0-9]{2}):([0-9]{2})$", "\\1\\2", cells)
  read <- function(cells) {
    ended <- paste0(strtrim(cells, 200), "|", recycle0 = TRUE)
    as.double(as.POSIXct(strptime(ended, paste0(format, "|"), "UTC")))
  }
  seconds <- read(cells)
  locale <- Sys.getlocale("LC_TIME")
  on.exit(Sys.setlocale("LC_TIME", locale))
  Sys.setlocale("LC_TIME", "C")
  seconds[is.na(seconds)] <- read(cells[is.na(seconds)])
  seconds[which(is_ancient(seconds / 86400) & !grepl("[0-9]{4}", cells))] <- NA
  .POSIXct(seconds, "UTC")
}

# For a message: the common formats that fit the cells.
suggest_formats <- function(cells, name) {
  dates <- c(
    "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d.%m.%Y", "%Y.%m.%d", "%Y-%m-%d", "%d%b%Y",
    "%d %b %Y", "%d-%b-%Y", "%b %d, %Y"
  )
  clocks <- c("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
  formats <- outer(c(dates, sub("Y", "y", dates)), clocks, paste0)
  cells <- utils::head(cells[looks_dated(cells)], 100)
  fitting <- Filter(function(format) !anyNA(read_formatted(cells, format)), formats)
  if (length(cells) > 0 && length(fitting) > 0) {
    name <- deparse(as.name(name), backtick = TRUE)
    calls <- paste0("c(", name, " = \"", utils::head(fitting, 2), "\")")
    paste0(", perhaps ", paste(calls, collapse = " or "))
  }
}
