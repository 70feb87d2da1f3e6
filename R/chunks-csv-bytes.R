# From a file to blocks of its text: decompressed, complete, and in an encoding that extends ASCII.

block_bytes <- 2^20

# Returns the file's `encoding`, its first block as `start`, and `is_long` if there are more.
# read(line) gives each block in turn, then an empty one; `line` is for error messages. Later blocks
# of plain text come as a position in the file, which C reads without a copy in R.
open_blocks <- function(path, encoding) {
  bytes <- open_bytes(path)
  on.exit(bytes$close())
  start <- bytes$read(block_bytes, 1)
  is_long <- length(start) == block_bytes
  if (is.null(encoding) || is_wide(encoding)) encoding <- wide_encoding(start) %||% encoding
  wide <- is_wide(encoding)
  decode <- function(block, line) {
    if (wide) as_utf8(block, encoding, function() bytes$read(2, line), line) else block
  }
  start <- decode(start, 1)
  if (starts_with_bytes(start, c(0xef, 0xbb, 0xbf))) start <- start[-(1:3)]
  check_is_plain_text(start)
  started <- FALSE
  read <- function(line) {
    if (!started) {
      started <<- TRUE
      start
    } else if (bytes$is_plain && !wide) {
      bytes$span(block_bytes)
    } else {
      decode(bytes$read(block_bytes, line), line)
    }
  }
  on.exit()
  list(
    encoding = encoding, start = start, is_long = is_long, file = basename(path), read = read,
    close = bytes$close
  )
}

# read(count, line) gives the next bytes, decompressed. For a file that `is_plain` (uncompressed),
# span(count) gives their position in the file instead.
open_bytes <- function(path) {
  input <- open_connection(path)
  is_plain <- inherits(input, "file")
  size <- if (is_plain) file.size(path) else Inf
  bytes_read <- 0
  read <- function(count, line) {
    damaged <- function(condition) status_cut_off(line)
    count <- min(count, size - bytes_read)
    bytes <- tryCatch(readBin(input, "raw", count), warning = damaged, error = damaged)
    bytes_read <<- bytes_read + length(bytes)
    if (length(bytes) == 0 && !ends_properly(path, class(input)[1], bytes_read)) damaged()
    bytes
  }
  span <- function(count) {
    count <- min(count, size - bytes_read)
    bytes_read <<- bytes_read + count
    if (count > 0) list(path = enc2native(path), offset = bytes_read - count, count = count)
  }
  list(is_plain = is_plain, read = read, span = span, close = function() close(input))
}

open_connection <- function(path) {
  check_file_exists(path)
  input <- with_cause("file", "Cannot read the file", {
    suppressWarnings(file(path, "rb", raw = TRUE))
  })
  start <- paste(readBin(input, "raw", 5), collapse = "")
  is_zip <- startsWith(start, "504b0304")
  if (!is_zip && !any(startsWith(start, c(gzip = "1f8b", bzip2 = "425a68", xz = "fd377a585a")))) {
    seek(input, 0)
    return(input)
  }
  close(input)
  if (is_zip) open_zip(path) else gzfile(path, "rb")
}

open_zip <- function(path) {
  members <- with_cause("csv", "The archive is cut off or damaged", {
    utils::unzip(path, list = TRUE)$Name
  })
  members <- members[!grepl("/$|^__MACOSX/", members)]
  if (length(members) != 1) {
    abort(
      "csv", "The file is an Excel workbook or a zip archive of several files. Save it as CSV, or ",
      "unpack it and give the folder."
    )
  }
  unz(path, members, "rb")
}

status_cut_off <- function(line, ...) {
  abort("csv", "The file is cut off or damaged near line ", format_count(line), ".")
}

# R's gzip and bzip2 readers stop silently in a truncated file, so check its end. A gzip stream ends
# with the length of its contents; bzip2 with 48 fixed bits, a checksum and up to 7 bits of padding.
ends_properly <- function(path, kind, bytes_read) {
  if (!kind %in% c("gzfile", "bzfile")) {
    return(TRUE)
  }
  input <- file(path, "rb", raw = TRUE)
  on.exit(close(input))
  seek(input, max(file.size(path) - 11, 0))
  end <- readBin(input, "raw", 11)
  if (kind == "bzfile") {
    bits <- function(bytes) paste(as.integer(rev(rawToBits(rev(bytes)))), collapse = "")
    return(grepl(bits(as.raw(c(0x17, 0x72, 0x45, 0x38, 0x50, 0x90))), bits(end), fixed = TRUE))
  }
  stated <- sum(as.integer(utils::tail(end, 4)) * 256^(0:3))
  stated == bytes_read %% 2^32 || ends_with_gzip_member(path, stated)
}

# Several gzip streams may follow one another, and the length is then that of the last.
ends_with_gzip_member <- function(path, stated) {
  input <- file(path, "rb", raw = TRUE)
  on.exit(close(input))
  to <- file.size(path)
  while (to > 1 && file.size(path) - to < 1.01 * stated + 1000) {
    from <- max(to - block_bytes, 1)
    seek(input, from)
    bytes <- readBin(input, "raw", to - from + 2)
    starts <- grepRaw(as.raw(c(0x1f, 0x8b, 8)), bytes, fixed = TRUE, all = TRUE)
    for (start in rev(from + starts - 1)) {
      if (gzip_member_length(path, start) %% 2^32 == stated) {
        return(TRUE)
      }
    }
    to <- from
  }
  FALSE
}

gzip_member_length <- function(path, start) {
  input <- file(path, "rb", raw = TRUE)
  on.exit(close(input))
  seek(input, start)
  if (!as.integer(readBin(input, "raw", 4)[4]) %in% c(0, 4, 8)) {
    return(-0.5)
  }
  seek(input, start)
  input <- gzcon(input)
  total <- 0
  repeat {
    count <- length(tryCatch(readBin(input, "raw", block_bytes), error = function(error) NULL))
    if (count == 0) break
    total <- total + count
  }
  total
}

is_wide <- function(encoding) {
  !is.null(encoding) && grepl("^(UTF-?(16|32)|UCS)", encoding, ignore.case = TRUE)
}

# Digits and separators are ASCII, so in UTF-16 and UTF-32 certain bytes of each unit are mostly 0.
wide_encoding <- function(start) {
  units <- start[seq_len(min(length(start) %/% 4, 1000) * 4)] == as.raw(0)
  zeros <- if (any(units)) paste(+(rowMeans(matrix(units, 4)) > 0.3), collapse = "") else "0000"
  switch(zeros,
    `0101` = "UTF-16LE",
    `1010` = "UTF-16BE",
    `0111` = "UTF-32LE",
    `1110` = "UTF-32BE"
  )
}

# A block may end between the halves of a surrogate pair, and `more` then reads the second.
as_utf8 <- function(bytes, encoding, more, line) {
  convert <- function(bytes) {
    tryCatch(iconv(list(bytes), encoding, "UTF-8"), error = function(error) NA)
  }
  text <- convert(bytes)
  if (is.na(text)) text <- convert(c(bytes, more()))
  if (is.na(text)) status_cut_off(line)
  charToRaw(text)
}
