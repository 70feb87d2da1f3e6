check_file_exists <- function(path) {
  if (!file.exists(path) || dir.exists(path)) abort("file", "The file does not exist.")
}

starts_with_bytes <- function(bytes, start) identical(bytes[seq_along(start)], as.raw(start))

# Formats that are mistaken for text: their first bytes in hexadecimal, and the way to read them.
other_formats <- function() {
  by <- function(reader) paste0("Use chunks(paths, ", reader, ").")
  unpack <- "Unpack it, or compress each file with gzip, bzip2 or xz."
  list(
    c("^5041523115", "a Parquet file", "Use chunks_parquet()."),
    c("^28b52ffd", "compressed with Zstandard (zstd, .zst)", unpack),
    c("^04224d18", "compressed with LZ4", unpack),
    c("^377abcaf271c", "a 7-Zip archive", unpack),
    c("^526172211a07", "a RAR archive", unpack),
    c("^.{514}7573746172(00|2020)", "a tar archive", "Use untar(), and give the folder."),
    c("^3c73746174615f647461|^(6[e-f]|7[0-3])0[12]01", "a Stata file", by("haven::read_dta")),
    c("^24464c3[23]40", "an SPSS file", by("haven::read_sav")),
    c("^0{24}c2ea8160", "a SAS file", by("haven::read_sas")),
    c("^d0cf11e0", "an Excel workbook", by("readxl::read_excel")),
    c("^4152524f573100", "an Arrow or Feather file", by("arrow::read_feather")),
    c("^580a000000", "an RDS file", by("readRDS")),
    c("^5244583[23]0a580a", "an RData file", "Use load(), or chunks() with a function that does."),
    c("^53514c69746520666f726d617420", "an SQLite database", "Use chunks_dbi().")
  )
}

# `start` is the first block of a file, decompressed. Text has hardly any control characters.
check_is_plain_text <- function(start) {
  start <- start[seq_len(min(length(start), 1024))]
  is_control <- start < 32 & !as.integer(start) %in% c(9:13, 26, 27)
  if (!any(is_control) && !starts_with_bytes(start, charToRaw("<stata_dta>"))) {
    return()
  }
  digits <- paste(start, collapse = "")
  format <- Find(function(format) grepl(format[1], digits, perl = TRUE), other_formats())
  if (!is.null(format)) abort("csv", "The file is ", format[2], ", not text. ", format[3])
  # One control character may be the separator.
  is_varied <- length(unique(start[is_control])) > 2
  if ((is_varied && mean(is_control) > 0.05) || mean(start == 0) > 0.2) {
    abort("csv", "The file is not text, or is damaged, or needs `encoding`.")
  }
}

# For the argument `data` of a fit.
check_not_path <- function(data) {
  if (is.character(data) && is.null(dim(data))) {
    reader <- if (any(grepl("[.]parquet$", data))) "chunks_parquet" else "chunks_csv"
    abort(
      "type", "`data` is text, not a data frame. If it is the path of a file, use data = ", reader,
      "(", if (length(data) == 1) encodeString(data, quote = "\"") else "paths", ")."
    )
  }
}
