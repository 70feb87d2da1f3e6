skip_if_not_installed("data.table")

numbered <- function(header, cells) c(header, paste0(round(sin(seq_along(cells)), 3), ",", cells))

test_that("a word for missing never turns numbers into a factor, however many rows hold it", {
  for (count in c(5, 1200)) {
    lines <- function(word) numbered("y,x", c(rep(word, count), 2, 3.5, 5, 9))
    for (word in c("NaN", "nan")) expect_file_fit(lines(word), y ~ x)
    for (word in c("NULL", "\\N", ".", "N/A", "None", "?", "-", "withheld")) {
      expect_cause(fit_file(lines(word), y ~ x), "cell", "`x`.*`na`", label = word)
      expect_equal(nobs(fit_file(lines(word), y ~ x, na = word)), 4)
    }
  }
  expect_cause(fit_file(numbered("y,x", c(rep("NULL", 5), 1, 1)), y ~ x), "cell", "Line 2 has")
  expect_file_fit(numbered("y,x", rep(c("None", "None", "Gold", "-"), 3)), y ~ x)
  expect_file_fit(numbered("y,x", rep(c("None", "None", "1", "2"), 3)), y ~ factor(x))
})

test_that("whole numbers are labelled as integers are, and still multiply as doubles", {
  lines <- numbered("y,k", rep(c("100000", "110000", "2000000"), 4))
  for (formula in c(
    y ~ factor(k), y ~ as.factor(k), y ~ base::ordered(k), y ~ relevel(factor(k), "2000000"),
    y ~ factor(k, levels = c("110000", "100000", "2000000")), y ~ paste0("k", k),
    y ~ factor(k, c(2000000L, 100000L)), y ~ I(as.character(k) == "100000"),
    y ~ cut(k, c(0, 1e5, 1e7)), y ~ interaction(k, k > 0, drop = TRUE)
  )) {
    expect_file_fit(lines, formula)
  }
  doubles <- utils::read.csv(text = lines, colClasses = "double")
  expect_file_fit(lines, y ~ I(k * k), doubles)
  expect_equal(nobs(fit_file(lines, y ~ factor(k, levels = c(1e5, 1.1e5, 2e6)))), 12)
  fit <- fit_file(lines, y ~ k, levels = list(k = c(2e6, 1e5, 1.1e5)))
  expect_named(coef(fit), c("(Intercept)", "k100000", "k110000"))
  expect_length(coef(fit_file(c(lines, "1,0.5", "2,100000"), y ~ factor(k), rows = 12)), 4)
})

test_that("a level is found by either label of a whole number, as saved fits have the other", {
  lines <- numbered("y,k", rep(c("100000", "110000", "12000000"), 4))
  integers <- utils::read.csv(text = lines)
  doubles <- transform(integers, k = as.double(k))
  for (formula in c(y ~ factor(k), y ~ interaction(k > 0, k, drop = TRUE))) {
    expected <- fitted(lm(formula, integers))
    for (fit in list(fit_file(lines, formula), sketch_lm(formula, doubles, method = "none"))) {
      for (data in list(integers, doubles)) expect_equal(predict(fit, data), expected)
      expect_equal(nobs(sketch_append(fit, chunks_csv(local_csv(lines)))), 24)
    }
  }
})

test_that("long identifiers keep their levels apart, or are an error", {
  for (start in c("61770016995829350", "100000000000000")) {
    lines <- numbered("y,id", paste0(start, rep(1:2, 3)))
    data <- utils::read.csv(text = lines, colClasses = c("double", "character"))
    expect_file_fit(lines, y ~ factor(id), data)
  }
  late <- numbered("y,id", c(rep(1:2, 600), paste0("61770016995829350", 1:2)))
  expect_cause(fit_file(late, y ~ factor(id)), "cell", "`id`.*`types`")
  expect_length(coef(fit_file(late, y ~ id, types = c(id = "text"))), 4)
})

test_that("dates that do not start with the year need `formats`", {
  at <- as.POSIXct("2024-01-11 09:30:00", "UTC") + 3600 * 245 * 0:5
  withr::local_locale(c(LC_TIME = "C"))
  for (format in c(
    "%d%b%Y", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y", "%d-%b-%y", "%b %d %Y %H:%M", "%a %d %B %Y"
  )) {
    lines <- numbered("y,d", tolower(format(at, format)))
    expect_cause(fit_file(lines, y ~ d), "cell", "Line 2 .*`formats`", label = format)
    expected <- if (grepl("%M", format)) at else as.Date(at)
    expect_equal(collect(chunks_csv(local_csv(lines), formats = c(d = format)))$d, expected)
  }
  lines <- numbered("y,d", rep(c("01jan2024", "15feb2024"), 2))
  expect_cause(fit_file(lines, y ~ d), "cell", "c(d = \"%d%b%Y\")", fixed = TRUE)
  expect_file_fit(lines, y ~ factor(d))
  for (cell in c("01/02/2024 09:30", "01/02/24", "31/02/2024")) {
    lines <- numbered("y,d", c("01/02/2024", cell))
    expect_cause(fit_file(lines, y ~ d, formats = c(d = "%d/%m/%Y")), "cell", "Line 3 .*`formats`")
  }
  expect_cause(fit_file(lines, y ~ d, formats = "%d"), "argument", "`formats`")
  expect_cause(fit_file(lines, y ~ d, formats = c(e = "%d")), "columns", "`e`")
  expect_cause(fit_file(lines, y ~ d, formats = c(d = "%d"), types = c(d = "text")), "argument")
})

