sales_data <- function(n = 600, seed = 1) {
  withr::with_seed(seed, {
    data <- data.frame(
      x = round(rnorm(n), 4), z = round(runif(n, 1, 9), 2), k = rpois(n, 9),
      shop = sample(c("north", "south", "east"), n, TRUE), w = round(runif(n, 0.5, 2), 1)
    )
    data$y <- round(1 + data$x + log(data$z) + (data$shop == "east") + rnorm(n), 4)
    data
  })
}

# The rows of `data` as parts of the given lengths. The result counts the reads in `$reads()`.
parts_of <- function(data, lengths, ...) {
  reads <- 0
  rows <- split(seq_len(nrow(data)), factor(rep(seq_along(lengths), lengths), seq_along(lengths)))
  source <- chunks(seq_along(lengths), function(part) {
    reads <<- reads + 1
    data[rows[[part]], , drop = FALSE]
  }, ...)
  source$reads <- function() reads
  source
}

# `content` is a data frame, lines of text or bytes.
local_csv <- function(content, open = file, env = parent.frame()) {
  path <- withr::local_tempfile(fileext = ".csv", .local_envir = env)
  if (is.data.frame(content)) content <- csv_lines(content)
  if (is.character(content)) content <- charToRaw(enc2utf8(paste0(content, "\n", collapse = "")))
  output <- open(path, "wb")
  writeBin(content, output)
  close(output)
  path
}

csv_lines <- function(data, sep = ",", decimal = ".") {
  cells <- lapply(data, function(x) if (is.numeric(x)) chartr(".", decimal, x) else as.character(x))
  c(paste(names(data), collapse = sep), do.call(paste, c(unname(cells), sep = sep)))
}

# All rows of a source, as the fits see them.
collect <- function(source) {
  stream <- open_stream(source, "data")
  add <- function(rows, chunk, ...) bind_rows(rows, chunk)
  fold_chunks(stream, add, add, NULL)
}

expect_same_fit <- function(fit, expected, tolerance = 1e-8) {
  expect_equal(coef(fit), coef(expected), tolerance = tolerance)
  expect_equal(vcov(fit), vcov(expected), tolerance = tolerance)
  expect_equal(nobs(fit), nobs(expected))
  expect_equal(df.residual(fit), df.residual(expected))
}

# The exact fit to a file of these lines, at each of two chunk sizes, is that of lm() on `data`.
expect_file_fit <- function(lines, formula, data = NULL, ...) {
  path <- local_csv(lines)
  expected <- lm(formula, data %||% utils::read.csv(path))
  for (rows in c(max(length(lines) %/% 3, 2), 1e5)) {
    source <- chunks_csv(path, ..., rows = rows)
    expect_same_fit(expect_no_warning(sketch_lm(formula, source, method = "none")), expected)
  }
}

fit_file <- function(lines, formula, ...) {
  sketch_lm(formula, chunks_csv(local_csv(lines), ...), method = "none")
}
