data <- glm_data()

expect_warned <- function(object, cause, regexp = NULL) {
  expect_warning(object, regexp, class = paste0("sketchfit_warning_", cause))
}

test_that("seeds fix the fit, and leave R's stream alone", {
  fit <- function(...) sketch_glm(yes ~ a + g, binomial, data, size = 2048, ...)$trace
  withr::local_seed(1)
  before <- .Random.seed
  expect_identical(fit(seed = 3), fit(seed = 3))
  expect_identical(.Random.seed, before)
  expect_identical(withr::with_seed(1, fit()), withr::with_seed(1, fit()))
  expect_false(identical(fit(), fit()))
})

test_that("threads, kernels and storage change only the rounding", {
  x <- patchy_matrix(30000, 20)
  y <- logistic_response(x)
  reference <- sketch_glm(x, y, binomial, lambda = 10, seed = 1)
  for_each_runtime(function() {
    for (stored in list(x, as_sparse(x))) {
      fit <- sketch_glm(stored, y, binomial, lambda = 10, seed = 1)
      expect_equal(coef(fit), coef(reference))
      expect_equal(vcov(fit), vcov(reference))
    }
  })
})

test_that("a sparse design is standardised without a dense copy", {
  x <- withr::with_seed(1, Matrix::rsparsematrix(1e5, 100, 0.01))
  y <- logistic_response(x)
  withr::local_options(sketchfit.max_memory = 8 * 1e5 * 100 / 2)
  expect_true(sketch_glm(x, y, binomial, lambda = 1, seed = 1)$converged)
  withr::local_options(sketchfit.max_memory = 1e5)
  expect_cause(sketch_glm(x, y, binomial), "memory", "bytes")
})

test_that("a fit in a forked child finishes", {
  skip_on_os("windows")
  skip_on_cran()
  x <- normal_matrix(30000, 20)
  y <- logistic_response(x)
  fit <- function(seed) deviance(sketch_glm(x, y, binomial, seed = seed))
  expect_equal(rep(fit(1), 2), unlist(parallel::mclapply(1:2, fit, mc.cores = 2)))
})

test_that("factor, logical and successes-and-failures responses work as in glm()", {
  data$answer <- factor(data$yes * (1 + (data$u > 0.5)), labels = c("no", "yes", "very"))
  data$misses <- data$w - 1
  for (formula in c(answer ~ a + g, yes > 0 ~ a + g, cbind(count, misses) ~ a + g)) {
    expect_same_glm(
      sketch_glm(formula, binomial, data, weights = w, seed = 1),
      tight_glm(formula, binomial, data, weights = w)
    )
  }
  by_factor <- sketch_glm(data["a"], data$answer, "binomial", seed = 1)
  expect_identical(coef(by_factor), coef(sketch_glm(data["a"], data$yes, binomial(), seed = 1)))
})

test_that("an invalid response gets its own message", {
  expect_cause(sketch_glm(count ~ a, binomial, data), "response", "`count`.*binomial.*0 <= y <= 1")
  expect_cause(sketch_glm(level ~ a, poisson, data), "response", "`level`.*negative")
  expect_cause(sketch_glm(count ~ a, Gamma, data), "response", "non-positive")
  expect_cause(sketch_glm(g ~ a, poisson, data), "response", "categories")
  expect_cause(sketch_glm(cbind(yes, count) ~ a, gaussian, data), "response", "one column")
  expect_cause(sketch_glm(cbind(yes, -count) ~ a, binomial, data), "response", "negative count")
  expect_cause(sketch_glm(data$a, replace(data$yes, 7, NA), binomial), "non_finite", "`y`.*row 7")
  expect_warned(sketch_glm(amount ~ a, poisson, data), "response", "quasipoisson")
  expect_warned(sketch_glm(u ~ a, binomial, data), "response", "quasibinomial")
})

test_that("separation gets a warning that names it", {
  data$rare <- seq_len(nrow(data)) %in% which(data$yes == 0 & data$count == 0)[1:3]
  cases <- list(
    list(a > 0 ~ a + b, binomial()), list(a > 0 ~ a + b, binomial("probit")),
    list(yes ~ a + rare, binomial()), list(count ~ a + rare, poisson()),
    list(count ~ a + rare, quasi("log", "mu")), list(0 * yes ~ a, binomial())
  )
  for (case in cases) {
    for (method in c("leverage", "sparse_sign", "none")) {
      expect_warned(
        fit <- sketch_glm(case[[1]], case[[2]], data, method = method, seed = 1),
        "separation", "separation"
      )
      expect_true(fit$separated)
    }
  }
  expect_output(print(fit), "separation")
  expect_silent(sketch_glm(a > 0 ~ a + b, binomial, data, lambda = 1, seed = 1))
})

