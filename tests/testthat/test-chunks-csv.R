skip_if_not_installed("data.table")

sales <- within(sales_data(201), shop[201] <- "caf\u00e9")
lines <- csv_lines(sales)

expect_reads_as <- function(content, expected = sales, ..., open = file) {
  path <- local_csv(content, open)
  for (rows in c(50, 1e5)) expect_equal(collect(chunks_csv(path, ..., rows = rows)), expected)
}

encoded <- function(lines, encoding, mark = "") {
  iconv(paste0(mark, paste0(lines, "\r\n", collapse = "")), "UTF-8", encoding, toRaw = TRUE)[[1]]
}

test_that("a file gives the fit in memory at any chunk size, with a level in its last row", {
  path <- local_csv(sales)
  for (method in c("sparse_sign", "leverage", "none")) {
    fit <- function(data) {
      sketch_lm(y ~ x + poly(z, 2) + shop, data, size = 150, method = method, seed = 1)
    }
    for (rows in c(40, 1e5)) expect_same_fit(fit(chunks_csv(path, rows = rows)), fit(sales))
  }
  few <- sales[1:12, ]
  expect_same_fit(
    sketch_lm(y ~ x + shop, chunks_csv(local_csv(few), rows = 1)), lm(y ~ x + shop, few)
  )
})

test_that("files may differ in dialect and order of columns, or have no rows", {
  paths <- c(
    local_csv(lines[1]), local_csv(sales[1:100, ]),
    local_csv(csv_lines(rev(sales[101:201, ]), ";", ","), gzfile)
  )
  expect_same_fit(sketch_lm(y ~ x + shop, chunks_csv(paths)), lm(y ~ x + shop, sales))
})

test_that("encodings are recognised", {
  for (encoding in c("UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE")) {
    expect_reads_as(encoded(lines, encoding, "\ufeff"))
    expect_reads_as(encoded(lines, encoding))
  }
  path <- local_csv(encoded(lines, "CP1252"))
  expect_warning(read <- collect(chunks_csv(path)), class = "sketchfit_warning_encoding")
  expect_equal(read, sales)
  expect_equal(expect_no_warning(collect(chunks_csv(path, encoding = "latin1"))), sales)
  expect_cause(collect(chunks_csv(path, encoding = "UTF-8")), "encoding")
})

test_that("separators, decimal marks, line ends and compression are recognised", {
  for (sep in c(";", "\t", "|")) {
    for (decimal in c(".", ",")) expect_reads_as(csv_lines(sales, sep, decimal))
  }
  expect_reads_as(chartr(";", ",", gsub("([^;]+)", "\"\\1\"", csv_lines(sales, ";", ","))))
  expect_reads_as(csv_lines(sales, " "), sep = " ")
  expect_reads_as(gsub(",", " , ", lines))
  expect_reads_as(charToRaw(paste(lines, collapse = "\r")))
  for (open in c(gzfile, bzfile, xzfile)) expect_reads_as(lines, open = open)
  streams <- lapply(
    list(lines[1:90], lines[-(1:90)]), function(part) readBin(local_csv(part, gzfile), "raw", 1e5)
  )
  expect_reads_as(unlist(streams))
})

test_that("titles, empty rows and row names are left out", {
  expect_reads_as(c("Sales, by shop", "", "Exported 2024-01-31", lines))
  expect_reads_as(c("Sales,,,,,", ",,,,,", lines[1:50], "", " ", ",,,,,", lines[-(1:50)], "", ""))
  expect_reads_as(c("a,b,c,d,e,f", lines), skip = 1)
  expect_reads_as(paste0(lines, ","))
  expect_reads_as(paste0(c("\"\"", 1:201), ",", lines))
  expect_reads_as(lines[-1], header = names(sales))
  expect_reads_as(lines[-1], setNames(sales, paste0("V", 1:6)), header = FALSE)
  expect_cause(chunks_csv(local_csv(lines[-1])), "csv", "header = FALSE")
})

test_that("quoted fields may hold anything, across the edges of blocks", {
  notes <- c("two\nlines", "say \"hi\", twice", "{stop()} %s", "\n\n,\nx", "\U0001f600")
  data <- data.frame(`a, b` = 1:60000, note = notes, check.names = FALSE)
  text <- c("\"a, b\",note", paste0(data[[1]], ",\"", gsub("\"", "\"\"", data$note), "\""))
  data$note <- trimws(data$note)
  for (encoding in c("UTF-8", "UTF-16LE")) {
    expect_equal(collect(chunks_csv(local_csv(encoded(text, encoding)), rows = 7001)), data)
  }
  expect_reads_as(
    c("x,size", "1,5\" disk", "2,tape"), data.frame(x = 1:2, size = c("5\" disk", "tape"))
  )
})

