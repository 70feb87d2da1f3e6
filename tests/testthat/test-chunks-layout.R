skip_if_not_installed("data.table")

sales <- sales_data(60)

test_that("stray quotes that swallow rows draw a warning, and `quote` settles it", {
  for (sep in c("\t", ",")) {
    for (last in c(1501, 1600)) {
      data <- cbind(sales_data(2000)[c("y", "x")], title = "Film")
      data$title[c(1500, last)] <- c("\"Giliap", "Vinyl 12\"")
      lines <- csv_lines(data, sep)
      expect_warning(fit_file(lines, y ~ x), "1,501.*quote = ", class = "sketchfit_warning_quote")
      expect_equal(collect(chunks_csv(local_csv(lines), quote = "")), data)
    }
  }
  expect_cause(fit_file(lines[1:1550], y ~ x), "csv", "never closed.*quote = \"\"")
  lines <- c("y,g", "1,'a, b'", "2,'it''s'")
  expect_equal(collect(chunks_csv(local_csv(lines), quote = "'"))$g, c("a, b", "it's"))
  for (bad in list("ab", NA, ",")) expect_cause(fit_file(lines, y ~ g, quote = bad), "argument")
})

test_that("a quoted line break is read at every chunk size", {
  lines <- c("y,addr,x", "1,a,1", "2,\"Flat 1, Elm St", "Leeds, UK\",4", "7,d,5", "8,e,6")
  for (rows in 1:5) {
    read <- expect_no_warning(collect(chunks_csv(local_csv(lines), rows = rows)))
    expect_equal(read, utils::read.csv(text = lines))
  }
})

test_that("a header may name its columns by years, or stand above missing values", {
  lines <- c("country,2019,2020", "Chad,1,2.5", "Peru,4,3", "Togo,6,9")
  expect_file_fit(lines, `2020` ~ `2019`, utils::read.csv(text = lines, check.names = FALSE))
  expect_cause(chunks_csv(local_csv(lines[-1])), "csv", "holds numbers")
  expect_cause(chunks_csv(local_csv(c("Chad,2019,1", "Peru,2020,3"))), "csv", "holds numbers")
  for (missing in c(20, 45)) {
    data <- transform(sales, y = replace(y, seq_len(missing), NA))["y"]
    expect_file_fit(utils::capture.output(utils::write.csv(data)), y ~ 1)
  }
})

test_that("a header may lack the field of the row names, or of a final separator", {
  for (data in list(sales, sales[c("y", "x")], mtcars)) {
    for (sep in c(" ", "\t", ",")) {
      lines <- utils::capture.output(utils::write.table(data, sep = sep))
      expect_equal(collect(chunks_csv(local_csv(lines))), `rownames<-`(data, NULL))
    }
  }
  lines <- csv_lines(sales)
  expect_equal(collect(chunks_csv(local_csv(c(lines[1], paste0(lines[-1], ","))))), sales)
  expect_equal(collect(chunks_csv(local_csv(utils::capture.output(print(sales))))), sales)
})

test_that("a folder or a pattern gives its files in sorted order", {
  folder <- withr::local_tempdir()
  for (k in 3:1) writeLines(csv_lines(sales[20 * k - 19:0, ]), file.path(folder, paste0(k, ".csv")))
  for (name in c("README.md", "_SUCCESS", ".hidden")) writeLines("notes", file.path(folder, name))
  for (paths in list("", "*.csv", c("1.csv", "[23].csv"))) {
    expect_equal(collect(chunks_csv(file.path(folder, paths))), sales)
  }
  expect_cause(chunks_csv(file.path(folder, "*.tsv")), "file", "pattern")
  expect_cause(chunks_csv(withr::local_tempdir()), "file", "folder")
})

