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

test_that("64-bit identifiers keep all their digits", {
  skip_if_not_installed("bit64")
  set.seed(1)
  text <- data.frame(id = rep(paste0("12345678901234567", 10:69), 4), x = rnorm(240))
  text$y <- text$x + rnorm(60) + rnorm(240)
  text$id[c(7, 240)] <- c(NA, "100000")
  long <- transform(text, id = bit64::as.integer64(id))
  calls <- alist(
    sketch_lm(y ~ x + factor(id), data), sketch_lm(y ~ x + as.character(id), data),
    sketch_lm(y ~ x, data, absorb = ~id), sketch_lm(y ~ . - id, data, absorb = ~ factor(id)),
    sketch_glm(y ~ x, gaussian, data, absorb = ~ as.character(id)),
    sketch_lm(y ~ x, data, vcov = ~id)
  )
  for (call in calls) {
    expected <- eval(call, list(data = text))
    for (data in list(long, chunks(list(long[1:99, ], long[100:239, ], long[240, ]), identity))) {
      fit <- eval(call)
      expect_equal(coef(fit), coef(expected))
      expect_equal(vcov(fit), vcov(expected))
      expect_equal(predict(fit, long[1:9, ]), predict(expected, text[1:9, ]))
    }
  }
  fit <- sketch_lm(long$x[-7], long$y[-7], absorb = long[-7, "id", drop = FALSE])
  expect_named(absorbed_effects(fit)$id, sort(unique(text$id)))
  rounded <- function(code) expect_error(suppressWarnings(code), class = "sketchfit_error_cell")
  rounded(sketch_lm(y ~ scale(id), long, vcov = ~id))
  rounded(sketch_lm(y ~ scale(id) + factor(id), long))
  rounded(sketch_lm(y ~ id + factor(id), thirds(long)))
})

test_that("an absorbed interaction is found under the name that was typed", {
  fit <- sketch_lm(mpg ~ wt, mtcars, absorb = ~ am:vs + gear:am)
  effects <- suppressWarnings(absorbed_effects(fit))
  expect_named(effects, c("am:vs", "am:gear"))
  expect_named(effects$`gear:am`, c("3:0", "4:0", "4:1", "5:1"))
  for (part in with(mtcars, list(
    effects[["gear:am"]][paste0(gear, ":", am)], effects$`am:gear`[paste0(am, ":", gear)]
  ))) {
    total <- with(mtcars, coef(fit) * wt + effects[[1]][paste0(am, ":", vs)] + part)
    expect_equal(unname(total), unname(fitted(fit)))
  }
  expect_no_match(capture_output(print(effects)), "attr")
})