test_that("a column that starts whole or empty is numeric throughout", {
  data <- data.frame(
    whole = c(1:1500, 0.5), empty = c(rep(NA, 1500), 2.5), late = c(rep(NA, 1500), "a")
  )
  expect_reads_as(gsub("NA", "", csv_lines(data)), data)
  expect_reads_as(csv_lines(data), data)
})

test_that("types are recognised, or given", {
  text <- c(
    "n,flag,day,at,code", "3000000000,TRUE,2024-01-31,2024-01-31T09:30:00Z,01",
    "-99,false,NA,2024-02-01 10:00,2"
  )
  expected <- data.frame(
    n = c(3e9, NA), flag = c(TRUE, FALSE), day = as.Date(c("2024-01-31", NA)),
    at = as.POSIXct(c("2024-01-31 09:30", "2024-02-01 10:00"), "UTC"), code = c("01", "2")
  )
  expect_reads_as(text, expected, na = c("NA", "-99"), types = c(code = "text"))
})

test_that("a text cell among numbers is an error with its file and line", {
  for (row in c(1, 1400)) {
    data <- sales_data(1500)
    data$z[row] <- "n/a"
    path <- local_csv(c("Title", "", csv_lines(data)))
    source <- chunks_csv(path, rows = 100)
    expect_cause(
      sketch_lm(y ~ z, source), "cell",
      paste0(basename(path), ".*Line ", format_count(row + 3), " has \"n/a\"")
    )
    expect_equal(nobs(sketch_lm(y ~ x, source)), 1500)
    expect_equal(nobs(sketch_lm(y ~ z, chunks_csv(path, na = "n/a"))), 1499)
  }
  for (cells in list(
    c("$1", "$2"), c("5%", "7%"), c("\"1,234.5\"", "2.5"), c("01/02/2024", "03/02/2024"),
    c("13 Jan 2024", "1 Feb 2024"), c("#DIV/0!", "1"), c("#REF!", "1")
  )) {
    expect_cause(
      collect(chunks_csv(local_csv(c("y,x", paste0(1:2, ",", cells))))), "cell", "Line 2"
    )
  }
})

test_that("a row of totals asks for `total_row`", {
  text <- c("age,y", "18-24,1", "Total,5", "25-34,2", "Total,8", "")
  expected <- data.frame(age = c("18-24", "Total", "25-34", "Total"), y = c(1, 5, 2, 8))
  for (rows in 1:4) {
    expect_cause(
      collect(chunks_csv(local_csv(text), rows = rows)), "ambiguous", "Line 5.*total_row"
    )
    expect_equal(
      collect(chunks_csv(local_csv(text), rows = rows, total_row = TRUE)), expected[1:3, ]
    )
  }
  expect_reads_as(text, expected, total_row = FALSE)
})

test_that("an ambiguous mark asks for `decimal`", {
  text <- c("x;y", "1,234;1", "5,678;2")
  expect_cause(collect(chunks_csv(local_csv(text))), "ambiguous", "`decimal`")
  expect_reads_as(text, data.frame(x = c(1.234, 5.678), y = 1:2), decimal = ",")
})

test_that("a damaged or cut-off file is an error with its line", {
  for (rows in c(1, 1e5)) {
    read <- function(text) collect(chunks_csv(local_csv(text), rows = rows))
    expect_cause(read(c(lines[1:9], "0.5,1.2")), "csv", "Line 10 has 2 fields")
    expect_cause(read(c(lines[1], "0.5,1.2", lines[2:9])), "csv", "Line 2 has 2 fields")
    expect_cause(
      read(c(lines[1:4], paste0(lines[5], ",7"), lines[6:9])), "csv", "Line 5 has 7 fields"
    )
    expect_cause(read(c(lines[1:9], "1,2,3,\"nor")), "csv", "line 10 is never closed")
  }
  for (open in c(gzfile, bzfile, xzfile)) {
    bytes <- readBin(local_csv(sales_data(3000), open), "raw", 1e6)
    for (lost in c(3, 500)) {
      expect_cause(collect(chunks_csv(local_csv(utils::head(bytes, -lost)))), "csv", "cut off")
    }
  }
  expect_cause(chunks_csv(local_csv(raw())), "csv", "empty")
  expect_cause(chunks_csv(local_csv(as.raw(rep(0:255, 9)))), "csv", "not text")
})

