test_that("the generator matches the published Philox4x32-10 test vectors", {
  hex <- function(...) as.numeric(paste0("0x", c(...)))
  for_each_runtime(function() {
    philox <- function(counter, key) .Call(ffi_philox, runtime(), counter, key)
    expect_identical(
      philox(rep(0, 4), c(0, 0)), hex("6627e8d5", "e169c58d", "bc57ac4c", "9b00dbd8")
    )
    expect_identical(
      philox(rep(2^32 - 1, 4), rep(2^32 - 1, 2)),
      hex("408f276d", "41c83b0e", "a20bc7c6", "6d5451fd")
    )
    expect_identical(
      philox(hex("243f6a88", "85a308d3", "13198a2e", "03707344"), hex("a4093822", "299f31d0")),
      hex("d16cfe09", "94fdcceb", "5001e420", "24126ea1")
    )
  })
})

test_that("a seed fixes the result and leaves R's stream alone", {
  x <- normal_matrix(100, 3)
  withr::local_seed(5)
  before <- .Random.seed
  expect_identical(sketch(x, 10, seed = 1), sketch(x, 10, seed = 1))
  expect_identical(.Random.seed, before)
  expect_false(identical(sketch(x, 10, seed = 1), sketch(x, 10, seed = -1)))
  rm(".Random.seed", envir = globalenv())
  sketch(x, 10, "leverage", seed = 1)
  expect_false(exists(".Random.seed", globalenv()))
})

test_that("without a seed, set.seed() decides", {
  x <- normal_matrix(100, 3)
  expect_identical(withr::with_seed(1, sketch(x, 10)), withr::with_seed(1, sketch(x, 10)))
  expect_false(identical(sketch(x, 10), sketch(x, 10)))
})

test_that("options are reported and checked", {
  withr::local_options(sketchfit.kernels = "portable", sketchfit.threads = 1)
  expect_equal(sketchfit_info()[c("threads", "kernels")], list(threads = 1, kernels = "portable"))
  expect_output(print(sketchfit_info()), "Kernels: +portable")
  withr::with_options(list(sketchfit.kernels = "neon"), {
    expect_cause(sketchfit_info(), "argument", "sketchfit.kernels")
  })
  withr::with_options(list(sketchfit.threads = 0), {
    expect_cause(sketch(diag(3), 2), "argument", "sketchfit.threads")
  })
})

test_that("only a build without threads gives the remedy", {
  printed <- function(openmp) {
    paste(capture.output(modifyList(sketchfit_info(), list(openmp = openmp))), collapse = " ")
  }
  expect_match(printed(FALSE), "built without OpenMP.*libomp")
  expect_false(grepl("OpenMP", printed(TRUE)))
})

test_that("a bad option is refused each time, and a check is noticed between two calls", {
  withr::local_options(sketchfit.threads = -1)
  for (attempt in 1:2) expect_cause(sketchfit_info(), "argument", "sketchfit.threads")
  withr::local_options(sketchfit.threads = 3)
  withr::local_envvar(`_R_CHECK_LIMIT_CORES_` = NA, `_R_CHECK_PACKAGE_NAME_` = NA)
  skip_if_not(sketchfit_info()$openmp)
  expect_equal(sketchfit_info()$threads, 3)
  withr::local_envvar(`_R_CHECK_LIMIT_CORES_` = "TRUE")
  expect_equal(sketchfit_info()$threads, 2)
})

test_that("a request above the memory limit is refused with the bytes it needs", {
  x <- normal_matrix(5000, 10)
  expect_cause(sketch(x, 2^30), "memory", "85,899,345,920 bytes.*`size`")
  expect_cause(as.matrix(sketch_operator(2e9, 1e4)), "memory")
  withr::local_options(sketchfit.max_memory = 1e6)
  expect_cause(sketch(x, 1000, "orthogonal"), "memory", "`size`")
  expect_equal(dim(sketch(x, 100)), c(100, 10))
})

# The value of `code` in a forked child. One that hangs is killed, and gives NULL.
in_fork <- function(code) {
  job <- parallel::mcparallel(code)
  value <- parallel::mccollect(job, wait = FALSE, timeout = 60)
  if (is.null(value)) tools::pskill(job$pid, tools::SIGKILL)
  value[[1]]
}

test_that("a forked child uses one thread, and finishes after a call in the parent", {
  skip_on_os("windows")
  withr::local_options(sketchfit.threads = 2)
  x <- normal_matrix(50000, 32)
  expected <- sketch(x, 100, seed = 1)
  expect_equal(in_fork(sketch(x, 100, seed = 1)), expected)
  expect_equal(in_fork(sketchfit_info()$threads), 1)
  expect_equal(sketchfit_info()$threads, if (sketchfit_info()$openmp) 2 else 1)
})

test_that("a forked child that is the first to load the package finishes", {
  skip_on_os("windows")
  skip_if_not_installed("data.table")
  home <- find.package("sketchfit")
  skip_if_not(dir.exists(file.path(home, "Meta")), "a new session needs the installed package")
  data <- as.data.frame(normal_matrix(50000, 32))
  files <- withr::local_tempfile(pattern = c("data", "script", "result"))
  data.table::fwrite(data, files[1], nThread = 1)
  script <- bquote({
    .libPaths(.(c(dirname(home), .libPaths())))
    options(sketchfit.threads = 2)
    data.table::setDTthreads(2)
    data <- data.table::fread(.(files[1])) # starts OpenMP's pool
    result <- .(in_fork)(list(
      loaded = isNamespaceLoaded("sketchfit"),
      sketch = sketchfit::sketch(as.matrix(data), 100, seed = 1),
      rows = nobs(sketchfit::sketch_lm(V1 ~ V2, sketchfit::chunks_csv(.(files[1])))),
      threads = sketchfit::sketchfit_info()$threads,
      marked = .Call(asNamespace("sketchfit")$ffi_machine)$forked
    ))
    saveRDS(result, .(files[3]))
  })
  writeLines(deparse(script), files[2])
  withr::local_envvar(R_TESTS = NA)
  system2(file.path(R.home("bin"), "Rscript"), c("--vanilla", shQuote(files[2])), timeout = 120)
  result <- readRDS(files[3])
  expect_false(result$loaded)
  expect_equal(result$sketch, sketch(as.matrix(data), 100, seed = 1))
  expect_equal(result$rows, 50000)
  # Only Linux marks such a child. The OpenMP of macOS starts new threads in it.
  expect_equal(result$threads, if (result$marked || !sketchfit_info()$openmp) 1 else 2)
  skip_on_cran() # some sandboxes hide Linux's mark
  expect_equal(result$marked, Sys.info()[["sysname"]] == "Linux")
})

test_that("a long call can be stopped, and the next one works", {
  x <- normal_matrix(2000, 5)
  withr::defer(setTimeLimit())
  expect_error({
    setTimeLimit(elapsed = 0.2, transient = TRUE)
    sketch_inverse(x, 100, ensemble = 1e7)
  }, "time limit")
  setTimeLimit()
  expect_equal(sketch(x, 5, seed = 1), as.matrix(sketch_operator(2000, 5, seed = 1)) %*% x)
})

test_that("the progress bar takes known and unknown totals", {
  withr::local_options(sketchfit.progress = TRUE, cli.dynamic = FALSE)
  work <- function() {
    report <- progress_reporter(environment())
    report("Reading", c(0, 0))
    report("Averaging", c(5, 10))
  }
  shown <- testthat::capture_messages(work())
  expect_match(shown, "50%", all = FALSE)
  expect_match(shown, "Averaging", all = FALSE)
})
