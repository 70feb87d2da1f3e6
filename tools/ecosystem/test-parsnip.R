data <- transform(motors, am = factor(am, labels = c("automatic", "manual")))

fit_with <- function(model, engine, formula, ..., weights = NULL) {
  parsnip::fit(parsnip::set_engine(model, engine, ...), formula, data, case_weights = weights)
}

test_that("with no penalty, the engine predicts as lm and glm do", {
  for (weights in list(NULL, parsnip::frequency_weights(rep(1:2, 16)))) {
    fits <- lapply(c("sketchfit", "lm"), function(engine) {
      fit_with(parsnip::linear_reg(), engine, mpg ~ wt + cyl, weights = weights)
    })
    for (type in c("numeric", "conf_int", "pred_int")) {
      expect_equal(predict(fits[[1]], data, type), suppressWarnings(predict(fits[[2]], data, type)))
    }
    fits <- lapply(c("sketchfit", "glm"), function(engine) {
      fit_with(parsnip::logistic_reg(), engine, am ~ wt + hp, weights = weights)
    })
    for (type in c("class", "prob", "conf_int")) {
      expect_equal(predict(fits[[1]], data, type), predict(fits[[2]], data, type), tolerance = 1e-4)
    }
  }
})

test_that("a penalty gives the fit of the engine glmnet", {
  same_fit <- function(model, formula, type, weights) {
    model <- model(penalty = 0.3, mixture = 0)
    ours <- fit_with(model, "sketchfit", formula, weights = weights)
    theirs <- fit_with(
      model, "glmnet", formula, thresh = 1e-14, path_values = 0.3, weights = weights
    )
    expect_equal(predict(ours, data, type), predict(theirs, data, type), tolerance = 1e-5)
  }
  for (weights in list(NULL, parsnip::importance_weights(2 * data$w))) {
    same_fit(parsnip::linear_reg, mpg ~ wt + hp + cyl, "numeric", weights)
    same_fit(parsnip::logistic_reg, am ~ wt + hp + cyl, "prob", weights)
  }
})

test_that("the engine takes its own arguments and fit_xy(), and refuses a lasso", {
  sketched <- fit_with(parsnip::linear_reg(), "sketchfit", mpg ~ wt, size = 20, seed = 1)
  expect_equal(coef(sketched$fit), coef(sketch_lm(mpg ~ wt, data, size = 20, seed = 1)))
  expect_equal(broom::tidy(sketched)$estimate, unname(coef(sketched$fit)))
  model <- parsnip::linear_reg(engine = "sketchfit")
  by_columns <- parsnip::fit_xy(model, data[c("wt", "cyl")], data$mpg)
  expect_equal(coef(by_columns$fit), coef(lm(mpg ~ wt + cyl, data)))
  expect_error(fit_with(parsnip::linear_reg(mixture = 1), "sketchfit", mpg ~ wt), "lasso")
  penalised <- fit_with(parsnip::linear_reg(penalty = 1), "sketchfit", mpg ~ wt)
  expect_error(predict(penalised, data, "conf_int"), class = "sketchfit_error_approximate")
})

test_that("the engine's lambda is that of sketch_glm(), and NULL tunes it", {
  for (lambda in list(NULL, 3)) {
    linear <- fit_with(parsnip::linear_reg(), "sketchfit", mpg ~ wt + hp, lambda = !!lambda)
    expected <- sketch_glm(mpg ~ wt + hp, gaussian, data, lambda = lambda)
    expect_gt(linear$fit$lambda, 0)
    expect_equal(predict(linear, data)$.pred, unname(fitted(expected)))
    logistic <- fit_with(parsnip::logistic_reg(), "sketchfit", am ~ wt + hp, lambda = !!lambda)
    expected <- sketch_glm(am ~ wt + hp, binomial, data, lambda = lambda)
    expect_equal(predict(logistic, data, "prob")$.pred_manual, unname(fitted(expected)))
  }
  expect_equal(coef(sketch_engine(mpg ~ wt, data)), coef(lm(mpg ~ wt, data)))
  bounded <- fit_with(parsnip::linear_reg(), "sketchfit", mpg ~ wt, lower = 0)
  expect_equal(coef(bounded$fit)[["wt"]], 0)
  expect_warning(
    fit_with(parsnip::linear_reg(penalty = 1), "sketchfit", mpg ~ wt, lambda = NULL),
    class = "sketchfit_warning_argument"
  )
})

test_that("methods and engines are found whichever package is loaded first", {
  code <- c(
    "library(parsnip); library(performance); library(sketchfit);",
    "fit <- fit(logistic_reg(engine = 'sketchfit'), factor(am) ~ wt, mtcars);",
    "cat(round(r2(fit$fit)[[1]], 3))"
  )
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  expect_identical(system2("Rscript", c("-e", shQuote(paste(code, collapse = " "))), TRUE), "0.624")
})
