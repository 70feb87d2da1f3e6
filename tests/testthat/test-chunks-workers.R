skip_on_cran()
skip_if_not_installed("future")

sales <- sales_data()

local_plan <- function(..., env = parent.frame()) {
  former <- future::plan(...)
  withr::defer(future::plan(former), env)
}

# As at the console: `read` and the formula find their variables in the global environment.
local_globals <- function(values, env = parent.frame()) {
  list2env(values, globalenv())
  withr::defer(rm(list = names(values), envir = globalenv()), env)
}

all_fits <- function(source) {
  formula <- as.formula("y ~ x + poly(z, test_degree) + shop + test_halve(k)", globalenv())
  list(
    sketch_lm(formula, source, weights = w, size = 200, ensemble = 2, seed = 1)$sums,
    coef(sketch_lm(y ~ x, source, size = 200, method = "leverage", seed = 1)),
    coef(sketch_glm(k ~ x, poisson, source, size = 200, tol = 0.01, seed = 1)),
    suppressWarnings(classes = "sketchfit_warning_edge", {
      sketch_ridge(y ~ x + z + k, source, size = 2, seed = 1)$path
    })
  )
}

global_source <- function(env = parent.frame()) {
  local_globals(list(test_degree = 2, test_halve = function(x) x / 2, test_sales = sales), env)
  chunks(1:3, eval(quote(function(part) test_sales[200 * (part - 1) + 1:200, ]), globalenv()))
}

test_that("two multisession workers give the sequential results", {
  source <- global_source()
  expected <- all_fits(source)
  local_plan(future::multisession, workers = 2)
  withr::local_seed(1)
  seed <- .Random.seed
  expect_equal(all_fits(source), expected, tolerance = 1e-9)
  expect_identical(.Random.seed, seed)
})

test_that("the nodes of a cluster give the sequential results", {
  # While covr is loaded, future calls every node for each future, and so garbles the busy ones.
  skip_on_covr()
  source <- global_source()
  expected <- all_fits(source)
  cluster <- parallel::makeCluster(2)
  withr::defer(parallel::stopCluster(cluster))
  local_plan(future::cluster, workers = cluster)
  withr::local_seed(1)
  seed <- .Random.seed
  expect_equal(all_fits(source), expected, tolerance = 1e-9)
  expect_identical(.Random.seed, seed)
})

test_that("links, families, contrasts and `na.action` from the workspace reach the workers", {
  at_console <- function(expr) eval(substitute(expr), globalenv())
  local_globals(at_console(list(
    test_base = 2, test_power = function(eta) test_base^eta, test_start = function(y) y + 0.1,
    test_complete = function(frame) stats::complete.cases(frame),
    test_omit = function(frame) frame[test_complete(frame), , drop = FALSE],
    test_contrast = function(n, ...) test_base * stats::contr.sum(n, ...)
  )))
  link <- at_console(structure(class = "link-glm", list(
    linkfun = function(mu) log(mu, test_base), linkinv = function(eta) test_power(eta),
    mu.eta = function(eta) log(test_base) * test_power(eta), valideta = function(eta) TRUE,
    name = "log2"
  )))
  family <- poisson(link)
  family$initialize <- expression(n <- rep(1, nobs), mustart <- test_start(y))
  source <- parts_of(within(sales, x[c(5, 400)] <- NA), c(300, 300))
  fits <- function() {
    exact <- function(...) coef(sketch_lm(y ~ x + shop, source, ..., method = "none"))
    list(
      coef(sketch_glm(k ~ x, family, source, method = "none", tol = 0.01)),
      exact(contrasts = list(shop = "test_contrast")),
      coef(sketch_lm(y ~ x + shop, source, na.action = test_omit, method = "none")),
      withr::with_options(list(contrasts = c("test_contrast", "contr.poly")), exact())
    )
  }
  expected <- fits()
  local_plan(future::multisession, workers = 2)
  expect_equal(fits(), expected)
})

