skip_if_not_installed("data.table")

sales <- sales_data()

# Two files whose cache is in `$folder`. `$parses()` counts the times that a pass has read one.
local_files <- function(..., env = parent.frame()) {
  paths <- c(local_csv(sales[1:300, ], env = env), local_csv(sales[301:600, ], env = env))
  folder <- withr::local_tempdir(.local_envir = env)
  source <- chunks_csv(paths, rows = 100, cache = folder, ...)
  parses <- 0
  count <- function() parses <<- parses + 1
  package <- asNamespace("sketchfit")
  suppressMessages(trace("read_entries", as.call(list(count)), print = FALSE, where = package))
  withr::defer(suppressMessages(untrace("read_entries", where = package)), env)
  source[c("folder", "parses")] <- list(folder, function() parses)
  source
}

scratch_files <- function(source) list.files(source$folder, recursive = TRUE, full.names = TRUE)

# A Poisson fit that calls `meddle` once, while the second file is in its second pass.
fit_with <- function(source, meddle = function() NULL) {
  chunks_seen <- 0
  count <- function() {
    if (length(scratch_files(source)) > 0) chunks_seen <<- chunks_seen + 1
    if (chunks_seen == 12) meddle()
  }
  package <- asNamespace("sketchfit")
  suppressMessages(trace("add_model", as.call(list(count)), print = FALSE, where = package))
  on.exit(suppressMessages(untrace("add_model", where = package)))
  coef(sketch_glm(k ~ x + shop, poisson, source, method = "none"))
}

expected <- coef(glm(k ~ x + shop, poisson, sales))

test_that("each file is parsed once, and nothing is left", {
  source <- local_files()
  fits <- list(
    function(data) sketch_glm(k ~ x + poly(z, 2) + shop, poisson, data, subset = z > 2, seed = 1),
    function(data) sketch_glm(k ~ x, poisson, data, weights = w, size = 100, seed = 1),
    function(data) sketch_lm(y ~ x, data, size = 100, solver = "precondition", seed = 1),
    function(data) sketch_lm(y ~ substr(shop, 2, 3), data, size = 100, seed = 1),
    function(data) sketch_ridge(y ~ x + z, data, size = 2, lambda = 1, seed = 1)
  )
  uncached <- chunks_csv(unlist(source$parts), rows = 100, cache = FALSE)
  for (fit in fits) {
    before <- source$parses()
    cached <- coef(fit(source))
    expect_equal(source$parses() - before, 2)
    expect_length(list.files(source$folder, all.files = TRUE, no.. = TRUE), 0)
    expect_identical(cached, coef(fit(uncached)))
    expect_gte(source$parses() - before, 6)
  }
})

test_that("a fit of one pass writes nothing", {
  source <- local_files()
  written <- 0
  look <- function(x) {
    written <<- written + length(scratch_files(source))
    x
  }
  sketch_lm(y ~ look(x), source, size = 100)
  expect_equal(written, 0)
})

test_that("the files are private, and go after an error or an interrupt", {
  source <- local_files()
  modes <- NULL
  interrupt <- structure(list(), class = c("interrupt", "condition"))
  stopped <- tryCatch(interrupt = function(condition) TRUE, fit_with(source, function() {
    modes <<- file.mode(c(scratch_files(source), dirname(scratch_files(source))))
    signalCondition(interrupt)
  }))
  expect_true(stopped)
  expect_length(list.files(source$folder), 0)
  expect_error(fit_with(source, function() stop("enough")), "enough")
  expect_length(list.files(source$folder), 0)
  skip_on_os("windows")
  expect_setequal(format(modes), c("600", "700"))
})

test_that("files that are lost, cut short or damaged mean reading the source again", {
  source <- local_files()
  rewrite <- function(change) {
    path <- scratch_files(source)[1]
    writeBin(change(readBin(path, "raw", 1e6)), path)
  }
  for (meddle in list(
    function() unlink(scratch_files(source)[1]),
    function() unlink(dirname(scratch_files(source)), recursive = TRUE),
    function() rewrite(function(bytes) bytes[seq_len(length(bytes) / 2)]),
    function() rewrite(function(bytes) replace(bytes, length(bytes) / 3 + 500 + 1:80, as.raw(1)))
  )) {
    before <- source$parses()
    expect_equal(fit_with(source, meddle), expected, tolerance = 1e-6)
    expect_gt(source$parses() - before, 2)
  }
})

test_that("a folder that cannot be written, or a full disk, does not stop a fit", {
  source <- local_files()
  source$reader$cache <- file.path(source$parts[[1]], "below-a-file")
  expect_warning(fit <- sketch_lm(y ~ shop, source), class = "sketchfit_warning_cache")
  expect_same_fit(fit, lm(y ~ shop, sales))
  expect_cause(chunks_csv(source$parts[[1]], cache = 1), "argument", "`cache`")
  skip_if_not(file.exists("/dev/full"))
  full <- FALSE
  writer <- file_writer("/dev/full", 0, function() full <<- TRUE)
  writer$add(list(columns = sales, rows = 600))
  writer$close()
  expect_true(full)
})

test_that("a file that changes during a fit is caught, and one that is only touched is not", {
  source <- local_files()
  path <- source$parts[[1]]
  touch <- function() Sys.setFileTime(path, Sys.time() + 9)
  expect_equal(fit_with(source, touch), expected, tolerance = 1e-6)
  swap <- function() writeLines(csv_lines(sales[c(2, 1, 3:300), ]), path)
  expect_cause(fit_with(source, swap), "changed", "part 1")
})

test_that("a response that is prepared for a chunk reaches each of its passes", {
  model <- model_of_chunks(quote(sketch_glm()), y ~ x, local_files(), NULL, environment())
  model$prepare_with(function(model) list(twice = 2 * model$y))
  total <- function() model_sums(model, function(model) sum(model$prepared$twice))
  expect_equal(c(total(), total()), rep(2 * sum(sales$y), 2))
})

test_that("a fit removes the folders of dead processes, and nothing else", {
  source <- local_files()
  rscript <- file.path(R.home("bin"), "Rscript")
  withr::local_envvar(R_TESTS = NA)
  dead <- system2(rscript, c("--vanilla", "-e", shQuote("cat(Sys.getpid())")), stdout = TRUE)
  elsewhere <- paste0("sketchfit-cache-other.machine-", dead, c("-1f", "-2f"))
  kept <- c(paste0(cache_prefix(), Sys.getpid(), "-3f"), elsewhere[1], "sketchfit-cache-notes")
  left <- c(paste0(cache_prefix(), dead, "-4f"), elsewhere[2])
  for (folder in file.path(source$folder, c(kept, left))) {
    dir.create(folder)
    file.create(file.path(folder, "1.frames"))
  }
  Sys.setFileTime(file.path(source$folder, c(kept[-2], left[2])), Sys.time() - 8 * 86400)
  sketch_lm(y ~ x, source)
  expect_setequal(list.files(source$folder), kept)

  skip_on_os("windows")
  skip_on_cran()
  unlink(file.path(source$folder, kept), recursive = TRUE)
  die <- function() tools::pskill(Sys.getpid(), tools::SIGKILL)
  suppressWarnings(parallel::mccollect(parallel::mcparallel(fit_with(source, die))))
  expect_gt(length(scratch_files(source)), 0)
  expect_equal(fit_with(source), expected, tolerance = 1e-6)
  expect_length(list.files(source$folder), 0)
})