test_that("a file in another format is an error that names it and the way in", {
  path <- withr::local_tempfile()
  withr::with_dir(tempdir(), utils::tar(path, basename(local_csv(sales)), "gzip", tar = "internal"))
  expect_cause(chunks_csv(path), "csv", "tar archive.*untar")
  saveRDS(sales, path)
  expect_cause(chunks_csv(path), "csv", "readRDS")
  starts <- list(
    Zstandard = c(0x28, 0xb5, 0x2f, 0xfd, 4), chunks_parquet = c(utf8ToInt("PAR1"), 0x15, 4),
    read_dta = utf8ToInt("<stata_dta><header>"), read_dta = c(114, 2, 1, 0)
  )
  for (k in seq_along(starts)) {
    expect_cause(chunks_csv(local_csv(as.raw(c(starts[[k]], 32:126)))), "csv", names(starts)[k])
  }
  expect_named(collect(chunks_csv(local_csv(c("PAR1,PAR2", "1,2")))), c("PAR1", "PAR2"))
})

test_that("a path as `data` is an error that points to the source for it", {
  expect_cause(sketch_lm(y ~ x, "sales.csv"), "type", "chunks_csv(\"sales.csv\")", fixed = TRUE)
  expect_cause(sketch_glm(y ~ x, data = "sales.parquet"), "type", "chunks_parquet")
  expect_cause(sketch_ridge(y ~ x, c("a.csv", "b.csv")), "type", "chunks_csv")
})

test_that("a line too long to be a row is not blamed on a quote", {
  skip_on_cran()
  path <- local_csv(c(charToRaw("y,x\n1,2\n3,"), rep(charToRaw("7"), chunk_bytes + 2^21)))
  expect_cause(chunks_csv(path), "csv", "Line 3 is longer than 64 MB")
})

test_that("files with one header may still differ in their decimal mark", {
  halves <- split(sales, rep(1:2, each = 30))
  paths <- c(local_csv(csv_lines(halves[[1]], ";", ",")), local_csv(csv_lines(halves[[2]], ";")))
  expect_equal(collect(chunks_csv(paths)), sales)
  paths <- c(local_csv(c("y;x", "1;2")), local_csv(c("y;x", "1;2,345")))
  expect_cause(collect(chunks_csv(paths)), "ambiguous", "part 2")
})

random_table <- function(n) {
  words <- c(
    "north", "two words", "a, b", "a; b", "say \"hi\"", "5\"", "it's", "caf\u00e9", "two\nlines",
    "tab\tbed", "#1 hit", "back\\slash"
  )
  makers <- list(
    function() signif(rnorm(n) * 10^sample(-8:8, 1), 8), function() sample(1e6, n) - 5e5,
    function() sample(words, n, TRUE), function() sample(words[1:2], n, TRUE),
    function() runif(n) < 0.5, function() as.Date("2020-01-01") + sample(2000, n, TRUE),
    function() as.POSIXct("2020-01-01", "UTC") + 2 * sample(1e7, n) + 1
  )
  columns <- lapply(sample(makers, sample(5, 1), TRUE), function(make) {
    replace(make(), runif(n) < sample(c(0, 0.3), 1) & seq_len(n) > 1, NA)
  })
  names(columns) <- sample(c("a", "b c", "d,e", "f.g", "h", "i"), length(columns))
  data.frame(y = round(rnorm(n), 5), columns, check.names = FALSE)
}

test_that("random tables come back as the usual writers wrote them", {
  skip_if_not(l10n_info()[["UTF-8"]])
  with_names <- function(write, ...) {
    function(x, path) do.call(write, list(x, path, ..., row.names = runif(1) < 0.5))
  }
  writers <- list(
    write.csv = with_names(utils::write.csv), write.csv2 = with_names(utils::write.csv2),
    write.table = with_names(utils::write.table), tabs = with_names(utils::write.table, sep = "\t"),
    fwrite = data.table::fwrite
  )
  if (requireNamespace("readr", quietly = TRUE)) {
    writers <- c(writers, write_csv = readr::write_csv, write_tsv = function(x, path) {
      readr::write_tsv(x, path, quote = "needed")
    })
  }
  withr::local_seed(1)
  path <- withr::local_tempfile()
  for (case in 1:15) {
    for (name in names(writers)) {
      data <- random_table(sample(3:40, 1))
      # write.table() does not quote a time, though it holds a space.
      if (name == "write.table") data <- Filter(function(x) !inherits(x, "POSIXct"), data)
      writers[[name]](data, path)
      read <- collect(chunks_csv(path, rows = sample(2:45, 1)))
      expect_equal(read, data, tolerance = 1e-14, label = paste(name, case))
    }
  }
})
