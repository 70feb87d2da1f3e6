# Two facts about a Parquet file that nanoparquet does not report.

# Parquet has no time zones, so Arrow adds its own schema to the file, as a FlatBuffer in base 64.
# Returns the zone of each column, or "". The numbers of the fields are those of Arrow's Message.fbs
# and Schema.fbs.
arrow_time_zones <- function(encoded) {
  if (length(encoded) != 1) {
    return(NULL)
  }
  bytes <- from_base64(encoded)
  number <- function(at, size = 4) {
    readBin(bytes[at + seq_len(size)], "integer", size = size, endian = "little")
  }
  follow <- function(at) if (!is.null(at)) at + number(at)
  # A table points back to a list of where its fields are, with 0 for those that it lacks.
  field <- function(table, k) {
    places <- table - number(table)
    offset <- if (4 + 2 * k < number(places, 2)) number(places + 4 + 2 * k, 2) else 0
    if (offset != 0) table + offset
  }
  message <- follow(if (number(0) == -1) 8 else 4)
  columns <- follow(field(follow(field(message, 2)), 1))
  vapply(seq_len(number(columns)), function(k) {
    column <- follow(columns + 4 * k)
    is_timestamp <- bytes[field(column, 2) + 1] == 10
    zone <- if (isTRUE(is_timestamp)) follow(field(follow(field(column, 3)), 1))
    if (is.null(zone)) "" else rawToChar(bytes[zone + 4 + seq_len(number(zone))])
  }, "")
}

from_base64 <- function(text) {
  digits <- match(utf8ToInt(text), c(65:90, 97:122, 48:57, 43, 47), nomatch = 1) - 1
  words <- colSums(matrix(digits, 4) * 64^(3:0))
  as.raw(rbind(words %/% 65536, words %/% 256 %% 256, words %% 256))
}

# Whether a page in a `piece` of a column is several gzip members: two gzip headers with no page
# header between. Headers are found by their fixed bytes; a member must follow a plausible length.
has_split_page <- function(path, piece) {
  input <- file(path, "rb", raw = TRUE)
  on.exit(close(input))
  starts <- c(piece$dictionary_page_offset, piece$data_page_offset)
  seek(input, min(starts[which(starts > 0)], file.size(path)))
  bytes <- readBin(input, "raw", piece$total_compressed_size)
  headers <- function(start, pattern) {
    found <- grepRaw(as.raw(start), bytes, fixed = TRUE, all = TRUE)
    digits <- vapply(found, function(at) paste(bytes[at + 0:15], collapse = ""), "")
    found[grepl(pattern, digits)]
  }
  members <- headers(c(0x1f, 0x8b, 8), "^.{6}0[048].{8}0[024](0.|1[0-3]|ff)")
  # A page header gives the page's type and its two sizes, as Thrift's integers of varying length.
  page_headers <- function(type) headers(c(0x15, type, 0x15), "^.{6}([89a-f].)*[0-7].15")
  pages <- sort(unlist(lapply(c(0, 4, 6), page_headers)))
  later <- members[duplicated(findInterval(members, pages))]
  lengths <- vapply(later, function(at) sum(as.integer(bytes[at - 4:1]) * 256^(0:3)), 0)
  any(lengths <= piece$total_uncompressed_size)
}
