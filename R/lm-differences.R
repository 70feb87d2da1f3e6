#' Differences from lm() and glm()
#'
#' @description
#' To move a script over, replace `lm(...)` by `sketch_lm(..., solver = "exact")` and `glm(...)` by
#' `sketch_glm(...)`. Functions that take the fit then give the same numbers as before, or stop with
#' an error. This page lists the exceptions. If one is in your way, [as_lm()] refits the model with
#' `lm()` or `glm()`.
#'
#' [fit_methods] describes the methods of every fit. [fit_abilities] shows what is refused for fits
#' that `lm()` and `glm()` cannot make, such as those with a sketch, a penalty or fixed effects.
#'
#' @section The fit:
#' * Without `solver = "exact"`, `sketch_lm()` approximates the fit of more than about 8,000 rows.
#' * A fit uses R's random numbers even if it turns out to need no sketch, which changes later
#'   draws. It uses none with a `seed`, with `solver = "exact"` or with `method = "none"`.
#' * The result does not inherit from `"lm"`, and keeps no model frame unless `model = TRUE`.
#'   Functions that need the data read them again, and stop if they have changed.
#' * A column is aliased at a tolerance of `1e-8`, not `1e-7`. `tol` has no effect on this.
#' * `sketch_glm()` takes other steps than `glm()`, so `iter` differs. So do the estimates for
#'   separated data, which mean nothing in either.
#' * Its standard errors may differ from the fourth digit on, since `glm()` takes them one step
#'   before the optimum. On large data they may come from a sketch, unless `se = "exact"`.
#' * The likelihood of a generalised linear model leaves out rows of weight 0.
#'
#' @section Defaults and layout:
#' * For a generalised linear model, `confint()`, broom and the parameters package give Wald
#'   intervals. For the profile intervals of `glm()`, use `method = "profile"` in `confint()`, or
#'   `ci_method = "profile"` in `model_parameters()`.
#' * The table of `summary()` has a row of `NA` for each aliased coefficient.
#' * `anova()` of a generalised linear model includes a test, as it does for `glm()` from R 4.4 on.
#' * [plot()][plot.sketch_lm] has its own default panels, and returns the fit.
#' * `predict()` warns only if a new row cannot be estimated. `rankdeficient` has no effect.
#' * An argument that a method does not know is an error, and those after `...` need full names.
#' * `broom::augment()` adds no `.rownames`, and `glance()` has further columns.
#'
#' @section Faults that are not copied:
#' * `add1(test = "Rao")` allows for an offset, as `anova()` does.
#' * For a linear model, `MASS::dropterm()` and `addterm()` with `test = "Chisq"` give the test of
#'   `drop1()` and `add1()`.
#' * `effects(set.sign = TRUE)` skips aliased coefficients.
#' * For a generalised linear model, `labels()` gives the terms, and `model.matrix(data =)` keeps
#'   all columns.
#' * sandwich's covariances count rows of weight 0 in the bread, as they do in the meat.
#'
#' @section What needs as_lm():
#' These test for the class `"lm"` or `"glm"`, so call them on `as_lm(fit)`: `bartlett.test()`,
#' `compare_parameters()`, `performance_hosmer()`, `performance_roc()`, `compare_performance()` of a
#' list, and whatever uses `insight::is_model()`. For a generalised linear model, so do
#' `influence.measures()`, `covratio()`, `MASS::stdres()` and, in some versions of R, `dffits()`.
#'
#' @section Other packages:
#' There are methods for broom, car, datawizard, emmeans, ggplot2 (so `geom_smooth()` takes
#' `method = sketch_lm` or `sketch_glm`), insight, lmtest, marginaleffects, MASS, modelsummary,
#' multcomp, parameters, performance, sandwich and xtable, and an [engine][sketch_engine] for
#' parsnip. Loading marginaleffects adds both classes to its option `marginaleffects_model_classes`.
#'
#' Tables of estimates, Wald tests, marginal means and slopes come from the fit itself. The other
#' methods, such as car's plots and likelihood-ratio `Anova()`, call `as_lm()` for you, and so take
#' the time and memory of `lm()` or `glm()`. So do `qr()`, `kappa()`, `proj()`, `profile()`, and
#' whatever reads the field `qr` of a linear fit. With an old insight, such as 0.19, parameters and
#' performance call it too, and `get_predicted()` has no intervals for linear fits that `lm()`
#' cannot make. For any fit that `lm()` and `glm()` cannot make:
#'
#' * `car::Anova()` gives Wald tests (with [hashed()], none), and
#'   `model_parameters(standardize = "refit")` is refused.
#' * With `absorb`, `hashed()` or chunks, `car::vif()` and `multcomp::mcp()` are refused. `glht()`
#'   still takes a matrix or equations.
#' * With `absorb` or chunks, use the argument [`vcov`][robust_errors] in place of sandwich.
#' * A fit to chunks keeps no rows. Give emmeans some as `data`, and marginaleffects as `newdata`,
#'   and they average over those. performance leaves out what needs rows, and does not correct the
#'   AIC for a transformed response.
#'
#' @section Approximate fits:
#' A linear fit to a sketch is approximate, and so is a generalised one that has not converged. The
#' results of other packages say so, and give the size of the sketch:
#'
#' | Result | Where it says so |
#' |---|---|
#' | `tidy()`, `glance()`, `augment()` | below the tibble, whose first class is `sketch_table` |
#' | `coeftest()`, `waldtest()`, `Anova()`, `linearHypothesis()` | in the heading |
#' | `model_parameters()`, emmeans | below the table |
#' | modelsummary | in the row `Approximate`, which a `gof_map` of your own must list |
#' | emmeans, marginaleffects, multcomp, xtable, `geom_smooth()` | in a message |
#' | `coefci()`, `Confint()`, `deltaMethod()` | in a message |
#'
#' The messages have the class `sketchfit_message_approximate`. emmeans reads the data of such a fit
#' once more, in case you ask for a `submodel`. `emm_options(enable.submodel = FALSE)` saves that.
#'
#' @examples
#' fit <- sketch_glm(am ~ wt, binomial, mtcars)
#' confint(fit)
#' confint(fit, method = "profile")
#' @name lm_differences
NULL
