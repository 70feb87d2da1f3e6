panel <- transform(
  worker_panel(80, 16, 6),
  name = paste0("w", worker), firm = replace(firm, 5:9, NA), w = w * (worker != 7),
  count = count * (worker != 4), chosen = sin(7 * w * o) > 0
)

expect_as_in_memory <- function(call, source) {
  expected <- eval(`[[<-`(call, "data", quote(panel)))
  fit <- eval(`[[<-`(call, "data", quote(source)))
  expect_same_fit(fit, expected, 1e-6)
  expect_equal(AIC(fit), AIC(expected))
  if (!is.null(call$absorb)) {
    expect_equal(predict(fit, panel[20:40, ]), predict(expected, panel[20:40, ]), tolerance = 1e-6)
    expect_equal(fit$absorbed$dropped_rows, expected$absorbed$dropped_rows)
    expect_equal(summary(fit)$within.r.squared, summary(expected)$within.r.squared)
  }
}

calls <- alist(
  sketch_lm(y ~ x + cut(o, 0:4 / 4), weights = w, vcov = "HC3"),
  sketch_lm(y ~ x + z, weights = w, vcov = ~ name + firm),
  sketch_lm(y ~ x + z, weights = w, offset = o, absorb = ~name, vcov = ~firm),
  sketch_lm(y ~ x + z, absorb = ~ name + firm + factor(year), vcov = ~ worker + firm),
  sketch_glm(count ~ x + z, poisson, vcov = "HC2", method = "none"),
  sketch_glm(count ~ x + offset(o), poisson, absorb = ~ name + firm, vcov = ~name),
  sketch_glm(chosen ~ x, binomial, absorb = ~worker, vcov = "HC1")
)

test_that("chunks give the fits of data in memory", {
  for (call in calls) expect_as_in_memory(call, parts_of(panel, c(100, 0, 1, 179, 60, 140)))
  for (call in calls[c(3, 6)]) expect_as_in_memory(call, chunks_csv(local_csv(panel), rows = 90))
})

test_that("a linear model absorbs in one pass, and clusters in one more", {
  source <- parts_of(panel, c(240, 240))
  fit <- sketch_lm(y ~ x, source, absorb = ~ name + firm)
  expect_equal(source$reads(), 2)
  expect_output(print(summary(fit)), "5 observations deleted")
  update(fit, vcov = ~firm)
  expect_equal(source$reads(), 6)
})

test_that("parts may have factors with levels of their own", {
  read_part <- function(k) transform(panel[panel$year %% 4 + 1 == k, ], name = factor(name))
  expect_as_in_memory(calls[[3]], chunks(1:4, read_part))
})

test_that("workers give the same fits", {
  skip_on_cran()
  skip_if_not_installed("future")
  former <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(former))
  paths <- c(local_csv(panel[1:200, ]), local_csv(panel[-(1:200), ]))
  for (call in calls[c(1, 4, 7)]) expect_as_in_memory(call, chunks_csv(paths))
})
