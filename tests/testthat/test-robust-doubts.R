# Calls `check` with a function that fits `data`: as a linear and as a Poisson model, in memory and
# on chunks.
for_each_route <- function(data, check) {
  sizes <- c(7, nrow(data) - 7)
  for (source in list(data, parts_of(data, sizes))) {
    check(function(model, ...) sketch_lm(model, source, ...))
    check(function(model, ...) sketch_glm(model, poisson, source, ...))
  }
}

with_outcomes <- function(data) {
  n <- nrow(data)
  withr::with_seed(1, transform(data, x = rnorm(n), y = rpois(n, 6) + 1))
}

test_that("singletons are counted, with a warning that says how they change the intervals", {
  data <- with_outcomes(data.frame(unit = c(rep(1:4, 10), 5:304)))
  for_each_route(data, function(fitter) {
    fit <- expect_no_warning(fitter(y ~ x, absorb = ~unit))
    expect_output(print(fit), "Singletons.*300\\sof\\sthe\\srows")
    expect_no_warning(fitter(y ~ x, absorb = ~unit, vcov = "HC0"))
    for (vcov in list(~unit, "HC1")) {
      doubt <- expect_warning(
        fit <- fitter(y ~ x, absorb = ~unit, vcov = vcov),
        class = "sketchfit_warning_singletons"
      )
      arguments <- list(y ~ x, data = data[1:40, ], absorb = ~unit, vcov = vcov)
      arguments$family <- fit[["family"]]
      real <- do.call(class(fit)[2], arguments)
      ratio <- diff(c(confint(real))) / diff(c(confint(fit)))
      expect_match(conditionMessage(doubt), paste("about", signif(ratio, 3), "times"))
    }
  })
  suppressWarnings(classes = "sketchfit_warning_covariance", {
    expect_warning(sketch_lm(y ~ x, data, unit > 3, absorb = ~unit, vcov = ~unit), "would be 1,")
  })
  few <- with_outcomes(data.frame(unit = c(rep(1:60, 5), 61:63)))
  expect_no_warning(sketch_lm(y ~ x, few, absorb = ~unit, vcov = ~unit))
})

test_that("rows that other singletons leave alone are singletons too", {
  for (seed in 1:4) {
    data <- worker_panel(60, 40, 3, moves = 0.6, seed = seed)[1:130, ]
    data$w[1:5] <- 0
    left <- data[-(1:5), ]
    is_alone <- function(id) !id %in% id[duplicated(id)]
    while (any(alone <- is_alone(left$worker) | is_alone(left$firm))) left <- left[!alone, ]
    for (source in list(data, parts_of(data, c(60, 70)))) {
      fit <- sketch_lm(y ~ x, source, weights = w, absorb = ~ worker + firm)
      expect_equal(fit$absorbed$singletons$rows, 125 - nrow(left))
    }
  }
})

test_that("scores that cancel within the clusters get a warning", {
  data <- with_outcomes(expand.grid(year = 1:10, state = 1:2))
  data$treated <- as.double(data$state == 2 & data$year > 5)
  for_each_route(data, function(fitter) {
    expect_warning(
      fitter(y ~ treated, absorb = ~ state + year, vcov = ~state), "practically 0 for `treated`",
      class = "sketchfit_warning_covariance"
    )
    expect_no_warning(fitter(y ~ treated, absorb = ~ state + year, vcov = "HC1"))
  })
  # Without balance they cancel only nearly.
  for_each_route(data[-3, ], function(fitter) {
    expect_warning(
      fitter(y ~ treated, absorb = ~ state + year, vcov = ~state),
      class = "sketchfit_warning_covariance"
    )
  })
  expect_warning(
    sketch_lm(y ~ treated, data, weights = exp(x), absorb = ~ state + year, vcov = ~state),
    "With 2 clusters"
  )
  # A mean that one cluster decides, among many.
  data <- with_outcomes(data.frame(state = rep(1:30, 4)))
  for_each_route(data, function(fitter) {
    expect_warning(fitter(y ~ I(state > 1), vcov = ~state), "practically 0 for `\\(Intercept\\)`,")
  })
})

test_that("rows of leverage 1 get a warning, and no negative variance", {
  for (size in c(9, 14, 23, 40)) {
    data <- with_outcomes(data.frame(g = factor(c(1, 2, rep(3:5, size)))))
    for_each_route(data, function(fitter) {
      for (type in paste0("HC", 0:3)) {
        expect_warning(fit <- fitter(y ~ g, vcov = type), "2 of the rows.*leverage 1")
        errors <- unname(sqrt(diag(vcov(fit))))
        expect_equal(errors[1:2], c(0, 0), tolerance = 1e-5)
        expect_true(all(errors[3:5] > 0.01))
      }
    })
  }
  for (type in c("HC0", "HC1")) {
    expect_warning(sketch_lm(y ~ g, data[1:5, ], vcov = type), "fits every row exactly")
  }
  data$y[data$g == 3] <- 4
  expect_warning(sketch_lm(y ~ 0 + g, data[-(1:2), ], vcov = "HC1"), "practically 0 for `g3`,")
})