test_that("workers read the files and databases, on one thread each", {
  skip_if_not_installed("data.table")
  skip_if_not_installed("RSQLite")
  path <- withr::local_tempfile()
  connect <- function() DBI::dbConnect(RSQLite::SQLite(), path)
  local(DBI::dbWriteTable(withr::local_db_connection(connect()), "sales", sales))
  sources <- list(
    chunks_csv(c(local_csv(sales[1:300, ]), local_csv(sales[301:600, ])), rows = 70),
    chunks_dbi(connect, paste("SELECT * FROM sales WHERE rowid", c("<= 300", "> 300")))
  )
  fit <- function(data) sketch_lm(y ~ x + shop, data, size = 200, seed = 1)
  expected <- fit(parts_of(sales, c(300, 300)))
  local_plan(future::multisession, workers = 2)
  for (source in sources) expect_same_fit(fit(source), expected)
  seen <- collect(chunks(1:4, function(part) {
    data.frame(process = Sys.getpid(), threads = sketchfit_info()$threads)
  }))
  expect_length(setdiff(seen$process, Sys.getpid()), 2)
  expect_equal(seen$threads, rep(1, 4))
})

test_that("workers share the cache, or keep their own, and none of it is left", {
  skip_on_covr()
  skip_if_not_installed("data.table")
  paths <- c(local_csv(sales[1:300, ]), local_csv(sales[301:600, ]))
  cluster <- parallel::makeCluster(2)
  withr::defer(parallel::stopCluster(cluster))
  local_plan(future::cluster, workers = cluster)
  caches <- function() list.files(tempdir(), "^sketchfit-cache", full.names = TRUE)
  on_nodes <- function() unlist(parallel::clusterCall(cluster, `environment<-`(caches, baseenv())))
  for (is_shared in c(TRUE, FALSE)) {
    stream <- open_stream(chunks_csv(paths), "data")
    stream$may_cache <- TRUE
    open_cache(stream)
    if (!is_shared) unlink(caches(), recursive = TRUE)
    add <- function(rows, chunk, ...) bind_rows(rows, chunk)
    for (pass in 1:2) expect_equal(fold_chunks(stream, add, add, NULL, again = TRUE), sales)
    kept <- list.files(if (is_shared) caches() else on_nodes())
    expect_setequal(kept, c("1.columns", "2.columns"))
    close_cache(stream)
    expect_length(c(caches(), on_nodes()), 0)
  }
})

test_that("a worker that fails or dies is an error that names the part", {
  local_plan(future::multisession, workers = 2)
  source_that <- function(fail) {
    chunks(letters, function(part) if (part == "c") fail() else sales)
  }
  expect_cause(
    sketch_lm(y ~ x, source_that(function() stop("no disk"))), "read", "part 3 .*no disk"
  )
  expect_equal(nobs(sketch_lm(y ~ x, source_that(function() sales))), 26 * nrow(sales))
  # The one signal that also ends a process on Windows.
  dying <- source_that(function() tools::pskill(Sys.getpid(), tools::SIGTERM))
  expect_cause(sketch_lm(y ~ x, dying), "worker", "failed on part 3 (`c`),", fixed = TRUE)
})

test_that("the code for the workers is searched once, however many passes there are", {
  source <- global_source()
  local_plan(future::multisession, workers = 2)
  searches <- 0
  count <- function() searches <<- searches + 1
  package <- asNamespace("sketchfit")
  suppressMessages(trace("code_needs", as.call(list(count)), print = FALSE, where = package))
  withr::defer(suppressMessages(untrace("code_needs", where = package)))
  searches_in <- function(steps) {
    searches <<- 0
    suppressWarnings(sketch_glm(k ~ x, poisson, source, method = "none", max_iter = steps))
    searches
  }
  expect_equal(searches_in(3), searches_in(1))
})