test_that("extreme probabilities and loose tolerances are not taken for separation", {
  data$sharp <- logistic_response(cbind(data$a), 30)
  fit <- expect_silent(sketch_glm(sharp ~ a + b, binomial, data, seed = 1))
  expect_same_glm(fit, suppressWarnings(tight_glm(sharp ~ a + b, binomial, data)))
  expect_silent(sketch_glm(sharp ~ a + b, binomial, data, tol = 0.1, seed = 1))
})

test_that("an optimum on the edge of the valid means gets a warning", {
  data$ramp <- withr::with_seed(1, rpois(nrow(data), 5 * pmax(data$u - 0.3, 0)))
  for (seed in 8:1) {
    expect_warned(fit <- sketch_glm(ramp ~ u, poisson("identity"), data, seed = seed), "boundary")
    expect_true(fit$boundary)
  }
  expect_equal(unname(coef(fit)[2]), mean(data$ramp) / mean(data$u - min(data$u)), tolerance = 0.01)
})

test_that("reaching max_iter gives a warning", {
  expect_warned(fit <- sketch_glm(yes ~ a, binomial, data, max_iter = 2), "convergence", "max_iter")
  expect_false(fit$converged)
  expect_identical(fit$trace$iteration, 1:2)
  expect_output(print(fit), "did\\s+not\\s+converge")
})

test_that("rare outcomes and rare levels are estimated", {
  large <- glm_data(1e5)
  large$event <- logistic_response(cbind(1, large$a), c(-7, 0.5))
  reference <- tight_glm(event ~ a, binomial, large)
  expect_same_glm(sketch_glm(event ~ a, binomial, large, seed = 1), reference)

  large$g <- factor(replace(as.character(large$g), 1:3, "rare"), c(letters[1:5], "rare"))
  large$count[1:3] <- 1:3
  reference <- tight_glm(count ~ g, poisson, large)
  for (method in c("leverage", "uniform")) {
    expect_same_glm(sketch_glm(count ~ g, poisson, large, method = method, seed = 1), reference)
  }
  expect_cause(
    sketch_glm(count ~ g, poisson, large, method = "uniform", debias = FALSE, seed = 1),
    "rank", "`grare`"
  )
})

test_that("aliased columns get NA, whatever the start", {
  data$twice <- 2 * data$a
  data$flat <- 0.3
  formula <- yes ~ a + twice + flat + b
  reference <- glm(formula, binomial, data, epsilon = 1e-11)
  fit <- sketch_glm(formula, binomial, data, seed = 1)
  expect_same_glm(fit, reference)
  expect_same_glm(update(fit, start = c(0, 0.2, 0.1, 0, 0)), reference)
  expect_identical(is.na(vcov(fit)), is.na(vcov(reference)))
  expect_equal(predict(fit, data[1:5, ]), predict(reference)[1:5], tolerance = 1e-5)
  expect_output(print(summary(fit)), "2 not defined")
})

test_that("under a penalty a constant column gets 0, also when only the weights make it one", {
  x <- cbind(a = data$a, flat = 0.1, unseen = ifelse(data$w == 1, data$b, 7))
  for (stored in list(x, as_sparse(x))) {
    fit <- sketch_glm(stored, data$yes, binomial, weights = data$w - 1, lambda = 1, seed = 1)
    expect_identical(coef(fit)[3:4], c(flat = 0, unseen = 0))
    expect_false(anyNA(vcov(fit)))
  }
})

test_that("the scale of a predictor, the response or the weights does not matter", {
  reference <- sketch_glm(yes ~ a + b, binomial, data, seed = 1)
  fit <- sketch_glm(yes ~ I(1e9 + 1e3 * a) + I(1e-9 * b), binomial, data, seed = 1)
  expect_true(fit$converged)
  expect_equal(unname(coef(fit)[-1] * c(1e3, 1e-9)), unname(coef(reference)[-1]), tolerance = 1e-6)
  expect_equal(deviance(fit), deviance(reference), tolerance = 1e-9)

  estimate <- function(y, ...) coef(sketch_glm(data[c("a", "b")], y, ..., seed = 1))
  for (by in c(1e-12, 1000, 1e12)) {
    expect_equal(estimate(by * data$level, lambda = 500) / by, estimate(data$level, lambda = 500))
    expect_equal(estimate(data$a^2, weights = by * data$w), estimate(data$a^2, weights = data$w))
  }
  for (by in c(1e-200, 1e200)) {
    expect_cause(estimate(by * data$level), "non_finite", "Rescale")
    expect_cause(sketch_glm(by * data$u, data$level), "non_finite", "Rescale")
  }
})

