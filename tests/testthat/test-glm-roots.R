counts <- withr::with_seed(1, {
  x <- rnorm(6000)
  data.frame(x = x, g = gl(3, 1, 6000), time = runif(6000, 1, 2), y = rpois(6000, exp(x / 2)))
})

expect_root <- function(fit, reference) {
  expect_true(fit$converged)
  expect_lt(max(abs(coef(fit) - coef(reference)) / sqrt(diag(vcov(reference)))), 0.01)
  deviances <- c("deviance", "null.deviance")
  expect_equal(fit[deviances], reference[deviances], tolerance = 1e-5)
}

test_that("a deviance that disagrees with its score does not move the fit from glm()'s", {
  with_deviance <- function(deviance) `[[<-`(quasipoisson(), "dev.resids", deviance)
  stock <- poisson()$dev.resids
  families <- list(
    quasi("log", "mu^2"), with_deviance(gaussian()$dev.resids),
    with_deviance(function(y, mu, wt) 1e6 * stock(y, mu, wt)),
    with_deviance(function(y, mu, wt) wt * abs(y - mu))
  )
  formula <- y ~ x + g + offset(log(time))
  for (family in families) {
    reference <- tight_glm(formula, family, counts)
    expect_root(expect_silent(sketch_glm(formula, family, counts, seed = 1)), reference)
    expect_root(sketch_glm(formula, family, counts, method = "none"), reference)
  }
  source <- parts_of(counts, c(4000, 1999, 1))
  expect_root(
    sketch_glm(formula, families[[1]], source, seed = 1), tight_glm(formula, families[[1]], counts)
  )
  skip_if_not_installed("MASS")
  for (link in c("log", "sqrt", "inverse", "identity")) {
    family <- quasi(link, "mu^2")
    start <- c(family$linkfun(16), rep(0, 5))
    expect_root(
      sketch_glm(Days ~ Sex + Age + Eth, family, MASS::quine),
      tight_glm(Days ~ Sex + Age + Eth, family, MASS::quine, start = start)
    )
  }
})

test_that("nor does one that disagrees on a single row", {
  family <- quasipoisson()
  family$dev.resids <- function(y, mu, wt) poisson()$dev.resids(y, mu, wt) + 1e4 * (y == 2.5) * mu
  counts$y[2] <- 2.5
  fit <- expect_silent(sketch_glm(y ~ x, family, counts, seed = 1))
  expect_root(fit, tight_glm(y ~ x, family, counts))
})

test_that("a light group is followed to its mean, and is not taken for separation", {
  withr::local_seed(1)
  for (ratio in 10^c(6, 9, 12)) {
    for (method in c("leverage", "none")) {
      data <- data.frame(g = gl(2, 1, 6000), y = c(ratio, 1) * rexp(6000))
      fit <- expect_silent(sketch_glm(y ~ g, quasipoisson, data, method = method))
      means <- tapply(data$y, data$g, mean)
      expect_lt(abs(coef(fit)[[2]] - log(means[[2]] / means[[1]])), 1e-3)
    }
  }
  data <- data.frame(g = gl(2, 1, 6000), y = runif(6000) < c(0.5, 0.001))
  fit <- expect_silent(sketch_glm(y ~ g, quasibinomial, data, weights = c(1, 1e-8)[g]))
  expect_equal(sum(coef(fit)), qlogis(mean(data$y[data$g == 2])), tolerance = 1e-3)
})

test_that("one row can hold an optimum finite", {
  withr::local_seed(1)
  z <- c(rnorm(60), 2.5, rnorm(2939))
  rare <- c(2 * rexp(60), 0.002, rep(0, 2939))
  y <- rnorm(3000) < z - 40 * rare
  for (link in c("probit", "logit", "cloglog")) {
    fit <- expect_silent(sketch_glm(cbind(z, rare), replace(y, 61, TRUE), binomial(link)))
    reference <- suppressWarnings(tight_glm(replace(y, 61, TRUE) ~ z + rare, binomial(link)))
    expect_equal(coef(fit), coef(reference), tolerance = 1e-3)
    expect_warning(sketch_glm(cbind(z, rare), y & rare == 0, binomial(link)), "separation")
  }
})

test_that("true separation is found in random designs", {
  families <- list(
    binomial(), binomial("probit"), binomial("cloglog"), poisson(), quasi("log", "mu"),
    quasi("logit", "mu(1-mu)"), binomial("cauchit")
  )
  withr::local_seed(1)
  for (case in 1:56) {
    n <- sample(c(30, 500, 6000), 1)
    data <- data.frame(x = rnorm(n), y = rep_len(0:1, n), light = 0)
    rows <- seq_len(sample(c(1, 5, n - 10), 1))
    data$y[rows] <- 0
    data$light[rows] <- if (case %% 2 == 0) rexp(length(rows)) else 1
    method <- sample(c("leverage", "sparse_sign", "uniform", "none"), 1)
    expect_warning(
      sketch_glm(y ~ x + light, families[[case %% 7 + 1]], data, method = method),
      class = "sketchfit_warning_separation", label = paste("case", case)
    )
  }
})

test_that("a dispersion that the family states is used", {
  for (family in list(gaussian(), Gamma("log"), quasipoisson())) {
    free <- `[[<-`(family, "dispersion", NA_real_)
    fit <- sketch_glm(stations ~ mag, `[[<-`(family, "dispersion", 4), quakes)
    reference <- tight_glm(stations ~ mag, free, quakes)
    expect_equal(coef(summary(fit)), coef(summary(reference, dispersion = 4)), tolerance = 1e-5)
    expect_equal(predict(fit, quakes[1, ], se.fit = TRUE)$residual.scale, 2)
    expect_equal(fit$aic, reference$aic)
    expect_equal(attr(logLik(fit), "df"), 2)
    expect_equal(attr(logLik(sketch_glm(stations ~ mag, free, quakes)), "df"), 3)
    expect_identical(names(anova(fit))[5], "Pr(>Chi)")
  }
  family$dispersion <- -1
  expect_cause(sketch_glm(stations ~ mag, family, quakes), "argument", "dispersion")
})

test_that("sigma() and logLik() are those of glm() in this R", {
  for (family in list(gaussian(), Gamma("log"), poisson(), quasipoisson())) {
    fit <- sketch_glm(stations ~ mag, family, quakes)
    reference <- tight_glm(stations ~ mag, family, quakes)
    expect_equal(sigma(fit), sigma(reference), tolerance = 1e-6)
    expect_equal(logLik(fit), logLik(reference))
  }
})