test_that("arguments are checked, and nothing is left open or behind", {
  path <- local_csv(c(lines, "oops"))
  before <- list(nrow(showConnections()), list.files(tempdir()))
  expect_cause(sketch_lm(y ~ x, chunks_csv(path)), "csv")
  expect_equal(list(nrow(showConnections()), list.files(tempdir())), before)
  expect_cause(chunks_csv("echo {stop()}"), "file", "`echo {stop()}`", fixed = TRUE)
  expect_cause(chunks_csv(character()), "empty")
  expect_cause(chunks_csv(path, types = c(q = "text")), "columns", "`q`")
  bad <- list(sep = ",,", rows = 0, encoding = "runes", types = "text", skip = -1, header = NA)
  for (arg in names(bad)) expect_cause(do.call(chunks_csv, c(path, bad[arg])), "argument", arg)
  expect_cause(sketch_lm(y ~ x, chunks_csv(local_csv(c("x,x,y", "1,2,3")))), "columns", "`x`")
  expect_output(print(chunks_csv(path)), "shop\\s+\\(text\\)")
})

test_that("a file that is rewritten after chunks_csv() is read as it now stands", {
  path <- local_csv(data.frame(a = 1:5, b = c(2, 3, 5, 7, 11)))
  source <- chunks_csv(path)
  writeLines(c("b;a", "1,5;2", "2,5;4"), path)
  expect_equal(collect(source)[c("a", "b")], data.frame(a = c(2, 4), b = c(1.5, 2.5)))
})

test_that("a chunk holds nothing of the longer one before it", {
  table <- data.frame(a = c(1e9 + 1:4, 1:5), b = c(rep(pi, 4), 5:1))
  expect_equal(collect(chunks_csv(local_csv(table), rows = 4)), table)
})

test_that("a file alone in a zip archive is read, and any other archive refused", {
  skip_if(Sys.which("zip") == "")
  table <- data.frame(a = c(1.5, 2, 4), b = c(3, 1, 2))
  archive <- withr::local_tempfile(fileext = ".zip")
  utils::zip(archive, local_csv(table), flags = "-qj")
  expect_equal(collect(chunks_csv(archive)), table)
  expect_cause(chunks_csv(local_csv(readBin(archive, "raw", 60))), "csv", "cut off")
  utils::zip(archive, local_csv(table), flags = "-qj")
  expect_cause(chunks_csv(archive), "csv", "several files")
})

test_that("wide text is read in either byte order, also where a block splits a character", {
  encoded <- function(text, to) iconv(text, "UTF-8", to, toRaw = TRUE)[[1]]
  smile <- "\U1F600"
  for (encoding in c("UTF-32LE", "UTF-32BE")) {
    path <- local_csv(encoded(paste0("a,b\n1,", smile, "\n"), encoding))
    expect_equal(collect(chunks_csv(path)), data.frame(a = 1, b = smile))
  }
  filler <- strrep("1,x\n", block_bytes / 8 - 2)
  bytes <- encoded(paste0("a,b\n", filler, "22,", smile, "\n"), "UTF-16LE")
  expect_equal(bytes[block_bytes + -1:2], encoded(smile, "UTF-16LE"))
  expect_equal(utils::tail(collect(chunks_csv(local_csv(bytes)))$b, 2), c("x", smile))
})

test_that("a header that does not fit the table is an error", {
  rows <- rep("1,2,3,4", 5)
  expect_cause(chunks_csv(local_csv(c("a,b,c", rows))), "csv", "Line 1 has 3 fields")
  expect_cause(chunks_csv(local_csv(rows), header = c("a", "b")), "csv", "2 names.* 4 columns")
})

test_that("a file that is removed or shortened during a call is an error", {
  path <- local_csv(c("a,b", rep("1,2", block_bytes / 2)))
  source <- chunks_csv(path, rows = 1000)
  shorten <- function(...) is.null(writeLines("a,b", path))
  expect_cause(read_part(source$reader, path, NULL, shorten), "csv", "cut off")
  unlink(path)
  expect_cause(collect(source), "file", "does not exist")
})

test_that("cells and lines of megabytes are read or refused", {
  note <- strrep("{\"\u00e9\": 1, \"b\": 2}\r\n", 6e4)
  cell <- paste0("\"", gsub("\"", "\"\"", note, fixed = TRUE, useBytes = TRUE), "\"")
  Encoding(cell) <- "UTF-8"
  lines <- c("y,note,x,z", paste(2 * 1:9, c("a", cell, letters[3:9]), 1:9, 0, sep = ","))
  read <- collect(chunks_csv(local_csv(lines)))
  expect_equal(read$x, 1:9)
  expect_true(paste0(read$note[2], "\n") == strrep("{\"\u00e9\": 1, \"b\": 2}\n", 6e4))
  expect_cause(chunks_csv(local_csv(strrep("1.5,2,", 2e5))), "csv", "one long line")
  lines <- c("y;x", paste0(1:20, ",5;", 1:20), paste0("3,5;", strrep("\u00e9", 5e5)))
  expect_cause(fit_file(lines, y ~ x), "cell", "Line 22")
})
