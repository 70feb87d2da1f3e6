# The words and the layout of what is printed; test-seeded.R holds the numbers. A solver may take
# other steps and round otherwise, so each count of steps reads 99, and only two decimals show.
two_decimals <- function(lines) {
  masked <- gsub("((?<=\\.\\d\\d)|\\G(?!^))\\d", "#", lines, perl = TRUE)
  sub(" +$", "", ifelse(startsWith(lines, "Signif. codes"), lines, masked))
}

expect_printed <- function(calls) {
  fits <- released_fits(calls)
  for (case in names(fits)) {
    fit <- fits[[case]]
    if (isTRUE(fit[["iter"]] > 0)) fit$iter <- 99L
    shown <- utils::capture.output(print(fit, digits = 3))
    if (inherits(fit, c("sketch_lm", "sketch_glm", "sketch_ridge", "sketch_prcomp"))) {
      shown <- c(shown, "", "=== summary", utils::capture.output(print(summary(fit), digits = 3)))
    }
    expect_snapshot_output(writeLines(c(paste("===", case), two_decimals(shown))))
  }
}

expect_released_printed <- function(...) {
  expect_printed(do.call(c, unname(released_calls))[c(...)])
}

test_that("sketched and iterated least squares", {
  expect_printed(alist(
    sketched = sketch_lm(y ~ x + g, panel, size = 50, seed = 1),
    ensemble = sketch_lm(y ~ x + g, parts, size = 40, ensemble = 3, seed = 1),
    preconditioned = sketch_lm(y ~ x + g, panel, size = 50, solver = "precondition", seed = 1),
    small = sketch_lm(y ~ x + g, panel)
  ))
})

test_that("exact least squares", {
  expect_released_printed("exact", "exact_weighted", "exact_responses")
})

test_that("generalised linear models", {
  expect_printed(alist(
    logit = sketch_glm(event ~ x + g, binomial, panel),
    sketched = sketch_glm(cost ~ x + z, Gamma("log"), panel, size = 60, seed = 1),
    penalised = sketch_glm(count ~ x + g, poisson, panel, lambda = 10)
  ))
})

test_that("robust errors", {
  expect_released_printed("hc3", "one_way", "two_ways", "one_way_glm")
})

test_that("absorbed factors", {
  expect_released_printed(
    "absorb_one", "absorb_three", "absorb_sets", "absorb_dropped", "absorb_gamma",
    "absorb_glm_chunks"
  )
})

test_that("paths, penalties and bounds", {
  expect_released_printed("path", "path_grid", "hashed_chunks", "penalty_matrix", "bounds")
  expect_printed(alist(
    iterative = sketch_glm(count ~ x, poisson, panel, lambda = 9, solver = "iterative", seed = 1)
  ))
})

test_that("ridge regression", {
  expect_released_printed("hashed_ridge")
  expect_printed(alist(sketched = sketch_ridge(wide, wide_y, size = 25, seed = 1)))
})

test_that("decompositions", {
  expect_printed(alist(
    svd = sketch_svd(wide, 3, solver = "sketch", seed = 1),
    cur = sketch_cur(wide, 3, seed = 1)
  ))
})
