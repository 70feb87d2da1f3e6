#' Where a fit differs from one of lm() or glm()
#'
#' For a [sketch_lm()] at full precision and a [sketch_glm()] with no penalty, the functions of
#' stats and of the packages below give the numbers that they give for `lm()` and `glm()`, or stop
#' with an error. This page lists the exceptions. [as_lm()] is the way round all of them.
#'
#' @section The fit:
#' * By default `sketch_lm()` approximates the fit of more than about 8,000 rows. `solver = "exact"`
#'   gives that of `lm()`.
#' * A fit draws from R's random numbers even if it turns out to need no sketch, so the draws after
#'   it differ. It draws none with a `seed`, with `solver = "exact"` or with `method = "none"`.
#' * The result does not inherit from `"lm"`, and has no `model` unless `model = TRUE`. What needs
#'   the data reads them again, and stops if they have changed.
#' * A column is aliased at a tolerance of `1e-8`, not `1e-7`. `tol` is that of the iteration.
#' * `sketch_glm()` takes other steps than `glm()`, so `iter` differs, and so do the estimates for
#'   separated data, which mean nothing. Its standard errors are taken at the optimum, and those of
#'   `glm()` a step before it, so they may differ from the fourth digit on. On large data they may
#'   come from a sketch, unless `se = "exact"`.
#' * Rows of weight 0 count in no likelihood of a generalised linear model.
#'
#' @section Defaults and layout:
#' * `confint()` of a generalised linear model gives Wald intervals, as do `broom::tidy()` and
#'   parameters. `method = "profile"`, or in `model_parameters()` `ci_method = "profile"`, gives
#'   those of `glm()`.
#' * The table of `summary()` has a row of `NA` for each aliased coefficient.
#' * `anova()` of a generalised linear model includes a test, as it does for `glm()` from R 4.4 on.
#' * `plot()` has its own default panels, and returns the fit; see [plot.sketch_lm()].
#' * `predict()` warns only if a new row cannot be estimated. `rankdeficient` has no effect.
#' * An argument that a method does not know is an error, and those after `...` need full names.
#' * `broom::augment()` adds no `.rownames`, and `glance()` has further columns.
#'
#' @section Where R's own number is at fault:
#' * `add1(test = "Rao")` allows for an offset, as `anova()` does.
#' * `MASS::dropterm()` and `addterm()` with `test = "Chisq"` give the test of `drop1()` and
#'   `add1()` for a linear model.
#' * `effects(set.sign = TRUE)` skips aliased coefficients.
#' * `labels()` of a generalised linear model gives its terms, and `model.matrix(data =)` keeps all
#'   of its columns.
#' * With rows of weight 0, sandwich's covariances count all rows in the bread, as in the meat.
#'
#' @section What needs as_lm():
#' Functions that are not generic and ask for the class: `influence.measures()`, `covratio()`,
#' `MASS::stdres()` and, in some versions of R, `dffits()` of a generalised linear model;
#' `bartlett.test()`; `compare_parameters()`; `performance_hosmer()`,
#' `performance_roc()`, and `compare_performance()` of a list; and whatever asks
#' `insight::is_model()`.
#'
#' @section Other packages:
#' There are methods for broom, car, datawizard, emmeans, ggplot2 (so `geom_smooth()` takes
#' `method = sketch_lm` or `sketch_glm`), insight, lmtest, marginaleffects, MASS, modelsummary,
#' multcomp, parameters, performance, sandwich and xtable, and an [engine][sketch_engine] for
#' parsnip. Loading marginaleffects adds both classes to its option `marginaleffects_model_classes`.
#' With an insight so old that `find_statistic()` is not generic, such as 0.19, parameters and
#' performance work through `as_lm()` where that gives the same numbers. For other linear fits,
#' `insight::get_predicted()` then has no intervals.
#'
#' Tables of estimates, Wald tests, marginal means and slopes come from the fit itself. Any other
#' generic of these packages that has a method for `lm` or `glm`, such as car's plots and its
#' likelihood-ratio `Anova()`, calls `as_lm()` and takes that time and memory. So do `qr()`,
#' `kappa()`, `proj()`, `profile()`, and whatever reads the field `qr` of a linear fit.
#'
#' @section Fits that lm() and glm() cannot make:
#' | fit | estimates, Wald tests, predictions | what rests on residuals or the likelihood |
#' |---|---|---|
#' | approximate | allow for the sketch | refused; `logLik()` warns |
#' | with `vcov` | use that covariance | influence as without it; tests refused, or Wald tests |
#' | penalised | treat the penalty as a prior; no errors within bounds | only the AIC |
#' | with `absorb` | no errors of predictions | only the AIC |
#' | with [hashed()] | as without it | refused if it needs the model matrix |
#' | to [chunks()] | as in memory | refused if it needs the rows |
#'
#' * With `absorb` or `hashed()` there is no model matrix, so emmeans, marginaleffects, `car::vif()`
#'   and `multcomp::mcp()` are refused. With `hashed()`, so is `car::Anova()`.
#' * A fit to chunks keeps no rows. Give emmeans some as `data`, and marginaleffects as `newdata`:
#'   the levels and the averages are those of these rows. `car::vif()` and `multcomp::mcp()` are
#'   refused, but `glht()` takes a matrix or equations. performance leaves out the measures that
#'   need rows, and gives the AIC of [AIC()], with no correction for a transformed response.
#' * In place of sandwich's functions, a fit with `absorb` or to chunks takes
#'   [`vcov`][robust_errors].
#' * Where there is no likelihood-ratio test, `car::Anova()` gives Wald tests.
#' * `model_parameters(standardize = "refit")` needs `as_lm()`, and is refused for all these fits.
#'
#' @section Approximate fits:
#' The results of other packages say when a fit is approximate, and give the size of its sketch. A
#' generalised linear model is approximate only if it has not converged.
#'
#' | result | where it says so |
#' |---|---|
#' | `tidy()`, `glance()`, `augment()` | below the tibble, whose first class is `sketch_table` |
#' | `coeftest()`, `waldtest()`, `Anova()`, `linearHypothesis()` | in the heading |
#' | `model_parameters()`, emmeans | below the table |
#' | modelsummary | in the row `Approximate`, which a `gof_map` of your own must list |
#' | emmeans, marginaleffects, multcomp, xtable, `geom_smooth()` | in a message |
#' | `coefci()`, `Confint()`, `deltaMethod()` | in a message |
#'
#' The messages have the class `sketchfit_message_approximate`. For its `submodel`, emmeans takes
#' one exact pass over the data of such a fit, unless `emm_options(enable.submodel = FALSE)`.
#'
#' @examples
#' fit <- sketch_glm(am ~ wt, binomial, mtcars)
#' confint(fit)
#' confint(fit, method = "profile")
#' @name lm_differences
NULL