test_that("the parser and the fallback read the same dates and times", {
  withr::local_timezone("America/New_York")
  read <- function(cells, ...) collect(chunks_csv(local_csv(numbered("y,d", cells)), ...))$d
  times <- c(
    "2024-08-30 08:37:44+00", "2024-08-30T03:37:44-05:00", "2024-08-30T14:07:44+0530",
    "2024-8-30 8:37:44", "2024-08-30T08:37:44.25Z", NA, "2024/08/30 08:37:44 UTC"
  )
  expected <- as.POSIXct("2024-08-30 08:37:44", "UTC") + c(0, 0, 0, 0, 0.25, NA, 0)
  dates <- c("2014-7-1", "2014-07-02", NA, "2014/7/3")
  for (rows in c(1, 10)) {
    expect_identical(read(times, rows = rows), expected)
    expect_identical(read(dates, rows = rows), as.Date("2014-07-01") + c(0, 1, NA, 2))
    for (bad in c("01-02-03", "2023-02-29")) {
      expect_cause(read(c(dates, bad), rows = rows), "cell", "Line 6")
    }
    expect_cause(read(c(times, "2024-08-30 08:61:00"), rows = rows), "cell", "Line 9")
  }
})

test_that("a column that the model does not use neither affects the fit nor stops it", {
  lines <- c("y,income,answers", "1,\"3,456\",\"1,2\"", "2,\"12,500\",3", "4,\"1,250\",3")
  expect_cause(fit_file(lines, y ~ income), "ambiguous", "3,456")
  data <- data.frame(y = c(1, 3, 2, 7), x = c(1, 2, 4, 8))
  for (cell in c("\"710,231\"", "a\x81b", "\"say \"hi\" twice\"", "31/02/2024", "#REF!")) {
    text <- paste0(c("y,x,other", paste(data$y, data$x, cell, sep = ",")), "\n", collapse = "")
    source <- chunks_csv(local_csv(charToRaw(text)))
    for (formula in c(y ~ x, y ~ . - other)) {
      fit <- expect_no_warning(sketch_lm(formula, source, method = "none"))
      expect_same_fit(fit, lm(y ~ x, data))
    }
  }
  lines <- c("y,x,a,b", "1,2,NaN,u", "2,3,1,NA", "4,5,1,u", "3,7,2,v", "9,8,2,v")
  expect_file_fit(lines, y ~ . - a - b)
})

test_that("thousands may be grouped once the decimal mark is given", {
  read <- function(cells, ...) collect(chunks_csv(local_csv(c("x;y", paste0(cells, ";1"))), ...))$x
  expect_equal(read(c("3,456", "-1,234.5", "1'000'000"), decimal = "."), c(3456, -1234.5, 1e6))
  expect_equal(read(c("3.456", "1\u00a0234,5", "2,5"), decimal = ","), c(3456, 1234.5, 2.5))
  expect_cause(read(c("3,456", "12,50"), decimal = "."), "cell", "Line 3")
  expect_cause(read(c("1,234.5", "2.5")), "cell", "`decimal`.*thousands")
})

test_that("a name that is nearly a column's is an error that names the column", {
  lines <- c("y,X,2019,unit price", "1,2,3,4", "2,5,1,1")
  expect_cause(fit_file(lines, y ~ x), "formula", "Did you mean `X`")
  x <- 1:30
  for (formula in c(y ~ x, y ~ log(x), y ~ I(x * y))) {
    expect_cause(suppressWarnings(fit_file(lines, formula)), "formula", "Did you mean `X`")
  }
  expect_cause(fit_file(lines, y ~ X2019), "formula", "`2019`")
  expect_cause(fit_file(lines, y ~ unit.price), "formula", "`unit price`")
  paths <- c(local_csv(c("y,x", "1,2")), local_csv(lines))
  expect_cause(sketch_lm(y ~ x, chunks_csv(paths)), "columns", "part 2.*Did you mean `X`")
})

test_that("an identifier is refused before any matrix is made for it", {
  for (n in c(6000, 20000)) {
    lines <- numbered("y,id", paste0("u", rep(seq_len(n), if (n > 6000) 2 else 1)))
    expect_cause(fit_file(lines, y ~ .), "memory", "`id`.*`absorb`")
  }
})

test_that("a column that the formula removes is never converted, wherever it is removed", {
  data <- data.frame(y = sin(1:40), x = cos(1:40), id = c(1:39, "A7"))
  path <- withr::local_tempfile(fileext = ".csv")
  write.csv(data, path, row.names = FALSE, quote = FALSE)
  for (formula in c(y ~ . - id + I(x^2), y ~ . + I(x^2) - id)) {
    expect_equal(coef(sketch_lm(formula, chunks_csv(path))), coef(lm(y ~ x + I(x^2), data)))
  }
})