test_that("rows of weight zero do not count", {
  for (family in list(gaussian(), Gamma(), inverse.gaussian())) {
    fit <- sketch_glm(amount ~ u + g, family, data, weights = w - 1, seed = 1)
    reference <- tight_glm(amount ~ u + g, family, data, weights = w - 1, subset = w > 1)
    expect_same_glm(fit, reference)
    expect_equal(nobs(fit), nobs(reference))
  }
  expect_cause(sketch_glm(cbind(0 * w, 0 * w) ~ a, binomial, data), "empty")
})

test_that("missing values are dropped, padded or refused as in glm()", {
  data$a[c(2, 50)] <- NA
  for (action in c("na.omit", "na.exclude")) {
    fit <- sketch_glm(yes ~ a, binomial, data, na.action = action, seed = 1)
    reference <- tight_glm(yes ~ a, binomial, data, na.action = action)
    expect_equal(residuals(fit), residuals(reference), tolerance = 1e-5)
    expect_equal(predict(fit, se.fit = TRUE), predict(reference, se.fit = TRUE), tolerance = 1e-5)
  }
  expect_cause(sketch_glm(yes ~ a, binomial, data, na.action = na.fail), "missing")
  x <- cbind(u = data$u, b = replace(data$b, 9, Inf))
  expect_cause(sketch_glm(x, data$yes, binomial), "non_finite", "row 9, column 2")
})

test_that("odd names appear literally", {
  odd <- setNames(data[c("count", "a", "b")], c("{stop()}", "%s", "a b"))
  formula <- `{stop()}` ~ `%s` + `a b`
  expect_same_glm(sketch_glm(formula, poisson, odd), tight_glm(formula, poisson, odd))
  expect_cause(sketch_glm(formula, binomial, odd), "response", "{stop()}", fixed = TRUE)
})

test_that("degenerate shapes get the exact answer or an error that names the cause", {
  expect_cause(sketch_glm(yes ~ a, binomial, data[0, ]), "empty")
  expect_cause(sketch_glm(data[0], data$yes, binomial, intercept = FALSE), "empty")
  expect_same_glm(sketch_glm(yes ~ 1, binomial, data), tight_glm(yes ~ 1, binomial, data))
  x <- normal_matrix(4, 6)
  expect_equal(unname(coef(sketch_glm(x, 1:4))), unname(coef(glm(1:4 ~ x))))
  expect_true(sketch_glm(x, c(0, 1, 1, 0), binomial, lambda = 1)$converged)
  for (y in list(2 + 3 * data$a, rep(2, 6000), rep(0, 6000))) {
    expect_equal(fitted(expect_silent(sketch_glm(data$a, y, seed = 1))), y)
  }
  expect_identical(unname(coef(sketch_glm(rep(0, 6000), data$level, intercept = FALSE))), NA_real_)
  expect_cause(sketch_glm(yes ~ a + b, binomial, data, size = 4), "size", "above 4")
  expect_cause(sketch_glm(yes ~ a, binomial, data, size = 2.5), "size")
  expect_identical(sketch_glm(yes ~ a, binomial, data, size = 1e6)$method, "none")
})

test_that("bad arguments are named", {
  bad <- list(
    lambda = -1, ensemble = 0, debias = NA, accelerate = 1, se = "robust", tol = "a", max_iter = 0,
    start = 1:5, method = "best", standardize = NULL, lamda = 1
  )
  for (arg in names(bad)) {
    arguments <- c(list(yes ~ a, binomial, data), bad[arg])
    expect_cause(do.call(sketch_glm, arguments), "argument", paste0("`", arg, "`"))
  }
  for (family in list("binomal", data, NULL, mean)) {
    expect_cause(sketch_glm(yes ~ a, family, data), "family", "`family`")
  }
})

test_that("a family whose functions disagree stalls with a warning", {
  wrong <- poisson()
  wrong$mu.eta <- function(eta) -exp(eta)
  expect_warning(
    fit <- sketch_glm(stations ~ mag, wrong, quakes), "no step lowers",
    class = "sketchfit_warning_convergence"
  )
  expect_false(fit$converged)
})
