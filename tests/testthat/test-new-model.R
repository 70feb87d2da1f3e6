# The least that a model needs; see "Adding a model" in docs/architecture.md. This one regresses the
# ranks of the response, so any formula that took it for least squares on the response would be
# wrong.
rank_regression <- function(formula, data, vcov = NULL) {
  call <- match.call()
  groups <- check_groups(NULL, vcov)
  model <- model_of_formula(call, formula, data, NULL, parent.frame(), groups = groups)
  solution <- least_squares(model$design, rank(model$y))
  coefficients <- setNames(solution$coefficients[, 1], design_names(model$design))
  fields <- list(
    coefficients = coefficients, cov.unscaled = solution$inverse, rank = length(coefficients),
    fitted.values = linear_predictor(model, coefficients), nobs = model$design$n_obs,
    deviance = solution$full_rss[1]
  )
  finish_fit(fields, "rank_regression", model, call, groups)
}

own_methods <- list(
  check_fit = function(fit, arg) check_result(fit, "rank_regression", arg),
  abilities = function(fit) list(offers = c("estimates", "rows", "data", "one_response")),
  fit_covariance = function(fit, ..., part = identity) {
    part(fit[["robust"]]$covariance %||% (fit$cov.unscaled * fit$deviance / (fit$nobs - fit$rank)))
  },
  row_fitter = function(fit) {
    function(model) list(residuals = rank(model$y) - linear_predictor(model, fit$coefficients))
  }
)
for (generic in names(own_methods)) {
  registerS3method(generic, "rank_regression", own_methods[[generic]], asNamespace("sketchfit"))
}
register_model("rank_regression")

fit <- rank_regression(mpg ~ wt + factor(cyl), mtcars)
peer <- lm(rank(mpg) ~ wt + factor(cyl), mtcars)

# What each generic that the model can serve must give. All others must refuse.
right <- list(
  coef = coef(peer), vcov = vcov(peer), confint = confint.default(peer), fitted = fitted(peer),
  nobs = 32, deviance = deviance(peer), weights = NULL, labels = labels(peer),
  variable.names = variable.names(peer), formula = mpg ~ wt + factor(cyl),
  terms = terms(lm(mpg ~ wt + factor(cyl), mtcars)),
  model.frame = model.frame(mpg ~ wt + factor(cyl), mtcars)
)

expect_refused <- function(object, generic) {
  expect_error(object, "rank_regression", class = "sketchfit_error_unavailable", label = generic)
}

test_that("each method of stats is right for a new model, or refuses it by name", {
  generics <- own_generics()
  generics <- c(generics$generic[generics$package == ""], "as_lm")
  expect_gt(length(generics), 40)
  for (generic in generics) {
    call <- function() if (generic == "var.test") var.test(fit, fit) else match.fun(generic)(fit)
    if (generic %in% names(right)) {
      has_terms <- generic %in% c("terms", "model.frame")
      expect_equal(call(), right[[generic]], ignore_attr = has_terms, ignore_formula_env = TRUE)
    } else {
      expect_refused(call(), generic)
    }
  }
})

test_that("so is each method for another package", {
  for (package in c("broom", "car", "emmeans", "lmtest", "MASS", "multcomp", "sandwich")) {
    skip_if_not_installed(package)
  }
  expect_equal(lmtest::coeftest(fit)[, ], lmtest::coeftest(peer, df = Inf)[, ])
  expect_equal(lmtest::coefci(fit), confint.default(peer))
  wald <- function(fit) car::linearHypothesis(fit, "wt = -5")[2, ]
  expect_equal(wald(fit)$Chisq, wald(peer)$F)
  expect_equal(multcomp::modelparm(fit)$vcov, vcov(peer))
  refusing <- list(
    broom::tidy, broom::glance, broom::augment, car::Anova, car::ncvTest, MASS::dropterm,
    MASS::boxcox, sandwich::estfun, sandwich::bread, sandwich::vcovHC,
    function(fit) emmeans::emmeans(fit, "cyl")
  )
  for (k in seq_along(refusing)) expect_refused(refusing[[k]](fit), k)
})

test_that("a new model gets robust errors from its rows' scores", {
  skip_if_not_installed("sandwich")
  clustered <- rank_regression(mpg ~ wt + factor(cyl), mtcars, vcov = ~carb)
  expect_equal(vcov(clustered), sandwich::vcovCL(peer, mtcars$carb, type = "HC0"))
})

test_that("a trait takes away any ability that it does not list", {
  robust <- sketch_lm(mpg ~ wt, mtcars, vcov = "HC1")
  local({
    abilities.later <- function(fit) list(offers = c("later", all_abilities))
    registerS3method("abilities", "later", abilities.later, asNamespace("sketchfit"))
  })
  expect_true(can(structure(sketch_lm(mpg ~ wt, mtcars), class = "later"), "later"))
  expect_false(can(structure(robust, class = "later"), "later"))
  expect_true(all(unlist(lapply(fit_traits, `[[`, "keeps")) %in% all_abilities))
})
