# What a fit can do. A model lists the abilities that it offers. Each trait of a fit, such as being
# approximate, lists the abilities that survive it. Everything else is refused, so that a new model
# or ability cannot silently get a formula that does not hold for it.

# What each ability allows. ?fit_abilities is made from this and from `fit_traits`.
ability_uses <- c(
  rows = "`fitted()` and `residuals()`",
  data = "`model.frame()`, and whatever reads the data again",
  one_response = "`logLik()`, broom, `coeftest()`, and intervals of predictions",
  terms = "Wald tests of terms, by `car::Anova()`",
  model_matrix = "`model.matrix()`, emmeans, marginaleffects, `add1()`",
  unpenalised = "`alias()`, and parsnip's intervals",
  optimum = "whatever must have the numbers of `lm()` or `glm()`",
  classical = "tests that compare sums of squares or likelihoods",
  term_tests = "`anova()`, `drop1()` and `step()`",
  influence = "`hatvalues()`, other measures of influence, and sandwich",
  as_lm = "`as_lm()`",
  simulation = "`simulate()`"
)

# Having coefficients with a covariance is an ability too, which no trait takes away.
all_abilities <- c("estimates", names(ability_uses))

new_trait <- function(label, cause, reason, ...) {
  list(label = label, cause = cause, reason = reason, keeps = c("estimates", ...))
}

fit_traits <- list(
  responses = new_trait(
    "several responses", "unavailable",
    "needs a single response. Fit each by itself, or use as_lm().",
    "rows", "data", "terms", "model_matrix", "unpenalised", "optimum", "classical", "as_lm"
  ),
  penalised = new_trait(
    "a penalty or bounds", "approximate",
    "does not hold under a penalty or within bounds. Fit again with lambda = 0, and no bounds.",
    "rows", "data", "one_response", "terms", "model_matrix", "classical", "simulation"
  ),
  approximate = new_trait(
    "a sketch", "approximate",
    "would mislead for an approximate fit. Fit again with solver = \"exact\", or use as_lm().",
    "rows", "data", "one_response", "terms", "model_matrix", "unpenalised", "classical", "as_lm"
  ),
  unconverged = new_trait(
    "no convergence", "approximate",
    "holds only at the maximum of the likelihood. Fit again until it converges, or use as_lm().",
    "rows", "data", "one_response", "terms", "model_matrix", "unpenalised", "classical", "as_lm",
    "simulation"
  ),
  absorbed = new_trait(
    "`absorb`", "unavailable",
    paste(
      "needs the whole model, but this fit has absorbed factors. Fit again with them in the",
      "formula, and without `absorb`."
    ),
    "rows", "data", "one_response", "terms", "unpenalised", "optimum", "classical", "term_tests",
    "simulation"
  ),
  separating = new_trait(
    "rows dropped for a separating column", "unavailable",
    paste(
      "would compare models without the rows that a column fits perfectly, and so miss what that",
      "column explains. Drop those rows and the column, and fit again."
    ),
    "rows", "data", "one_response", "terms", "unpenalised", "optimum", "classical", "simulation"
  ),
  hashed = new_trait(
    "`hashed()`", "unavailable",
    paste(
      "needs a model matrix, which a fit with hashed() does not have. hash_features() makes those",
      "columns."
    ),
    "rows", "data", "one_response", "unpenalised", "optimum", "classical", "simulation"
  ),
  robust = new_trait(
    "`vcov`", "robust",
    paste(
      "would ignore the fit's robust covariance. Test with drop1(), car::linearHypothesis() or",
      "lmtest::waldtest(), or fit again without `vcov`."
    ),
    "rows", "data", "one_response", "terms", "model_matrix", "unpenalised", "optimum",
    "term_tests", "influence", "as_lm", "simulation"
  ),
  matrix_form = new_trait(
    "no formula", "unavailable",
    "needs a formula and its model frame, which a fit in matrix form does not have.",
    "rows", "one_response", "model_matrix", "unpenalised", "optimum", "classical", "term_tests",
    "simulation"
  ),
  chunks = new_trait(
    "chunks", "unavailable",
    paste(
      "needs the rows, which a fit to chunks or appended rows does not keep. Call predict() with",
      "each chunk as `newdata`, and compare models by anova(smaller, larger)."
    ),
    "one_response", "terms", "model_matrix", "unpenalised", "optimum", "classical", "term_tests"
  )
)

# In the order of `fit_traits`. An error names the first trait that is in the way.
traits_of <- function(fit) {
  shown <- c(
    responses = is.matrix(fit[["coefficients"]]), absorbed = !is.null(fit[["absorbed"]]),
    separating = isTRUE(fit[["absorbed"]]$perfect_dropped) && !is.null(fit$absorbed$separating),
    hashed = has_hashed_term(fit[["terms"]]), robust = !is.null(fit[["robust"]]),
    matrix_form = is.null(fit[["terms"]]), chunks = is.null(fit[["fitted.values"]])
  )
  fit_traits[names(fit_traits) %in% c(names(which(shown)), abilities(fit)$traits)]
}

# The trait that keeps a fit from one of the `wanted` abilities, or NULL.
obstacle_to <- function(fit, wanted) {
  if (all(wanted %in% abilities(fit)$offers)) {
    Find(function(trait) !all(wanted %in% trait$keeps), traits_of(fit))
  } else {
    not_offered(fit)
  }
}

can <- function(fit, ...) is.null(obstacle_to(fit, c(...)))

# Returns the fit, or refuses to do `what`, with the reason.
require_ability <- function(fit, what, ...) {
  obstacle <- obstacle_to(fit, c(...))
  if (!is.null(obstacle)) refuse(fit, what, obstacle)
  fit
}

ability_table <- function() {
  row <- function(ability) {
    lacking <- Filter(function(trait) !ability %in% trait$keeps, fit_traits)
    paste("|", ability_uses[[ability]], "|", toString(vapply(lacking, `[[`, "", "label")), "|")
  }
  c("| To use | A fit must not have |", "|---|---|", vapply(names(ability_uses), row, ""))
}

#' What each kind of fit can do
#'
#' A method gives a number only where its formula holds. Otherwise it stops with an error of class
#' `sketchfit_error`, which gives the reason and what to do. The table is for [sketch_lm()] and
#' [sketch_glm()]; "a sketch" means an approximate linear fit, whose `logLik()` works but warns. A
#' [sketch_ridge()] has no standard errors, likelihood or tests.
#'
#' @eval c("@section What is refused:", ability_table())
#' @seealso [lm_differences], and [fit_methods] for what every fit has.
#' @examples
#' fit <- sketch_lm(stations ~ mag, quakes, size = 100, seed = 1)
#' try(hatvalues(fit))
#' @name fit_abilities
NULL
