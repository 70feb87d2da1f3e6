test_that("numbers that factor() takes for one are one group", {
  set.seed(1)
  data <- data.frame(q = rep(c(0.3, 0.7, 0.1 * 3, 1 / 3), each = 10), x = rnorm(40), y = rnorm(40))
  full <- lm(y ~ 0 + factor(q) + x, data)
  labelled <- sketch_lm(y ~ x, transform(data, q = as.character(q)), vcov = ~q)
  for (rows in list(data, chunks(split(data, rep(1:4, each = 10)), identity))) {
    for (absorb in c(~ factor(q), ~q)) {
      fit <- sketch_lm(y ~ x, rows, absorb = absorb)
      expect_named(absorbed_effects(fit)[[1]], levels(factor(data$q)))
      expect_equal(predict(fit, data), fitted(full))
    }
    expect_equal(vcov(sketch_lm(y ~ x, rows, vcov = ~q)), vcov(labelled))
  }
  # A saved fit may hold both numbers as levels, and each keeps its own.
  expect_identical(match_keys(list(c(0.1 * 3, 0.3, 2)), list(c(0.3, 0.1 * 3))), c(2L, 1L, NA))
})
